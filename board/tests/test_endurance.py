# SPDX-License-Identifier: MIT
"""Four channels through the driver, unfoldd and iiod for a long time, with every sample checked."""

import subprocess
import time

import numpy as np
import pytest

from demo.player import play, start_unfoldd
from demo.recording import CODE_V, LAMBDA_V, Recording

PERIOD = 100_003  # a prime, so that the loop lines up with no buffer
SCANS_PER_READ = 4096
SCAN = np.dtype([("codes", "<i4", 4), ("counter", "<u4"), ("status", "<u4")])


def looping_tones():
    """Two tones a channel. First differences exceed lambda, so plain unwrapping would slip."""
    phase = 2 * np.pi * np.arange(PERIOD)[:, None] / PERIOD
    fast, slow = np.array([1601, 1999, 2411, 2803]), np.array([311, 457, 601, 797])
    return Recording(LAMBDA_V * (14 * np.sin(fast * phase) + 6 * np.sin(slow * phase)), 48000)


def check_scans(scans, first, recording):
    numbers = first + np.arange(len(scans))
    np.testing.assert_array_equal(scans["counter"], numbers % 2**32)
    np.testing.assert_array_equal(scans["status"], 0)
    np.testing.assert_allclose(scans["codes"] * CODE_V, recording.volts[numbers % PERIOD],
                               atol=0.51 * CODE_V, rtol=0)


@pytest.mark.parametrize("seconds", [2, pytest.param(600, marks=pytest.mark.soak)])
def test_every_sample_of_four_channels(board, seconds, capsys):
    recording = looping_tones()
    play(board, recording)
    daemon = start_unfoldd(board)
    board.start_iiod()
    checked = 0
    with subprocess.Popen(["iio_readdev", "-u", board.uri, "-T", "120000", "-b",
                           str(SCANS_PER_READ), "modadc-unfolded"],
                          stdout=subprocess.PIPE) as reader:
        try:
            end = time.monotonic() + seconds
            while time.monotonic() < end or checked <= PERIOD:
                scans = np.frombuffer(reader.stdout.read(SCANS_PER_READ * SCAN.itemsize), SCAN)
                assert len(scans) == SCANS_PER_READ, f"ended after {checked}: {daemon.stderr}"
                check_scans(scans, checked, recording)
                checked += len(scans)
        finally:
            reader.kill()
    with capsys.disabled():
        print(f" {checked} scans checked in {seconds} s ", end="")
