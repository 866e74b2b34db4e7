# SPDX-License-Identifier: MIT
"""Tones at round frequencies, from a generator with overtones and its own clock. Lambda is 1."""

import numpy as np
import pytest
from scenes import draws

import unfold

TIMES = np.arange(14000)


def angles(rng, period, ppm):
    offset = rng.choice([-1, 1]) * rng.uniform(0.7, 1.4) * ppm * 1e-6
    return 2 * np.pi / period * (1 + offset) * TIMES + rng.uniform(0, 2 * np.pi)


def generator(rng, period, ppm, peak, overtones=3e-4):
    angle = angles(rng, period, ppm)
    return peak * (np.sin(angle) + overtones * (np.sin(2 * angle + 1) + np.sin(3 * angle + 2)))


def outcomes(signal_for, count=40):
    """The shares of records that are exact, exact and sure, and wrong outside all doubt."""
    rows = []
    for seed in draws(count):
        rng = np.random.default_rng(seed)
        truth = signal_for(rng) + rng.uniform(-1, 1) + rng.normal(0, 0.002, len(TIMES))
        found = unfold.recover((truth + 1) % 2 - 1, 1)
        slips = np.r_[False, np.abs(np.diff(found.samples - truth)) > 1]
        exact = not slips.any()
        for start, end in found.doubtful:
            slips[start:end + 1] = False
        rows.append((exact, exact and not found.doubtful, slips.any()))
    return dict(zip(("exact", "sure", "unflagged"), np.mean(rows, axis=0)))


@pytest.mark.parametrize("ppm", [20, 300])
@pytest.mark.parametrize("period", [3, 4, 5, 6, 8, 10, 2.5])
def test_a_tone_is_found_by_the_creep_of_its_clock(period, ppm):
    assert outcomes(lambda rng: generator(rng, period, ppm, rng.uniform(2, 25)))["sure"] > 0.8


def test_so_is_one_that_creeps_by_over_half_a_step_in_a_period():
    assert outcomes(lambda rng: generator(rng, 4, 1200, 200, overtones=0))["exact"] > 0.8


def test_a_creep_too_slow_to_settle_the_size_is_doubted():
    assert outcomes(lambda rng: generator(rng, 4, 2, rng.uniform(2, 25), 0))["unflagged"] < 0.2


def test_a_quiet_carrier_that_swells_is_not_taken_for_a_loud_one():
    assert outcomes(lambda rng: 0.3 * (1 + TIMES * rng.uniform(1e-6, 5e-5)) *
                    np.sin(angles(rng, rng.choice([3, 4, 6]), 0)), 200)["exact"] > 0.98


def test_nor_is_it_if_a_spur_doubles_its_period():
    assert outcomes(lambda rng: 0.3 * (1 + TIMES * 1e-5) * np.sin(angles(rng, 4, 0)) +
                    0.01 * np.sin(angles(rng, 8, 0)), 200)["exact"] > 0.98


def test_a_quiet_carrier_that_stands_still_is_not_doubted():
    assert outcomes(lambda rng: 0.6 * np.sin(angles(rng, 4, 0)))["sure"] > 0.95


def test_plucks_at_a_round_frequency_draw_no_lasting_doubt():
    times = np.arange(200000)
    for seed in draws(5):
        truth = 0.8 * np.sin(np.pi * times / 8) * np.exp(-(times % 400) / 100)
        truth += np.random.default_rng(seed).normal(0, 0.002, len(times))
        assert unfold.recover(truth, 1).summary.doubtful < 200


def test_doubt_of_an_exact_period_lasts_while_the_samples_repeat():
    """Plain unwrapping overrules some of these readings, and must not end the doubt."""
    assert outcomes(lambda rng: generator(rng, 8, 0, 25, 0), 600)["unflagged"] < 0.004


def test_a_kink_at_the_end_of_a_window_in_doubt_does_not_stall_recovery():
    """The follower then hands back to a sample before the open seam."""
    times = np.arange(60000)
    for seed in draws(150):
        rng = np.random.default_rng(seed)
        truth = rng.uniform(2, 20) * np.sin(np.pi / 3 * (1 + 2e-6) * times + rng.uniform(0, 7))
        kinks = (times % 2048 == rng.integers(2000, 2048)) & (rng.random(len(times)) < 0.4)
        folded = (truth * (times > 500) + 0.15 * np.cumsum(kinks) + 1) % 2 - 1
        found = unfold.recover(folded + rng.normal(0, 0.002, len(times)), 1)
        assert len(found.samples) == len(times) and np.isfinite(found.samples).all()
