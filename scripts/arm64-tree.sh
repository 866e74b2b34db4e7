#!/bin/bash
# SPDX-License-Identifier: MIT
# Usage: arm64-tree.sh devel|runtime|systemd
# Unpacks the host's release of packages/arm64-*.list into the cache, and prints where.
# The libraries to run with are those that the development packages depend on.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/apt.sh
. "$top/scripts/apt.sh"

kind=${1:-}
case $kind in
devel) lists=(devel) ;;
runtime) lists=(devel runtime) ;;
systemd) lists=(systemd) ;;
*) die "usage: arm64-tree.sh devel|runtime|systemd" ;;
esac
lists=("${lists[@]/#/$top/scripts/packages/arm64-}")
packages=$(read_lists "${lists[@]/%/.list}")
tree=$cache/arm64-$kind-$({ echo "$packages" && cat /etc/os-release; } | digest)

fetch() {
	local needed name wanted=()

	say "Fetching arm64 packages into $tree"
	# shellcheck disable=SC2086
	needed=$(needed_packages host arm64 $packages)
	for name in $needed; do
		# The rest is what maintainer scripts need, and those never run.
		case $name in
		libc-bin | libc-dev-bin | libperl* | libdb5*) continue ;;
		*-dev) [ "$kind" = devel ] || continue ;;
		lib* | zlib*) ;;
		*) grep -qxF "$name" <<<"$packages" || continue ;;
		esac
		wanted+=("$name")
	done
	unpack_packages host arm64 "$1" "${wanted[@]}"
}

cached "$tree" fetch
echo "$tree"
