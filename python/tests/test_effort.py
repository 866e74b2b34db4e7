# SPDX-License-Identifier: MIT
"""The bound on work, which shows only in long records. Lambda is 1."""

import numpy as np
from scenes import Scene, draws, logged

import unfold


def logger(spacing, count):
    truth = logged(np.random.default_rng(draws(1)[0]), spacing, count, 0.3, 7)
    return truth, (truth + 1) % 2 - 1


def left_folded(summary):
    return sum(cause.samples for cause in summary.causes if cause.name == "effort")


def test_a_logger_that_pauses_every_few_hundred_samples_stays_within_the_effort():
    truth, folded = logger(222, 1_000_000)
    found = unfold.recover(folded, 1)
    assert left_folded(found.summary) == 0
    assert np.mean(np.abs(found.samples - truth) < 1) > 0.99


def test_what_takes_too_much_work_is_left_folded_for_a_while():
    truth, folded = logger(100, 300_000)
    found = unfold.recover(folded, 1)
    middle = sum(max(found.doubtful, key=lambda span: span[1] - span[0])) // 2
    share = left_folded(found.summary) / len(truth)
    assert 0.1 < share < 0.6
    assert np.ptp(found.folds[middle - 10_000:middle + 10_000]) == 0
    assert np.mean(np.abs(found.samples - truth) < 1) > 0.95 - share


def test_the_thorough_effort_is_the_remedy():
    truth, folded = logger(100, 300_000)
    assert np.mean(np.abs(unfold.recover(folded, 1, effort="thorough").samples - truth) < 1) > 0.98


def test_a_lower_effort_does_not_inherit_the_debt_of_a_higher_one():
    stream = unfold.Stream(1, effort="thorough")
    stream.process(np.random.default_rng(draws(1)[0]).uniform(-1, 1, 50_000))
    stream.set_effort("fast")
    stream.finish(Scene("tone", 9, 0.03, count=50_000).play(draws(1)[0])[1])
    assert left_folded(stream.summary) == 0
