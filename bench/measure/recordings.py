# SPDX-License-Identifier: MIT
"""The headroom on a whole library of recordings, and how far the warnings can be trusted."""

from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import unfold

from . import publish, sounds
from .publish import Row, number
from .signals import Samples, geometric_mean, quantised

METHODS: dict[str, dict[str, Any]] = {
    "`auto`": {},
    "`auto`, low delay": {"effort": "low-delay"},
    "`differences`": {"method": "differences"},
}
MOST_SAMPLES = 30000
BITS = 12

# Rungs are half octaves from unwrap's limit.
LOWEST, HALF, HIGHEST = -12, -2, 30

# A slip is flagged if a doubtful span comes within this many samples.
NEAR = 16


@dataclass(frozen=True)
class Outcome:
    slips: int
    unflagged: int
    doubtful_share: float


@dataclass(frozen=True)
class Climb:
    """One sound through one method."""

    gain: float
    easy: Outcome
    highest: Outcome
    beyond: Outcome


def multiple(rung: int) -> float:
    """Rung 0 stays just under the limit, where rounding would decide."""
    return float(0.98 * 2 ** (rung / 2))


def attempt(signal: Samples, options: dict[str, Any]) -> Outcome:
    record = quantised(signal, BITS)
    recovery = unfold.recover(record.folded, 1, **options)
    flagged = np.zeros(len(signal), bool)
    doubtful = 0
    for start, end in recovery.doubtful:
        flagged[max(0, start - NEAR):end + NEAR] = True
        doubtful += end - start
    places = record.slip_places(np.asarray(recovery.samples))
    return Outcome(len(places), int(np.count_nonzero(~flagged[places])), doubtful / len(signal))


def climb(path: Path, options: dict[str, Any]) -> Climb:
    signal = sounds.load(path, MOST_SAMPLES)
    # Where unwrap fails below lambda, the better rival is to leave the samples alone.
    limit = max(1, sounds.unwrap_limit(signal))

    @cache
    def at(rung: int) -> Outcome:
        return attempt(multiple(rung) * limit * signal, options)

    rung = 0
    while rung > LOWEST and at(rung).slips:
        rung -= 1
    while rung < HIGHEST and not at(rung + 1).slips:
        rung += 1
    return Climb(multiple(rung), at(HALF), at(rung), at(rung + 1))


def gain_cell(climbs: Sequence[Climb]) -> str:
    gains = [one.gain for one in climbs]
    return " / ".join(map(number, (geometric_mean(gains), float(np.median(gains)), min(gains))))


def gain_table(kinds: Sequence[str], columns: Sequence[Sequence[Climb]]) -> None:
    groups = [(kind, [[one for one, its in zip(column, kinds) if its == kind]
                      for column in columns]) for kind in sorted(set(kinds))]
    groups.sort(key=lambda group: -geometric_mean([one.gain for one in group[1][0]]))
    publish.table("recordings", ["Kind", "Sounds", *METHODS], [
        ["**All**", f"**{len(kinds)}**", *(f"**{gain_cell(column)}**" for column in columns)],
        *([f"`{kind}`", str(len(cells[0])), *map(gain_cell, cells)] for kind, cells in groups),
    ])


def silent_failures(outcomes: Sequence[Outcome]) -> str:
    wrong = [one for one in outcomes if one.slips]
    return f"{sum(not one.doubtful_share for one in wrong)} of {len(wrong)}"


def unflagged_slips(outcomes: Sequence[Outcome]) -> str:
    return f"{np.mean([one.unflagged / one.slips for one in outcomes if one.slips]):.1%}"


def false_alarms(outcomes: Sequence[Outcome]) -> str:
    shares = [one.doubtful_share for one in outcomes if not one.slips]
    return f"{np.count_nonzero(shares)} of {len(shares)}; {np.mean(shares):.2%} of samples"


def trust_table(columns: Sequence[Sequence[Climb]]) -> None:
    def row(label: str, level: str, describe: Callable[[Sequence[Outcome]], str]) -> Row:
        return [label, *(describe([getattr(one, level) for one in column]) for column in columns)]

    publish.table("trust", ["", *METHODS], [
        row("Silent failures, just past the headroom", "beyond", silent_failures),
        row("Unflagged slips, just past the headroom", "beyond", unflagged_slips),
        row("False alarms, at the headroom", "highest", false_alarms),
        row("False alarms, at half of unwrapping's limit", "easy", false_alarms),
        ["Sounds that slip where unwrapping is right, or nothing folds",
         *(f"{sum(one.gain < multiple(0) for one in column)} of {len(column)}"
           for column in columns)],
    ])


def run() -> None:
    paths = sounds.paths()
    with ProcessPoolExecutor() as pool:
        columns = [list(pool.map(climb, paths, [options] * len(paths)))
                   for options in METHODS.values()]
    gain_table([path.stem.split("_")[0] for path in paths], columns)
    trust_table(columns)
