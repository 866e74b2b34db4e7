# SPDX-License-Identifier: MIT
"""The whole path, from the chip to a stock client, on the oldest and the newest of the kernels."""

import re

import numpy as np
import pytest

from demo.player import play, start_unfoldd
from demo.recording import CODE_V, LAMBDA_V, Recording

TONE = Recording(12 * LAMBDA_V * np.sin(np.arange(8000) * 2 * np.pi / 50)[:, None], 8000)


@pytest.mark.no_soak
@pytest.mark.parametrize("oldest, youngest", [
    pytest.param((6, 1), (6, 1), marks=pytest.mark.kernel("6.1"), id="6.1"),
    pytest.param((7, 0), (np.inf,), marks=pytest.mark.kernel("newest"), id="newest"),
])
def test_capture(board, oldest, youngest):
    release = board.read("/proc/sys/kernel/osrelease")
    assert oldest <= tuple(map(int, re.findall(r"\d+", release)[:2])) <= youngest

    play(board, TONE)
    board.run("modprobe -a ad7476 modadc-frontend")
    board.iio_device("modadc-frontend")
    start_unfoldd(board)
    codes = board.run("iio_readdev -T 60000 -s 8000 modadc-unfolded voltage0", timeout=300).data
    np.testing.assert_allclose(np.frombuffer(codes, "<i4") * CODE_V, TONE.volts[:, 0], atol=CODE_V)
