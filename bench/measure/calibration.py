# SPDX-License-Identifier: MIT
"""How well the step of an imperfect folding circuit is fitted."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

import unfold

from . import publish
from .signals import Samples, flat_band

TRIALS = 50


@dataclass(frozen=True)
class Case:
    """Levels are in lambdas, the overshoot in steps."""

    samples: int = 4096
    oversampling: float = 12
    noise: float = 0.005
    overshoot: float = 0
    mid_fold: float = 0


CASES = {
    "Hysteresis and offset alone": Case(),
    "One fold in 20 caught halfway": Case(mid_fold=0.05),
    "Overshoot of 10%": Case(overshoot=0.1),
    "Noise of 0.05 λ": Case(noise=0.05),
    "OF 3": Case(oversampling=3),
    "256 samples": Case(samples=256),
}


def capture(rng: Generator, case: Case, step: float) -> Samples:
    """A circuit that takes one step whenever its output would pass +-1."""
    signal = 6 * flat_band(rng, max(case.samples, 4096), case.oversampling)[:case.samples]
    output = np.empty(case.samples)
    level = ringing = 0.0
    for index, value in enumerate(signal):
        jump = np.sign(value - level) * step * max(0, np.ceil((abs(value - level) - 1) / step))
        level += jump
        ringing = ringing / 4 - case.overshoot * jump
        output[index] = value - level + ringing
        if jump and rng.random() < case.mid_fold:
            output[index] += jump * rng.random()
    return output + rng.normal(rng.uniform(-0.3, 0.3), case.noise, case.samples)


def measure(case: Case) -> list[str]:
    rng = np.random.default_rng(1)
    errors = []
    for _ in range(TRIALS):
        step = 2 * rng.uniform(0.85, 1)
        try:
            errors.append(100 * abs(2 * unfold.calibrate(capture(rng, case, step)).lam / step - 1))
        except ValueError:
            continue
    return [f"{len(errors)} of {TRIALS}",
            *(f"{np.quantile(errors, share):.3f}%" if errors else "" for share in (0.5, 1))]


def run() -> None:
    with ProcessPoolExecutor() as pool:
        rows = [[name, *cells] for name, cells in zip(CASES, pool.map(measure, CASES.values()))]
    publish.table("calibration", ["Circuit", "Fitted", "Median error", "Worst error"], rows)
