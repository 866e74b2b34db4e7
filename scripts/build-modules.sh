#!/bin/bash
# SPDX-License-Identifier: MIT
# Usage: build-modules.sh KERNEL_BUILD_DIR OUTPUT_DIR [MAKE_ARGUMENT...]
# Kbuild can only put objects beside their sources, so this builds a copy of them.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

[ $# -ge 2 ] || die "usage: build-modules.sh KERNEL_BUILD_DIR OUTPUT_DIR [MAKE_ARGUMENT...]"
[ -f "$1/Makefile" ] || die "no kernel headers in $1: install them, or set KDIR"
mkdir -p "$2"
cp -au "$top"/{Kbuild,driver,kunit} "$2"
kernel_make -C "$1" M="$(realpath "$2")" "${@:3}" modules
