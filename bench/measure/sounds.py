# SPDX-License-Identifier: MIT
"""Real recordings that anyone can install: all of Debian's sonic-pi-samples."""

from pathlib import Path

import numpy as np
import soundfile

from .signals import Samples, to_unit_peak

FOLDER = Path("/usr/share/sonic-pi/samples")


def paths() -> list[Path]:
    found = sorted(FOLDER.glob("*.flac"))
    if not found:
        raise SystemExit(f"bench: no recordings in {FOLDER}: install sonic-pi-samples")
    return found


def load(path: Path, most: int) -> Samples:
    """The start of the first channel, with zero mean and a peak of 1."""
    start = soundfile.read(path, most, always_2d=True)[0][:, 0]
    return to_unit_peak(start - np.mean(start))


def looped(signal: Samples, count: int) -> Samples:
    """Forwards and backwards in turn, which adds no jump."""
    return np.resize(np.r_[signal, signal[::-1]], count)


def unwrap_limit(signal: Samples) -> float:
    """The peak, in lambdas, at which plain unwrapping starts to slip."""
    return 1 / float(np.max(np.abs(np.diff(signal))))
