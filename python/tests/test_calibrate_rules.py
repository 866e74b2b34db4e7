# SPDX-License-Identifier: MIT
"""The rules of libunfold/calibrate, one by one.

Each row names a file and a rule in it, and has a scene on which the promise is broken without that
rule. The scenes are hard, so a promise has to hold for most draws of the noise. A number in
UNFOLD_TEST_SEED gives other draws.
"""

import ctypes

import numpy as np
import pytest
from scenes import Scene, draws

import unfold
from unfold._library import lib

RULES = {
    "instant: stretches that fold are chosen": ("not_denied", Scene(
        "mehackit_phone2", 1.2, count=3000, noise=0, flaw="bits", size=9)),
    "instant: overshoot is fitted": ("honest", Scene(
        "drift", 1.5, 0.0068, count=20000, layout=28, noise=0, flaw="bits", size=6)),
    "instant: overshoot is fitted in noise too": ("found", Scene(
        "tone", 9.3, 0.0027, count=1000, layout=1080, late_noise=0.05, flaw="overshoot",
        size=0.32)),
    "instant: a step stops short of the other threshold": ("not_wrong", Scene(
        "logger", 1.6, 0.044, count=300, layout=3635, flaw="overshoot", size=0.5)),
    "instant: scrambled samples may fold": ("not_denied", Scene(
        "mehackit_robot2", 5.3, count=3000, flaw="hysteresis", size=0.17)),
    "instant: lone jumps may be folds": ("not_denied", Scene(
        "plucks", 1.8, 0.011, count=1000, layout=3, flaw="overshoot", size=0.52)),
    "instant: a step reaches its landing": ("honest", Scene(
        "logger", 1.7, 0.13, count=100, layout=1)),
    "instant: a precise fit stands": ("honest", Scene(
        "two tones", 5.6, 0.088, count=1000, layout=8, flaw="hysteresis", size=0.25)),
    "instant: folds lie at the edges": ("not_wrong", Scene(
        "erratic logger", 0.65, 0.0012, count=1000, layout=6, noise=0.0052)),
    "instant: folds go both ways": ("not_wrong", Scene(
        "sawtooth", 0.39, 0.021, count=1000, layout=4)),
    "instant: a vague fit is refused": ("not_wrong", Scene(
        "glitch_perc2", 1.4, count=3000, noise=0.039)),
    "instant: samples visit the middle": ("not_wrong", Scene(
        "square", 5.4, 0.0061, count=3000, layout=2, flaw="hysteresis", size=0.21)),
    "instant: a step is over half the range": ("not_denied", Scene(
        "stepped", 3.2, 0.029, count=10000, layout=3378, late_noise=0.05, flaw="ringing",
        size=5.9)),
    "instant: one wild cell is not scrambled": ("no_folds", Scene(
        "heartbeats", 0.63, 0.047, count=1000, layout=1550, late_noise=0.01, flaw="spikes",
        size=1)),
    "instant: a lone jump is large": ("no_folds", Scene(
        "narrow band", 0.76, 0.12, count=300, layout=5836, flaw="spikes", size=1)),
    "instant: and lies within the range": ("no_folds", Scene(
        "plucks", 0.65, 0.069, count=3000, layout=1472, flaw="spikes", size=1)),
    "fit: the regressor is the foreseen count": ("honest", Scene(
        "tabla_ke2", 2.4, count=3000, noise=0.019)),
    "fit: unfolding halves the variance": ("no_folds", Scene(
        "sawtooth", 0.78, 0.2, count=3000, layout=6, late_noise=0.092)),
    "fit: folds are foreseen": ("not_wrong", Scene(
        "square", 3.9, 0.001098, count=20000, layout=1, flaw="lag", size=11)),
    "fit: early rounds use every stretch": ("found", Scene(
        "plucks", 2.3, 0.049, count=3000, layout=7)),
    "calibrate: unclear slow folds are folds": ("not_denied", Scene(
        "chirp", 6.2, 0.00048, count=300, layout=7, flaw="ringing", size=7)),
    "calibrate: unclear slow folds leave an instant fit alone": ("found", Scene(
        "perc_swoosh", 1.2, count=300, layout=693, flaw="spikes", size=1)),
    "calibrate: brief folds are fitted as instant too": ("not_wrong", Scene(
        "low-pass", 3.3, 0.0027, count=100, layout=2595, flaw="overshoot", size=0.65)),
    "codes: repeated folds count once": ("honest", Scene(
        "drift", 1.6, 0.0068, count=20000, layout=9, noise=0, flaw="bits", size=6)),
    "slow: a smaller step is looked for": ("found", Scene(
        "spliced", 2.3, 0.00279, count=1000, layout=5, noise=0.022, flaw="overshoot", size=0.7)),
    "slow: folds go one way": ("not_wrong", Scene(
        "crescendo", 1.1, 0.0029, count=3000, layout=3942, flaw="ringing", size=14.0)),
    "slow: and the other": ("not_wrong", Scene(
        "narrow band", 2.0, 0.00049, count=100, layout=5908, flaw="ringing", size=29.0)),
}

# Those of contradict.c, with the lambda that is given. The true one is 1.
CONTRADICTIONS = {
    "jumps lie at the edges": (1, Scene("spliced", 2.5, 0.13, count=300, layout=3)),
    "a sawtooth jumps one way": (1, Scene("sawtooth", 0.48, 0.077, count=300, layout=7)),
    "few jumps may agree by chance": (1, Scene(
        "swell", 1.3, 0.05, count=300, layout=4, flaw="overshoot", size=0.15)),
    "a kink enlarges a jump": (1, Scene(
        "low-pass", 1.5, 0.12, count=3000, layout=2, flaw="overshoot", size=0.29)),
    "so does recoil": (1, Scene(
        "triangle", 3.7, 0.0088, count=3000, layout=3, noise=0.052, flaw="overshoot", size=0.74)),
    "scattered jumps say nothing": (1, Scene("hiss", 0.62, count=300, layout=7)),
    "a step is about the range": (1, Scene("sawtooth", 0.85, 0.13, count=100, layout=7)),
    "slow signals are averaged": (0.92, Scene(
        "triangle", 1.6, 0.0013, count=1000, layout=6, noise=0.009)),
    "samples visit the middle": (1, Scene("square", 3.7, 0.0029, count=1000, layout=9)),
    "small slow folds show a step": (1.4, Scene(
        "triangle", 2.7, 0.0032, count=3000, layout=5, flaw="lag", size=22)),
    "a wide spread shows one": (0.5, Scene("spliced", 1.5, 0.004, count=300, layout=7)),
    "noise widens the spread": (1, Scene(
        "gated", 4.3, 0.12, count=1000, layout=9, flaw="overshoot", size=0.55)),
    "so does ringing": (1, Scene(
        "spliced", 2.3, 0.00056, count=1000, layout=1, flaw="ringing", size=24)),
    "a few jumps far from the step say nothing": (1, Scene(
        "crescendo", 1.7, 0.082, count=10000, layout=3414, flaw="overshoot", size=0.27)),
    "nor do rising ones alone": (1, Scene(
        "sawtooth", 6.4, 0.076, count=300, layout=1891, flaw="overshoot", size=0.66)),
    "a wide range holds no small folds": (1, Scene(
        "narrow band", 3.0, 0.00071, count=3000, layout=1012, late_noise=0.01, flaw="lag",
        size=21.0)),
    "an overtone is no step": (1, Scene("stepped", 5.4, 0.13, count=10000, layout=1314)),
}


def promises_kept(scene, seed):
    truth, folded, _ = scene.play(seed)
    folds = np.abs(truth).max() > 1
    try:
        fit = unfold.calibrate(folded)
    except ValueError as error:
        denied = "never folds" in str(error)
        return {"found": False, "precise": False, "honest": True, "not_wrong": True,
                "not_denied": not (denied and folds), "no_folds": denied}
    error = abs(fit.lam - 1) if folds else np.inf
    return {"found": error < 0.03, "precise": error < 0.005,
            "honest": error < 4 * fit.lam_error + 1e-4, "not_wrong": error < 0.03,
            "not_denied": folds, "no_folds": False}


@pytest.mark.parametrize("rule", RULES)
def test_the_rule_keeps_its_promise(rule):
    promise, scene = RULES[rule]
    assert np.mean([promises_kept(scene, seed)[promise] for seed in draws(7)]) > 0.5


def contradicts(samples, lam):
    return bool(lib.unfold_contradicts_lambda(samples.ctypes.data_as(ctypes.c_void_p),
                                              ctypes.c_size_t(len(samples)),
                                              ctypes.c_double(lam), None))


@pytest.mark.parametrize("rule", CONTRADICTIONS)
def test_only_a_wrong_lambda_is_contradicted(rule):
    lam, scene = CONTRADICTIONS[rule]
    assert np.mean([contradicts(scene.play(seed)[1], lam) == (lam != 1) for seed in draws(7)]) > 0.5


def test_a_vague_fit_of_slow_folds_yields_to_a_precise_one_of_instant_folds():
    scene = Scene("drift", 1.0, 0.0019, count=3000, layout=5143, noise=0.02)
    assert np.mean([promises_kept(scene, seed)["found"] for seed in draws(40)]) > 0.82
