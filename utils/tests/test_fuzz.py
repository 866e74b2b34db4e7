# SPDX-License-Identifier: MIT
"""A short, seeded run of the fuzzer. UNFOLD_FUZZ_ROUNDS and UNFOLD_FUZZ_SEED change it."""
import os
import subprocess
import tarfile
from pathlib import Path

import numpy as np
import pytest
import soundfile

import instruments
from layouts import LAYOUTS
from support import BUILD, LAM, channels, fold, run

ROUNDS = int(os.environ.get("UNFOLD_FUZZ_ROUNDS", 1000))
SEED = os.environ.get("UNFOLD_FUZZ_SEED", "1")
FOLDED = fold(channels(40, 2))


def tables():
    for index, layout in enumerate(LAYOUTS.values()):
        text = layout.text(list(layout.rows())[:12])
        Path(f"{index}.csv").write_bytes(text.encode("utf-16" if index % 8 == 0 else "utf-8"))
    Path("across.csv").write_text("0.5," * 70)


def audio():
    for container, subtype in ("WAV", "PCM_U8"), ("WAVEX", "PCM_24"), ("RF64", "FLOAT"):
        soundfile.write(f"{container}.wav", FOLDED, 8000, subtype, format=container)
    soundfile.write("words.wav", FOLDED / 256, 8000, "PCM_32")
    soundfile.write("a.flac", FOLDED, 8000)


def arrays():
    np.save("a.npy", FOLDED.astype(">f2"))
    np.save("c.npy", np.asfortranarray(FOLDED + 1j))
    np.save("b.npy", np.asfortranarray(FOLDED))


def oscilloscopes():
    Path("a.bin").write_bytes(instruments.keysight(FOLDED))
    Path("b.bin").write_bytes(instruments.keysight(FOLDED, b"RG03", types=(1, 2)))
    Path("a.isf").write_bytes(instruments.isf(FOLDED[:, 0]) + instruments.isf(FOLDED[:, 1], "ENV"))
    Path("b.isf").write_bytes(instruments.isf(FOLDED[:, 0], encoding="ASCII"))


def simulators():
    for style in instruments.SPICE_STYLES:
        Path(f"{style}.raw").write_bytes(instruments.spice(FOLDED, style))


def sigmf():
    rows = list(LAYOUTS["hash comments"].rows())
    Path("table").write_text("\n".join(rows[:20] + rows[22:40]))
    for name in ("a.sigmf", "case.sigmf-data"):
        run("recover", "table", "-o", name, "--lambda", LAM)
    Path("case.sigmf-meta").rename("b.sigmf-meta")
    with tarfile.open("c.sigmf", "w", format=tarfile.PAX_FORMAT) as archive:
        archive.add("b.sigmf-meta", "long" * 30 + ".sigmf-meta")
        archive.add("case.sigmf-data")
    Path("table").unlink()


def option_values():
    Path("a.scan-type").write_text("le:s12/16X2>>4,counter:be:u32/32,skip:le:s64/64>>0")
    Path("b.scan-type").write_text("be:f32/32")
    Path("a.columns").write_text('time=1,2-3,"CH1 (V)",ch2')


@pytest.mark.parametrize("make_seeds", [tables, audio, arrays, oscilloscopes, simulators, sigmf,
                                        option_values])
def test_mutated_input_is_read_or_refused(make_seeds):
    make_seeds()
    seeds = sorted(name for name in os.listdir() if not name.startswith("case."))
    done = subprocess.run([BUILD / "utils/tests/fuzz-readers", SEED, str(ROUNDS), *seeds],
                          capture_output=True)
    assert done.returncode == 0, done.stderr[-4000:].decode(errors="replace")
    read, refused = map(int, done.stdout.split())
    assert read + refused == ROUNDS and min(read, refused) > ROUNDS / 50
    assert done.stderr.count(b"unfold: error: ") >= refused
