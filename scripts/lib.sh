# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# What the build scripts share. Source it.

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

# Usage: private_apt apt-get|apt-cache ARCH ARGUMENT...
# apt with the host's sources and a state of its own, in which nothing is installed.
private_apt() {
	local state=$cache/apt-$2

	"$1" -qq -c "$state/apt.conf" -o APT::Architecture="$2" -o APT::Architectures="$2" \
		-o Dir::State="$state" -o Dir::State::status="$state/status" \
		-o Dir::Cache="$state" -o Debug::NoLocking=1 -o APT::Sandbox::User="$(id -un)" \
		-o Acquire::Languages=none -o Acquire::Retries=3 "${@:3}"
}

update_private_apt() {
	local state=$cache/apt-$1

	rm -rf "$state/archives"
	mkdir -p "$state/lists/partial" "$state/archives/partial"
	touch "$state/status"
	# The host's hooks would work on the host's own cache.
	printf '#clear APT::Update::%s;\n' Pre-Invoke Post-Invoke{,-Success} >"$state/apt.conf"
	# A third party's repository may lack the architecture; a missing package fails later.
	private_apt apt-get "$1" update >&2 || true
}
