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
state=$cache/arm64-apt

private_apt() {
	apt-get -qq -c "$state/apt.conf" -o APT::Architecture=arm64 -o APT::Architectures=arm64 \
		-o Dir::State="$state" -o Dir::State::status="$state/status" \
		-o Dir::Cache="$state" -o Debug::NoLocking=1 -o APT::Sandbox::User="$(id -un)" \
		-o Acquire::Languages=none -o Acquire::Retries=3 "$@" >&2
}

download() {
	rm -rf "$state/archives"
	mkdir -p "$state/lists/partial" "$state/archives/partial"
	touch "$state/status"
	# The host's hooks would work on the host's own cache.
	printf '#clear APT::Update::%s;\n' Pre-Invoke Post-Invoke Post-Invoke-Success >"$state/apt.conf"
	# A third party's repository may lack arm64; a missing Debian package fails below.
	private_apt update || true
	# shellcheck disable=SC2086
	private_apt install --download-only --yes --no-install-recommends $packages
}

unpack() {
	local deb name link

	for deb in "$state"/archives/*.deb; do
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

[ -d "$tree" ] || lock_cache arm64-apt
if [ ! -d "$tree" ]; then
	say "Fetching arm64 packages into $tree: $(xargs <<<"$packages")"
	download
	rm -rf "$tree.new"
	unpack "$tree.new"
	mv "$tree.new" "$tree"
	rm -rf "$state/archives"
fi
echo "$tree"
