# SPDX-License-Identifier: MIT
"""How far a recovered signal is from its source."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .recording import CODE_V, LAMBDA_V


@dataclass(frozen=True)
class Accuracy:
    """slips counts the places where the error in the fold count changes.

    A constant error of whole steps cannot be observed. The errors leave it out, and
    level_steps is the largest in any channel.
    """

    error_db: float
    worst_v: float
    slips: int = 0
    level_steps: int = 0

    def exact(self, code_v: float = CODE_V) -> bool:
        """As good as the converter: no slip, and no sample off by more than one code."""
        return self.slips == 0 and self.worst_v <= code_v


def _sizes(error: NDArray[np.float64], source: NDArray[np.float64]) -> tuple[float, float]:
    with np.errstate(divide="ignore"):
        error_db = 10 * np.log10(np.sum(error**2) / np.sum(source**2))
    return float(error_db), float(np.abs(error).max())


def of_recovery(recovered: NDArray[np.float64], source: NDArray[np.float64]) -> Accuracy:
    steps = np.round((recovered - source) / (2 * LAMBDA_V))
    level = np.round(np.median(steps, axis=0))
    return Accuracy(*_sizes(recovered - 2 * LAMBDA_V * level - source, source),
                    slips=np.count_nonzero(np.diff(steps, axis=0)),
                    level_steps=int(np.abs(level).max()))


def of_clipping(source: NDArray[np.float64]) -> Accuracy:
    """An ordinary converter with the same range and codes."""
    clipped = CODE_V * np.round(np.clip(source, -LAMBDA_V, LAMBDA_V) / CODE_V)
    return Accuracy(*_sizes(clipped - source, source))
