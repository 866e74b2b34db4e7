# SPDX-License-Identifier: MIT
"""The front-end driver on the unmodified mainline ad7476 driver."""

import numpy as np
import pytest

from driver_support import (SUSPEND, Device, Knobs, ManualTrigger, attach_clock, gaps_in,
                            random_signal)

LAMBDA_UV = 1_000_000
VREF_UV = 3_300_000
SIGNAL = random_signal(101, headroom=50, lambda_uv=LAMBDA_UV)
FOLDED = (SIGNAL + LAMBDA_UV) % (2 * LAMBDA_UV) - LAMBDA_UV
CODES = ((FOLDED + VREF_UV // 2) * 4096 + VREF_UV // 2) // VREF_UV


@pytest.fixture
def adc(board):
    board.run("modprobe -a modadc-emu ad7476 modadc-frontend")
    Knobs(board, "ad7476").play(SIGNAL)
    return Device(board, "ad7476")


@pytest.fixture
def frontend(board, adc):
    return Device(board, "modadc-frontend")


def test_mainline_driver_reads_the_emulated_part(adc):
    assert adc.numbers("in_voltage0_raw", "in_voltage0_raw") == list(CODES[:2])
    attach_clock(adc, 1000)
    Knobs(adc.board, "ad7476").set(rewind=1)
    assert adc.types["voltage0"] == "be:u12/16>>1"
    np.testing.assert_array_equal(adc.capture(["voltage0"], 101)["voltage0"] >> 1, CODES)


def test_front_end_adds_lambda_to_the_adcs_attributes(adc, frontend):
    assert frontend.numbers("in_voltage0_lambda_microvolt", "in_voltage0_raw") == [
        LAMBDA_UV, CODES[0]]
    assert frontend.read("in_voltage0_scale") == adc.read("in_voltage_scale")
    assert adc.path.endswith("/" + frontend.read("source_device"))
    assert frontend.types == {"voltage0": "le:u12/32>>0", "count0": "le:u32/32>>0"}


@pytest.mark.parametrize("channels", [["voltage0"], ["count0"], ["voltage0", "count0"]])
def test_front_end_passes_on_the_adcs_buffer(adc, frontend, channels):
    attach_clock(adc, 1000)
    scans = frontend.capture(channels, 101)
    for name in channels:
        np.testing.assert_array_equal(scans[name], CODES if name == "voltage0" else np.arange(101))
    assert adc.error_of_read("in_voltage0_raw") == ""


def test_missing_trigger_is_named(frontend):
    frontend.board.run(frontend.select_command(["voltage0"]))
    assert "Invalid argument" in frontend.error_of_write("buffer/enable", 1)
    assert "does it have a trigger?" in frontend.board.dmesg()


def test_loss_to_a_slow_reader_is_counted_and_located(adc, frontend):
    attach_clock(adc, 1000)
    layout = frontend.enable(["voltage0", "count0"], length=64)
    frontend.wait_until_above("lost_samples", 10)
    assert frontend.gaps()[1:3] == [1, 64]

    scans = frontend.take(layout, 80)
    np.testing.assert_array_equal(scans["voltage0"], CODES[scans["count0"] % len(CODES)])
    [(start, length)] = gaps_in(scans["count0"])
    assert start == 64 and 10 < length <= frontend.gaps()[0]


def test_adcs_own_buffer_cannot_take_samples_from_the_front_end(adc, frontend):
    trigger = ManualTrigger(adc)
    layout = frontend.enable(["voltage0", "count0"])
    adc.board.run(adc.select_command(["voltage0"], length=8))
    refusal = adc.error_of_write("buffer/enable", 1)
    trigger.tick_and_wait(20, frontend)
    np.testing.assert_array_equal(frontend.take(layout, 20)["voltage0"], CODES[:20])
    assert "Invalid argument" in refusal

    frontend.disable()
    adc.write("buffer/enable", 1)
    assert "busy" in frontend.error_of_write("buffer/enable", 1)
    assert "is already capturing" in adc.board.dmesg()
    assert adc.read("buffer/enable") == "1"


def test_suspend_leaves_a_gap(adc, frontend):
    trigger = ManualTrigger(adc)
    layout = frontend.enable(["count0"])
    trigger.tick_and_wait(3, frontend)
    adc.board.run(SUSPEND)
    trigger.tick_and_wait(3, frontend)
    assert gaps_in(frontend.take(layout, 5)["count0"]) == [(3, 1)]


def test_front_end_follows_its_adc_out_and_back(board, adc, frontend):
    attach_clock(adc, 1000)
    frontend.enable(["voltage0"])
    reader = board.start(f"dd if={frontend.node} of=/tmp/scans")
    board.wait_until("[ -s /tmp/scans ]")
    spi = adc.parent_name()
    board.write("/sys/bus/spi/drivers/ad7476/unbind", spi)
    assert "No such device" in reader.wait().stderr

    board.write("/sys/bus/spi/drivers/ad7476/bind", spi)
    Knobs(board, "ad7476").set(rewind=1)
    assert Device(board, "modadc-frontend").numbers("in_voltage0_raw") == [CODES[0]]
