# SPDX-License-Identifier: MIT
"""The headroom on real recordings, for each effort of the auto method."""

import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

import unfold

from . import publish
from .signals import Samples, quantised, to_unit_peak

SONIC_PI = Path("/usr/share/sonic-pi/samples")
PACKAGED = {
    "voice": Path("/usr/share/sounds/alsa/Front_Center.wav"),
    "choir": SONIC_PI / "ambi_choir.flac",
    "guitar": SONIC_PI / "guit_harmonics.flac",
    "bass": SONIC_PI / "bass_woodsy_c.flac",
    "bell": SONIC_PI / "perc_bell.flac",
    "drum loop": SONIC_PI / "loop_amen.flac",
}
MORE = Path(os.environ.get("RECORDINGS", publish.TOP.parent / "shared/recordings"))

EFFORTS = ("low-delay", "fast", "normal", "thorough")
COLUMNS: dict[str, dict[str, Any]] = {
    "`differences`": {"method": "differences"},
    **{f"`auto`, {effort}": {"effort": effort} for effort in EFFORTS},
}
MOST_SAMPLES = 1 << 17
BITS = 12

# Multiples of unwrap's limit. They stay just under it, where rounding would decide.
LADDER = [0.98 * 2 ** (rung / 2) for rung in range(-4, 25)]


def load(path: Path) -> Samples:
    first_channel = soundfile.read(path, MOST_SAMPLES, always_2d=True)[0][:, 0]
    return to_unit_peak(first_channel - np.mean(first_channel))


def unwrap_limit(signal: Samples) -> float:
    return 1 / float(np.max(np.abs(np.diff(signal))))


def headroom(signal: Samples, options: dict[str, Any]) -> float:
    """The last rung before the first slip; a signal that never folds has a headroom of 1."""
    reached = 1.0
    for peak in (rung * unwrap_limit(signal) for rung in LADDER):
        record = quantised(peak * signal, BITS)
        if peak > 1 and record.slips(np.asarray(unfold.recover(record.folded, 1,
                                                               **options).samples)):
            break
        reached = max(reached, peak)
    return reached


def run() -> None:
    paths = PACKAGED | {path.stem: path for path in sorted(MORE.glob("*.wav"))}
    signals = [load(path) for path in paths.values()]
    with ProcessPoolExecutor() as pool:
        jobs = [[pool.submit(headroom, signal, options) for options in COLUMNS.values()]
                for signal in signals]
    reach = np.array([[max(1, unwrap_limit(signal)), *(job.result() for job in row)]
                      for signal, row in zip(signals, jobs)])
    gains = np.exp(np.mean(np.log(reach / reach[:, :1]), axis=0))
    streams = [unfold.Stream(1, **options) for options in ({"method": "unwrap"}, *COLUMNS.values())]
    publish.table("recordings", ["Recording", "`unwrap`", *COLUMNS], [
        *([name, *map(publish.number, row)] for name, row in zip(paths, reach)),
        ["**Geometric mean over `unwrap`**", *(f"**{publish.number(gain)}**" for gain in gains)],
        ["Delay once locked, in samples", *(str(stream.locked_delay) for stream in streams)],
    ])
