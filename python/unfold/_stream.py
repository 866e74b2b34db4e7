# SPDX-License-Identifier: MIT
"""Recovery of one channel, in pieces."""

import ctypes
import errno
import itertools
import operator
import os
import threading
import weakref
from collections.abc import Sequence
from typing import Any, Literal, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _library
from ._arrays import FORMATS, Span, as_counts, as_samples, output_type, spans
from ._library import Block, Boundary, Flag, Options, lib
from ._results import Recovery, Summary, read_summary

Effort = Literal["low-delay", "fast", "normal", "thorough"]
Offset = Literal["zero-mean", "first-sample"]
Missing = Literal["refuse", "keep"]
Partner = Literal["none", "folding", "plain"]

METHODS: tuple[str, ...] = tuple(
    name.decode() for name in itertools.takewhile(bool, map(lib.unfold_method_name,
                                                            itertools.count())))
EFFORTS = ("low-delay", "fast", "normal", "thorough")
OFFSETS = ("zero-mean", "first-sample")
OFFSET_LEVEL = len(OFFSETS)
MISSINGS = ("refuse", "keep")
PARTNERS = ("none", "folding", "plain")
PARAMETERS = ("threads", "order", "count_bits", "fsr_block", "fsr_iterations", "fsr_gamma1",
              "fsr_gamma2", "fsr_rho", "level_steps", "max_delay", "partner_lambda",
              "partner_gain", "partner_offset", "partner_skew")

# Python sees Ctrl-C only between calls into C.
SAMPLES_PER_CALL = 1 << 18


def _choose(what: str, name: str, names: Sequence[str]) -> int:
    if name not in names:
        raise ValueError(f"{what} must be one of {', '.join(names)}, not {name!r}")
    return names.index(name)


def _set_parameter(options: Options, name: str, value: Any) -> None:
    if name not in PARAMETERS:
        raise TypeError(f"unknown option {name!r}")
    whole = isinstance(getattr(options, name), int)
    setattr(options, name, operator.index(value) if whole else value)
    # ctypes wraps an integer that does not fit.
    if whole and getattr(options, name) != value:
        raise ValueError(f"{name} is out of range: {value}")


def raise_errno(status: int) -> NoReturn:
    if status == -errno.ENOMEM:
        raise MemoryError
    raise ValueError(os.strerror(-status))


class Stream:
    """Recovers one channel from pieces of any size. The cuts do not change the output.

    lam is half the fold step, in the unit of the samples. offset settles the constant that
    cannot be observed: "zero-mean", "first-sample" (it is not folded), or the first sample's
    level as a number. peak promises that the signal stays within +-peak. oversampling, noise
    (rms) and band (low and high, as fractions of the sample rate) are optional hints.
    missing="keep" takes NaN and masked values as missing samples, which come out as NaN. partner
    is "folding" or "plain" if a second converter sees the same input. parameters are the other
    fields of struct unfold_options.
    """

    def __init__(self, lam: float, *, method: str = "auto", effort: Effort = "normal",
                 offset: Offset | float = "zero-mean", oversampling: float | None = None,
                 noise: float | None = None, peak: float | None = None,
                 band: tuple[float, float] | None = None, missing: Missing = "refuse",
                 partner: Partner = "none", **parameters: float) -> None:
        options = Options()
        lib.unfold_options_init(options, ctypes.sizeof(options))
        setattr(options, "lambda", lam)
        options.method = _choose("method", method, METHODS)
        options.effort = _choose("effort", effort, EFFORTS)
        if isinstance(offset, str):
            options.offset = _choose("offset", offset, OFFSETS)
        else:
            options.offset, options.level = OFFSET_LEVEL, offset
        options.oversampling = oversampling or 0
        options.noise = noise or 0
        if peak is not None and not peak > 0:
            raise ValueError(f"the peak must be positive, not {peak}")
        options.peak = peak or 0
        options.band_low, options.band_high = (0, 0) if band is None else band
        options.missing = _choose("missing", missing, MISSINGS)
        options.partner = _choose("partner", partner, PARTNERS)
        for name, value in parameters.items():
            _set_parameter(options, name, value)

        if problem := lib.unfold_options_check(options):
            raise ValueError(problem.decode())
        self._handle = ctypes.c_void_p()
        if status := lib.unfold_new(options, self._handle):
            raise_errno(status)
        weakref.finalize(self, lib.unfold_delete, self._handle).atexit = False
        # C runs without the GIL, and a stream is for one thread at a time.
        self._lock = threading.Lock()
        self._needs_counts = method == "counts"
        self._needs_partner = partner != "none"
        self._keeps_missing = missing == "keep"
        self._start_over()

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Stream cannot be copied or pickled")

    def _start_over(self) -> None:
        self._taken = self._made = 0
        self._dtype: np.dtype[Any] = np.dtype(np.float64)
        self._closed = ""

    @property
    def delay(self) -> int:
        """The most samples by which the output ever lags the input."""
        return int(lib.unfold_delay(self._handle))

    @property
    def locked_delay(self) -> int:
        """The same, away from the start and from doubtful spans."""
        return int(lib.unfold_locked_delay(self._handle))

    @property
    def summary(self) -> Summary:
        """What the stream has found in its output so far."""
        with self._lock:
            return self._summarize()

    def _summarize(self) -> Summary:
        summary = _library.Summary(size=ctypes.sizeof(_library.Summary))
        lib.unfold_summarize(self._handle, summary)
        return read_summary(summary)

    def set_effort(self, effort: Effort) -> None:
        """Changes the effort, up to the one that the stream was made with."""
        with self._lock:
            if lib.unfold_set_effort(self._handle, _choose("effort", effort, EFFORTS)):
                raise ValueError(f"the stream was made with a lower effort than {effort!r}")

    def reset(self) -> None:
        """Forgets everything, for a new signal."""
        with self._lock:
            lib.unfold_reset(self._handle)
            self._start_over()

    def process(self, y: ArrayLike, counts: ArrayLike | None = None, *,
                partner: ArrayLike | None = None) -> Recovery[list[Span]]:
        """Takes more samples and returns those that are ready.

        counts are the device's own fold counts, for the method "counts".
        """
        return self._run(y, counts, partner, Boundary.NONE)

    def gap(self) -> Recovery[list[Span]]:
        """Says that samples were lost here. Returns all that came before."""
        return self._run((), None, None, Boundary.GAP)

    def finish(self, y: ArrayLike = (), counts: ArrayLike | None = None, *,
               partner: ArrayLike | None = None) -> Recovery[list[Span]]:
        """Takes the last samples, if any, and returns all that remain."""
        return self._run(y, counts, partner, Boundary.END)

    def _inputs(self, y: ArrayLike, counts: ArrayLike | None,
                partner: ArrayLike | None) -> dict[str, NDArray[Any]]:
        """By their fields in struct unfold_block."""
        samples = as_samples(y, self._keeps_missing)
        if self._needs_counts != (counts is not None) and len(samples):
            raise ValueError('the method "counts" needs counts, and no other takes them')
        if self._needs_partner != (partner is not None) and len(samples):
            raise ValueError("a stream made with a partner needs its samples; no other takes them")
        inputs = {"in": samples}
        if counts is not None:
            inputs["in_folds"] = as_counts(counts, samples.shape)
        if partner is not None:
            second = as_samples(partner, self._keeps_missing)
            if len(second) != len(samples):
                raise ValueError(f"the partner has {len(second)} samples, not {len(samples)}")
            common = samples.dtype if second.dtype == samples.dtype else np.dtype(np.float64)
            inputs["in"] = samples.astype(common, copy=False)
            inputs["in_partner"] = second.astype(common, copy=False)
        return inputs

    def _run(self, y: ArrayLike, counts: ArrayLike | None, partner: ArrayLike | None,
             boundary: Boundary) -> Recovery[list[Span]]:
        inputs = self._inputs(y, counts, partner)
        with self._lock:
            if self._closed:
                raise ValueError(f"the stream {self._closed}: reset() it first")
            if len(inputs["in"]):
                self._dtype = output_type(inputs["in"])
            # An exception from here on loses output, after which the indices would be wrong.
            self._closed = "has failed"
            recovery = self._feed(inputs, boundary)
            self._closed = "is finished" if boundary == Boundary.END else ""
            self._taken += len(inputs["in"])
            self._made += len(recovery.samples)
        return recovery

    def _refuse(self, inputs: dict[str, NDArray[Any]], index: int) -> NoReturn:
        values = [inputs[name][index] for name in ("in", "in_partner") if name in inputs]
        hint = '; missing="keep" recovers across NaN'
        raise ValueError(f"sample {index} is {' and '.join(map(str, values))}: samples must be "
                         "finite, and within 2**30 steps of zero"
                         f"{hint if np.isnan(values).any() and not self._keeps_missing else ''}")

    def _feed(self, inputs: dict[str, NDArray[Any]], boundary: Boundary) -> Recovery[list[Span]]:
        count = len(inputs["in"])
        room = count + self._taken - self._made
        out = np.empty(room, self._dtype)
        folds = np.empty(room, np.int32)
        flags = np.empty(room, np.uint8)
        outputs: dict[str, NDArray[Any]] = {"out": out, "folds": folds, "flags": flags}
        block = Block(size=ctypes.sizeof(Block), in_format=FORMATS[inputs["in"].dtype],
                      out_format=FORMATS[self._dtype])
        used = made = 0
        while used < count or not block.done:
            block.in_count = min(count - used, SAMPLES_PER_CALL)
            block.boundary = boundary if used + block.in_count == count else Boundary.NONE
            block.out_capacity = room - made
            for arrays, start in ((inputs, used), (outputs, made)):
                for name, array in arrays.items():
                    setattr(block, name, array.ctypes.data + start * array.itemsize)
            status = lib.unfold_process(self._handle, block)
            used += block.in_used
            made += block.out_made
            if status == -errno.EDOM:
                self._refuse(inputs, used)
            if status:
                raise_errno(status)
        if 2 * made < room:
            # A view would keep all the room alive, for each small piece that the caller collects.
            out, folds = out[:made].copy(), folds[:made].copy()
        return Recovery(out[:made], folds[:made], spans(flags[:made], Flag.DOUBTFUL, self._made),
                        spans(flags[:made], Flag.REPAIRED, self._made), self._summarize())
