#!/bin/bash
# SPDX-License-Identifier: MIT
# Usage: install-packages.sh LIST...
# Installs what is missing of the Debian packages in packages/LIST.list. SETUP=no turns it off.
# What it cannot install it names, and leaves the verdict to the build: much is optional.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

[ "${SETUP:-yes}" = no ] && exit 0
[ $# -gt 0 ] || die "usage: install-packages.sh LIST..."
cd "$top/scripts/packages"
lists=("${@/%/.list}")
wanted=$(read_lists "${lists[@]}")

# The lines "PACKAGE # gives COMMAND" and "PACKAGE # gives MODULE.pc" say how to look without dpkg.
missing_elsewhere() {
	local package sign

	sed -n 's/ # gives / /p' "${lists[@]}" | sort -u | while read -r package sign; do
		case $sign in
		*.pc) pkg-config --exists "${sign%.pc}" 2>/dev/null ;;
		*) command -v "$sign" >/dev/null ;;
		esac || echo "  $sign (Debian's $package)"
	done
}

known_packages() {
	apt-cache pkgnames --all-names | grep -xFf <(printf '%s\n' "${missing[@]}")
}

# Ends the script if none is left.
drop_unknown_packages() {
	local known unknown

	known=$(known_packages || true)
	unknown=$(printf '%s\n' "${missing[@]}" | grep -vxFf <(echo "$known") | xargs || true)
	[ -z "$unknown" ] || say "This system has no package called: $unknown. Going on without."
	[ -n "$known" ] || exit 0
	mapfile -t missing <<<"$known"
}

if ! command -v apt-get >/dev/null || ! command -v dpkg-query >/dev/null; then
	absent=$(missing_elsewhere)
	[ -z "$absent" ] || say "There is no apt-get here to install what is missing:"$'\n'"$absent"
	exit 0
fi

installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}, ${Provides}\n' |
	sed -n 's/ ([^)]*)//g; s/^installed //p' | tr -s ', ' '\n')
mapfile -t missing < <(grep -vxFf <(echo "$installed") <<<"$wanted")
[ ${#missing[@]} -gt 0 ] || exit 0
# What apt's lists do not have is worth no password and no update at each run.
if [ -n "$(apt-get indextargets)" ] && ! known_packages >/dev/null; then
	drop_unknown_packages
fi

apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600 -o Acquire::Retries=3)
if [ "$(id -u)" != 0 ]; then
	if ! command -v sudo >/dev/null; then
		say "Packages are missing. As root: apt-get install --no-install-recommends ${missing[*]}"
		exit 0
	fi
	apt=(sudo "${apt[@]}")
fi

say "Installing Debian packages with apt-get (SETUP=no skips this): ${missing[*]}"
# One broken third-party repository is no reason to stop.
"${apt[@]}" update >&2 || true
drop_unknown_packages
quietly "${apt[@]}" install --yes --no-install-recommends "${missing[@]}"
