# SPDX-License-Identifier: MIT
"""Measures a folding circuit from its samples."""

import ctypes
import errno
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _library
from ._arrays import as_samples
from ._stream import MISSINGS, Missing, _choose, raise_errno

# By enum unfold_fit.
NO_FIT = {1: "the signal never folds, so its step cannot be measured",
          2: "no step explains the jumps in the signal: it is too noisy or too fast"}


@dataclass(frozen=True)
class Calibration:
    """In the unit of the samples. offset is the middle of the folded range; noise is rms.

    settling is the samples that a fold takes, or 0 if it is instant.
    """

    lam: float
    lam_error: float
    offset: float
    noise: float
    settling: float = 0.0


def calibrate(y: ArrayLike, missing: Missing = "refuse") -> Calibration:
    """Fits the circuit's true lambda. Raises ValueError if the samples do not show it.

    missing="keep" takes NaN and masked values as missing samples.
    """
    samples = as_samples(y, missing == "keep").astype(np.float64, copy=False)
    fit = _library.Calibration(size=ctypes.sizeof(_library.Calibration),
                               missing=_choose("missing", missing, MISSINGS))
    status = _library.lib.unfold_calibrate(samples.ctypes.data, len(samples), fit)
    if status == -errno.EDOM:
        raise ValueError('samples must be finite; missing="keep" allows NaN')
    if status:
        raise_errno(status)
    if fit.fit in NO_FIT:
        raise ValueError(NO_FIT[fit.fit])
    return Calibration(fit.step / 2, fit.step_error / 2, fit.offset, fit.noise, fit.settling)
