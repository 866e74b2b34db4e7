# SPDX-License-Identifier: MIT
"""A chip that is reset, and a board that is suspended, before and during a capture."""

import numpy as np
import pytest

from driver_support import SUSPEND, Chip, assert_in_place, chip, gaps_in, ideal, random_signal

__all__ = ["chip"]

SIGNAL = random_signal(997, headroom=5)
CODES = ideal(SIGNAL)[0]
CHANNELS = ["voltage0", "count0"]


def assert_one_gap_and_a_new_start(chip, scans):
    """The emulator plays its signal from the beginning whenever the chip starts."""
    [(start, length)] = gaps_in(scans["count0"])
    assert chip.gaps() == [length, 1, start, length]
    assert chip.numbers("lost_samples_reset") == [length]
    if "voltage0" in scans.dtype.names:
        np.testing.assert_array_equal(scans["voltage0"][:start], np.resize(CODES, start))
        np.testing.assert_array_equal(scans["voltage0"][start:],
                                      np.resize(CODES, len(scans) - start))
    return start, length


def test_capture_after_a_reset_has_the_right_bits_and_lambda(chip):
    chip.knobs.play(SIGNAL)
    chip.knobs.set(reset=1)
    assert_in_place(chip.capture(CHANNELS, 500), SIGNAL)


def test_raw_read_after_a_reset_has_the_right_bits_and_lambda(chip):
    chip.knobs.play(SIGNAL)
    chip.knobs.set(reset=1)
    assert chip.numbers("in_voltage0_raw", "in_voltage0_raw") == list(CODES[:2])


@pytest.mark.parametrize("channels", [CHANNELS, ["count0"]])
def test_reset_in_mid_capture_is_a_located_gap(chip, channels):
    chip.knobs.play(SIGNAL)
    chip.knobs.set(reset_at=2400)
    start, _ = assert_one_gap_and_a_new_start(chip, chip.capture(channels, 5000))
    assert 2400 <= start < 2400 + 1024
    assert chip.numbers("chip_resets", "bus_errors") == [1, 0]


def test_gap_of_a_reset_is_as_long_as_the_chip_was_down(board):
    chip = Chip(board, realtime=1)
    chip.knobs.play(SIGNAL)
    chip.write("sampling_frequency", 1000)
    chip.write("current_timestamp_clock", "monotonic")
    layout = chip.enable([*CHANNELS, "timestamp"], length=1 << 16)
    chip.wait_until_above("buffer/data_available", 20)
    chip.knobs.set(identity=0, reset=1)
    chip.wait_until_above("lost_samples_reset", 1000)
    chip.knobs.set(identity=0x4d414443, reset=1)
    scans = chip.take(layout, chip.numbers("buffer/data_available")[0] + 100)

    start, length = assert_one_gap_and_a_new_start(chip, scans)
    milliseconds = (scans["timestamp"][start] - scans["timestamp"][start - 1]) / 1e6
    assert length == pytest.approx(milliseconds, rel=0.5)


def test_chip_that_comes_back_as_another_is_refused(chip):
    chip.knobs.set(fold_bits=3, reset=1)
    chip.board.run(chip.select_command(CHANNELS))
    assert "No such device" in chip.error_of_write("buffer/enable", 1)
    assert "No such device" in chip.error_of_read("in_voltage0_raw")
    assert "capabilities have changed" in chip.board.dmesg()


def test_capture_goes_on_after_a_suspend_with_a_located_gap(chip):
    chip.knobs.play(SIGNAL)
    chip.board.run(SUSPEND)
    layout = chip.enable(CHANNELS, length=256)
    chip.wait_until_above("buffer/data_available", 255)
    chip.board.run(SUSPEND)
    assert_one_gap_and_a_new_start(chip, chip.take(layout, 3000))
    assert chip.numbers("chip_resets", "bus_errors") == [0, 0]
