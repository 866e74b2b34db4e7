# SPDX-License-Identifier: MIT
"""libunfold's C interface, as ctypes sees it. The structures mirror its public headers."""

import ctypes
import os
from ctypes import (POINTER, c_char_p, c_double, c_int, c_int32, c_size_t, c_uint, c_uint64,
                    c_void_p)
from enum import IntEnum
from pathlib import Path

SONAME = "libunfold.so.0"
CAUSE_SLOTS = 32


class Format(IntEnum):
    F32 = 0
    F64 = 1
    S16 = 2
    S32 = 3


class Boundary(IntEnum):
    NONE = 0
    END = 1
    GAP = 2


class Flag(IntEnum):
    DOUBTFUL = 1 << 0
    REPAIRED = 1 << 1


class Options(ctypes.Structure):
    _fields_ = [
        ("size", c_size_t), ("lambda", c_double), ("method", c_int), ("effort", c_int),
        ("offset", c_int), ("threads", c_uint), ("level", c_double), ("oversampling", c_double),
        ("noise", c_double), ("on_span", c_void_p), ("user", c_void_p), ("order", c_uint),
        ("count_bits", c_uint), ("fsr_block", c_uint), ("fsr_iterations", c_uint),
        ("fsr_gamma1", c_double), ("fsr_gamma2", c_double), ("fsr_rho", c_double),
        ("peak", c_double), ("band_low", c_double), ("band_high", c_double), ("missing", c_int),
        ("level_steps", c_int32), ("max_delay", c_double), ("partner_lambda", c_double),
        ("partner_gain", c_double), ("partner_offset", c_double), ("partner_skew", c_double),
        ("partner", c_int), ("reserved", c_uint),
    ]


class Block(ctypes.Structure):
    _fields_ = [
        ("size", c_size_t), ("in", c_void_p), ("in_count", c_size_t), ("in_stride", c_size_t),
        ("in_folds", c_void_p), ("in_format", c_int), ("boundary", c_int), ("out", c_void_p),
        ("out_capacity", c_size_t), ("out_stride", c_size_t), ("folds", c_void_p),
        ("flags", c_void_p), ("out_format", c_int), ("done", c_int), ("in_used", c_size_t),
        ("out_made", c_size_t), ("in_partner", c_void_p), ("causes", c_void_p),
    ]


class Summary(ctypes.Structure):
    _fields_ = [
        ("size", c_size_t), ("samples", c_uint64), ("doubtful", c_uint64), ("repaired", c_uint64),
        ("missing", c_uint64), ("by_cause", c_uint64 * CAUSE_SLOTS), ("settling", c_double),
        ("partner_failed_at", c_uint64), ("partner_state", c_int), ("level_correction", c_int32),
        ("level_sum", c_double), ("level_count", c_uint64), ("level_contradicted", c_int),
        ("reserved", c_uint), ("easy", c_uint64),
    ]


class Advice(ctypes.Structure):
    _fields_ = [("name", c_char_p), ("reason", c_char_p), ("remedy", c_char_p)]


class Calibration(ctypes.Structure):
    _fields_ = [
        ("size", c_size_t), ("fit", c_int), ("step", c_double), ("step_error", c_double),
        ("offset", c_double), ("noise", c_double), ("folds", c_size_t),
        ("settling", c_double), ("missing", c_int), ("reserved", c_uint),
    ]


class PairCalibration(ctypes.Structure):
    _fields_ = [
        ("size", c_size_t), ("partner", c_int), ("fit", c_int), ("lambda", c_double),
        ("partner_lambda", c_double), ("partner_gain", c_double), ("partner_offset", c_double),
        ("partner_skew", c_double), ("noise", c_double), ("range", c_double), ("folds", c_size_t),
    ]


class PairDesign(ctypes.Structure):
    _fields_ = [
        ("size", c_size_t), ("peak", c_double), ("noise", c_double), ("bits", c_uint),
        ("most_errors", c_double), ("least_lambda", c_double), ("lambda", c_double),
        ("partner_lambda", c_double), ("range", c_double), ("error_rate", c_double),
        ("output_noise", c_double), ("tolerance", c_double),
    ]


def _find() -> str:
    """The library that was installed or built with this package, or else the system's."""
    if chosen := os.environ.get("UNFOLD_LIBRARY"):
        return chosen
    package = Path(__file__).resolve().parent
    candidates = []
    if package.parent.name in ("site-packages", "dist-packages"):
        candidates.append(package / "../../.." / SONAME)
    if (package.parent / "meson.build").exists():
        candidates.append(package / "../../build/libunfold" / SONAME)
    return next((str(path) for path in candidates if path.exists()), SONAME)


def _load() -> ctypes.CDLL:
    try:
        library = ctypes.CDLL(_find())
    except OSError as error:
        raise ImportError(f"{error}. Install libunfold, or set UNFOLD_LIBRARY to its path.") \
            from None
    for name, result, arguments in (
        ("version", c_char_p, ()),
        ("method_name", c_char_p, (c_int,)),
        ("options_init", None, (POINTER(Options), c_size_t)),
        ("options_check", c_char_p, (POINTER(Options),)),
        ("new", c_int, (POINTER(Options), POINTER(c_void_p))),
        ("delete", None, (c_void_p,)),
        ("reset", None, (c_void_p,)),
        ("process", c_int, (c_void_p, POINTER(Block))),
        ("delay", c_size_t, (c_void_p,)),
        ("locked_delay", c_size_t, (c_void_p,)),
        ("set_effort", c_int, (c_void_p, c_int)),
        ("summarize", c_int, (c_void_p, POINTER(Summary))),
        ("cause_advice", POINTER(Advice), (c_int,)),
        ("calibrate", c_int, (c_void_p, c_size_t, POINTER(Calibration))),
        ("calibrate_pair", c_int, (c_void_p, c_void_p, c_size_t, POINTER(PairCalibration))),
        ("pair_advice", POINTER(Advice), (c_int,)),
        ("design_pair", c_int, (POINTER(PairDesign),)),
    ):
        function = getattr(library, "unfold_" + name)
        function.restype, function.argtypes = result, arguments
    return library


lib = _load()
