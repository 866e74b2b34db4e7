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
		sources '*.[ch]' '*.dts*' '*.yaml' '*meson.build' '*Kbuild'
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
	scripts_in py python | grep -v /tests/ |
		xargs "${PYTHON:-/usr/bin/python3}" -m mypy --scripts-are-modules
}

check_checkpatch() {
	local linux

	linux=$(board/build-kernel.sh source)
	sources {driver,kunit}/'*.[ch]' |
		xargs -n 4 -P "$jobs" "$linux/scripts/checkpatch.pl" --no-tree --strict --quiet --file
}

# Against Debian's headers, with extra warnings and with sparse. Any output is a failure.
check_modules() {
	local version headers output

	for version in 6.1 6.12; do
		headers=$(scripts/debian-kernel.sh $version)
		rm -rf build/modules-$version
		output=$(scripts/build-modules.sh "$headers" build/modules-$version W=1 C=1 \
			KCFLAGS=-Werror CONFIG_MODADC_EMULATOR=m 2>&1) || die "$output"
		[ -z "$output" ] || die "warnings against Linux $version:"$'\n'"$output"
	done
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
