#!/bin/bash
# SPDX-License-Identifier: MIT
# Usage: debian-kernel.sh 6.1|6.12|newest [ARCH]
# Unpacks a kernel of Debian's into the cache, and prints the directory to build modules against.
# That directory brings the compiler that built the kernel. For arm64, the default, Image and
# modules/ are beside it.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"
# shellcheck source=scripts/apt.sh
. "$top/scripts/apt.sh"

version=${1:-}
arch=${2:-arm64}
host=$(dpkg --print-architecture)
case $arch in
arm64) flavour=arm64 triplet=aarch64-linux-gnu ;;
armhf) flavour=armmp triplet=arm-linux-gnueabihf ;;
amd64) flavour=amd64 triplet=x86_64-linux-gnu ;;
*) die "no architecture is called '$arch': there are arm64, armhf and amd64" ;;
esac
case $version in
6.1) suites=(bookworm) ;;
6.12) suites=(trixie) ;;
newest) suites=(stable-backports unstable) ;;
*) die "usage: debian-kernel.sh 6.1|6.12|newest [ARCH]" ;;
esac
tree=$cache/debian-$version-$arch

query() {
	with_lists "$1" "$arch" private_apt apt-cache "$1" "$arch" "${@:2}"
}

suite_with_the_highest_version() {
	local suite found best best_version=0

	for suite in "${suites[@]}"; do
		found=$(query "$suite" show --no-all-versions "linux-headers-$flavour" |
			sed -n 's/^Version: //p') || continue
		if dpkg --compare-versions "$found" gt "$best_version"; then
			best=$suite best_version=$found
		fi
	done
	echo "${best:?cannot fetch the package lists of ${suites[*]}}"
}

# Usage: dependencies SUITE PATTERN PACKAGE...
dependencies() {
	query "$1" depends "${@:3}" | sed -n 's/^ *Depends: //p' | grep -E "$2"
}

# Another suite's programs may need a newer C library than the host's, so each becomes a script
# that runs it with the libraries of its own suite.
wrap_programs() {
	local loader program path

	loader=$(find "$1/usr/lib" -name 'ld-linux*.so.*' -type f -printf '%P\n' -quit)
	find "$1" -type f -perm -u+x ! -name '*.so*' | while read -r program; do
		cmp -s -n 4 "$program" "$1/usr/lib/$loader" || continue
		path=$2${program#"$1"}
		mv "$program" "$program.elf"
		cat >"$program" <<END
#!/bin/sh
exec '$2/usr/lib/$loader' --library-path '$2/usr/lib/${loader%/*}' --argv0 '$path' '$path.elf' "\$@"
END
		chmod +x "$program"
	done
}

# Usage: fetch_tools SUITE FINAL_FOLDER PACKAGES FOLDER
fetch_tools() {
	local needed

	# shellcheck disable=SC2086
	needed=$(needed_packages "$1" "$host" $3 |
		grep -E '^(lib|zlib|gcc|cpp|binutils|linux-kbuild)' | grep -vE 'san[0-9]|perl|-cross$')
	# shellcheck disable=SC2086
	unpack_packages "$1" "$host" "$4" $needed
	wrap_programs "$4" "$2"
}

# Usage: emulate_modpost SUITE KBUILD_PACKAGE FOLDER
# A 64-bit host's modpost takes the pointers in a 32-bit module's device tables for 64 bits wide.
emulate_modpost() {
	local folder=usr/lib/$2/scripts/mod

	unpack_packages "$1" armhf "$3/armhf" "$2" libc6
	cat >"$3/$folder/modpost" <<END
#!/bin/sh
exec qemu-arm -L '$tree/armhf' '$tree/armhf/$folder/modpost.real-lsb-32' "\$@"
END
}

fetch_headers() {
	local suite=$1 release=$2 build=$3/usr/src/linux-headers-$2 common kbuild gcc packages tools

	common=$(dependencies "$suite" '^linux-(headers|base-)' "linux-headers-$release")
	kbuild=$(dependencies "$suite" '^linux-kbuild' "linux-headers-$release")
	# shellcheck disable=SC2086
	unpack_packages "$suite" "$arch" "$3" "linux-headers-$release" $common

	gcc=$(sed -n 's/^CONFIG_GCC_VERSION=\(.*\)..../gcc-\1/p' "$build/include/config/auto.conf")
	packages="$kbuild $gcc"
	[ "$arch" = "$host" ] || packages+=-${triplet//_/-}
	tools=$cache/tools-$(digest <<<"$suite $packages")
	cached "$tools" fetch_tools "$suite" "$tools" "$packages"
	cp -a "$tools/usr/lib/$kbuild" "$3/usr/lib"
	[ "$arch" != armhf ] || [ "$host" = armhf ] || emulate_modpost "$suite" "$kbuild" "$3"

	sed -i "s|/usr/src/|$tree/usr/src/|" "$build/Makefile"
	cat >>"$build/.kernelvariables" <<END
override CROSS_COMPILE = $tools/usr/bin/$triplet-
override CC = \$(CROSS_COMPILE)$gcc -B$tools/usr/bin/$triplet-
END
	# Debug information and BTF only cost time here.
	sed -i '/^CONFIG_DEBUG_INFO/d' "$build/include/config/auto.conf"
	ln -s "usr/src/linux-headers-$release" "$3/build"
}

fetch_image() {
	local parts

	parts=$(dependencies "$1" '^linux-(binary|modules)-' "linux-image-$2" || true)
	# shellcheck disable=SC2086
	unpack_packages "$1" "$arch" "$3" "linux-image-$2" $parts
	ln -s "$(cd "$3" && find . -name 'vmlinuz*' -type f -size +1M -print -quit)" "$3/Image"
	ln -s "usr/lib/modules/$2" "$3/modules"
}

fetch() {
	local suite release

	suite=$(suite_with_the_highest_version)
	release=$(dependencies "$suite" '^linux-headers' "linux-headers-$flavour")
	release=${release#linux-headers-}
	say "Fetching Linux $release into $tree"
	fetch_headers "$suite" "$release" "$1"
	[ "$arch" != arm64 ] || fetch_image "$suite" "$release" "$1"
}

cached "$tree" fetch
realpath "$tree/build"
