#!/bin/bash
# SPDX-License-Identifier: MIT
# Usage: cross-build.sh [FOLDER]
# Cross-builds userspace for Debian arm64 in build/arm64, and installs it in place of FOLDER, which
# is build/arm64/root by default.
set -euo pipefail
# shellcheck source=scripts/lib.sh
. "$(dirname "$0")/lib.sh"

sysroot=$("$top/scripts/arm64-tree.sh" devel)
build=$top/build/arm64
destination=${1:-$build/root}
machine=$top/build/arm64-$(digest <<<"$sysroot").ini

cat_machine_file() {
	cat <<END
[constants]
sysroot = '$sysroot'
libs = sysroot / 'usr/lib/aarch64-linux-gnu' + ':' + sysroot / 'lib/aarch64-linux-gnu'

[binaries]
c = 'aarch64-linux-gnu-gcc'
ar = 'aarch64-linux-gnu-ar'
strip = 'aarch64-linux-gnu-strip'
pkgconfig = 'pkg-config'
exe_wrapper = ['qemu-aarch64', '-cpu', 'cortex-a53', '-L', sysroot]

[built-in options]
c_args = ['--sysroot=' + sysroot]
c_link_args = ['--sysroot=' + sysroot, '-Wl,-rpath-link,' + libs]

[properties]
sys_root = sysroot
pkg_config_libdir = [sysroot / 'usr/lib/aarch64-linux-gnu/pkgconfig', sysroot / 'usr/share/pkgconfig']

[host_machine]
system = 'linux'
cpu_family = 'aarch64'
cpu = 'aarch64'
endian = 'little'
END
}

installed_targets() {
	meson introspect --targets "$build" | "${PYTHON:-/usr/bin/python3}" -c '
import json, os, sys
for target in json.load(sys.stdin):
    if target["installed"]:
        print(os.path.relpath(target["filename"][0], sys.argv[1]))' "$build"
}

lock "$build"
# Meson reads a machine file once, so a new sysroot needs a new build directory.
if [ ! -f "$machine" ] || [ ! -f "$build/build.ninja" ]; then
	rm -rf "$build" "$top"/build/arm64-*.ini
	mkdir -p "$top/build"
	cat_machine_file >"$machine"
	quietly meson setup --cross-file "$machine" --prefix /usr --libdir lib/aarch64-linux-gnu \
		-Dwerror="${WERROR:-false}" "$build" "$top"
fi
# Only what is installed, once Meson has seen any change to that: the tests are half of the work.
quietly ninja -C "$build" build.ninja
mapfile -t targets < <(installed_targets)
quietly ninja -C "$build" -j "$jobs" "${targets[@]}"
rm -rf "$destination"
quietly meson install -C "$build" --no-rebuild --destdir "$destination"
