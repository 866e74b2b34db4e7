#!/bin/bash
# SPDX-License-Identifier: MIT
# Usage: record.sh TREE DIRECTORY
# Stores what later releases must keep to: the ABI of the built release in TREE, and files that it
# writes. test_releases.py knows the signal.
set -euo pipefail

tree=$(realpath "$1")
unfold=$tree/build/utils/unfold
mkdir -p "$2"
cd "$2"

for library in libunfold iio/libunfold-iio; do
	abidw --no-architecture --no-corpus-path --no-comp-dir-path --no-elf-needed --short-locs \
		--drop-undefined-syms --exported-interfaces-only --drop-private-types \
		--headers-dir "$tree/libunfold/include" \
		"$tree/build/libunfold/$library.so" >"${library#*/}.abi"
done

# Two channels at 1 kHz. With a gap, samples 150 to 169 are lost.
signal() {
	awk -v gap="$1" 'BEGIN {
		print "time (s),left (V),right (V)"
		for (n = 0; n < 300; n++)
			if (!gap || n < 150 || n >= 170)
				printf "%.3f,%.9f,%.9f\n", n / 1000, 0.9 * sin(n / 8), 0.6 * sin(n / 5)
	}'
}

for format in wav flac csv tsv npy f32 sigmf; do
	signal 0 | "$unfold" fold -q - -o "folded.$format" --lambda 0.25
done
signal 1 | "$unfold" fold -q - -o gap.sigmf-meta --lambda 0.25,0.2
"$unfold" recover -q gap.sigmf-meta -o recovered.sigmf-meta --report report.json
