# SPDX-License-Identifier: MIT
"""What a recovery gives back."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from . import _library

PARTNER_STATES = ("none", "good", "dead", "saturated", "unrelated")

Spans = TypeVar("Spans")


@dataclass(frozen=True)
class Cause:
    """The likely reason for doubt in some samples, and what may help."""

    name: str
    samples: int
    reason: str
    remedy: str


@dataclass(frozen=True)
class Summary:
    """As struct unfold_summary. The counts are of samples, and the commonest cause is first."""

    doubtful: int = 0
    repaired: int = 0
    missing: int = 0
    causes: tuple[Cause, ...] = ()
    settling: float = 0
    partner_state: str = "none"
    partner_failed_at: int = 0
    level_correction: int = 0
    level_contradicted: bool = False


@dataclass(frozen=True, eq=False)
class Recovery(Generic[Spans]):
    """samples = y + 2 * lam * folds, but for those that were repaired or clipped to the peak.

    Spans are half-open ranges of indices from the start of the stream. It unpacks as
    samples, folds, doubtful.
    """

    samples: NDArray[Any]
    folds: NDArray[np.int32]
    doubtful: Spans
    repaired: Spans
    summary: Summary = field(default_factory=Summary)

    def __iter__(self) -> Iterator[Any]:
        return iter((self.samples, self.folds, self.doubtful))


def _commonest_first(causes: Iterable[Cause]) -> tuple[Cause, ...]:
    return tuple(sorted(causes, key=lambda cause: -cause.samples))


def _read_cause(index: int, samples: int) -> Cause:
    advice = _library.lib.unfold_cause_advice(index).contents
    return Cause(advice.name.decode(), samples, advice.reason.decode(), advice.remedy.decode())


def read_summary(raw: _library.Summary) -> Summary:
    counts = raw.by_cause if raw.doubtful else ()
    causes = _commonest_first(_read_cause(*entry) for entry in enumerate(counts) if entry[1])
    return Summary(raw.doubtful, raw.repaired, raw.missing, causes, raw.settling,
                   PARTNER_STATES[raw.partner_state], raw.partner_failed_at, raw.level_correction,
                   bool(raw.level_contradicted))


def join_summaries(summaries: list[Summary]) -> Summary:
    """For several channels: the sums, the longest settling time and the worst partner."""
    causes: dict[str, Cause] = {}
    for summary in summaries:
        for cause in summary.causes:
            before = causes[cause.name].samples if cause.name in causes else 0
            causes[cause.name] = replace(cause, samples=before + cause.samples)
    worst = max(summaries, key=lambda one: PARTNER_STATES.index(one.partner_state),
                default=Summary())
    return Summary(sum(one.doubtful for one in summaries), sum(one.repaired for one in summaries),
                   sum(one.missing for one in summaries), _commonest_first(causes.values()),
                   max((one.settling for one in summaries), default=0), worst.partner_state,
                   worst.partner_failed_at)
