# SPDX-License-Identifier: MIT
"""Measures and designs a pair: two converters with different thresholds on one input."""

import ctypes
import errno
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _library
from ._arrays import as_samples
from ._stream import raise_errno

# By enum unfold_partner.
FOLDING, PLAIN = 1, 2


@dataclass(frozen=True)
class PairCalibration:
    """partner[n] = fold(partner_gain * f(n + partner_skew) + partner_offset, partner_lambda).

    noise is the rms difference of the channels, and range the peak up to which the pair needs no
    prediction. Both are in the unit of the first channel.
    """

    lam: float
    partner_lambda: float | None
    partner_gain: float
    partner_offset: float
    partner_skew: float
    noise: float
    range: float

    @property
    def options(self) -> dict[str, Any]:
        """For recover(y, partner=p, **fit.options)."""
        return {name: value for name, value in vars(self).items() if name not in ("noise", "range")}


@dataclass(frozen=True)
class PairDesign:
    """Any signal within +-range is recovered, with error_rate wrong fold counts a sample.

    tolerance is the share by which the thresholds' ratio may be off without calibration.
    """

    lam: float
    partner_lambda: float
    range: float
    error_rate: float
    output_noise: float
    tolerance: float


def calibrate_pair(y: ArrayLike, partner: ArrayLike, *, lam: float | None = None,
                   partner_lambda: float | None = None, plain: bool = False) -> PairCalibration:
    """Fits a pair, keeping any lambda that is given. A plain partner does not fold.

    Raises ValueError, with the cause, if the samples do not show a pair. NaN is a missing sample.
    """
    first, second = (as_samples(x, True).astype(np.float64, copy=False) for x in (y, partner))
    if len(first) != len(second):
        raise ValueError("the partner must have one sample for each of y")
    if any(value is not None and not 1e-30 <= value <= 1e30 for value in (lam, partner_lambda)):
        raise ValueError("lambda must be a positive number, from 1e-30 to 1e30")
    fit = _library.PairCalibration(size=ctypes.sizeof(_library.PairCalibration),
                                   partner=PLAIN if plain else FOLDING,
                                   partner_lambda=partner_lambda or 0)
    setattr(fit, "lambda", lam or 0)
    status = _library.lib.unfold_calibrate_pair(first.ctypes.data, second.ctypes.data, len(first),
                                                fit)
    if status == -errno.EDOM:
        raise ValueError("samples must be finite")
    if status:
        raise_errno(status)
    if advice := _library.lib.unfold_pair_advice(fit.fit):
        raise ValueError(f"{advice[0].reason.decode()}; {advice[0].remedy.decode()}")
    return PairCalibration(getattr(fit, "lambda"), fit.partner_lambda or None, fit.partner_gain,
                           fit.partner_offset, fit.partner_skew, fit.noise, fit.range)


def design_pair(peak: float, noise: float, bits: int, *, most_errors: float = 1e-9,
                least_lambda: float = 0) -> PairDesign:
    """The lowest thresholds that cover the peak. noise is the rms of each channel's own."""
    design = _library.PairDesign(size=ctypes.sizeof(_library.PairDesign), peak=peak, noise=noise,
                                 bits=bits if 0 < bits < 64 else 0, most_errors=most_errors,
                                 least_lambda=least_lambda)
    status = _library.lib.unfold_design_pair(design)
    if status == -errno.ERANGE:
        raise ValueError("no pair folds this peak safely: it needs less noise, more bits or a "
                         "lower threshold")
    if status:
        raise ValueError("peak must be positive, noise and least_lambda not negative, bits from 2 "
                         "to 32 and most_errors at most 1")
    return PairDesign(getattr(design, "lambda"), design.partner_lambda, design.range,
                      design.error_rate, design.output_noise, design.tolerance)
