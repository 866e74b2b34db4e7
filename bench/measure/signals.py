# SPDX-License-Identifier: MIT
"""Test signals and converters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

Samples = NDArray[np.float64]

PAPER_LAMBDA = 0.25


@dataclass(frozen=True)
class Record:
    """A signal, what a modulo converter made of it, and the fold counts that undo that."""

    signal: Samples
    folded: Samples
    folds: NDArray[np.int32]
    lam: float

    def slip_places(self, recovered: Samples) -> NDArray[np.intp]:
        """The samples at which the error in the fold count changes."""
        error = np.rint((recovered - self.folded) / (2 * self.lam)) - self.folds
        return np.flatnonzero(np.diff(error)) + 1

    def slips(self, recovered: Samples) -> int:
        return len(self.slip_places(recovered))


def geometric_mean(values: Sequence[float]) -> float:
    return float(np.exp(np.mean(np.log(values))))


def to_unit_peak(signal: Samples) -> Samples:
    return signal / float(np.max(np.abs(signal)))


def random_tones(rng: Generator, count: int, oversampling: float) -> Samples:
    """The paper's signal: five sines of uniform amplitude, frequency and phase; peak 1."""
    signal = np.zeros(count)
    for amplitude, frequency, phase in rng.random((5, 3)):
        signal += amplitude * np.sin(np.pi * (frequency / oversampling * np.arange(count)
                                              + 2 * phase))
    return to_unit_peak(signal)


def flat_band(rng: Generator, count: int, oversampling: float) -> Samples:
    """Gaussian noise that fills the band evenly; peak 1. It is cut from a longer period."""
    frequency = np.fft.rfftfreq(2 * count, 0.5)
    passed = (frequency > 0.002) & (frequency < 1 / oversampling)
    spectrum = np.fft.rfft(rng.standard_normal(2 * count)) * passed
    return to_unit_peak(np.fft.irfft(spectrum)[:count])


def fold(signal: Samples, lam: float) -> Record:
    folds = np.floor(signal / (2 * lam) + 0.5).astype(np.int32)
    return Record(signal, signal - 2 * lam * folds, folds, lam)


def quantised(signal: Samples, bits: int) -> Record:
    """Through a noiseless converter with lambda 1."""
    codes = 2.0 ** (bits - 1)
    return fold(np.rint(signal * codes) / codes, 1)


def paper_record(rng: Generator, oversampling: float, snr_db: float, count: int = 1024) -> Record:
    """The SNR is that of the folded samples."""
    clean = fold(random_tones(rng, count, oversampling), PAPER_LAMBDA)
    rms = np.sqrt(np.mean(clean.folded ** 2)) * 10 ** (-snr_db / 20)
    return Record(clean.signal, clean.folded + rms * rng.standard_normal(count), clean.folds,
                  clean.lam)
