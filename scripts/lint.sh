#!/bin/bash
# SPDX-License-Identifier: MIT
# Usage: lint.sh [CHECK...]
# Runs the named static checks, or all of them. It needs a finished build in build/.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
cd "$top"

checks=(spdx clang-format shellcheck flake8 mypy checkpatch modules clang-tidy)

# Tracked and new files that match the pathspecs.
sources() {
	git ls-files --cached --others --exclude-standard -- "$@" | xargs -r -d '\n' ls -d 2>/dev/null
}

# Files with the extension $1, or with a #! line that names the interpreter $2.
scripts_in() {
	{
		sources "*.$1"
		sources | xargs awk "/^#!.*$2/ { print FILENAME } { nextfile }"
	} | sort -u
}

check_spdx() {
	local missing

	missing=$({
		sources '*.[ch]' '*.dts*' '*.yaml' '*meson.build' '*Kbuild' '*Kconfig'
		scripts_in sh sh
		scripts_in py python
	} | xargs grep -L 'SPDX-License-Identifier:' || true)
	[ -z "$missing" ] || die "no SPDX line in:"$'\n'"$missing"
}

check_clang-format() {
	sources '*.[ch]' | xargs clang-format --dry-run --Werror
}

check_shellcheck() {
	scripts_in sh sh | xargs shellcheck --external-sources
}

check_flake8() {
	scripts_in py python | xargs "${PYTHON:-/usr/bin/python3}" -m flake8
}

check_mypy() {
	scripts_in py python | grep -vE '/tests/|/test_' |
		xargs "${PYTHON:-/usr/bin/python3}" -m mypy --scripts-are-modules
}

check_checkpatch() {
	local linux

	linux=$(board/build-kernel.sh source)
	sources {driver,kunit}/'*.[ch]' |
		xargs -n 4 -P "$jobs" "$linux/scripts/checkpatch.pl" --no-tree --strict --quiet --file
}

# Against Debian's kernels, with extra warnings. Any output is a failure. Sparse sees a 64-bit and a
# 32-bit build; the newest kernel refuses one as old as Debian 12's. No BTF is made, so the host's
# pahole need not be the kernel's.
check_modules() {
	local version arch sparse headers output

	while read -r version arch sparse; do
		headers=$(scripts/debian-kernel.sh "$version" "$arch" </dev/null)
		rm -rf build/lint-modules
		output=$(scripts/build-modules.sh "$headers" build/lint-modules W=1 C="$sparse" \
			KCFLAGS=-Werror CONFIG_MODADC_EMULATOR=m \
			PAHOLE_VERSION="\$(CONFIG_PAHOLE_VERSION)" 2>&1 </dev/null) || die "$output"
		[ -z "$output" ] || die "warnings against Linux $version for $arch:"$'\n'"$output"
	done <<END
6.1 arm64 0
6.12 arm64 1
6.12 armhf 1
newest arm64 0
END
}

check_clang-tidy() {
	export -f quietly say
	sources '*.c' ':!driver' ':!kunit' |
		xargs -n 1 -P "$jobs" bash -c 'quietly "$@"' - clang-tidy --quiet -p build
}

if [ "${1:-}" = --list ]; then
	echo "${checks[@]}"
elif [ $# = 1 ]; then
	declare -F "check_$1" >/dev/null || die "no check is called '$1': there are ${checks[*]}"
	"check_$1"
else
	[ $# = 0 ] || checks=("$@")
	failed=()
	for check in "${checks[@]}"; do
		say "lint: $check"
		scripts/lint.sh "$check" || failed+=("$check")
	done
	[ ${#failed[@]} = 0 ] || die "failed: ${failed[*]}"
fi
