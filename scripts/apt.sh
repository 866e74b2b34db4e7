# SPDX-License-Identifier: MIT
# shellcheck shell=bash
# Debian packages of any suite and architecture, unpacked and never installed. This needs no root,
# and leaves the host's package database alone. Source it after lib.sh.

: "${cache:?}"
keyring=/usr/share/keyrings/debian-archive-keyring.gpg

# Usage: apt_state SUITE ARCH
apt_state() {
	echo "$cache/apt-${1/#host/host-$(digest </etc/os-release)}-$2"
}

# Usage: private_apt apt-get|apt-cache SUITE ARCH ARGUMENT...
# apt with a state of its own, in which nothing is installed. The suite "host" is the host's sources.
private_apt() {
	local state sources=()

	state=$(apt_state "$2" "$3")
	[ "$2" = host ] || sources=(-o Dir::Etc::SourceList="$state/sources.list"
		-o Dir::Etc::SourceParts=/dev/null -o Dir::Etc::Preferences=/dev/null
		-o Dir::Etc::PreferencesParts=/dev/null)
	"$1" -qq -c "$state/apt.conf" -o APT::Architecture="$3" -o APT::Architectures="$3" \
		-o Dir::State="$state" -o Dir::State::status="$state/status" \
		-o Dir::Cache="$state" -o Dir::Cache::pkgcache=pkgcache.bin \
		-o Debug::NoLocking=1 -o APT::Sandbox::User="$(id -un)" \
		-o Acquire::Languages=none -o Acquire::Retries=3 "${sources[@]}" "${@:4}"
}

# The Debian mirror that the host uses, or DEBIAN_MIRROR.
debian_mirror() {
	local mirror=${DEBIAN_MIRROR:-}

	if [ -z "$mirror" ]; then
		# shellcheck disable=SC2016
		mirror=$(with_lists host arm64 private_apt apt-get host arm64 indextargets \
			--format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
	fi
	[ -n "$mirror" ] || die "apt knows no Debian mirror: set DEBIAN_MIRROR to the address of one"
	echo "$mirror"
}

write_sources() {
	local mirror

	mirror=$(debian_mirror)
	echo "deb [signed-by=$keyring] $mirror $1 main"
	# Backports lean on their release, and win over it.
	if [[ $1 = *-backports ]]; then
		echo "deb [signed-by=$keyring] $mirror ${1%-backports} main"
	fi
}

update_lists() {
	local state

	state=$(apt_state "$1" "$2")
	mkdir -p "$state/lists/partial" "$state/archives/partial"
	touch "$state/status"
	# The host's hooks would work on the host's own cache.
	printf '#clear APT::Update::%s;\n' Pre-Invoke Post-Invoke{,-Success} >"$state/apt.conf"
	if [ "$1" != host ]; then
		write_sources "$1" >"$state/sources.list"
		echo "APT::Default-Release \"$1\";" >>"$state/apt.conf"
	fi
	# A third party's repository may lack the architecture.
	if private_apt apt-get "$1" "$2" update --error-on=any >&2; then
		touch "$state/updated"
	fi
}

# Usage: with_lists SUITE ARCH COMMAND...
# Runs the command alone on package lists that are less than an hour old.
with_lists() (
	command -v apt-get >/dev/null || die "this needs Debian's apt-get"
	state=$(apt_state "$1" "$2")
	lock "$state" 2>/dev/null
	[ -n "$(find "$state/updated" -mmin -60 2>/dev/null)" ] || update_lists "$1" "$2"
	"${@:3}"
)

# Usage: needed_packages SUITE ARCH PACKAGE...
# The packages and all that they depend on.
needed_packages() {
	with_lists "$1" "$2" private_apt apt-get "$1" "$2" install --simulate \
		--no-install-recommends "${@:3}" | awk '$1 == "Inst" { print $2 }'
}

# Usage: unpack_packages SUITE ARCH FOLDER PACKAGE...
# Just those packages, with /usr merged whatever the suite.
unpack_packages() (
	mkdir -p "$3"/usr/{bin,lib,sbin} "$3/debs"
	cd "$3" || exit
	ln -sf usr/{bin,lib,sbin} .
	(cd debs && with_lists "$1" "$2" private_apt apt-get "$1" "$2" download "${@:4}" >&2)
	for deb in debs/*.deb; do
		dpkg-deb --fsys-tarfile "$deb" | tar -x --keep-directory-symlink --no-same-owner \
			--exclude=./usr/share/{doc,info,lintian,locale,man}
	done
	rm -r debs
	# An absolute link would lead out of the tree, to the host's own files.
	find . -type l -lname '/*' | while read -r link; do
		ln -sfnr ".$(readlink "$link")" "$link"
	done
)
