# SPDX-License-Identifier: MIT
"""Fitting and designing a pair with the command."""
import json
import re
from pathlib import Path

import numpy as np
import pytest

from support import recover, run

HARDWARE = Path(__file__).parents[3] / "shared/recordings/hardware-two-tones.csv"


def fold(signal, lam):
    return (signal + lam) % (2 * lam) - lam


def drum(late=0.0):
    age = np.maximum(np.arange(12000) + late - 500, 0)
    return 6 * np.exp(-age / 900) * (np.sin(age / 9.1) + np.exp(-age / 40) * np.sin(1.7 * age))


def save(*columns, noise=0.001):
    samples = np.column_stack(columns)
    np.save("pair.npy", samples + np.random.default_rng(1).normal(0, noise, samples.shape))
    return "pair.npy"


def test_a_drum_is_fitted_and_recovered():
    path = save(fold(drum(), 0.5), fold(1.01 * drum() + 0.03, 0.48))
    samples, report, messages = recover(path, "--combine", lam="auto")
    assert np.abs(samples[:, 0] - drum()).max() < 0.02
    assert report["channels"][0]["partner"]["gain"] == pytest.approx(1.01, abs=1e-3)
    assert "partner is not used" not in messages


def test_calibrate_gives_each_pair_or_its_cause():
    time = np.arange(12000)
    first, later = (5 * np.sin((time + skew) / 30.1) for skew in (0, 0.25))
    path = save(fold(first, 0.5), fold(0.99 * later + 0.02, 0.45), fold(first, 0.5), 0 * first)
    done = run("calibrate", path, "--combine", "--json")
    found, dead = json.loads(done.stdout)["pairs"]
    assert [found[name] for name in ("lambda", "partner_lambda", "gain", "offset", "skew")] == \
        pytest.approx([0.5, 0.45, 0.99, 0.02, 0.25], abs=2e-3)
    assert dead["fit"] == "dead" and "dead" in done.stderr
    text = run("calibrate", path, "--combine").stdout.decode()
    microvolts = re.findall(r"measured-lambda-microvolt = <(\d+)>", text)
    assert list(map(int, microvolts)) == pytest.approx([500000, 450000], abs=500)


def test_calibrate_takes_a_plain_partner_and_refuses_an_odd_channel():
    path = save(fold(drum(), 0.5), drum() / 16)
    found, = json.loads(run("calibrate", path, "--plain-partner", "--json").stdout)["pairs"]
    assert found["partner_lambda"] is None and found["gain"] == pytest.approx(1 / 16, rel=0.01)
    assert "odd number" in run("calibrate", save(drum()), "--combine", status=1).stderr


def test_a_pair_that_cannot_be_fitted_goes_on_with_its_first_channel():
    time = np.arange(6000)
    tone = 3 * np.sin(time / 30.1)
    path = save(fold(tone, 0.5), fold(2 * np.sin(time / 47.7), 0.45))
    samples, _, messages = recover(path, "--combine", lam="auto")
    assert np.abs(samples[:, 0] - tone).max() < 0.02
    assert "do not see the same input" in messages and messages.count("fitted lambda") == 1


@pytest.mark.skipif(not HARDWARE.exists(), reason="the hardware capture is not here")
def test_the_hardware_capture():
    coarse, folded = np.loadtxt(HARDWARE, delimiter=",", skiprows=1).T
    samples, _, _ = recover(HARDWARE, "--columns", "y,x", "--combine", "--strict", lam="0.4,none")
    assert np.array_equal(np.rint((samples[:, 0] - folded) / 0.8),
                          np.rint((coarse - folded + 0.18) / 0.7915))


def test_a_design_works_with_its_device_trees_thresholds():
    needs = "design", "--peak", 10, "--noise", 100e-6, "--bits", 12
    design = json.loads(run(*needs, "--json").stdout)
    lambdas = [int(microvolts) / 1e6 for microvolts in re.findall(
        r"\t\tunfold,lambda-microvolt = <(\d+)>", run(*needs).stdout.decode())]
    assert lambdas == pytest.approx([design["lambda"], design["partner_lambda"]], rel=1e-9)
    rng = np.random.default_rng(1)
    signal = rng.uniform(-10, 10, 100000)
    columns = [np.rint(fold(rng.normal(signal, 100e-6), lam) / lam * 2048) * lam / 2048
               for lam in lambdas]
    samples, _, _ = recover(save(*columns, noise=0), "--combine", "--peak", design["range"],
                            lam=",".join(map(str, lambdas)))
    assert np.std(samples[:, 0] - signal) == pytest.approx(design["output_noise"], rel=0.03)


@pytest.mark.parametrize("options, status, words", [
    (("--peak", 1, "--bits", 12), 2, "--noise"),
    (("--peak", 1, "--noise", 0.2, "--bits", 12), 1, "less noise"),
    (("--peak", 1, "--noise", 0, "--bits", 12, "--least-lambda", 2), 1, "without folding"),
])
def test_a_design_that_cannot_be_made(options, status, words):
    done = run("design", *options, status=status)
    assert words in done.stderr and not done.stdout
