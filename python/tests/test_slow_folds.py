# SPDX-License-Identifier: MIT
"""Slow folds that overlap: in chatter, in a fast signal, and at breaks and pulses. Lambda is 1."""

import numpy as np
import pytest
from scenes import SEED, Scene, draws, share_at_one_level, sound

import unfold


@pytest.fixture(scope="module")
def chattering():
    """With no hysteresis, noise throws a slow signal back and forth across each threshold."""
    trials = []
    for seed in draws(40):
        truth, folded, _ = Scene("low-pass", 6, 3e-4, count=60_000, layout=seed, noise=0.005,
                                 late_noise=0.002, flaw="ringing", size=30).play(seed)
        trials.append((truth, unfold.recover(folded, 1).samples))
    return trials


def test_chatter_starts_no_endless_run_of_folds(chattering):
    assert np.mean([np.ptp(found) > 4 * np.ptp(truth) for truth, found in chattering]) < 0.1


def test_the_level_outlasts_chatter(chattering):
    errors = [(found - truth)[10_000:] for truth, found in chattering]
    held = [np.mean(np.abs(each - np.median(each)) < 0.5) > 0.99 for each in errors]
    assert np.mean(held) > 0.86


def test_a_fast_signal_may_have_many_folds_unsettled():
    plays = [Scene("low-pass", 8, 1 / 32, count=4096, layout=seed, late_noise=0.005, flaw="lag",
                   size=2).play(seed) for seed in draws(80)]
    assert np.mean([np.ptp(unfold.recover(folded, 1).samples - truth) < 1
                    for truth, folded, _ in plays]) > 0.58


def slow_circuit_trials(kind, flaw, effort="normal", paused=False):
    for seed in draws(30):
        rng = np.random.default_rng(seed)
        truth, folded, _ = Scene(kind, rng.uniform(2, 5), rng.uniform(0.001, 0.003), layout=seed,
                                 flaw=flaw, size=rng.uniform(8, 16),
                                 pause=rng.integers(400, 900) * paused).play(seed)
        yield truth, unfold.recover(folded, 1, effort=effort).samples


@pytest.mark.parametrize("flaw", ["lag", "ringing"])
@pytest.mark.parametrize("kind, effort, paused, least", [
    ("gated", "normal", False, 0.7), ("bursts", "normal", False, 0.9),
    ("logger", "normal", False, 0.8), ("tone", "normal", True, 0.85),
    ("tone", "low-delay", True, 0.7)])
def test_the_level_comes_back_after_a_break(kind, effort, paused, least, flaw):
    trials = list(slow_circuit_trials(kind, flaw, effort, paused))
    assert np.mean([share_at_one_level(*trial) for trial in trials]) > least
    assert np.mean([np.ptp(found) > 2 * np.ptp(truth) for truth, found in trials]) < 0.15


@pytest.mark.parametrize("kind", ["stepped", "triangle"])
def test_small_steps_and_corners_keep_the_level(kind):
    assert np.mean([share_at_one_level(*trial)
                    for trial in slow_circuit_trials(kind, "ringing")]) > 0.93


def test_the_rise_of_a_pulse_is_not_taken_for_chatter():
    assert np.mean([np.ptp(found - truth) < 1.5
                    for truth, found in slow_circuit_trials("plucks", "lag")]) > 0.7


@pytest.mark.parametrize("name", ["elec_pop", "tabla_ghe2"])
def test_a_wave_that_fills_the_range_is_not_taken_for_folds(name):
    samples = sound(name, 60_000)
    samples *= 0.98 / np.abs(samples).max()
    assert np.ptp(unfold.recover(samples, 1).samples - samples) < 1e-6


def brief_folds(seed):
    """A slow tone. A quarter of the folds are sampled as they overshoot."""
    rng = np.random.default_rng(seed)
    truth = rng.uniform(3, 10) * np.sin(np.arange(20_000) / rng.uniform(400, 1000) + seed)
    counts = np.floor((truth + 1) / 2)
    jumps = np.diff(counts, prepend=counts[0])
    overshoot = jumps * (rng.random(len(jumps)) < 0.25) * 0.08
    return truth, truth - 2 * (counts + overshoot) + rng.normal(0, 0.017, len(truth))


def test_folds_that_overshoot_now_and_then_give_their_step():
    fits = [unfold.calibrate(brief_folds(seed)[1]) for seed in draws(60)]
    assert np.median([abs(fit.lam - 1) for fit in fits]) < 0.005


def test_folds_that_overshoot_now_and_then_are_no_falls_of_a_sawtooth():
    plays = [brief_folds(seed) for seed in draws(60)]
    assert sum(np.ptp(unfold.recover(folded, 1).samples - truth) > 1
               for truth, folded in plays) < 4


def test_a_passage_too_fast_for_the_circuit_stays_bounded():
    for seed in draws(30):
        rng = np.random.default_rng(seed)
        truth, folded, _ = Scene("tone", rng.uniform(3, 6), rng.uniform(0.001, 0.003), count=12000,
                                 layout=seed, flaw="lag", size=8).play(seed)
        folded[7000:10000] = Scene("tone", 5, rng.uniform(0.02, 0.1), count=3000, flaw="lag",
                                   size=8).play(seed)[1]
        assert np.ptp(unfold.recover(folded, 1).samples) < 4 * np.ptp(truth), seed


@pytest.mark.parametrize("effort", ["low-delay", "normal"])
def test_upsets_are_joined_alike_however_the_input_is_cut(effort):
    folded = Scene("tone", 5, 0.002, count=15000, flaw="lag", size=9, pause=700).play(SEED)[1]
    outputs = []
    for size in (len(folded), 97):
        stream = unfold.Stream(1, effort=effort)
        parts = [stream.process(folded[at:at + size]) for at in range(0, len(folded), size)]
        outputs.append(np.concatenate([part.samples for part in (*parts, stream.finish())]))
    assert np.ptp(outputs[0]) > 8 and np.array_equal(*outputs)
