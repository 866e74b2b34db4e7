# SPDX-License-Identifier: MIT
"""Edges and pulses, as an oscilloscope shows them: the level either moves or comes back."""

import numpy as np
from scenes import draws
from scipy.signal import bessel, lfilter

import unfold

COUNT = 20000
TIMES = np.arange(COUNT)


def over_limit(wave, ratio):
    """Scales the wave to this multiple of what unwrapping can follow."""
    return wave * ratio / np.abs(np.diff(wave)).max()


def outcomes(count, truth_for):
    """Yields each draw's truth, its recovery, and the error in whole steps."""
    for seed in draws(count):
        rng = np.random.default_rng(seed)
        truth = truth_for(rng) + rng.normal(0, 0.003, COUNT)
        found = unfold.recover((truth + 1) % 2 - 1, 1, offset="first-sample").samples
        yield truth, found, np.rint((found - truth) / 2)


def share_exact(count, truth_for):
    return np.mean([np.ptp(errors) == 0 for _, _, errors in outcomes(count, truth_for)])


def share_of_samples_right(count, truth_for):
    return np.mean([errors == 0 for _, _, errors in outcomes(count, truth_for)])


def apart(rng):
    return np.cumsum(rng.integers(800, 2000, 9))


def detector_pulses(rng, crackle=0):
    """A rise of a few samples and two decays, with this much noise briefly on the way down."""
    starts, since = apart(rng), np.arange(1500)
    shape = 0.8 * np.exp(-since / 70) + 0.2 * np.exp(-since / 180) - np.exp(-since / 5)
    shape = over_limit(shape, 2.5) + crackle * rng.normal(size=len(since)) * (abs(since - 150) < 10)
    hits = np.bincount(starts, rng.uniform(0.5, 1, len(starts)), COUNT)[:COUNT]
    return lfilter(shape, 1, hits)


def test_a_step_response_stays_at_its_new_level():
    def responses(rng):
        levels = np.r_[0, rng.uniform(-1, 1, 9)][np.searchsorted(apart(rng), TIMES)]
        radius, pace = rng.uniform(0.9, 0.98), rng.uniform(0.05, 0.2)
        return over_limit(lfilter([1], [1, -2 * radius * np.cos(pace), radius ** 2], levels), 2.5)

    assert share_exact(100, responses) > 0.6


def test_smooth_edges_are_not_broken_to_keep_a_level():
    def bits(rng):
        levels = np.r_[0, 0, rng.integers(0, 2, COUNT)][TIMES // rng.integers(100, 200)]
        return over_limit(lfilter(*bessel(4, 0.04), levels), rng.uniform(1.5, 3))

    assert share_exact(60, bits) > 0.9


def test_a_kink_of_a_whole_step_starts_no_endless_ramp():
    def charging(rng):
        square = TIMES // rng.integers(1000, 1500) % 2
        return over_limit(lfilter([1], [1, -rng.uniform(0.9, 0.96)], square), 2)

    assert np.mean([np.ptp(found) < 4 * np.ptp(truth)
                    for truth, found, _ in outcomes(40, charging)]) > 0.75


def test_a_crackle_on_a_decay_does_not_move_the_level_for_good():
    assert share_of_samples_right(100, lambda rng: detector_pulses(rng, crackle=0.04)) > 0.978


def test_pulses_on_a_drifting_baseline_come_back_to_it():
    def drifting(rng):
        return detector_pulses(rng) + 0.6 * np.sin(TIMES * rng.uniform(4e-4, 1e-3))

    assert share_of_samples_right(40, drifting) > 0.7
