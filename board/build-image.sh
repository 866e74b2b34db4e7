#!/bin/bash
# SPDX-License-Identifier: MIT
# Usage: build-image.sh [6.12|6.1|newest|debug]
# Builds what the QEMU board boots, Image and initramfs.cpio, in build/image/<kernel>.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../scripts/lib.sh"

flavour=${1:-6.12}
if [ "$flavour" = debug ]; then
	kernel=$("$top/board/build-kernel.sh")
	kernel_image=$kernel/arch/arm64/boot/Image
	mainline=$kernel
	release=$(cat "$kernel/include/config/kernel.release")
	options=(ARCH=arm64 CROSS_COMPILE=aarch64-linux-gnu- CONFIG_MODADC_KUNIT_TEST=m)
else
	kernel=$("$top/scripts/debian-kernel.sh" "$flavour")
	kernel_image=$(realpath "$kernel/../../../Image")
	mainline=$(realpath "$kernel/../../../modules")
	release=${mainline##*/}
	options=()
fi
[ "${WERROR:-false}" = false ] || options+=(KCFLAGS=-Werror)
debian=$("$top/scripts/arm64-tree.sh" runtime)
mainline_names=$(read_lists "$top/board/modules.list" "$top/board/rootfs/etc/modules")
image=$top/build/image/$flavour
root=$image/root
modules=$root/usr/lib/modules/$release

# Usage: copy_mainline_modules FOLDER NAME...
copy_mainline_modules() {
	local name file copy

	for name in "${@:2}"; do
		file=$(grep -m1 "/${name//[-_]/[-_]}\.ko" <<<"$mainline_files") || continue
		copy=$1/$(basename "$file" .xz)
		[ ! -f "$copy" ] || continue
		xz -dcf "$file" >"$copy"
		# Type information and a signature take seconds to check under emulation.
		aarch64-linux-gnu-objcopy --remove-section=.BTF "$copy"
		# shellcheck disable=SC2046
		copy_mainline_modules "$1" $(/sbin/modinfo -F depends "$copy" | tr , ' ')
	done
}

gather_mainline_modules() {
	mainline_files=$(find "$mainline" -name '*.ko' -o -name '*.ko.xz')
	# shellcheck disable=SC2086
	copy_mainline_modules "$1" $mainline_names
	cp "$mainline"/modules.{builtin,builtin.modinfo,order} "$1"
}

build_modules() {
	local work=$image/modules-$release gathered

	gathered=$cache/mainline-$(digest <<<"$mainline $mainline_names")
	cached "$gathered" gather_mainline_modules
	mkdir -p "$modules"
	cp "$gathered"/* "$modules"
	"$top/scripts/build-modules.sh" "$kernel" "$work" CONFIG_MODADC_EMULATOR=m "${options[@]}"
	sed "s|^$work/||; s/\.o\$/.ko/" "$work/modules.order" |
		(cd "$work" && xargs cp --parents -t "$modules")
	/sbin/depmod -b "$root/usr" "$release"
}

build_guest_programs() {
	local bin=$top/build/image/bin source program

	mkdir -p "$bin"
	for source in "$top"/board/*.c "$top"/board/tests/guest/*.c; do
		program=$bin/$(basename "$source" .c)
		if [ ! -f "$program" ] || [ -n "$(find "$source" "$top"/{board/tests/guest,driver/uapi} \
			\( -path "$source" -o -name '*.h' \) -newer "$program")" ]; then
			aarch64-linux-gnu-gcc -O2 -Wall -Wextra -Werror -D_GNU_SOURCE -pthread \
				-o "$program" "$source" -lm
		fi
		install -D -t "$root/usr/bin" "$program"
	done
}

# The kernel unpacks concatenated archives one over the other.
archive() {
	(cd "$1" && find . -mindepth 1 \( -name i18n -o -name gconv -o -name '*.a' \) -prune -o -print0 |
		cpio --quiet -0 -o -H newc -R 0:0)
}

# Debian's files, and for the tests a locale that writes 0,5.
archive_debian() {
	mkdir -p "$1/root/usr/lib/locale"
	I18NPATH=$debian/usr/share/i18n localedef --no-archive -i de_DE -f UTF-8 \
		"$1/root/usr/lib/locale/de_DE.UTF-8"
	{ archive "$debian" && archive "$1/root"; } >"$1/debian.cpio"
	rm -r "$1/root"
}

umask 022
cached "$debian-cpio" archive_debian
lock "$top/build/image"
rm -rf "$root"
mkdir -p "$root"
"$top/scripts/cross-build.sh" "$image/userspace"
cp -r "$top/board/rootfs/." "$image/userspace/." "$root"
build_modules
build_guest_programs
chmod -R a+rX "$root"
{ cat "$debian-cpio/debian.cpio" && archive "$root"; } >"$image/initramfs.cpio.new"
mv "$image/initramfs.cpio.new" "$image/initramfs.cpio"
ln -sf "$kernel_image" "$image/Image"
