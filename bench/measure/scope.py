# SPDX-License-Identifier: MIT
"""Slow folds, through the command alone: the README's picture, and how often recovery succeeds."""

import json
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from . import publish
from .signals import Samples, flat_band

UNFOLD = publish.TOP / "build/utils/unfold"
TRIALS = 10

# The circuit folds at +-LAMBDA volts. The oscilloscope has 8 bits over twice that, and a code of
# noise.
LAMBDA = 0.5
RATE = 2e6
OSCILLOSCOPE = ("--bits", 7, "--noise", LAMBDA / 64)

CIRCUITS = {
    "2 samples": ("--settling", 2, "--ringing", 0.3),
    "10 samples": ("--settling", 10, "--ringing", 0.3),
    "60 samples": ("--settling", 60, "--ringing", 0.3),
    "40 samples, overshooting by 37%": ("--settling", 40, "--ringing", 0.7),
    "6 samples, with chatter": ("--settling", 6, "--chatter", 0.04),
}


def unfold(*arguments: object) -> None:
    subprocess.run([UNFOLD, *map(str, arguments), "--quiet"], check=True, capture_output=True)


def simulate(signal: Samples, flaws: tuple[object, ...],
             lam: object = "auto") -> tuple[Samples, Samples, dict[str, Any]]:
    """Returns the capture, its recovery, and the channel's entry in the report."""
    with tempfile.TemporaryDirectory() as folder:
        source, capture, output, report = (Path(folder, name) for name in (
            "source.f64", "capture.f64", "output.f64", "report.json"))
        signal.tofile(source)
        unfold("fold", source, "-o", capture, "--lambda", LAMBDA, *flaws)
        unfold("recover", capture, "-o", output, "--lambda", lam, "--report", report)
        return (np.fromfile(capture), np.fromfile(output),
                json.loads(report.read_text())["channels"][0])


def two_tones(rng: np.random.Generator, samples: int, cycles: float, peak: float) -> Samples:
    phase = 2 * np.pi * (cycles * np.arange(samples) / samples + rng.uniform())
    signal = np.sin(phase) + 0.4 * np.sin(2.7 * phase)
    signal -= signal.mean()
    return np.asarray(peak * LAMBDA * signal / np.abs(signal).max())


def unwrapped(capture: Samples, lam: float) -> Samples:
    return np.asarray(np.unwrap(capture, period=2 * lam))


def measure(flaws: tuple[object, ...], crowded: bool = False) -> list[str]:
    rng = np.random.default_rng(1)
    errors, rival_errors = [], []
    for seed in range(TRIALS):
        hysteresis = rng.uniform(0.025, 0.15)
        lam = LAMBDA * (1 - hysteresis)
        signal = (8 * LAMBDA * flat_band(rng, 4096, 16) if crowded else
                  two_tones(rng, 20000, rng.uniform(2, 5), rng.uniform(3, 10)))
        capture, output, _ = simulate(
            signal, (*flaws, "--hysteresis", hysteresis, "--seed", seed),
            lam if crowded else "auto")
        errors.append(np.abs(output - signal).max() / LAMBDA)
        rival_errors.append(np.ptp(unwrapped(capture, lam) - signal) / 2 / LAMBDA)
    return [f"{np.count_nonzero(np.array(errors) < 0.5)} of {TRIALS}",
            f"{np.median(errors):.2f}λ", f"{np.median(rival_errors):.2f}λ"]


def draw() -> None:
    signal = two_tones(np.random.default_rng(3), 4000, 1.6, 6.5)
    capture, output, report = simulate(signal, (
        *OSCILLOSCOPE, "--settling", 30, "--ringing", 0.55, "--hysteresis", 0.06))
    if report["doubtful"] or np.abs(output - signal).max() > LAMBDA / 4:
        raise SystemExit("bench: the picture's signal was not recovered")

    time = 1e3 * np.arange(len(signal)) / RATE
    figure, axes = publish.new_figure(2, 2, (9, 4.4), sharex="col", height_ratios=(1, 1.9),
                                      width_ratios=(3, 1))
    start, end = report["repaired"][2]
    near = slice(start - 25, end + 25)
    for row, samples, colour, title in (
            (axes[0], capture, "#d55e00", "An oscilloscope on a folding circuit (simulated)"),
            (axes[1], output, "#0072b2", "unfold recover --lambda auto")):
        row[0].axhspan(-LAMBDA, LAMBDA, color="#ececec", linewidth=0)
        row[0].plot(time[::5], samples[::5], color=colour, linewidth=0.9)
        row[0].axvspan(time[near][0], time[near][-1], fill=False, edgecolor="#555", linewidth=0.6)
        row[0].set_title(title, loc="left", fontsize=11)
        row[0].set_ylabel("V")
        row[1].axvspan(time[start], time[end], color="#fbf0d0", linewidth=0)
        row[1].plot(time[near], samples[near], color=colour, linewidth=1)
        for panel in row:
            panel.margins(x=0)
    axes[0][1].set_title("One fold", loc="left", fontsize=11)
    axes[1][1].set_title("Shaded: estimated", loc="left", fontsize=11)
    for panel in axes[1]:
        panel.set_xlabel("ms")
    publish.save(figure, "scope")


def run() -> None:
    draw()
    rows = [[name, *measure((*OSCILLOSCOPE, *flaws))] for name, flaws in CIRCUITS.items()]
    rows.append(["2 samples, crowded", *measure(
        ("--settling", 2, "--ringing", 0.3, "--noise", LAMBDA / 200), crowded=True)])
    publish.table("scope", ["A fold takes", "Within 0.5λ throughout", "Largest error, median",
                            "The same for `numpy.unwrap`"], rows)
