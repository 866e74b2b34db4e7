# SPDX-License-Identifier: MIT
"""The modadc driver on a healthy chip: attributes, scans, rates and back-pressure."""

import numpy as np
import pytest

from driver_support import (ALL_INPUTS, LAMBDA_RAW, LAMBDA_UV, Chip, assert_in_place, chip,
                            gaps_in, ideal, in_turn, random_signal)

__all__ = ["chip"]

ALL_FOLDS = ["count1", "count2", "count3", "count4"]


def test_attributes_describe_the_chip(chip):
    assert list(chip.types) == [*ALL_INPUTS, *ALL_FOLDS, "count0", "timestamp"]
    assert chip.types["voltage3"] == "be:s12/16>>0"
    assert chip.numbers("in_voltage0_lambda_microvolt", "in_voltage3_lambda_raw") == [
        LAMBDA_UV, LAMBDA_RAW]
    assert float(chip.read("in_voltage2_scale")) == pytest.approx(250 / LAMBDA_RAW, abs=1e-9)
    assert chip.read("sampling_frequency_available") == "[1 1 1000000]"
    assert chip.read("in_count3_label") == "voltage2_folds"


def test_fifo_has_the_standard_attributes(chip):
    names = [f"buffer/hwfifo_{name}"
             for name in ["enabled", "watermark", "watermark_min", "watermark_max"]]
    assert chip.numbers(*names) == [0, 0, 1, 1024]
    chip.enable(["voltage0"])
    assert chip.numbers(*names, "fifo_watermark") == [1, 480, 1, 1024, 480]


def test_each_raw_read_is_a_new_conversion(chip):
    signal = random_signal(8, headroom=20, columns=4)
    chip.knobs.play(signal)
    found = chip.numbers(*[f"in_voltage{row % 4}_raw" for row in range(8)])
    assert found == [ideal(signal)[0][row, row % 4] for row in range(8)]


@in_turn("rate", ["0", "-1", "1000001", "1.5", "fast"])
def test_impossible_rate_is_refused(chip, rate):
    assert "Invalid argument" in chip.error_of_write("sampling_frequency", rate)
    assert chip.read("sampling_frequency") == "48000"


def test_direct_access_is_busy_during_a_capture(chip):
    chip.enable(["voltage0"])
    assert "busy" in chip.error_of_read("in_voltage0_raw")
    assert "busy" in chip.error_of_write("sampling_frequency", 1000)
    chip.disable()
    assert chip.error_of_read("in_voltage0_raw") == ""


def expected_columns(signal):
    codes, folds = ideal(signal)
    return {"count0": np.arange(len(signal)),
            **dict(zip(ALL_INPUTS, codes.T)), **dict(zip(ALL_FOLDS, folds.T))}


def check_masks(chip, masks, scans=40):
    """Captures with each mask, bit n standing for the nth scan element."""
    signal = random_signal(scans, headroom=100, columns=4)
    chip.knobs.play(signal)
    expected = expected_columns(signal)
    choices = [[name for bit, name in enumerate(chip.types) if mask >> bit & 1] for mask in masks]
    script = [chip.select_command([], length=64)]
    for before, channels in zip([[], *choices], choices):
        script += [f"echo {int(name in channels)} >scan_elements/in_{name}_en"
                   for name in set(before) ^ set(channels)]
        script += ["echo 1 >buffer/enable", chip.take_command(chip.layout(channels), scans),
                   "echo 0 >buffer/enable"]
    chip.board.put("/tmp/masks.sh", "\n".join(script).encode())
    data = chip.board.run("sh -e /tmp/masks.sh", timeout=600).data
    for channels in choices:
        layout = chip.layout(channels)
        found, data = np.frombuffer(data, layout, scans), data[scans * layout.itemsize:]
        for name in channels:
            if name == "timestamp":
                assert (np.diff(found[name]) > 0).all(), channels
            else:
                np.testing.assert_array_equal(found[name], expected[name], str(channels))
    assert data == b""


def test_every_subset_of_inputs(chip):
    extras = [0x000, 0x100, 0x200, 0x3f0]
    check_masks(chip, [inputs | extra for inputs in range(1, 16) for extra in extras]
                + [0x100, 0x010, 0x1a0, 0x241])


@pytest.mark.soak
def test_every_mask_of_the_whole_scan(chip):
    # The IIO core refuses a scan of the timestamp alone.
    # In a Gray code, each mask takes one write.
    check_masks(chip, [n ^ n >> 1 for n in range(1, 0x400) if n ^ n >> 1 != 0x200])


def test_libiio_reads_the_scan_as_the_kernel_lays_it_out(chip):
    signal = random_signal(1000, headroom=10)
    chip.knobs.play(signal)
    channels = ["voltage0", "count1", "count0", "timestamp"]
    result = chip.board.run("iio_readdev -u local: -T 30000 -s 1000 modadc " + " ".join(channels))
    scans = np.frombuffer(result.data, chip.layout(channels))
    np.testing.assert_array_equal(scans["count0"], np.arange(1000))
    assert_in_place(scans, signal)


def test_each_capture_starts_the_waveform_again_and_loops(chip):
    signal = random_signal(333, headroom=5)
    chip.knobs.play(signal)
    for _ in range(2):
        scans = chip.capture(["voltage0"], 1000)
        np.testing.assert_array_equal(scans["voltage0"], np.resize(ideal(signal)[0], 1000))


def test_long_waveform_at_a_headroom_of_8000_is_exact(chip):
    signal = random_signal(2_000_000, headroom=8000)
    chip.knobs.play(signal)
    chip.knobs.set(overrun_at=5000, overrun_length=1_990_000)
    scans = chip.capture(["voltage0", "count1", "count0"], 15_000)
    assert scans["count0"][-1] == 2_004_999
    recovered = scans["voltage0"] + 2 * LAMBDA_RAW * scans["count1"].astype(np.int64)
    error = recovered - signal[scans["count0"] % len(signal)] * LAMBDA_RAW / LAMBDA_UV
    assert np.abs(error).max() <= 0.5 + 1e-6


@pytest.mark.parametrize("fold_bits", [1, 2])
def test_narrow_fold_counts_wrap(board, fold_bits):
    chip = Chip(board, fold_bits=fold_bits)
    assert chip.types["count1"] == f"be:s{fold_bits}/16>>0"
    signal = random_signal(200, headroom=30)
    chip.knobs.play(signal)
    half = 1 << (fold_bits - 1)
    np.testing.assert_array_equal(chip.capture(["count1"], 200)["count1"],
                                  (ideal(signal)[1] + half) % (2 * half) - half)


def test_chip_without_the_side_channel_has_no_fold_counts(board):
    assert list(Chip(board, fold_bits=0).types) == [*ALL_INPUTS, "count0", "timestamp"]


@pytest.mark.parametrize("rate", [1, 10, 1000, 44100, 1_000_000])
def test_real_time_capture_keeps_the_rate(board, rate):
    # The FIFO outlasts the capture, so a busy host can delay a sample but cannot lose one.
    chip = Chip(board, realtime=1, fifo_depth=1 << 20)
    signal = random_signal(1000, headroom=5)
    chip.knobs.play(signal)
    chip.write("sampling_frequency", rate)
    chip.write("current_timestamp_clock", "monotonic")
    count = min(max(rate // 2, 3), 50_000)
    scans = chip.capture(["voltage0", "count0", "timestamp"], count)

    np.testing.assert_array_equal(scans["count0"], np.arange(count))
    assert_in_place(scans, signal)
    steps = np.diff(scans["timestamp"])
    assert steps.min() > 0
    assert np.median(steps) == pytest.approx(1e9 / rate, rel=0.5 if rate < 1000 else 0.1)
    assert chip.numbers("fifo_watermark") == [min(max(rate // 100, 1), 1024)]


def test_timestamps_follow_a_clock_that_is_set_back(board):
    chip = Chip(board, realtime=1)
    chip.write("sampling_frequency", 100)
    board.run("date -s @$(($(date +%s) + 1000000))")
    layout = chip.enable(["count0", "timestamp"], length=1 << 16)
    chip.wait_until_above("buffer/data_available")
    board.run("date -s @$(($(date +%s) - 1000000))")
    stamps = chip.take(layout, chip.numbers("buffer/data_available")[0] + 10)["timestamp"]
    assert stamps[0] - stamps[-1] == pytest.approx(1e15, rel=0.001)


def test_one_interrupt_and_one_burst_serve_a_whole_watermark(board):
    chip = Chip(board, realtime=1)
    chip.write("sampling_frequency", 10_000)
    scans = chip.take(chip.enable(["count0"], length=1 << 20), 10_000)
    chip.disable()
    watermark, spurious, unread = chip.numbers("fifo_watermark", "spurious_interrupts",
                                               "buffer/data_available")
    watermarks = (len(scans) + unread) / watermark

    assert watermark == 100
    assert 0 < chip.knobs.get("interrupts") - spurious <= watermarks + 1
    assert chip.knobs.get("bursts") - spurious <= 1.1 * watermarks


def test_paced_chip_loses_nothing_to_a_slow_reader(board):
    chip = Chip(board, fifo_depth=16)
    signal = random_signal(777, headroom=5)
    chip.knobs.play(signal)
    layout = chip.enable(["voltage0", "count0"], length=32)
    take = chip.take_command(layout, 500)
    result = board.run(f"for i in 1 2 3 4; do {take}; usleep 200000; done")
    scans = np.frombuffer(result.data, layout)

    np.testing.assert_array_equal(scans["count0"], np.arange(2000))
    assert_in_place(scans, signal)
    assert chip.gaps() == [0, 0, 0, 0]


def test_real_time_loss_to_a_slow_reader_is_counted_and_located(board):
    chip = Chip(board, realtime=1, fifo_depth=4096)
    signal = random_signal(777, headroom=5)
    chip.knobs.play(signal)
    chip.write("sampling_frequency", 4000)
    layout = chip.enable(["voltage0", "count0"], length=64)
    chip.wait_until_above("lost_samples_buffer")
    _, count, reported_start, _ = chip.gaps()

    scans = chip.take(layout, 4096 + 64 + 1024 + 100)
    assert_in_place(scans, signal)
    [(start, length)] = gaps_in(scans["count0"])
    assert count == 1 and 4096 <= start == reported_start <= 4096 + 64 + 1024
    assert chip.gaps()[0] >= length > 0


def test_device_that_the_user_may_not_open_stays_idle(chip):
    result = chip.board.run("iio_readdev -u local: -s 10 modadc voltage0", user="user", check=False)
    assert "Permission denied" in result.stderr and result.data == b""
    assert chip.read("buffer/enable") == "0"
