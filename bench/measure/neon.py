# SPDX-License-Identifier: MIT
"""Instructions a sample on arm64, with NEON and without. QEMU can count them, but not time them."""

import os
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from . import publish
from .publish import number
from .signals import Record, flat_band, paper_record, quantised

UNFOLD = publish.TOP / "build/arm64/utils/unfold"

# The command runs on this many samples and on twice as many, so that set-up cancels.
COUNTED_SAMPLES = 1 << 14


def instructions(command: list[str], kernels: str) -> int:
    """QEMU lists each block of code once, just before its first run, and then names every run."""
    sizes: dict[bytes, int] = {}
    runs: Counter[bytes] = Counter()
    listed = 0
    with subprocess.Popen(["qemu-aarch64", "-cpu", "cortex-a53", "-d", "in_asm,exec,nochain",
                           *command], env=os.environ | {"UNFOLD_KERNELS": kernels},
                          stderr=subprocess.PIPE) as qemu:
        for line in qemu.stderr or ():
            if line.startswith(b"Trace"):
                runs[line] += 1
                if listed:
                    sizes[line], listed = listed, 0
            elif line.startswith(b"0x"):
                listed += 1
    if qemu.returncode or not runs or runs.keys() != sizes.keys():
        raise SystemExit("bench: QEMU failed, or its log has another form")
    return sum(sizes[block] * count for block, count in runs.items())


def per_sample(sysroot: str, record: Record, kernels: str) -> float:
    counts = []
    with tempfile.TemporaryDirectory() as folder:
        for length in (COUNTED_SAMPLES, 2 * COUNTED_SAMPLES):
            record.folded[:length].astype(np.float32).tofile(f"{folder}/in.f32")
            counts.append(instructions(
                ["-L", sysroot, str(UNFOLD), "recover", f"{folder}/in.f32", "-o",
                 f"{folder}/out.f32", "--lambda", str(record.lam), "--threads", "1"], kernels))
    return (counts[1] - counts[0]) / COUNTED_SAMPLES


def script(*words: str) -> str:
    return subprocess.run([Path(publish.TOP, "scripts", words[0]), *words[1:]], check=True,
                          stdout=subprocess.PIPE, text=True).stdout.strip()


def run() -> None:
    script("cross-build.sh")
    sysroot = script("arm64-tree.sh", "devel")
    rng = np.random.default_rng(1)
    rows = []
    for name, record in (("Clean", quantised(16 * flat_band(rng, 2 * COUNTED_SAMPLES, 8), 12)),
                         ("Noisy", paper_record(rng, 6, 15, 2 * COUNTED_SAMPLES))):
        plain, neon = (per_sample(sysroot, record, kernels) for kernels in ("plain", "neon"))
        rows.append([name, number(plain), number(neon), f"{number(plain / neon)}×"])
    publish.table("neon", ["Input", "Plain C", "NEON", "Ratio"], rows)
