# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# What the build scripts share. Source it.

# Failures count inside $(...) too.
shopt -s inherit_errexit

top=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cache=${XDG_CACHE_HOME:-~/.cache}/unfold
jobs=${JOBS:-$(nproc)}
export top cache jobs

say() {
	echo "$*" >&2
}

die() {
	say "${0##*/}: $*"
	exit 1
}

# A short name for whatever comes in on stdin.
digest() {
	sha256sum | cut -c1-12
}

# Holds a lock on a file until the script ends.
lock() {
	local fd

	mkdir -p "${1%/*}"
	exec {fd}>"$1.lock"
	flock -n "$fd" && return
	say "Waiting for another build of $1"
	flock "$fd"
}

# Usage: cached FOLDER COMMAND...
# Unless the folder exists, has the command fill a new one, which is its last argument. Whoever
# else needs the folder meanwhile waits, and nobody sees it half made.
cached() (
	[ -d "$1" ] && exit
	lock "$1"
	[ -d "$1" ] && exit
	rm -rf "$1.new"
	mkdir -p "$1.new"
	"${@:2}" "$1.new" >&2
	mv "$1.new" "$1"
)

# The words of list files, without their comments.
read_lists() {
	sed 's/#.*//' "$@" | xargs -n1 | sort -u
}

# Runs a command, and shows what it printed only if it fails.
quietly() {
	local output

	output=$("$@" 2>&1) && return
	say "$output"
	return 1
}

# make for a kernel tree, without the settings of a make that called us.
kernel_make() {
	env -u MAKEFLAGS -u MAKELEVEL -u CC -u CFLAGS -u LDFLAGS make -s -j"$jobs" "$@" >&2
}
