#!/bin/bash
# SPDX-License-Identifier: MIT
# Builds the Debian packages in build/deb, from a copy: dpkg-buildpackage writes all over its tree.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

out=$top/build/deb
rm -rf "$out"
mkdir -p "$out/source"
tar -C "$top" -c --exclude=./build --exclude=./.git --exclude=__pycache__ . |
	tar -C "$out/source" -x --no-same-owner
cd "$out/source"
say "Building the packages"
# Debian's tools expect Debian's Python first on the path.
quietly env -u MAKEFLAGS -u MAKELEVEL -u DESTDIR -u PREFIX PATH=/usr/sbin:/usr/bin:/sbin:/bin \
	DEB_BUILD_OPTIONS="parallel=$jobs noautodbgsym ${DEB_BUILD_OPTIONS:-}" \
	dpkg-buildpackage --build=binary --no-sign
cd "$top"
rm -rf "$out/source"
ls build/deb/*.deb
