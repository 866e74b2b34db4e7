# SPDX-License-Identifier: MIT
"""What stock clients meet, with their own default timeouts."""

import subprocess

import iio
import numpy as np
import pytest

from demo import player
from demo.__main__ import DEFAULT_HEADROOM, SPEECH
from demo.recording import load
from driver_support import LAMBDA_RAW, Chip, Device, random_signal
from harness import TOP
from live_support import (CODES, assert_recovered, captured, on_host, playing_chip, signal_uv,
                          start_unfoldd, true_codes, wait_for)

DOUBT, LOSS, CLIPPED = 1, 2, 8
OUTPUT = "--fixed-effort -o /host/out.wav --report /host/report.json"


def open_buffer(board, names, scans, timeout_ms=None):
    context = iio.Context(board.uri)
    if timeout_ms:
        context.set_timeout(timeout_ms)
    device = context.find_device("modadc-unfolded")
    channels = [device.find_channel(name) for name in names]
    for channel in channels:
        channel.enabled = True
    buffer = iio.Buffer(device, scans)

    def refill(_keeps_alive=context):
        buffer.refill()
        return np.stack([np.frombuffer(channel.read(buffer), "<i4") for channel in channels], 1)
    return refill


def test_the_first_blocks_of_all_channels_come_in_time(board):
    """As on `make board`. A rival for each of the board's processors stands for a busy host."""
    recording = load(SPEECH, DEFAULT_HEADROOM)
    expected = true_codes(np.frombuffer(recording.waveform(), "<i4").astype(np.int64))[:, None]
    player.play(board, recording)
    player.start_unfoldd(board)
    board.start_iiod()
    for _ in range(2):
        board.start("while :; do :; done")

    data = on_host(board, "iio_readdev", "-u", board.uri, "-s", 2048, "modadc-unfolded")
    scans = np.frombuffer(data, "<i4").reshape(-1, 6)
    assert len(scans) == 2048
    np.testing.assert_array_equal(scans[:, :4] - expected[:2048], 0)
    np.testing.assert_array_equal(scans[:, 4], np.arange(2048))

    # pyadi-iio's rx() makes these calls, with this size.
    refill = open_buffer(board, [f"voltage{i}" for i in range(4)], 1024)
    np.testing.assert_array_equal(refill() - expected[:1024], 0)


def test_the_converter_is_free_as_soon_as_the_reader_has_left(board):
    """Recovery takes many seconds over one block of this noise."""
    chip = Chip(board)
    chip.knobs.play(random_signal(50000, 20, 4))
    start_unfoldd(board, "--effort thorough --fixed-effort")
    board.run("timeout 3 iio_readdev -T 30000 modadc-unfolded >/dev/null; "
              "unfold capture modadc voltage0 -m unwrap -s 100 -o out.wav")


def test_a_second_client_of_iiod_is_a_marked_gap(board):
    playing_chip(board)
    start_unfoldd(board)
    board.start_iiod()
    names = ["voltage0", "count0", "count1"]
    refill = open_buffer(board, names, 1000, 60000)
    blocks = [refill()]
    second = open_buffer(board, names, 1000, 60000)
    blocks.append(refill())
    del second
    blocks += [refill() for _ in range(3)]
    _, counter, status = np.vstack(blocks).T
    jumps = np.diff(counter, prepend=-1) != 1
    assert jumps[1000]
    np.testing.assert_array_equal(status & LOSS != 0, jumps)

    del refill
    board.wait_until(f"grep -q 0 {board.iio_device('modadc-unfolded')}/buffer/enable")
    assert not (open_buffer(board, names, 1000, 60000)()[:, 2] & LOSS).any()


def read_16_bits(board, count=6000):
    data = board.run(f"iio_readdev -T 30000 -s {count} modadc-unfolded-16 voltage0 count0 count1")
    codes, counter, status = np.frombuffer(data.data, "<i2").reshape(count, 3).T
    np.testing.assert_array_equal(counter, np.arange(count))
    return codes.astype(np.int64), status


def test_the_16_bit_view_marks_what_does_not_fit_and_follows_the_peak(board):
    chip = playing_chip(board)
    start_unfoldd(board)
    daemon = start_unfoldd(board, "--bits 16 --fixed-effort")
    view = Device(board, "modadc-unfolded-16")
    assert set(view.types.values()) == {"le:s16/16>>0", "le:u16/16>>0"}
    np.testing.assert_array_equal(read_16_bits(board)[0], CODES[:, 0])

    loud = true_codes(5 * signal_uv()[:, 0])
    chip.knobs.play(5 * signal_uv())
    codes, status = read_16_bits(board)
    np.testing.assert_array_equal(codes, loud.clip(-32768, 32767))
    np.testing.assert_array_equal(status, (abs(codes) >= 32767) * (CLIPPED | DOUBT))
    assert status.any() and "--peak sets the range" in daemon.stderr

    daemon.stop()
    start_unfoldd(board, "--bits 16 --fixed-effort --peak 8")
    codes, status = read_16_bits(board)
    assert abs(2 * codes - loud).max() <= 1 and not status.any()
    assert float(view.read("in_voltage0_scale")) == pytest.approx(2 * 250 / LAMBDA_RAW)


def test_the_compatibility_layer_of_libiio_1(board):
    subprocess.run(["aarch64-linux-gnu-gcc", "-D_GNU_SOURCE", "-shared", "-fPIC", "-o",
                    board.shared / "libiio1.so", TOP / "libunfold/iio/tests/libiio1_stand_in.c"],
                   check=True)
    preload = "LD_PRELOAD=/host/libiio1.so exec"
    chip = playing_chip(board, realtime=1)
    killed = board.start(f"{preload} unfold capture modadc voltage0 -r 500 -o killed.wav")
    wait_for(board, lambda: chip.read("buffer/enable") == "1" or not killed.running())
    assert "standing in" in killed.stop("KILL").stderr
    board.run(f"{preload} unfold capture modadc voltage0 -r 4000 -s 8000 --strict {OUTPUT}")
    assert_recovered(captured(board)[0], np.arange(8000))

    board.run("modprobe modadc-unfolded")
    daemon = board.start(f"{preload} unfoldd --fixed-effort --max-delay 100")
    wait_for(board, lambda: "feeding" in daemon.stderr or not daemon.running())
    data = board.run("iio_readdev -T 30000 -s 3000 modadc-unfolded voltage0").data
    assert_recovered(np.frombuffer(data, "<i4"), np.arange(3000))
