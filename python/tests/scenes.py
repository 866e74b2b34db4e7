# SPDX-License-Identifier: MIT
"""Signals and converters for tables of tests. Lambda is 1.

A scene fixes the signal, down to the layout of its random parts. Only the noise is drawn afresh.
"""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

SEED = int(os.environ.get("UNFOLD_TEST_SEED", "0"))
SOUNDS = Path("/usr/share/sonic-pi/samples")


def draws(count):
    return range(count * SEED, count * (SEED + 1))


def share_at_one_level(truth, found):
    errors = found - truth
    return np.mean(np.abs(errors - np.median(errors)) < 1)


def band(rng, count, low, high):
    frequencies = np.fft.rfftfreq(2 * count)
    spectrum = np.fft.rfft(rng.normal(size=2 * count))
    return np.fft.irfft(spectrum * ((frequencies > low) & (frequencies < high)))[:count]


def heartbeats(n, pace):
    phase = (n * pace / 8 + 0.4) % 1
    return sum(height * np.exp(-((phase - at) / width) ** 2) for height, at, width in
               ((0.12, 0.1, 0.04), (1, 0.3, 0.015), (-0.25, 0.33, 0.012), (0.3, 0.6, 0.07)))


def pulses(rng, n, pace):
    hits = (rng.random(len(n)) < 1 / 400) * rng.uniform(0.4, 1, len(n))
    return np.convolve(hits, np.exp(-n[:999] * pace / 4) - np.exp(-n[:999] * pace * 4))[:len(n)]


def logged(rng, spacing, count, pace, peak):
    """A noisy tone that a logger takes up again at any phase. pace is in radians a sample."""
    phases = rng.uniform(0, 2 * np.pi, (count // spacing, 1)) + pace * np.arange(spacing)
    return peak * np.sin(phases.ravel()) + rng.normal(0, 0.02, phases.size)


def sound(name, count):
    soundfile = pytest.importorskip("soundfile")
    if not SOUNDS.exists():
        pytest.skip("needs sonic-pi-samples")
    return soundfile.read(SOUNDS / f"{name}.flac", frames=count, always_2d=True)[0][:, 0]


def wave(kind, pace, count, rng):
    """pace is in cycles a sample. A kind that is not listed is one of sonic-pi-samples."""
    n, start = np.arange(count), rng.uniform(0, 1)
    period = rng.integers(200, 900)
    since = (n + period // 2) % period

    def tone(times):
        return np.sin(2 * np.pi * (pace * times + start))

    def jumps(stretch):
        return n + rng.uniform(0, 5000, count)[stretch]

    return {
        "tone": lambda: tone(n),
        "two tones": lambda: tone(n) + 0.6 * tone(0.371 * n),
        "chirp": lambda: tone(n * n / (2 * count)),
        "low-pass": lambda: band(rng, count, 0, max(pace, 2 / count)),
        "narrow band": lambda: band(rng, count, pace, pace + 0.01),
        "swell": lambda: band(rng, count, 0, max(pace, 2 / count)) * np.sin(n * 7 / count) ** 4,
        "crescendo": lambda: band(rng, count, 0, pace) / (1 + np.exp((3000 - n) / 200)),
        "drift": lambda: np.cumsum(band(rng, count, 0, max(pace, 2 / count))),
        "plucks": lambda: np.sin(2 * np.pi * pace * since) * np.exp(-since / 60),
        "gated": lambda: tone(n) * (since < period // 2),
        "bursts": lambda: np.sin(2 * np.pi * pace * n) * (n % 2000 > 1000),
        "logger": lambda: tone(jumps(n // period)),
        "erratic logger": lambda: tone(jumps(np.cumsum(rng.random(count) < 1 / period))),
        "spliced": lambda: tone(jumps(n // (4 * period))),
        "heartbeats": lambda: heartbeats(n, pace),
        "pulses": lambda: pulses(rng, n, pace),
        "triangle": lambda: np.arcsin(tone(n)),
        "square": lambda: np.sign(tone(n)),
        "stepped": lambda: tone(n) + 0.04 * (n // period % 2),
        "sawtooth": lambda: (pace * n + start) % 1 - 0.5,
        "hiss": lambda: rng.normal(size=count),
    }.get(kind, lambda: sound(kind, count))()


@dataclass(frozen=True)
class Scene:
    kind: str
    peak: float
    pace: float = 0
    count: int = 6000
    layout: int = 0
    noise: float = 0.002  # rms, before the fold
    late_noise: float = 0  # rms, after it
    backwards: bool = False
    flaw: str = ""
    size: float = 0  # of the flaw, in samples or in lambdas
    pause: int = 0  # a logger behind the converter drops up to a period after so many samples

    def play(self, seed):
        """Returns the truth, the converter's samples, and which of them say nothing of it."""
        layout, rng = np.random.default_rng(self.layout), np.random.default_rng(seed)
        if self.pause:
            stretch = np.arange(self.count) // self.pause
            dropped = np.cumsum(layout.integers(0, round(1 / self.pace), stretch[-1] + 1))
            kept = np.arange(self.count) + dropped[stretch]
            whole = replace(self, pause=0, count=kept[-1] + 1).play(seed)
            return tuple(each[kept] for each in whole)
        truth = wave(self.kind, self.pace, self.count, layout)[::-1 if self.backwards else 1]
        count = len(truth)
        truth = truth * self.peak / np.abs(truth).max() + rng.normal(0, self.noise, count)
        folded = truth - 2 * self.subtracted(truth) + rng.normal(0, self.late_noise, count)
        spoilt, size = np.zeros(count, bool), int(self.size)
        if self.flaw in ("holes", "spikes"):
            for at in layout.integers(100, count - 100, 1 + count // 1000):
                spoilt[at:at + size] = True
        elif self.flaw == "caught":  # a share of the folds is sampled halfway
            folds = np.diff(self.subtracted(truth)) != 0
            spoilt[1:] = folds & (layout.random(count - 1) < self.size)
        elif self.flaw in ("garbage", "garbage first"):
            spoilt[0 if self.flaw == "garbage first" else count // 3:][:size] = True
        folded[spoilt] = np.nan if self.flaw == "holes" else layout.uniform(-1, 1, spoilt.sum())
        if self.flaw == "bits":
            folded = np.rint(folded * 2 ** (size - 1)) / 2 ** (size - 1)
        return truth, folded, spoilt

    def subtracted(self, truth):
        counts = np.floor((truth + 1) / 2)
        if self.flaw == "hysteresis":
            for n in range(1, len(truth)):
                if abs(truth[n] - 2 * counts[n - 1]) < 1 + self.size:
                    counts[n] = counts[n - 1]
        elif self.flaw == "overshoot":
            counts += lfilter([self.size / 2], [1, -0.3], np.diff(counts, prepend=counts[0]))
        elif self.flaw in ("lag", "ringing"):
            radius = np.exp(-4 / self.size)
            poles = [1, -radius] if self.flaw == "lag" else \
                [1, -2 * radius * np.cos(12 / self.size), radius ** 2]
            counts = counts[0] + lfilter([sum(poles)], poles, counts - counts[0])
        return counts
