#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""Folds a tone of 40 times the converter's range, and recovers it."""

import numpy as np

import unfold

lam = 0.25
signal = 40 * lam * np.sin(0.1 * np.arange(5000))
folded = (signal + lam) % (2 * lam) - lam

recovery = unfold.recover(folded, lam)
print(f"largest error {np.abs(recovery.samples - signal).max():.3f}, "
      f"deepest fold {recovery.folds.max()}, doubtful spans {recovery.doubtful}")
