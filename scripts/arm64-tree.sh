#!/bin/bash
# SPDX-License-Identifier: MIT
# Usage: arm64-tree.sh runtime|devel
# Unpacks the Debian packages of packages/arm64-*.list into the cache, and prints where.
# It needs no root, and leaves the host's package database alone.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

kind=${1:?usage: arm64-tree.sh runtime|devel}
packages=$(read_lists "$top/scripts/packages/arm64-$kind.list")
tree=$cache/arm64-$kind-$(digest <<<"$packages")
archives=$cache/apt-arm64/archives

unpack() {
	local deb name link

	for deb in "$archives"/*.deb; do
		name=$(dpkg-deb -f "$deb" Package)
		# The rest is what maintainer scripts need, and those never run.
		case $name in
		libc-bin | libperl* | libdb5*) continue ;;
		lib* | zlib* | *-dev) ;;
		*) grep -qxF "$name" <<<"$packages" || continue ;;
		esac
		dpkg-deb -x "$deb" "$1"
	done
	rm -rf "$1"/usr/share/{doc,info,lintian,locale,man}
	# An absolute link would lead out of the tree, to the host's own libraries.
	find "$1" -type l -lname '/*' | while read -r link; do
		ln -sfnr "$1$(readlink "$link")" "$link"
	done
}

[ -d "$tree" ] || lock_cache apt
if [ ! -d "$tree" ]; then
	say "Fetching arm64 packages into $tree: $(xargs <<<"$packages")"
	update_private_apt arm64
	# shellcheck disable=SC2086
	private_apt apt-get arm64 install --download-only --yes --no-install-recommends $packages >&2
	rm -rf "$tree.new"
	unpack "$tree.new"
	mv "$tree.new" "$tree"
	rm -rf "$archives"
fi
echo "$tree"
