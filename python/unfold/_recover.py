# SPDX-License-Identifier: MIT
"""Recovery of whole arrays."""

from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import Span, as_counts, as_real, output_type
from ._channels import Channels
from ._results import Recovery, Summary, join_summaries
from ._stream import Stream

SpansByChannel = dict[tuple[int, ...], list[Span]]


class Findings(NamedTuple):
    doubtful: list[Span]
    repaired: list[Span]
    summary: Summary


class Recoverer:
    """Recovers whole channels one after another, each with the mean of all its samples."""

    def __init__(self, lam: float, options: dict[str, Any]) -> None:
        self._lam, self._options = lam, options
        self._stream = Stream(lam, **options)

    def __call__(self, y: ArrayLike, counts: ArrayLike | None,
                 partner: ArrayLike | None) -> Recovery[list[Span]]:
        self._stream.reset()
        recovery = self._stream.finish(y, counts, partner=partner)
        if not (steps := recovery.summary.level_correction):
            return recovery
        del recovery
        options: dict[str, Any] = {**self._options, "level_steps": steps}
        return Stream(self._lam, **options).finish(y, counts, partner=partner)


def _recover_channels(y: ArrayLike, lam: float, counts: ArrayLike | None, partner: ArrayLike | None,
                      axis: int, options: dict[str, Any]) -> Recovery[SpansByChannel]:
    keeps_missing = options.get("missing") == "keep"
    array = as_real(y, keeps_missing)
    channels = Channels(array.shape, axis)
    threads = options.pop("threads", None) if channels.count != 1 else None
    Stream(lam, **options)  # checks them even if there is no channel
    rows = channels.to_rows(array)
    count_rows = None if counts is None else channels.to_rows(as_counts(counts, array.shape))
    partner_rows = None if partner is None else channels.to_rows(as_real(partner, keeps_missing))
    samples, folds = np.empty(rows.shape, output_type(rows)), np.empty(rows.shape, np.int32)

    def work(batch: slice) -> list[Findings]:
        recoverer, findings = Recoverer(lam, options), []
        for row in range(batch.start, batch.stop):
            try:
                one = recoverer(rows[row], None if count_rows is None else count_rows[row],
                                None if partner_rows is None else partner_rows[row])
            except ValueError as error:
                raise ValueError(f"{channels.name(row)}: {error}") from None
            samples[row], folds[row] = one.samples, one.folds
            findings.append(Findings(one.doubtful, one.repaired, one.summary))
        return findings

    found = channels.run(work, threads)
    return Recovery(
        channels.from_rows(samples), channels.from_rows(folds),
        {channels.index(row): one.doubtful for row, one in enumerate(found) if one.doubtful},
        {channels.index(row): one.repaired for row, one in enumerate(found) if one.repaired},
        join_summaries([one.summary for one in found]))


def _split(y: ArrayLike) -> NDArray[Any]:
    """I and Q along a new last axis."""
    array = np.asanyarray(y)
    stack: Any = np.ma.stack if isinstance(array, np.ma.MaskedArray) else np.stack
    parts: NDArray[Any] = stack([array.real, array.imag], axis=-1)
    return parts


def _join_parts(parts: SpansByChannel) -> SpansByChannel:
    """For each channel, the samples that are in a span of I or of Q."""
    joined: SpansByChannel = {}
    for index, start, end in sorted((index[:-1], *span) for index in parts
                                    for span in parts[index]):
        spans = joined.setdefault(index, [])
        if spans and start <= spans[-1][1]:
            spans[-1] = (spans[-1][0], max(end, spans[-1][1]))
        else:
            spans.append((start, end))
    return joined


def _recover_complex(y: ArrayLike, lam: float, counts: ArrayLike | None, partner: ArrayLike | None,
                     axis: int, options: dict[str, Any]) -> Recovery[SpansByChannel]:
    parts = _recover_channels(_split(y), lam, counts, None if partner is None else _split(partner),
                              Channels(np.shape(y), axis).axis, options)
    samples = np.ascontiguousarray(parts.samples).view(f"c{2 * parts.samples.itemsize}")[..., 0]
    return Recovery(samples, parts.folds, _join_parts(parts.doubtful), _join_parts(parts.repaired),
                    parts.summary)


@overload
def recover(y: ArrayLike, lam: float, *, axis: None = None, counts: ArrayLike | None = None,
            partner: ArrayLike | None = None, **options: Any) -> Recovery[list[Span]]: ...


@overload
def recover(y: ArrayLike, lam: float, *, axis: int, counts: ArrayLike | None = None,
            partner: ArrayLike | None = None, **options: Any) -> Recovery[Any]: ...


def recover(y: ArrayLike, lam: float, *, axis: int | None = None, counts: ArrayLike | None = None,
            partner: ArrayLike | None = None, **options: Any) -> Recovery[Any]:
    """Recovers a whole record. The options are those of Stream.

    float32 samples give float32, and other real ones float64. Complex samples are recovered as I
    and Q, which folds has along a further axis. With more than one dimension, axis says where time
    runs, and the spans are in dicts by the channel's index. partner holds a second converter's
    samples of the same input; it folds at partner_lambda, or not at all if that is None.
    """
    y = np.asanyarray(y)
    if y.ndim != 1 and axis is None:
        raise ValueError(f"samples must be one channel, not shape {y.shape}, unless axis is given")
    if options.get("partner_lambda") is None:
        options.pop("partner_lambda", None)
    if partner is not None:
        if np.shape(partner) != y.shape or np.iscomplexobj(partner) != np.iscomplexobj(y):
            raise ValueError("the partner must have one sample of the same kind for each of y")
        options["partner"] = "folding" if "partner_lambda" in options else "plain"
    if y.ndim == 1 and axis in (None, 0, -1) and y.dtype.kind != "c":
        return Recoverer(lam, options)(y, counts, partner)
    how = _recover_complex if y.dtype.kind == "c" else _recover_channels
    found = how(y, lam, counts, partner, axis or 0, options)
    if y.ndim > 1:
        return found
    return Recovery(found.samples, found.folds, found.doubtful.get((), []),
                    found.repaired.get((), []), found.summary)
