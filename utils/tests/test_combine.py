# SPDX-License-Identifier: MIT
"""`unfold recover --combine`: which channels are joined, and what it says of a bad partner."""
import json
import xml.etree.ElementTree as ElementTree
from pathlib import Path

import numpy as np
import pytest

from support import assert_close, fold, recover, refusal, run, save, tones

LAMBDAS = np.array([0.5, 0.46875])
BOTH = "0.5,0.46875"


def noise(n, seed=1):
    """No single channel can follow it."""
    signal = np.random.default_rng(seed).uniform(-5, 5, n)
    return signal - signal.mean()


def pair(signal):
    return fold(signal[:, None], LAMBDAS)


@pytest.mark.parametrize("pairs", [1, 2, 70])
def test_each_pair_gives_one_channel(pairs):
    signal = np.column_stack([noise(3000, seed) for seed in range(pairs)])
    save("in.f64", np.hstack([pair(column) for column in signal.T]))
    samples, report, messages = recover("in.f64", "-c", 2 * pairs, "--combine", "--peak", 5.5,
                                        "--plot", "plot.svg", "--strict", lam=BOTH)
    assert_close(samples, signal, 1e-4)
    last = report["channels"][-1]
    assert (last["name"], last["lambda"]) == (f"channel {2 * pairs - 1}", 0.5)
    assert (last["partner"]["lambda"], last["partner"]["state"]) == (0.46875, "good")
    assert "warning" not in messages
    polygons = ElementTree.parse("plot.svg").findall("{http://www.w3.org/2000/svg}polygon")
    assert len(polygons) == 2 * min(pairs, 32)


@pytest.mark.parametrize("lam", ["0.5,none", "auto,none"])
def test_a_partner_that_does_not_fold(lam):
    signal = noise(8000)
    coarse = 0.1 * signal + np.random.default_rng(2).normal(0, 0.002, len(signal))
    samples, report, _ = recover(save("in.f64", np.c_[fold(signal), coarse]), "-c", 2, "--combine",
                                 lam=lam)
    assert_close(samples, signal, 0.05)
    partner = report["channels"][0]["partner"]
    assert partner["lambda"] is None and partner["gain"] == pytest.approx(0.1, rel=0.02)


def test_a_slow_pair_has_the_level_of_the_whole_file():
    signal = 60 * np.cos(2 * np.pi * np.arange(60000) / 20000)
    assert_close(recover(save("in.f64", pair(signal)), "-c", 2, "--combine", lam=BOTH)[0], signal,
                 1e-4)


FAULTS = {"dead": ("is dead", lambda good: 0 * good),
          "unrelated": ("does not see the same input", lambda good: fold(noise(len(good))))}


@pytest.mark.parametrize("state", FAULTS)
@pytest.mark.parametrize("piped", [False, True])
def test_a_partner_that_fails_is_named_once(state, piped):
    words, fault = FAULTS[state]
    signal = tones(30000)
    folded = pair(signal)
    folded[12000:, 1] = fault(folded[12000:, 1])
    save("in.f64", folded)
    done = run("recover", "-" if piped else "in.f64", "-f", "f64", "-c", 2, "--combine", "-l", BOTH,
               "-o", "out.f64", "--report", "r.json", input=folded.tobytes())
    partner = json.loads(Path("r.json").read_text())["channels"][0]["partner"]
    assert partner["state"] == state and 11000 < partner["failed_at"] < 14000
    assert done.stderr.count(words) == 1
    assert_close(np.fromfile("out.f64")[20000:], signal[20000:], 1e-4)


def test_a_saturated_partner():
    signal = tones(20000)
    save("in.f64", np.c_[fold(signal), np.clip(signal, -0.6, 0.6)])
    samples, _, messages = recover("in.f64", "-c", 2, "--combine", lam="0.5,none")
    assert "clips" in messages
    assert_close(samples, signal, 1e-3)


def test_equal_thresholds_are_found_by_the_fit():
    signal = tones(20000)
    save("in.f64", np.c_[fold(signal), fold(signal)])
    samples, report, messages = recover("in.f64", "-c", 2, "--combine", lam="auto")
    assert "threshold" in messages and report["channels"][0]["partner"]["state"] == "unused"
    assert_close(samples, signal, 1e-2)


def test_a_bad_sample_is_found_in_the_partner():
    folded = pair(tones(3000))
    folded[1234, 1] = np.nan
    assert "channel 2: sample 1234" in refusal(save("in.f64", folded), "-c", 2, "--combine",
                                               "--lambda", BOTH)
