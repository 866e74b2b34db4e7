# SPDX-License-Identifier: MIT
"""The hardware designer's table: the headroom for an oversampling factor and a resolution."""

import bisect
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import unfold

from . import publish
from .signals import flat_band, quantised, to_unit_peak

OVERSAMPLINGS = (1.5, 2, 3, 4, 6, 8, 16)

# The method, the bits, and whether the signal swells from silence.
COLUMNS = {
    "`unwrap`": ("unwrap", 12, True),
    **{f"{bits} bits": ("auto", bits, True) for bits in (8, 10, 12, 14, 16)},
    "12 bits, loud start": ("auto", 12, False),
}
RECORDS = 10
SAMPLES = 8192
LADDER = [2 ** (rung / 4) for rung in range(80)]


def headroom(oversampling: float, method: str, bits: int, swells: bool) -> float:
    """The highest rung at which at most one record slips, by bisection."""
    rng = np.random.default_rng(1)
    envelope = 1 / (1 + np.exp((3000 - np.arange(SAMPLES)) / 200)) if swells else 1
    signals = [to_unit_peak(envelope * flat_band(rng, SAMPLES, oversampling))
               for _ in range(RECORDS)]

    def fails(peak: float) -> bool:
        wrong = 0
        for signal in signals:
            record = quantised(peak * signal, bits)
            recovered = unfold.recover(record.folded, 1, method=method).samples
            wrong += record.slips(np.asarray(recovered)) > 0
            if wrong > 1:
                return True
        return False

    first_failure = bisect.bisect_left(LADDER, True, key=fails)
    return LADDER[first_failure - 1] if first_failure else 0


def describe(peak: float) -> str:
    if not peak:
        return "under 1"
    return ("over " if peak == LADDER[-1] else "") + publish.number(peak)


def run() -> None:
    with ProcessPoolExecutor() as pool:
        cells = [[pool.submit(headroom, oversampling, *column) for column in COLUMNS.values()]
                 for oversampling in OVERSAMPLINGS]
    publish.table("design", ["OF", *COLUMNS],
                  [[f"{oversampling:g}", *(describe(cell.result()) for cell in row)]
                   for oversampling, row in zip(OVERSAMPLINGS, cells)])
