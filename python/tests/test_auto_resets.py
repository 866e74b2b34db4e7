# SPDX-License-Identifier: MIT
"""Sawtooth waves that fall too fast to unwrap, and the ramps that look like them. Lambda is 1."""

import numpy as np
import pytest
from scenes import draws, share_at_one_level

import unfold

TIMES = np.arange(20000)


def share_right(signal_for, noise=0.002, spoil=lambda rng, folded: folded, share=0.98, count=30):
    right = []
    for seed in draws(count):
        rng = np.random.default_rng(seed)
        truth = signal_for(rng)
        truth = truth + rng.uniform(-1, 1) + rng.normal(0, noise, len(truth))
        found = unfold.recover(spoil(rng, (truth + 1) % 2 - 1), 1).samples
        right.append(share_at_one_level(truth, found) >= share)
    return np.mean(right)


def height(rng):
    """A fall by whole steps would not show at all."""
    return rng.choice([-1, 1]) * (2 * rng.integers(1, 8) + rng.uniform(0.3, 1.7))


def phase(rng):
    return (TIMES / rng.uniform(200, 1500) + rng.uniform()) % 1


def sawtooth(rng):
    return height(rng) * phase(rng)


def band_limited_sawtooth(rng):
    return np.convolve(np.pad(sawtooth(rng), 1, "edge"), np.ones(3) / 3, "valid")


def relaxation_oscillator(rng):
    return height(rng) * np.expm1(-phase(rng)) / np.expm1(-1)


def integrator_with_random_resets(rng):
    resets = np.isin(TIMES, np.cumsum(rng.integers(300, 600, 70)))
    ages = TIMES - np.maximum.accumulate(TIMES * resets)
    return ages * rng.uniform(0.002, 0.003) + 2.2 * np.minimum(ages / 250, 1)


def fast_sawtooth(rng):
    return height(rng) * (TIMES / rng.uniform(35, 60) % 1)


def slow_sawtooth(rng):
    return height(rng) * (np.arange(80000) / rng.uniform(2500, 4000) % 1)


def few_teeth(rng):
    return height(rng) * ((TIMES[:270] + 30) / rng.uniform(85, 95) % 1)


@pytest.mark.parametrize("signal_for", [sawtooth, band_limited_sawtooth, relaxation_oscillator,
                                        integrator_with_random_resets, fast_sawtooth])
def test_a_signal_that_is_reset_is_no_staircase(signal_for):
    assert share_right(signal_for) > 0.75


def test_kinks_so_frequent_that_they_draw_no_doubt_are_falls():
    assert share_right(lambda rng: rng.uniform(1.4, 1.7) * (TIMES / rng.uniform(20, 50) % 1),
                       noise=0.01) > 0.75


def test_a_tooth_is_measured_across_windows():
    assert share_right(lambda rng: rng.uniform(1.2, 1.5) * (TIMES / rng.uniform(2600, 3000) % 1),
                       noise=0.01, share=0.7) > 0.75


def test_three_falls_can_be_enough():
    assert share_right(few_teeth, count=100) > 0.35


def test_a_slow_sawtooth_loses_only_its_first_falls():
    assert share_right(slow_sawtooth, share=0.8) > 0.85


def test_noise_does_not_hide_the_falls():
    assert share_right(sawtooth, noise=0.02) > 0.7


def test_spikes_do_not_hide_the_falls():
    def with_spikes(rng, folded):
        return np.where(rng.random(len(folded)) < 1e-3, rng.uniform(-1, 1, len(folded)), folded)

    assert share_right(sawtooth, spoil=with_spikes) > 0.5


def test_a_fall_that_unwrapping_follows_is_left_so():
    def small(rng):
        teeth = rng.uniform(1.2, 2.6) * (TIMES / rng.uniform(15, 200) % 1)
        return np.convolve(teeth, np.ones(3) / 3, "valid")

    assert share_right(small, noise=0.02, share=1, count=100) > 0.9


def test_equal_pulses_keep_the_rise_that_was_found():
    def pulses(rng):
        age = (TIMES[:8000] + 100) % rng.integers(400, 700)
        return rng.uniform(5, 7) * (np.exp(-age / 50) - np.exp(-age / rng.uniform(1.5, 2.5)))

    assert share_right(pulses, share=1, count=100) > 0.5


def test_equal_pulses_that_were_misread_rise_at_their_start():
    def pulses(rng):
        age = (TIMES[:8000] + 100) % rng.integers(110, 170)
        train = np.exp(-age / 50) - np.exp(-age / rng.uniform(1.5, 2.5))
        return train * rng.uniform(1.2, 1.6) / np.diff(train).max()

    assert share_right(pulses, share=1, count=100) > 0.5


def ramp_with_steps(rng):
    return TIMES * rng.uniform(0.005, 0.05) + np.cumsum(
        (TIMES % 500 == 250) * rng.uniform(-0.3, 0.3, len(TIMES)))


def locked_ramp_with_spikes(rng):
    return TIMES * 2 * rng.integers(2, 9) / 500 + (TIMES % 500 // 2 == 99) * rng.uniform(0.5, 0.8)


def locked_frequency_shifts(rng):
    return np.cumsum(np.where((TIMES + 200) // 400 % 2, 2, 2 * rng.integers(30, 40)) / 400)


def phase_shift_keying(rng):
    return TIMES * rng.uniform(0.005, 0.03) + 0.5 * rng.integers(0, 2, 400)[TIMES // 50]


def coarse_ramp(rng):
    return np.rint(TIMES * rng.uniform(0.003, 0.02) * 4) / 4


def small_regular_steps(rng):
    return TIMES * rng.uniform(0.01, 0.1) + TIMES // rng.integers(30, 300) * rng.uniform(-0.5, 0.5)


@pytest.mark.parametrize("signal_for", [ramp_with_steps, locked_ramp_with_spikes,
                                        locked_frequency_shifts, coarse_ramp, small_regular_steps])
def test_a_wrapped_phase_goes_on_climbing(signal_for):
    assert share_right(signal_for) > 0.9


def test_a_keyed_phase_is_not_held_back_by_breaks():
    assert share_right(phase_shift_keying, noise=0.01) > 0.75


def test_the_folds_of_a_step_that_is_a_little_off_are_no_falls():
    assert share_right(lambda rng: TIMES * rng.uniform(0.005, 0.1),
                       spoil=lambda rng, folded: folded * rng.uniform(0.93, 0.98)) > 0.9


def test_a_noisy_phase_with_many_spikes_goes_on_climbing():
    def spiky(rng):
        spikes = (rng.random(6000) < 1 / rng.uniform(20, 100)) * rng.uniform(-0.5, 0.5, 6000)
        return TIMES[:6000] * rng.uniform(0.005, 0.25) + spikes

    assert share_right(spiky, noise=0.01, count=100) > 0.8


def test_a_spike_that_is_locked_to_a_noisy_phase_is_no_fall():
    def locked(rng):
        period = rng.integers(20, 40)
        return TIMES[:3000] * 2 / period + (TIMES[:3000] % period == 7) * rng.uniform(0.2, 0.3)

    assert share_right(locked, noise=0.02, count=300) > 0.84


def test_a_few_small_steps_that_land_alike_are_chance():
    def stepped(rng):
        steps = np.isin(TIMES[:1000], rng.integers(50, 950, 2)) * rng.uniform(-0.5, 0.5, 1000)
        return TIMES[:1000] * rng.uniform(0.1, 0.3) + np.cumsum(steps)

    assert share_right(stepped, noise=0.01, count=200) > 0.95
