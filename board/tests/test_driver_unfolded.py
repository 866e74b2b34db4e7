# SPDX-License-Identifier: MIT
"""The kernel's half of modadc-unfolded, fed by guest/ramp-feeder.c."""

import errno

import numpy as np
import pytest

from driver_support import READER, Unfolded, assert_ramp, gaps_in, in_turn

ALL = ["voltage0", "voltage1", "count0", "count1_status"]


@pytest.fixture
def unfolded(board):
    return Unfolded(board)


def test_attributes_come_from_a_daemon_without_root(board):
    unfolded = Unfolded(board, user="unfold")
    assert list(unfolded.types) == ALL
    assert unfolded.types["voltage1"] == "le:s32/32>>0"
    assert unfolded.read("in_voltage0_scale") == "0.162760416"
    assert unfolded.read("in_voltage1_scale") == "2.500000000"
    assert unfolded.numbers("in_voltage1_lambda_microvolt", "in_voltage1_raw",
                            "sampling_frequency") == [1_000_000, -123456788, 48000]
    unfolded.write("sampling_frequency", "12.5")
    assert unfolded.read("sampling_frequency") == "12.500000"


def test_every_mask_starts_a_stream_of_its_own(unfolded):
    number = np.arange(300)
    expected = dict(zip(ALL, [100 * number, 100 * number + 1, number, number % 2]))
    events = []
    for mask in range(1, 16):
        channels = [name for bit, name in enumerate(ALL) if mask >> bit & 1]
        scans = unfolded.capture(channels, 300, length=70)
        for name in channels:
            np.testing.assert_array_equal(scans[name], expected[name])
        events += [f"start {mask & 3}", "stop"]
    unfolded.expect_events(*events)


def test_jump_in_the_counter_is_counted_and_marked(board):
    unfolded = Unfolded(board, "-g 150")
    data = board.run(f"{READER} -s 300 modadc-unfolded count0 status").data
    scans = np.frombuffer(data, unfolded.layout(ALL[2:]))
    assert gaps_in(scans["count0"]) == [(150, 10)]
    assert list(np.flatnonzero(scans["count1_status"] & 2)) == [150]
    assert unfolded.gaps() == [10, 1, 150, 10]


def test_16_bit_view_has_the_low_half_of_each_word(board):
    unfolded = Unfolded(board, "-f 1 -g 700")
    assert list(unfolded.types.values()) == ["le:s16/16>>0"] * 2 + ["le:u16/16>>0"] * 2
    scans = unfolded.capture(ALL[1:], 1000, length=333)
    assert gaps_in(scans["count0"]) == [(700, 10)]
    np.testing.assert_array_equal(scans["voltage1"],
                                  (100 * scans["count0"].astype(int) + 1).astype("<i2"))
    assert list(np.flatnonzero(scans["count1_status"] & 2)) == [700]

    unfolded.kill_daemon()
    assert Unfolded(board).types["voltage0"] == "le:s32/32>>0"


def test_thread_that_restarts_its_stream_is_told_of_a_gap(unfolded):
    unfolded.board.run(unfolded.select_command(["count1_status"]))
    data = unfolded.board.run(
        f"awkward-client resume {unfolded.node} {unfolded.path}/buffer/enable").data
    assert list(np.frombuffer(data, "<u4")) == [0, 1, 0, 1, 2, 1, 0, 1]


def test_slow_reader_holds_the_daemon_back(unfolded):
    reader = unfolded.start_slow_reader("-s 100000 modadc-unfolded voltage1")
    unfolded.board.wait_until(f"cd {unfolded.path}/buffer && cmp -s length data_available")
    assert unfolded.numbers("in_voltage0_raw") == [-123456789]
    unfolded.board.run("touch /tmp/go")
    assert_ramp(reader.wait().data, 100_000, channel=1)
    assert unfolded.gaps() == [0, 0, 0, 0]


@pytest.mark.parametrize("second_buffer", [16, 1024, 100_000])
def test_second_opener_is_refused_and_the_first_reads_on(unfolded, second_buffer):
    reader = unfolded.start_slow_reader("-s 100000 modadc-unfolded voltage0")
    for _ in range(2):
        second = unfolded.board.run(f"{READER} -b {second_buffer} -s 10 modadc-unfolded voltage1",
                                    check=False)
        assert "busy" in second.stderr and second.data == b""
    unfolded.board.run("touch /tmp/go")
    assert_ramp(reader.wait().data, 100_000)
    unfolded.expect_events("start 1", "stop")


def test_killed_reader_frees_the_converter_and_leaves_nothing_stale(unfolded):
    unfolded.start_slow_reader("modadc-unfolded voltage0").stop("KILL")
    unfolded.expect_events("start 1", "stop")
    assert unfolded.numbers("buffer/enable", "buffer/data_available") == [1, 0]

    assert_ramp(unfolded.take(unfolded.layout(["voltage0"]), 50).tobytes(), 50)
    unfolded.expect_events("start 1", "stop", "start 1", "stop")
    assert_ramp(unfolded.board.run(f"{READER} -s 50 modadc-unfolded voltage1").data, 50, channel=1)


def test_without_a_daemon_every_request_fails_until_one_returns(unfolded):
    unfolded.capture(["voltage0"], 10)
    unfolded.kill_daemon()
    assert "not connected" in unfolded.error_of_write("buffer/enable", 1)
    assert "not connected" in unfolded.error_of_read("in_voltage0_raw")
    assert "not connected" in unfolded.error_of_write("sampling_frequency", 10)
    assert unfolded.numbers("sampling_frequency", "buffer/data_available") == [48000, 0]

    again = Unfolded(unfolded.board)
    assert again.path == unfolded.path
    assert_ramp(again.capture(["voltage0"], 10).tobytes(), 10)


def test_reader_gets_what_was_queued_and_then_hears_of_the_daemons_death(unfolded):
    unfolded.enable(["voltage0"], length=500)
    unfolded.wait_until_above("buffer/data_available", 499)
    unfolded.kill_daemon()
    result = unfolded.board.run(f"dd if={unfolded.node}", check=False)
    assert_ramp(result.data, 500)
    assert "not connected" in result.stderr


def test_abort_reaches_a_reader_that_polls(board):
    Unfolded(board, "-a 1000")
    result = board.run(f"{READER} -b 100 modadc-unfolded voltage0", check=False)
    assert_ramp(result.data, 1000)
    assert "No such device" in result.stderr


def test_daemons_refusal_reaches_the_client(board):
    unfolded = Unfolded(board, f"-e {errno.EBUSY}")
    assert "busy" in board.run(f"{READER} modadc-unfolded voltage0", check=False).stderr
    assert "busy" in unfolded.error_of_read("in_voltage0_raw")
    assert unfolded.read("buffer/enable") == "0"


def test_frozen_daemon_makes_a_reader_time_out(unfolded):
    unfolded.daemon.signal("STOP")
    unfolded.board.run(unfolded.select_command(["voltage0"]))
    assert "timed out" in unfolded.error_of_write("buffer/enable", 1)
    unfolded.daemon.signal("CONT")
    assert_ramp(unfolded.capture(["voltage0"], 10).tobytes(), 10)


def test_ring_beyond_the_limit_is_refused(unfolded):
    unfolded.board.run(unfolded.select_command(ALL, length=(64 << 20) // 16 + 1))
    assert "Invalid argument" in unfolded.error_of_write("buffer/enable", 1)


@in_turn("options, message", [
    ("", "busy"), ("-c 0", "Invalid argument"), ("-c 17", "Invalid argument"),
    ("-n modadc", "Invalid argument"), ("-n modadc-unfolded/x", "Invalid argument"),
    ("-f 2", "Invalid argument"), ("-v 2", "Protocol not supported")])
def test_bad_attach_is_refused(unfolded, options, message):
    assert message in unfolded.board.run(f"ramp-feeder {options}", check=False).stderr


def test_devices_of_other_names_work_side_by_side(unfolded):
    wide = Unfolded(unfolded.board, "-c 16", name="modadc-unfolded-wide")
    layout = unfolded.enable(["voltage1"])
    assert_ramp(wide.capture(["voltage15"], 2000).tobytes(), 2000, channel=15)
    assert_ramp(unfolded.take(layout, 2000).tobytes(), 2000, channel=1)


def test_device_is_replaced_under_an_old_reader_when_the_channels_change(unfolded):
    board = unfolded.board
    unfolded.enable(["voltage0"])
    reader = board.start(f"exec 3<{unfolded.node} && touch /tmp/open && "
                         "until [ -e /tmp/go ]; do usleep 50000; done; dd <&3")
    board.wait_until("[ -e /tmp/open ]")
    unfolded.kill_daemon()
    assert list(Unfolded(board, "-c 1").types) == ["voltage0", "count0", "count1_status"]
    board.run("touch /tmp/go")
    assert "No such device" in reader.wait().stderr
