# SPDX-License-Identifier: MIT
"""The hardware designer's table: the headroom for an oversampling factor and a resolution."""

import bisect
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import unfold

from . import publish
from .signals import flat_band, quantised

OVERSAMPLINGS = (1.5, 2, 3, 4, 6, 8, 16)
COLUMNS = [("unwrap", 12), *(("auto", bits) for bits in (6, 8, 10, 12, 14, 16))]
RECORDS = 10
SAMPLES = 8192
LADDER = [2 ** (rung / 4) for rung in range(80)]


def headroom(oversampling: float, method: str, bits: int) -> float:
    """The highest rung at which at most one record slips, by bisection."""
    rng = np.random.default_rng(1)
    signals = [flat_band(rng, SAMPLES, oversampling) for _ in range(RECORDS)]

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


def run() -> None:
    with ProcessPoolExecutor() as pool:
        cells = [[pool.submit(headroom, oversampling, *column) for column in COLUMNS]
                 for oversampling in OVERSAMPLINGS]
    publish.table(
        "design", ["OF", "`unwrap`", *(f"{bits} bits" for _, bits in COLUMNS[1:])],
        [[f"{oversampling:g}",
          *(publish.number(cell.result()) if cell.result() else "under 1" for cell in row)]
         for oversampling, row in zip(OVERSAMPLINGS, cells)])
