# SPDX-License-Identifier: MIT
"""Sawtooth waves that fall too fast to unwrap, and the ramps that look like them. Lambda is 1."""

import numpy as np
import pytest
from scenes import draws, share_at_one_level

import unfold

TIMES = np.arange(20000)


def share_right(signal_for):
    right = []
    for seed in draws(30):
        rng = np.random.default_rng(seed)
        truth = signal_for(rng) + rng.uniform(-1, 1) + rng.normal(0, 0.002, len(TIMES))
        found = unfold.recover((truth + 1) % 2 - 1, 1).samples
        right.append(share_at_one_level(truth, found) > 0.98)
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


@pytest.mark.parametrize("signal_for", [sawtooth, band_limited_sawtooth, relaxation_oscillator,
                                        integrator_with_random_resets])
def test_a_signal_that_is_reset_is_no_staircase(signal_for):
    assert share_right(signal_for) > 0.6


def ramp_with_steps(rng):
    return TIMES * rng.uniform(0.005, 0.05) + np.cumsum(
        (TIMES % 500 == 250) * rng.uniform(-0.3, 0.3, len(TIMES)))


def locked_ramp_with_spikes(rng):
    return TIMES * 2 * rng.integers(2, 9) / 500 + (TIMES % 500 // 2 == 99) * rng.uniform(0.5, 0.8)


def locked_frequency_shifts(rng):
    return np.cumsum(np.where((TIMES + 200) // 400 % 2, 2, 2 * rng.integers(30, 40)) / 400)


@pytest.mark.parametrize("signal_for", [ramp_with_steps, locked_ramp_with_spikes,
                                        locked_frequency_shifts])
def test_a_wrapped_phase_goes_on_climbing(signal_for):
    assert share_right(signal_for) > 0.9
