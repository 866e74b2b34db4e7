# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# What the build scripts share. Source it.

top=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/unfold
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

# Holds the named lock until the script ends, so that checkouts can share the cache.
lock_cache() {
	local fd

	mkdir -p "$cache"
	exec {fd}>"$cache/$1.lock"
	flock -n "$fd" && return
	say "Waiting for another build of $1"
	flock "$fd"
}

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

# Copies the modules' sources to $1: Kbuild can only put objects beside their sources.
copy_module_sources() {
	mkdir -p "$1"
	cp -au "$top"/{Kbuild,driver,kunit} "$1"
}
