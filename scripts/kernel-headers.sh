#!/bin/bash
# SPDX-License-Identifier: MIT
# Usage: kernel-headers.sh 6.1|6.12
# Unpacks Debian's headers for that kernel into the cache, and prints their build directory.
# Installing them would install a kernel too, and change what the host boots.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

arch=$(dpkg --print-architecture)
case ${1:-} in
6.1) meta=linux-headers-$arch ;;
6.12) meta=linux-headers-6.12-$arch ;;
*) die "usage: kernel-headers.sh 6.1|6.12" ;;
esac
tree=$cache/headers-$1

kernel_dependencies() {
	private_apt apt-cache "$arch" depends "$1" |
		awk '$1 == "Depends:" && $2 ~ /^linux-(headers|kbuild)/ { print $2 }'
}

fetch() (
	mkdir -p "$1"
	cd "$1"
	update_private_apt "$arch"
	headers=$(kernel_dependencies "$meta")
	# shellcheck disable=SC2046
	private_apt apt-get "$arch" download "$headers" $(kernel_dependencies "$headers") >&2
	for deb in *.deb; do
		dpkg-deb -x "$deb" .
		rm "$deb"
	done
	sed -i "s|/usr/src/|$tree/usr/src/|" "usr/src/$headers/Makefile"
	# Without vmlinux there is no BTF to make, but Kbuild would still ask pahole for its version.
	sed -i '/^CONFIG_DEBUG_INFO_BTF/d' "usr/src/$headers/include/config/auto.conf"
	ln -s "usr/src/$headers" build
)

[ -d "$tree" ] || lock_cache apt
if [ ! -d "$tree" ]; then
	say "Fetching $meta into $tree"
	rm -rf "$tree.new"
	fetch "$tree.new"
	mv "$tree.new" "$tree"
fi
realpath "$tree/build"
