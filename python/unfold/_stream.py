# SPDX-License-Identifier: MIT
"""Recovery of one channel, in pieces or at once."""

import ctypes
import errno
import itertools
import operator
import os
import threading
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import FORMATS, Span, as_counts, as_samples, spans
from ._library import Block, Boundary, Flag, Options, lib

Effort = Literal["low-delay", "fast", "normal", "thorough"]
Offset = Literal["zero-mean", "first-sample"]

METHODS: tuple[str, ...] = tuple(
    name.decode() for name in itertools.takewhile(bool, map(lib.unfold_method_name,
                                                            itertools.count())))
EFFORTS = ("low-delay", "fast", "normal", "thorough")
OFFSETS = ("zero-mean", "first-sample")
OFFSET_LEVEL = len(OFFSETS)
PARAMETERS = ("threads", "order", "count_bits", "fsr_block", "fsr_iterations", "fsr_gamma1",
              "fsr_gamma2", "fsr_rho")

# Python sees Ctrl-C only between calls into C.
SAMPLES_PER_CALL = 1 << 18


@dataclass(frozen=True, eq=False)
class Recovery:
    """samples = y + 2 * lam * folds, but for the repaired ones.

    Spans are half-open ranges of indices from the start of the stream. It unpacks as
    samples, folds, doubtful.
    """

    samples: NDArray[np.floating[Any]]
    folds: NDArray[np.int32]
    doubtful: list[Span]
    repaired: list[Span]

    def __iter__(self) -> Iterator[Any]:
        return iter((self.samples, self.folds, self.doubtful))


def _choose(what: str, name: str, names: Sequence[str]) -> int:
    if name not in names:
        raise ValueError(f"{what} must be one of {', '.join(names)}, not {name!r}")
    return names.index(name)


def _set_parameter(options: Options, name: str, value: Any) -> None:
    if name not in PARAMETERS:
        raise TypeError(f"unknown option {name!r}")
    # ctypes would wrap an integer that does not fit.
    if isinstance(getattr(options, name), int) and not 0 <= operator.index(value) < 1 << 32:
        raise ValueError(f"{name} is out of range: {value}")
    setattr(options, name, value)


def raise_errno(status: int) -> NoReturn:
    if status == -errno.ENOMEM:
        raise MemoryError
    raise ValueError(os.strerror(-status))


class Stream:
    """Recovers one channel from pieces of any size. The cuts do not change the output.

    lam is half the fold step, in the unit of the samples. offset settles the constant that
    cannot be observed: "zero-mean", "first-sample" (it is not folded), or the first sample's
    level as a number. oversampling and noise (rms) are optional hints. parameters are the other
    fields of struct unfold_options: threads, order, count_bits and fsr_*.
    """

    def __init__(self, lam: float, *, method: str = "auto", effort: Effort = "normal",
                 offset: Offset | float = "zero-mean", oversampling: float | None = None,
                 noise: float | None = None, **parameters: float) -> None:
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
        self._start_over()

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Stream cannot be copied or pickled")

    def _start_over(self) -> None:
        self._made = 0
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

    def process(self, y: ArrayLike, counts: ArrayLike | None = None) -> Recovery:
        """Takes more samples and returns those that are ready.

        counts are the device's own fold counts, for the method "counts".
        """
        return self._run(y, counts, Boundary.NONE)

    def gap(self) -> Recovery:
        """Says that samples were lost here. Returns all that came before."""
        return self._run((), None, Boundary.GAP)

    def finish(self, y: ArrayLike = (), counts: ArrayLike | None = None) -> Recovery:
        """Takes the last samples, if any, and returns all that remain."""
        return self._run(y, counts, Boundary.END)

    def _run(self, y: ArrayLike, counts: ArrayLike | None, boundary: Boundary) -> Recovery:
        samples = as_samples(y)
        if self._needs_counts != (counts is not None) and len(samples):
            raise ValueError('the method "counts" needs counts, and no other takes them')
        device_folds = None if counts is None else as_counts(counts, len(samples))
        with self._lock:
            if self._closed:
                raise ValueError(f"the stream {self._closed}: reset() it first")
            if len(samples):
                self._dtype = np.dtype(np.float32 if samples.dtype == np.float32 else np.float64)
            # An exception from here on loses output, after which the indices would be wrong.
            self._closed = "has failed"
            recovery = self._feed(samples, device_folds, boundary)
            self._closed = "is finished" if boundary == Boundary.END else ""
            self._made += len(recovery.samples)
        return recovery

    def _feed(self, y: NDArray[Any], counts: NDArray[np.int32] | None,
              boundary: Boundary) -> Recovery:
        room = len(y) + self.delay
        out = np.empty(room, self._dtype)
        folds = np.empty(room, np.int32)
        flags = np.empty(room, np.uint8)
        block = Block(size=ctypes.sizeof(Block), in_format=FORMATS[y.dtype],
                      out_format=FORMATS[self._dtype])
        used = made = 0
        while used < len(y) or not block.done:
            block.in_count = min(len(y) - used, SAMPLES_PER_CALL)
            block.boundary = boundary if used + block.in_count == len(y) else Boundary.NONE
            block.out_capacity = room - made
            for name, array, start in (("in", y, used), ("in_folds", counts, used),
                                       ("out", out, made), ("folds", folds, made),
                                       ("flags", flags, made)):
                if array is not None:
                    setattr(block, name, array.ctypes.data + start * array.itemsize)
            status = lib.unfold_process(self._handle, block)
            used += block.in_used
            made += block.out_made
            if status == -errno.EDOM:
                raise ValueError(f"sample {used} is {y[used]}: samples must be finite, "
                                 "and within 2**30 steps of zero")
            if status:
                raise_errno(status)
        if 2 * made < room:
            # A view would keep all the room alive, for each small piece that the caller collects.
            out, folds = out[:made].copy(), folds[:made].copy()
        return Recovery(out[:made], folds[:made], spans(flags[:made], Flag.DOUBTFUL, self._made),
                        spans(flags[:made], Flag.REPAIRED, self._made))


def recover(y: ArrayLike, lam: float, *, counts: ArrayLike | None = None,
            **options: Any) -> Recovery:
    """Recovers one channel. The options are those of Stream.

    float32 samples give float32; all others give float64.
    """
    return Stream(lam, **options).finish(y, counts)
