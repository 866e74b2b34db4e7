# SPDX-License-Identifier: MIT
"""Ordinary ADCs as a Raspberry Pi has them: two rates, a bias, and one channel at a time."""

import numpy as np
import pytest

from devices import COUNT, assert_volts, fold, timer, tone
from fake_iiod import Channel, Device

RATES = "8 16 32 64 128 250 475 860"
BIAS = 1650
SIGNAL = tone(2500)


def ads1115(bias=0, signal=SIGNAL):
    """As the mainline driver shows it, with a lambda of 500 codes of 1 mV."""
    channels = [Channel(f"voltage{i}", "le:s16/16>>0", fold(signal, 500) + bias,
                        {"scale": "1.000000", "sampling_frequency": "128"}) for i in range(2)]
    return Device("ads1115", channels, {"sampling_frequency_available": RATES}, trigger="timer",
                  one_at_a_time=True)


def front_end(stated, counter=np.arange(COUNT), **attributes):
    """It samples iio:device0 at a trigger of its own."""
    channels = [Channel(f"voltage{i}", "le:u32/32>>0", fold(SIGNAL, 500) + BIAS,
                        {"scale": "1", "lambda_microvolt": "500000", **stated}) for i in range(2)]
    channels.append(Channel("count0", "le:u32/32>>0", counter))
    return Device("modadc-frontend", channels,
                  {"source_device": "iio:device0", "gap_count": "0", **attributes}, trigger="")


CENTRED = {"bias_microvolt": "1650000", "offset": "-1650.000000"}


def rates(adc, trigger):
    return [float(owner.attributes["sampling_frequency"]) for owner in (adc, trigger)]


def test_the_rate_sets_the_trigger_and_the_conversions(bench):
    adc, trigger = ads1115(), timer()
    bench.serve(adc, trigger)
    assert_volts(bench.capture("ads1115", "voltage1", "-l", 0.5, "-r", 500), SIGNAL / 1000)
    assert rates(adc.channels[1], trigger) == [860, 500] and bench.report["rate"] == 500
    assert adc.channels[0].attributes["sampling_frequency"] == "128"


@pytest.mark.parametrize("options, words", [(["-r", 800], "1 channel at 774 Hz"),
                                            ([], "sets both the trigger and the ADC")])
def test_a_rate_at_which_samples_would_repeat_is_refused(bench, options, words):
    adc, trigger = ads1115(), timer()
    bench.serve(adc, trigger)
    assert bench.capture("ads1115", "voltage0", "-l", 0.5, *options, status=1) is None
    assert words in bench.stderr and rates(adc.channels[0], trigger) == [128, 10000]
    bench.run("info", "ads1115")
    assert b"128 Hz" in bench.stdout and not bench.stderr


def test_a_rate_without_a_trigger_does_not_go_to_the_adc(bench):
    adc = ads1115()
    adc.trigger = ""
    bench.serve(adc, timer())
    bench.capture("ads1115", "voltage0", "-l", 0.5, "-r", 500, status=1)
    assert "needs a trigger" in bench.stderr


def test_an_adc_that_streams_one_channel_at_a_time_says_so(bench):
    bench.serve(ads1115(), timer())
    bench.capture("ads1115", "-l", 0.5, "-r", 100, status=1)
    assert "name one of them: voltage0, voltage1" in bench.stderr
    assert "Invalid argument" not in bench.stderr


@pytest.mark.parametrize("bias, signal, options, words", [
    (BIAS, SIGNAL, ["-l", 0.5], "about 1.65,"),
    (BIAS, SIGNAL, ["-l", 0.5, "--codes"], "about 1.65,"),
    (BIAS, SIGNAL, ["-l", "auto"], "about 1.65,"),
    (-BIAS, SIGNAL, ["-l", 0.5], "about -1.65,"),
    (250, SIGNAL, ["-l", 0.5], "about 0.2"),
    (500, tone(50), ["-l", 0.5], "folded range as --centre")])
@pytest.mark.parametrize("samples", [COUNT, 900])
def test_a_bias_is_not_left_in_silently(bench, bias, signal, options, words, samples):
    bench.serve(ads1115(bias, signal), timer())
    if "auto" in options and samples < COUNT:
        samples = 2000
    bench.capture("ads1115", "voltage0", "-r", 500, "--strict", *options, status=3,
                  samples=samples)
    assert bench.stderr.count("has a bias") == 1 and words in bench.stderr


@pytest.mark.parametrize("bias, signal, options", [
    (BIAS, SIGNAL, ["--centre", 1.65]), (0, SIGNAL, []), (60, SIGNAL, []),
    (0, tone(20) + 450, ["--offset", "first-sample"])])
def test_a_centred_circuit_draws_no_warning(bench, bias, signal, options):
    bench.serve(ads1115(bias, signal), timer())
    bench.capture("ads1115", "voltage0", "-r", 500, "-l", 0.5, *options)
    assert "bias" not in bench.stderr


def test_a_sampling_front_end_takes_the_trigger_and_counts_missed_ticks(bench):
    adc = ads1115()
    adc.trigger = None
    counter = np.arange(COUNT) + 2 * (np.arange(COUNT) >= 6000)
    device = front_end(CENTRED, counter, lost_samples_trigger="2")
    bench.serve(adc, device, timer())
    assert_volts(bench.capture("modadc-frontend", "voltage1", "-t", "timer", "-r", 5000),
                 SIGNAL / 1000)
    assert device.trigger == "timer" and bench.report["gaps"] == [{"at": 6000, "lost": 2}]
    assert "2 of its triggers; lower the rate" in bench.stderr
    assert "cannot see" not in bench.stderr and "bias" not in bench.stderr


def test_a_front_end_without_a_bias_does_not_take_32_bits_for_the_range(bench):
    bench.serve(ads1115(), front_end({}), timer())
    bench.capture("modadc-frontend", "voltage0", "-t", "timer")
    assert "about 1.65," in bench.stderr and "mid-scale" not in bench.stderr


@pytest.mark.parametrize("rate, status", [(190, 0), (200, 1)])
def test_channels_that_are_read_in_turn_share_the_conversions(bench, rate, status):
    device = front_end(CENTRED, sampling_frequency="128", sampling_frequency_available=RATES)
    bench.serve(ads1115(), device, timer())
    bench.capture("modadc-frontend", "-t", "timer", "-r", rate, status=status)
    assert ("2 channels at 195.4 Hz" in bench.stderr) == bool(status)
    assert device.attributes["sampling_frequency"] == ("128" if status else "860")


def test_an_adc_without_a_buffer_stands_for_its_front_end(bench):
    adc = Device("mcp3208", ads1115().channels, buffered=False)
    bench.serve(adc, timer())
    bench.capture("mcp3208", "voltage0", "-t", "timer", status=1)
    assert "modadc-frontend can sample" in bench.stderr
    bench.server.stop()
    bench.serve(adc, front_end(CENTRED), timer())
    assert_volts(bench.capture("mcp3208", "voltage0", "-t", "timer"), SIGNAL / 1000)
