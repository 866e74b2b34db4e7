# SPDX-License-Identifier: MIT
"""The front end on the unmodified mainline drivers of the MCP3008, MCP3208 and ADS1115."""

import numpy as np
import pytest

from driver_support import (PI_ADCS, SUSPEND, Device, Knobs, ManualTrigger, attach_clock, gaps_in,
                            random_signal)

pytestmark = pytest.mark.overlays(PI_ADCS)

LAMBDA_UV = 1_000_000
BIAS_UV = 1_650_000
CODE_UV = {"mcp3008": 3_300_000 / 1024, "mcp3208": 3_300_000 / 4096, "ads1115": 125}
BOTH = ["voltage0", "voltage1", "count0"]


class Frontend(Device):
    def __init__(self, board, part):
        board.run("modprobe -a modadc-emu mcp320x ti-ads1015 modadc-frontend")
        super().__init__(board, f"label:{part}")
        self.knobs = Knobs(board, part)

    def microvolts(self, codes, channel="voltage0"):
        offset, scale = (float(self.read(f"in_{channel}_{name}")) for name in ["offset", "scale"])
        return (codes + offset) * scale * 1000

    def adc(self):
        return Device(self.board, "dir:" + self.read("source_device"))

    def queued(self, layout):
        return self.take(layout, self.numbers("buffer/data_available")[0])


def folded(microvolts):
    return (microvolts + LAMBDA_UV) % (2 * LAMBDA_UV) - LAMBDA_UV


@pytest.mark.parametrize("part", CODE_UV)
def test_offset_takes_the_bias_out(board, part):
    frontend = Frontend(board, part)
    frontend.knobs.play(np.array([[-2_345_000, 777_000]]))
    assert frontend.numbers("in_voltage1_bias_microvolt") == [BIAS_UV]
    for name, expected in [("voltage0", -345_000), ("voltage1", 777_000)]:
        [code] = frontend.numbers(f"in_{name}_raw")
        assert frontend.microvolts(code, name) == pytest.approx(expected, abs=CODE_UV[part] / 2 + 1)


def test_offset_follows_the_adcs_gain(board):
    frontend = Frontend(board, "ads1115")
    assert frontend.read("in_voltage0_offset") == "-13200.000000"
    frontend.adc().write("in_voltage0_scale", 0.1875)
    assert frontend.read("in_voltage0_offset") == "-8800.000000"


@pytest.mark.parametrize("part", ["mcp3008", "mcp3208"])
@pytest.mark.parametrize("channels", [BOTH, ["voltage1"], ["count0"]])
def test_adc_without_a_buffer_is_sampled_at_each_tick(board, part, channels):
    signal = random_signal(20, headroom=50, columns=2, lambda_uv=LAMBDA_UV)
    frontend = Frontend(board, part)
    frontend.knobs.play(signal)
    trigger = ManualTrigger(frontend)
    layout = frontend.enable(channels)
    trigger.tick_and_wait(20)
    scans = frontend.take(layout, 20)

    assert frontend.gaps() == [0, 0, 0, 0]
    for name in channels:
        if name == "count0":
            np.testing.assert_array_equal(scans[name], np.arange(20))
        else:
            np.testing.assert_allclose(frontend.microvolts(scans[name], name),
                                       folded(signal[:, int(name[-1])]), atol=CODE_UV[part] / 2 + 1)


def test_failed_conversions_are_a_gap(board):
    frontend = Frontend(board, "mcp3008")
    trigger = ManualTrigger(frontend)
    layout = frontend.enable(BOTH)
    trigger.tick_and_wait(2)
    frontend.knobs.set(spi_fail=3)
    trigger.tick_and_wait(5)
    assert gaps_in(frontend.queued(layout)["count0"]) == [(2, 3)]
    assert frontend.numbers("lost_samples", "lost_samples_bus") == [3, 3]


def test_ticks_that_come_during_a_conversion_are_counted(board):
    frontend = Frontend(board, "ads1115")
    frontend.write("sampling_frequency", 8)
    trigger = ManualTrigger(frontend)
    layout = frontend.enable(BOTH)
    trigger.tick(20)
    trigger.wait_for(20)
    trigger.tick_and_wait(1)

    counter = frontend.queued(layout)["count0"]
    lost = sum(length for _, length in gaps_in(counter))
    assert counter[-1] == 20 and lost > 0
    assert frontend.numbers("lost_samples", "lost_samples_trigger") == [lost, lost]


@pytest.mark.parametrize("part, rate, channels", [
    ("mcp3208", 200, BOTH), ("ads1115", 100, BOTH), ("ads1115", 700, BOTH)])
def test_counter_keeps_to_the_clock_whatever_is_missed(board, part, rate, channels):
    # The input is a clock: 0.2 V a second.
    frontend = Frontend(board, part)
    frontend.knobs.set(signal_rate=1000)
    attach_clock(frontend, rate)
    frontend.knobs.play(np.arange(10_000) * 200 - LAMBDA_UV)
    layout = frontend.enable(channels, length=1 << 16)
    frontend.wait_until_above("buffer/data_available", 30)
    board.run(SUSPEND)
    frontend.wait_until_above("buffer/data_available",
                              frontend.numbers("buffer/data_available")[0] + 30)
    frontend.disable()
    scans = frontend.queued(layout)

    seconds = np.unwrap(frontend.microvolts(scans["voltage0"]) / 200_000, period=10)
    late = seconds - scans["count0"] / rate
    assert gaps_in(scans["count0"])
    assert abs(np.median(late[:30]) - np.median(late[-30:])) < 0.02
    assert frontend.gaps()[0] >= sum(length for _, length in gaps_in(scans["count0"]))


def test_conversion_rate_reaches_every_channel(board):
    frontend = Frontend(board, "ads1115")
    assert frontend.read("sampling_frequency_available") == "8 16 32 64 128 250 475 860"
    frontend.write("sampling_frequency", 250)
    assert frontend.adc().numbers("in_voltage0_sampling_frequency",
                                  "in_voltage1_sampling_frequency") == [250, 250]
    assert "Invalid argument" in frontend.error_of_write("sampling_frequency", 500)


@pytest.mark.parametrize("on_the_adc", [False, True])
def test_trigger_faster_than_the_adc_is_refused(board, on_the_adc):
    frontend = Frontend(board, "ads1115")
    frontend.write("sampling_frequency", 128)
    attach_clock(frontend.adc() if on_the_adc else frontend, 120)
    board.run(frontend.select_command(["voltage0"]))
    assert "Invalid argument" in frontend.error_of_write("buffer/enable", 1)
    assert "would repeat samples" in board.dmesg()

    frontend.write("sampling_frequency", 250)
    frontend.knobs.play(np.array([123_000]))
    codes = frontend.capture(["voltage0"], 5)["voltage0"]
    np.testing.assert_array_equal(frontend.microvolts(codes), 123_000)


def test_no_result_of_a_slow_oscillator_is_passed_on_twice(board):
    frontend = Frontend(board, "ads1115")
    frontend.knobs.set(clock_error_ppm=-100_000)
    frontend.knobs.play(np.arange(10_000) * 125)
    frontend.write("sampling_frequency", 8)
    trigger = ManualTrigger(frontend)
    layout = frontend.enable(["voltage0", "count0"])
    trigger.tick_and_wait(30)
    codes = frontend.queued(layout)["voltage0"]
    assert (np.diff(codes) != 0).all()
    assert len(codes) + frontend.numbers("lost_samples_trigger")[0] == 30


@pytest.mark.parametrize("part", ["mcp3008", "ads1115"])
def test_missing_trigger_is_named(board, part):
    frontend = Frontend(board, part)
    board.run(frontend.select_command(BOTH))
    assert "Invalid argument" in frontend.error_of_write("buffer/enable", 1)
    assert "needs a trigger" in board.dmesg()


def test_chip_select_that_drops_between_transfers_loses_the_result(board):
    frontend = Frontend(board, "mcp3208")
    frontend.knobs.play(np.array([0]))
    assert frontend.numbers("in_voltage0_raw") == [2048]
    frontend.knobs.set(cs_drops=1)
    assert frontend.numbers("in_voltage0_raw") == [0]
