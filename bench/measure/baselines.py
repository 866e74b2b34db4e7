# SPDX-License-Identifier: MIT
"""What a user would otherwise run: recovery in numpy."""

from pathlib import Path

import numpy as np

from .signals import PAPER_LAMBDA, Samples

BLOCK = 1024
ITERATIONS = 150
GAMMAS = np.array([[1.0], [0.01]])
RHO = 2.0


def unwrap_file(source: Path, target: Path, lam: float) -> None:
    np.unwrap(np.fromfile(source, np.float32), period=2 * lam).tofile(target)


def fsr_block(y: Samples, oversampling: float) -> Samples:
    """The paper's Algorithm 1. Row 0 of u and of its dual belongs to Dz, row 1 to z."""
    frequency = 2 * np.pi * np.fft.rfftfreq(BLOCK, 1)
    weight = np.where(frequency > np.pi / oversampling, BLOCK, 0)
    eigenvalues = RHO * (3 - 2 * np.cos(frequency)) + weight
    data = weight * np.fft.rfft(y)
    u, dual = np.zeros((2, BLOCK)), np.zeros((2, BLOCK))
    for _ in range(ITERATIONS):
        slope, level = RHO * (u - dual)
        z = np.fft.irfft((np.fft.rfft(np.roll(slope, 1) - slope + level) + data) / eigenvalues)
        total = dual + (np.roll(z, -1) - z, z)
        dual = np.clip(total, -GAMMAS / RHO, GAMMAS / RHO)
        u = total - dual
    return np.asarray(y - 2 * PAPER_LAMBDA * np.rint(z / (2 * PAPER_LAMBDA)))
