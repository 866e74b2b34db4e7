# SPDX-License-Identifier: MIT
"""Recovers a signal from the samples of a modulo ADC, with libunfold.

    samples, folds, doubtful = unfold.recover(y, lam=0.25)
    phase = unfold.unwrap(wrapped)
"""

from ._calibrate import Calibration, calibrate
from ._library import lib as _lib
from ._pair import PairCalibration, PairDesign, calibrate_pair, design_pair
from ._recover import recover
from ._results import Cause, Recovery, Summary
from ._stream import METHODS, Stream
from ._unwrap import DoubtWarning, unwrap

__version__: str = _lib.unfold_version().decode()
__all__ = ["METHODS", "Calibration", "Cause", "DoubtWarning", "PairCalibration", "PairDesign",
           "Recovery", "Stream", "Summary", "calibrate", "calibrate_pair", "design_pair", "recover",
           "unwrap"]
