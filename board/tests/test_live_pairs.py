# SPDX-License-Identifier: MIT
"""Two channels that the device tree gives one input, through unfold capture and unfoldd."""

import json

import numpy as np
import pytest
import soundfile

from driver_support import LAMBDA_UV, Chip, Device, random_signal
from live_support import PAIR_OVERLAYS, signal_uv, start_unfoldd

pytestmark = pytest.mark.overlays(*PAIR_OVERLAYS)

CODE_UV = LAMBDA_UV / 24576
NOISE = random_signal(3000, 40)
UNPAIRED = 0x10


def read(board, count, elements):
    data = board.run(f"iio_readdev -T 60000 -s {count} modadc-unfolded {elements}").data
    return np.frombuffer(data, "<i4").reshape(count, -1)


def test_capture_recovers_white_noise_from_one_named_channel(board):
    Chip(board).knobs.play(NOISE)
    board.run("unfold capture modadc voltage0 --peak 10 -s 3000 --strict -o /host/out.wav")
    volts, _ = soundfile.read(board.shared / "out.wav")
    np.testing.assert_allclose(volts * 1e6, NOISE, rtol=0, atol=2 * CODE_UV)


def test_a_stock_client_sees_one_channel(board):
    Chip(board).knobs.play(NOISE)
    start_unfoldd(board, "--peak 10")
    assert list(Device(board, "modadc-unfolded").types)[:4] == ["voltage0", "voltage1", "voltage2",
                                                                "count0"]
    codes, status = read(board, 3000, "voltage0 count1").T
    np.testing.assert_allclose(codes * CODE_UV, NOISE, rtol=0, atol=2 * CODE_UV)
    assert not status.any()


def test_the_single_channels_follow_the_pair(board):
    signal = signal_uv()
    signal[:, 1] = signal[:, 0]
    Chip(board).knobs.play(signal)
    daemon = start_unfoldd(board)
    np.testing.assert_allclose(read(board, 2000, "voltage0 voltage2") * CODE_UV,
                               signal[:2000, [0, 3]], rtol=0, atol=2 * CODE_UV)
    daemon.stop()
    start_unfoldd(board, "--separate")
    assert "voltage3" in Device(board, "modadc-unfolded").types


def test_a_partner_that_dies_is_said_aloud(board):
    signal = np.tile(signal_uv()[:, :1], (4, 2))
    signal[9000:, 1] = 0
    Chip(board).knobs.play(signal)
    daemon = start_unfoldd(board)
    codes, status = read(board, 18000, "voltage0 count1").T
    np.testing.assert_allclose(codes[12000:] * CODE_UV, signal[12000:18000, 0], rtol=0,
                               atol=2 * CODE_UV)
    assert not (status[:1000] & UNPAIRED).any() and status[-1] & UNPAIRED
    assert "its partner has stood still" in daemon.stderr
    capture = board.run("unfold capture modadc voltage0 -s 18000 --fixed-effort -o out.wav")
    assert "voltage1, is dead" in capture.stderr, capture.stderr


def test_unfoldd_takes_the_mismatch_that_calibration_finds(board):
    signal = signal_uv()[:, 0]
    chip = Chip(board)
    chip.knobs.play(signal)
    chip.knobs.set(input1_gain_ppm=30000, input1_offset_microvolt=20000, input1_skew_ppm=250000)
    printed = board.run("unfold calibrate modadc voltage0 --combine -s 6000 --json", 300).stdout
    fit, = json.loads(printed)["pairs"]
    assert (fit["gain"], fit["skew"]) == pytest.approx((1.03, 0.25), abs=0.01)
    start_unfoldd(board, f"--partner-gain {fit['gain']} --partner-offset {fit['offset']} "
                         f"--partner-skew {fit['skew']}")
    codes, status = read(board, 3000, "voltage0 count1").T
    np.testing.assert_allclose(codes * CODE_UV, signal[:3000], rtol=0, atol=LAMBDA_UV / 100)
    assert not (status & UNPAIRED).any()
