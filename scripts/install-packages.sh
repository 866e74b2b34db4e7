#!/bin/bash
# SPDX-License-Identifier: MIT
# Usage: install-packages.sh LIST...
# Installs what is missing of the Debian packages in packages/LIST.list. SETUP=no turns it off.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

[ "${SETUP:-yes}" = no ] && exit 0
[ $# -gt 0 ] || die "usage: install-packages.sh LIST..."
wanted=$(cd "$top/scripts/packages" && read_lists "${@/%/.list}")

if ! command -v apt-get >/dev/null; then
	say "This is not Debian. The build expects the like of: $(xargs <<<"$wanted")"
	exit 0
fi

installed=$(dpkg-query -W -f '${db:Status-Status} ${Package}\n' | sed -n 's/^installed //p')
mapfile -t missing < <(grep -vxFf <(echo "$installed") <<<"$wanted")
[ ${#missing[@]} -gt 0 ] || exit 0

apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600 -o Acquire::Retries=3)
if [ "$(id -u)" != 0 ]; then
	command -v sudo >/dev/null ||
		die "as root, run: apt-get install --no-install-recommends ${missing[*]}"
	apt=(sudo "${apt[@]}")
fi

say "Installing Debian packages with apt-get (SETUP=no skips this): ${missing[*]}"
# One broken third-party repository is no reason to stop; a missing package fails below.
"${apt[@]}" update >&2 || true
quietly "${apt[@]}" install --yes --no-install-recommends "${missing[@]}"
