# SPDX-License-Identifier: MIT
"""A stand-in for numpy.unwrap."""

import math
import numbers
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Span
from ._channels import Channels
from ._results import Summary, join_summaries
from ._stream import Stream

HINTS = ("effort", "method", "oversampling", "noise", "band")
INT64_MAX = (1 << 63) - 1


class DoubtWarning(RuntimeWarning):
    """Some of what unwrap() returned may be off by whole periods."""


def _rewrap(rows: NDArray[Any], period: float, exact: bool) -> tuple[NDArray[Any], Any]:
    """The values within half a period of zero, and the periods that this took from each.

    The library decides in single precision, which would lose the fraction of a large value.
    """
    if exact:
        turns, rest = np.divmod(rows, int(period))
        high = rest >= period - period // 2
        return (rest - high * period).astype(np.float64), turns + high
    if np.fmax.reduce(np.abs(rows), axis=None) <= period / 2:
        return rows, 0
    values = np.where(np.isfinite(rows), rows, np.nan).astype(np.float64, copy=False)
    turns = np.rint(values / period)
    return values - period * turns, np.nan_to_num(turns)


def _count_turns(rows: NDArray[Any], holes: NDArray[np.bool_], period: float, exact: bool,
                 hints: dict[str, Any]) -> tuple[NDArray[Any], list[tuple[list[Span], Summary]]]:
    """The periods to add to each value, of which the first in each row has none."""
    wrapped, taken = _rewrap(rows, period, exact)
    if holes.any():
        wrapped = np.where(holes, np.nan, wrapped)
    stream = Stream(period / 2, offset="first-sample", missing="keep", **hints)
    turns: NDArray[Any] = np.empty(rows.shape, np.int64 if exact else np.float64)
    found = []
    for row, values in enumerate(wrapped):
        stream.reset()
        recovery = stream.finish(values)
        turns[row] = recovery.folds
        found.append((recovery.doubtful, recovery.summary))
    if np.ndim(taken):
        turns -= taken
    turns -= np.take_along_axis(turns, np.argmin(holes, axis=1)[:, np.newaxis], axis=1)
    turns[holes] = 0
    return turns, found


def _as_int64(array: NDArray[Any]) -> NDArray[np.int64]:
    if array.size and int(array.max()) > INT64_MAX:
        raise OverflowError("integers must be below 2**63")
    return array.astype(np.int64)


def _narrow(result: NDArray[np.int64], given: np.dtype[Any], period: int) -> NDArray[Any]:
    """NumPy's type, but signed, and int64 if the result needs it."""
    wanted = np.promote_types(given, np.min_scalar_type(-period))
    if wanted.kind != "i":
        return result
    narrow = result.astype(wanted)
    return narrow if np.array_equal(narrow, result) else result


def _warn(channels: Channels, found: list[tuple[list[Span], Summary]]) -> None:
    rows = [row for row, (doubtful, _) in enumerate(found) if doubtful]
    if not rows:
        return
    summary = join_summaries([found[row][1] for row in rows])
    where = f"at index {found[rows[0]][0][0][0]}"
    if channels.shape:
        where += f" of {channels.name(rows[0])} ({len(rows)} of {channels.count} channels in all)"
    warnings.warn(f"{summary.doubtful} values, and those after them, may be off by whole periods, "
                  f"first {where}: {summary.causes[0].reason}. unfold.recover() lists the spans.",
                  DoubtWarning, stacklevel=3)


def unwrap(p: ArrayLike, axis: int = -1, period: float = 2 * math.pi, *,
           discont: float | None = None, threads: int | None = None, **hints: Any) -> NDArray[Any]:
    """Adds whole periods to p so that it is smooth along the axis, and keeps its first value.

    Unlike numpy.unwrap, it follows a signal that moves by more than half a period at a time, goes
    on across NaN and masked values, and gives a DoubtWarning where it may be wrong. Integers with
    an integer period give exact integers. Channels run on as many threads as there are cores,
    unless threads says otherwise. hints are Stream's effort, method, oversampling, noise and band.
    """
    array = np.asarray(p)
    if array.dtype.kind not in "fiub":
        raise TypeError(f"values must be real numbers, not {array.dtype}")
    if unknown := hints.keys() - HINTS:
        raise TypeError(f"unknown option {min(unknown)!r}")
    if not 2e-30 <= period <= 2e30:
        raise ValueError(f"the period must be a positive number, not {period}")
    if discont is not None and discont > period / 2:
        raise ValueError("a discont above half the period is not supported: jumps are predicted")
    exact = array.dtype.kind != "f" and isinstance(period, numbers.Integral)
    period = int(period) if exact else float(period)
    if exact and period > INT64_MAX:
        raise OverflowError("an integer period must be below 2**63")

    channels = Channels(array.shape, axis)
    mask = np.broadcast_to(p.mask, array.shape) if isinstance(p, np.ma.MaskedArray) else None
    holes = channels.to_rows(~np.isfinite(array) if mask is None else ~np.isfinite(array) | mask)
    rows = channels.to_rows(array)
    dtype = array.dtype.newbyteorder("=") if array.dtype.kind == "f" else np.dtype(np.float64)
    result = np.empty(rows.shape, np.int64 if exact else dtype)

    def work(batch: slice) -> list[tuple[list[Span], Summary]]:
        values = _as_int64(rows[batch]) if exact else rows[batch].astype(dtype, copy=False)
        turns, found = _count_turns(values, holes[batch], period, exact, hints)
        if exact and np.abs(values + turns * float(period)).max() >= INT64_MAX:
            raise OverflowError("the unwrapped integers do not fit into 64 bits")
        turns *= period
        np.add(values, turns, out=result[batch], casting="same_kind")
        return found

    _warn(channels, channels.run(work, threads) if array.size else [])
    out = channels.from_rows(_narrow(result, array.dtype, int(period)) if exact else result)
    if mask is None:
        return out
    masked: Any = np.ma.MaskedArray
    out = masked(out, mask=mask.copy())
    return out
