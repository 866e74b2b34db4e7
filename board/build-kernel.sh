#!/bin/bash
# SPDX-License-Identifier: MIT
# Usage: build-kernel.sh [board|debug|source]
# Builds the QEMU board's kernel unless it is in the cache, and prints its build directory.
# "source" only unpacks the sources, and prints where they are.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../scripts/lib.sh"

flavour=${1:-board}
case $flavour in
board | source) fragments=("$top/board/kernel/board.config") ;;
debug) fragments=("$top/board/kernel/"{board,debug}.config) ;;
*) die "no kernel is called '$flavour': there are 'board' and 'debug'" ;;
esac

tarball=/usr/src/linux-source-6.12.tar.xz
[ -f "$tarball" ] || die "$tarball is missing: run scripts/install-packages.sh board"
home=$cache/linux-$(dpkg-query -W -f '${Version}' linux-source-6.12)
wanted=$(grep -h '^CONFIG_' "${fragments[@]}" | LC_ALL=C sort -u)
build=$home/$flavour-$(digest <<<"$wanted")

kmake() {
	kernel_make -C "$home/source" O="$build" ARCH=arm64 CROSS_COMPILE=aarch64-linux-gnu- \
		KBUILD_BUILD_USER=unfold KBUILD_BUILD_HOST=board "$@"
}

unpack_source() (
	lock_cache kernel-source
	[ -d "$home/source" ] && return
	say "Unpacking $tarball into $home"
	rm -rf "$home/source.new"
	mkdir -p "$home/source.new"
	# The GPU's register headers are a third of the tree.
	xz -T0 -dc "$tarball" | tar -x -C "$home/source.new" --strip-components=1 \
		--exclude='*/drivers/gpu/drm/amd/include'
	mv "$home/source.new" "$home/source"
)

# A changed configuration starts from the last build, and recompiles only what it touches.
seed_build() {
	if [ -d "$build" ] || [ ! -d "$home/$flavour-latest" ]; then
		return
	fi
	rm -rf "$build.new"
	cp -a "$home/$flavour-latest/." "$build.new"
	rm "$build.new/complete"
	mv "$build.new" "$build"
}

configure() {
	local dropped

	mkdir -p "$build"
	echo "$wanted" >"$build/wanted.config"
	kmake KCONFIG_ALLCONFIG="$build/wanted.config" allnoconfig
	# Kconfig drops a symbol with unmet dependencies and says nothing.
	dropped=$(grep -vxFf "$build/.config" "$build/wanted.config" || true)
	[ -z "$dropped" ] || die "the kernel's configuration lacks:"$'\n'"$dropped"
}

if [ "$flavour" = source ]; then
	unpack_source
	echo "$home/source"
	exit
fi

[ -f "$build/complete" ] || lock_cache "kernel-$flavour"
if [ ! -f "$build/complete" ]; then
	unpack_source
	seed_build
	configure
	say "Building the $flavour kernel in $build. This takes minutes, once."
	kmake Image modules
	touch "$build/complete"
	ln -sfn "$build" "$home/$flavour-latest"
fi
echo "$build"
