# SPDX-License-Identifier: MIT
"""Bench signals with corners and edges, on both sides of plain unwrapping's limit. Lambda is 1."""

import numpy as np
import pytest
from scenes import draws, sound
from scipy.signal import lfilter

import unfold

TIMES = np.arange(8000)


def triangle(rng):
    return np.arcsin(np.sin(TIMES * rng.uniform(0.02, 0.6) + 1))


def filtered_pwm(rng):
    pace = rng.uniform(0.005, 0.1)
    duty = 0.5 + 0.4 * np.sin(TIMES * pace / 20)
    return lfilter([1], [1, -0.9], (TIMES * pace) % 1 < duty)


def filtered_bits(rng):
    bits = np.repeat(rng.choice([-1.0, 1], len(TIMES)), rng.integers(1, 20))[:len(TIMES)]
    return lfilter([1], [1, -rng.uniform(0, 0.95)], bits)


def random_walk(rng):
    return np.cumsum(rng.uniform(-1, 1, len(TIMES)))


def share_exact(count, signal_for, low, high):
    """The signal's largest move is drawn from low to high, in lambdas."""
    exact = []
    for seed in draws(count):
        rng = np.random.default_rng(seed)
        truth = signal_for(rng)
        truth = truth * rng.uniform(low, high) / np.abs(np.diff(truth)).max()
        truth += rng.uniform(-1, 1) + rng.normal(0, 0.002, len(truth))
        exact.append(np.ptp(unfold.recover((truth + 1) % 2 - 1, 1).samples - truth) < 1)
    return np.mean(exact)


@pytest.mark.parametrize("signal_for", [triangle, filtered_pwm, filtered_bits, random_walk])
def test_what_keeps_clear_of_the_limit_is_unwrapped(signal_for):
    assert share_exact(40, signal_for, 0.6, 0.95) >= 0.87


@pytest.mark.parametrize("count, fastest, share", [(8000, 0.045, 0.98), (2000, 0.02, 0.95)])
def test_a_slow_triangle_that_keeps_clear_of_the_limit_is_unwrapped(count, fastest, share):
    """Its corners can pass for regular pauses, and its flanks for ramps."""
    def slow_triangle(rng):
        return np.arcsin(np.sin(TIMES[:count] * rng.uniform(0.012, fastest) + rng.uniform(0, 7)))

    assert share_exact(200, slow_triangle, 0.6, 0.9) >= share


def trapezoid(rng):
    return np.clip(np.arcsin(np.sin(TIMES[:2000] * rng.uniform(0.012, 0.02) + 1)), -0.7, 0.7)


def ringing_square(rng):
    square = np.sign(np.sin(TIMES[:2000] * rng.uniform(0.012, 0.02) + 1))
    return lfilter([1], [1, -1.8 * np.cos(rng.uniform(0.2, 0.4)), 0.81], square)


@pytest.mark.parametrize("signal_for", [trapezoid, ringing_square])
def test_a_few_tall_edges_are_not_taken_back_by_breaks(signal_for):
    assert share_exact(100, signal_for, 0.4, 0.9) >= 0.9


def test_a_few_holes_do_not_stand_in_the_way():
    exact = []
    for seed in draws(30):
        truth = 0.7 * random_walk(np.random.default_rng(seed))
        folded = np.where((TIMES + 500) % 3000, (truth + 1) % 2 - 1, np.nan)
        errors = unfold.recover(folded, 1, missing="keep").samples - truth
        exact.append(np.sum(np.abs(np.diff(errors[~np.isnan(folded)])) > 1) <= 2)
    assert np.mean(exact) > 0.5


def test_a_few_spikes_cost_no_more_than_a_slip_each():
    kept = []
    for seed in draws(100):
        rng = np.random.default_rng(seed)
        truth, spikes = 0.6 * random_walk(rng), np.isin(TIMES, rng.choice(TIMES, 4))
        folded = np.where(spikes, rng.uniform(-1, 1, len(TIMES)), (truth + 1) % 2 - 1)
        errors = unfold.recover(folded, 1).samples - truth
        kept.append(np.sum(np.abs(np.diff(errors[~spikes])) > 1) <= 4)
    assert np.mean(kept) > 0.84


def test_a_gated_tone_that_leaves_a_gap_by_chance_is_not_unwrapped():
    def near_round_bursts(rng):
        pace = 2 * np.pi / rng.choice([14, 16, 20, 24])
        return np.sin(pace * TIMES) * (TIMES % 400 > 200)

    assert share_exact(80, near_round_bursts, 3, 12) >= 0.6


def test_regular_pauses_that_leave_a_gap_by_chance_are_not_unwrapped():
    kept = []
    for seed in draws(10):
        rng, truth = np.random.default_rng(seed), np.zeros(1)
        while len(truth) < len(TIMES):
            stretch = 5 * np.sin(0.1 * TIMES[:100] + rng.uniform(0, 2 * np.pi))
            if abs((stretch[0] - truth[-1] + 1) % 2 - 1) < 0.8:
                truth = np.r_[truth, stretch]
        truth = truth[1:] + rng.normal(0, 0.02, len(truth) - 1)
        kept.append(np.mean(np.abs(unfold.recover((truth + 1) % 2 - 1, 1).samples - truth) < 1))
    assert np.median(kept) > 0.9


def test_equal_pulses_that_rise_too_fast_are_not_unwrapped():
    def pulses(rng):
        age = (TIMES + 100) % rng.integers(300, 500)
        return np.exp(-age / 40) - np.exp(-age / 4)

    assert share_exact(80, pulses, 1.2, 1.6) >= 0.72


def test_a_periodic_signal_with_one_click_is_not_unwrapped():
    def chord(rng):
        waves = [np.sin(2 * np.pi * k * TIMES / 48 + rng.uniform(0, 7)) for k in (3, 7, 11, 14)]
        return sum(waves) + 0.7 * (TIMES > 3000)

    assert share_exact(40, chord, 1.2, 1.6) >= 0.8


def test_a_doubtful_sawtooth_is_not_unwrapped_to_a_staircase():
    swings = []
    for seed in draws(100):
        rng = np.random.default_rng(seed)
        truth = (TIMES * rng.uniform(0.05, 0.3) % 1 - 0.5) * rng.uniform(1.2, 5)
        truth += rng.normal(0, 0.03, len(truth))
        found = unfold.recover((truth + 1) % 2 - 1, 1)
        if found.summary.doubtful > 0.9 * len(truth):
            swings.append(np.ptp(found.samples) / np.ptp(truth))
    assert len(swings) > 10 and np.mean(np.array(swings) <= 4) >= 0.25


@pytest.mark.parametrize("gain", [2, 4, 8])
def test_the_coarse_codes_of_an_old_recording_are_no_gap(gain):
    cymbal = sound("drum_cymbal_open", 20000)
    truth = cymbal * gain / np.abs(np.diff(cymbal)).max()
    assert np.ptp(unfold.recover((truth + 1) % 2 - 1, 1).samples) < 4 * np.ptp(truth)


def test_heartbeats_a_step_tall_are_not_taken_for_slow_folds():
    mistaken = 0
    for seed in draws(60):
        rng = np.random.default_rng(seed)
        age = TIMES[:1500] % rng.uniform(250, 320) - 100
        beat = np.interp(age, [-17, -9, -4, -1, 1, 5, 7, 11], [0, -0.3, 0.55, 2, 2, -0.1, -0.2, 0])
        truth = np.convolve(beat, [0.25, 0.5, 0.25], "same") * rng.uniform(0.95, 1.05) - 0.64
        truth += rng.normal(0, 0.01, len(truth))
        mistaken += unfold.recover((truth + 1) % 2 - 1, 1).summary.settling > 0
    assert mistaken <= 2
