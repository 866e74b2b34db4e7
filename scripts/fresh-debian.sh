#!/bin/bash
# SPDX-License-Identifier: MIT
# Usage: fresh-debian.sh [--again] [--share-cache] RELEASE COMMAND...
# Runs a command in a clone of the last commit, on a new minimal Debian in build/fresh/RELEASE.
#   --again        keep the system and the build of the last run
#   --share-cache  use this machine's cache of kernels and arm64 packages
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/apt.sh
. "$top/scripts/apt.sh"

again=no
shared=
while [[ ${1:-} = --* ]]; do
	case $1 in
	--again) again=yes ;;
	--share-cache) shared=$cache ;;
	*) die "no option is called '$1'" ;;
	esac
	shift
done
[[ $# -ge 2 && $1 =~ ^[a-z]+$ ]] ||
	die "usage: fresh-debian.sh [--again] [--share-cache] RELEASE COMMAND..."
[ "$(id -u)" = 0 ] || die "debootstrap needs root"
release=$1
root=$top/build/fresh/$release

bootstrap() {
	local mirror

	mirror=$(debian_mirror)
	say "Installing Debian $release in $root"
	quietly unshare --mount /usr/sbin/debootstrap --variant=minbase --include=make \
		"$release" "$1" "$mirror"
	# However the host reaches its mirror.
	apt-config dump | { grep -iE '^Acquire::(https?::Proxy|Check-)' || true; } \
		>"$1/etc/apt/apt.conf.d/50host"
	echo force-unsafe-io >"$1/etc/dpkg/dpkg.cfg.d/throwaway"
	printf '#!/bin/sh\nexit 101\n' | install /dev/stdin "$1/usr/sbin/policy-rc.d"
	cp /etc/hosts "$1/etc"
	git init --quiet --initial-branch=main "$1/root/unfold"
}

[ $again = yes ] || rm -rf --one-file-system "$root"
cached "$root" bootstrap
git -C "$root/root/unfold" fetch --quiet --tags "$top" HEAD
git -C "$root/root/unfold" reset --quiet --hard FETCH_HEAD

# The mounts and the processes end with the namespaces.
# shellcheck disable=SC2016
exec unshare --mount --pid --fork --kill-child sh -ec '
	root=$1 shared=$2
	shift 2
	mount --bind "$root" "$root"
	mount -t proc proc "$root/proc"
	mount --rbind /dev "$root/dev"
	mount --rbind /sys "$root/sys"
	[ -z "$shared" ] || mount --mkdir --bind "$shared" "$root$shared"
	exec chroot "$root" "$@"' - "$root" "$shared" \
	env -i -C /root/unfold HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin:/sbin:/bin \
	JOBS="$jobs" WERROR="${WERROR:-false}" ${shared:+"XDG_CACHE_HOME=${shared%/*}"} "${@:2}"
