#!/bin/bash
# SPDX-License-Identifier: MIT
# Usage: build-image.sh [board|debug]
# Builds what the QEMU board boots, Image and initramfs.cpio, in build/image/<kernel>.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/../scripts/lib.sh"

flavour=${1:-board}
kernel=$("$top/board/build-kernel.sh" "$flavour")
debian=$("$top/scripts/arm64-tree.sh" runtime)
image=$top/build/image/$flavour
root=$image/root

build_modules() {
	local work=$image/modules dest flags=

	[ "${WERROR:-false}" = false ] || flags=-Werror
	dest=$root/lib/modules/$(cat "$kernel/include/config/kernel.release")
	mkdir -p "$dest"
	sed 's/\.o$/.ko/' "$kernel/modules.order" | (cd "$kernel" && xargs cp -t "$dest")
	"$top/scripts/build-modules.sh" "$kernel" "$work" ARCH=arm64 KCFLAGS=$flags \
		CROSS_COMPILE=aarch64-linux-gnu- CONFIG_MODADC_EMULATOR=m CONFIG_MODADC_KUNIT_TEST=m
	sed "s|^$work/||; s/\.o\$/.ko/" "$work/modules.order" | (cd "$work" && xargs cp --parents -t "$dest")
}

build_guest_programs() {
	local source program

	mkdir -p "$image/bin"
	for source in "$top"/board/agent.c "$top"/board/tests/guest/*.c; do
		[ -f "$source" ] || continue
		program=$image/bin/$(basename "$source" .c)
		[ "$program" -nt "$source" ] ||
			aarch64-linux-gnu-gcc -O2 -Wall -Wextra -Werror -D_GNU_SOURCE -pthread \
				-o "$program" "$source" -lm
		install -D -t "$root/usr/bin" "$program"
	done
}

# The tests need a locale that writes 0,5.
build_locale() {
	local locale=$image/de_DE.UTF-8

	if [ ! -d "$locale" ]; then
		I18NPATH=$debian/usr/share/i18n localedef --no-archive -i de_DE -f UTF-8 "$locale.new"
		mv "$locale.new" "$locale"
	fi
	mkdir -p "$root/usr/lib/locale"
	cp -a "$locale" "$root/usr/lib/locale"
}

# The kernel unpacks concatenated archives one over the other.
archive() {
	(cd "$1" && find . -mindepth 1 -path ./usr/share/i18n -prune -o -print0 |
		cpio --quiet -0 -o -H newc -R 0:0)
}

umask 022
rm -rf "$root"
mkdir -p "$root"
"$top/scripts/cross-build.sh"
cp -r "$top/board/rootfs/." "$top/build/arm64/root/." "$root"
build_modules
build_guest_programs
build_locale
chmod -R a+rX "$root"
{ archive "$debian" && archive "$root"; } >"$image/initramfs.cpio.new"
mv "$image/initramfs.cpio.new" "$image/initramfs.cpio"
ln -sf "$kernel/arch/arm64/boot/Image" "$image/Image"
