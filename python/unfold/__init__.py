# SPDX-License-Identifier: MIT
"""Recovers a signal from the samples of a modulo ADC, with libunfold.

    samples, folds, doubtful = unfold.recover(y, lam=0.25)
"""

from ._calibrate import Calibration, calibrate
from ._library import lib as _lib
from ._stream import METHODS, Recovery, Stream, recover

__version__: str = _lib.unfold_version().decode()
__all__ = ["METHODS", "Calibration", "Recovery", "Stream", "calibrate", "recover"]
