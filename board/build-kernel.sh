#!/bin/bash
# SPDX-License-Identifier: MIT
# Usage: build-kernel.sh [source]
# Builds the debug kernel unless it is in the cache, and prints its build directory.
# "source" only unpacks the sources, and prints where they are.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../scripts/lib.sh"

[ "${1:-source}" = source ] || die "usage: build-kernel.sh [source]"
tarball=/usr/src/linux-source-6.12.tar.xz
[ -f "$tarball" ] || die "$tarball is missing: run scripts/install-packages.sh test"
home=$cache/linux-$(dpkg-query -W -f '${Version}' linux-source-6.12)
wanted=$(grep '^CONFIG_' "$top/board/debug.config" | LC_ALL=C sort -u)
build=$home/debug-$(digest <<<"$wanted")

kmake() {
	kernel_make -C "$home/source" O="$build" ARCH=arm64 CROSS_COMPILE=aarch64-linux-gnu- \
		KBUILD_BUILD_USER=unfold KBUILD_BUILD_HOST=board "$@"
}

unpack_source() {
	say "Unpacking $tarball into $home"
	# The GPU's register headers are a third of the tree.
	xz -T0 -dc "$tarball" | tar -x -C "$1" --strip-components=1 \
		--exclude='*/drivers/gpu/drm/amd/include'
}

# A changed configuration starts from the last build, and recompiles only what it touches.
seed_build() {
	if [ -d "$build" ] || [ ! -d "$home/debug-latest" ]; then
		return
	fi
	rm -rf "$build.new"
	cp -a "$home/debug-latest/." "$build.new"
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

cached "$home/source" unpack_source
if [ $# = 1 ]; then
	echo "$home/source"
	exit
fi

[ -f "$build/complete" ] || lock "$cache/debug-kernel"
if [ ! -f "$build/complete" ]; then
	seed_build
	configure
	say "Building the debug kernel in $build. This takes minutes, once."
	kmake Image modules
	touch "$build/complete"
	ln -sfn "$build" "$home/debug-latest"
fi
echo "$build"
