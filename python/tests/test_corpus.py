# SPDX-License-Identifier: MIT
"""The default method on signals that nobody chose for it, beside plain unwrapping.

Each signal is folded at multiples of unwrap's limit: the size at which its largest step between
two samples is lambda. A number in UNFOLD_TEST_SEED draws other signals, excerpts and noise.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from scenes import SEED, SOUNDS, band

import unfold

COUNT = 6000
NOISE = 2e-3  # in lambdas, which is the unit throughout
GAINS = (0.9, 1.5, 2.5, 4, 12, 40)
LIBRARIES = {"sonic-pi-samples": (SOUNDS, "*.flac"),
             "alsa-utils": ("/usr/share/sounds/alsa", "*.wav")}


@dataclass
class Trial:
    name: str
    gain: float
    slips: int
    unflagged_slips: int
    unwrap_slips: int
    doubtful: int
    swing: float  # as a multiple of the truth's


def generated(rng):
    n = np.arange(COUNT)
    for i in range(5):
        low, pace = rng.uniform(0.02, 0.45), rng.uniform(0.03, 0.3)
        paused = n + rng.uniform(0, 1000, COUNT)[n // rng.integers(300, 600)]
        since_pulse = (n + 300) % rng.integers(400, 700)
        yield f"low-pass {i}", band(rng, COUNT, 0, rng.uniform(0.01, 0.15))
        yield f"narrow band {i}", band(rng, COUNT, low, low + 0.02)
        yield f"tone {i}", np.sin(rng.uniform(0.02, 3.1) * n + 1)
        yield f"chirp {i}", np.sin(pace * n * (1 + n / COUNT))
        yield f"plucks {i}", np.sin(pace * since_pulse) * np.exp(-since_pulse / 60)
        yield f"logger {i}", np.sin(pace * paused)


def recorded(rng, package):
    soundfile = pytest.importorskip("soundfile")
    folder, pattern = LIBRARIES[package]
    paths = sorted(Path(folder).glob(pattern))
    if not paths:
        pytest.skip(f"needs {package}")
    for path in rng.permutation(paths)[:60]:
        sound = soundfile.read(path, frames=10 * COUNT, always_2d=True)[0][:, 0]
        # The excerpt holds the loudest sample, so that it is never silence.
        start = max(np.argmax(np.abs(sound)) - rng.integers(COUNT), 0)
        yield path.stem, sound[start:start + COUNT]


def slips_of(samples, truth):
    return np.diff(np.rint((samples - truth) / 2)) != 0


def run(rng, name, signal, gain):
    truth = signal * gain / np.abs(np.diff(signal)).max() + rng.normal(0, NOISE, len(signal))
    folded = (truth + 1) % 2 - 1
    recovery = unfold.recover(folded, 1)
    flagged = np.zeros(len(truth), bool)
    for start, end in recovery.doubtful + recovery.repaired:
        flagged[start:end] = True
    slips = slips_of(recovery.samples, truth)
    return Trial(name, gain, int(slips.sum()), int((slips & ~flagged[1:] & ~flagged[:-1]).sum()),
                 int(slips_of(np.unwrap(folded, period=2), truth).sum()), recovery.summary.doubtful,
                 np.ptp(recovery.samples) / np.ptp(truth))


@pytest.fixture(scope="module", params=["generated", *LIBRARIES])
def trials(request):
    rng = np.random.default_rng(SEED)
    signals = generated(rng) if request.param == "generated" else recorded(rng, request.param)
    return [run(rng, name, signal, gain) for name, signal in signals for gain in GAINS]


def test_what_unwrap_recovers_is_recovered(trials):
    within_reach = [trial for trial in trials if not trial.unwrap_slips]
    assert len(within_reach) >= len(trials) // len(GAINS)
    worse = [trial for trial in within_reach if trial.slips]
    assert len(worse) <= len(within_reach) // 50, worse
    assert not any(trial.unflagged_slips for trial in worse), worse


def test_short_noisy_records_that_unwrap_recovers_are_recovered():
    """Such a record can be in doubt from end to end, with no calm to go by."""
    rng, trials = np.random.default_rng(SEED), []
    for i in range(400):
        count = rng.integers(130, 1000)
        signal = np.cumsum(rng.normal(size=count)) + rng.uniform(0, 2) * rng.normal(size=count)
        trials.append(run(rng, f"walk {i}", signal, rng.uniform(0.7, 0.97)))
    worse = [trial for trial in trials if trial.slips and not trial.unwrap_slips]
    assert len(worse) <= len(trials) // 50, worse


def test_there_are_fewer_slips_than_unwrap_makes(trials):
    slips = sum(trial.slips for trial in trials)
    assert slips < 0.85 * sum(trial.unwrap_slips for trial in trials)


@pytest.mark.parametrize("gain, share", [(1.5, 0.5), (2.5, 0.2)])
def test_many_signals_are_exact_beyond_unwraps_limit(trials, gain, share):
    assert np.mean([not trial.slips for trial in trials if trial.gain == gain]) >= share


def test_slips_are_flagged(trials):
    silent = [trial for trial in trials if trial.slips and not trial.doubtful]
    assert len(silent) <= 1 + len(trials) // 50, silent
    misleading = [trial for trial in trials if trial.unflagged_slips > 10]
    assert len(misleading) <= 5 + len(trials) // 100, misleading


def test_false_alarms_are_few(trials):
    assert np.mean([trial.doubtful / COUNT for trial in trials if not trial.slips]) < 0.04


def test_the_swing_stays_within_four_times_the_truths(trials):
    swollen = [trial for trial in trials if trial.swing > 4]
    assert len(swollen) <= 1 + len(trials) // 100, swollen
    assert all(trial.doubtful for trial in swollen), swollen
