# SPDX-License-Identifier: MIT
"""unfold capture on channels that share an input, and with the options that describe a signal."""

import numpy as np
import pytest

from devices import COUNT, LAMBDA_RAW, SIGNALS, VOLTS, assert_volts, fold, modadc, tone
from fake_iiod import Channel, Device

RAW = 24576
CODE = 0.25 / RAW
NOISE = np.random.default_rng(3).uniform(-10, 10, COUNT)
SMOOTH = tone(5 * RAW) * CODE


def chip(first, second=None, third=SMOOTH):
    """voltage0 and voltage2 share an input. As on the chip, each channel has a scale of its own."""
    inputs = [(first, 250000, {"shares_input_with": "2"}), (third, 250000, {}),
              (first if second is None else second, 246094, {"shares_input_with": "0"})]
    channels = [Channel(f"voltage{i}", "be:s16/16>>0", fold(np.rint(volts * 1e6 / uv * RAW), RAW),
                        {"lambda_microvolt": str(uv), "lambda_raw": str(RAW), **stated})
                for i, (volts, uv, stated) in enumerate(inputs)]
    channels.append(Channel("count0", "le:u32/32>>0", np.arange(len(first))))
    return Device("modadc", channels, {"sampling_frequency": "48000", "gap_count": "0"})


def assert_close(volts, expected):
    np.testing.assert_allclose(volts, np.ravel(expected), rtol=0, atol=2 * CODE)


@pytest.mark.parametrize("names", [["voltage0"], ["voltage2"], ["voltage2", "voltage0"]])
def test_a_pair_is_combined_with_no_option(bench, names):
    bench.serve(chip(NOISE))
    assert_close(bench.capture("modadc", *names, "--peak", 10, "--strict"), NOISE)
    assert "voltage0 and voltage2 share an input" in bench.stderr


@pytest.mark.parametrize("options, unit", [([], 1), (["--codes"], CODE)])
def test_a_pair_beside_a_single_channel(bench, options, unit):
    bench.serve(chip(NOISE))
    assert_close(bench.capture("modadc", "--peak", 10, *options) * unit,
                 np.stack([NOISE, SMOOTH], 1))


@pytest.mark.parametrize("options", [["--separate"], ["-m", "unwrap"]])
def test_a_pair_can_be_left_apart(bench, options):
    bench.serve(chip(SMOOTH))
    assert_close(bench.capture("modadc", *options), np.stack([SMOOTH] * 3, 1))


def test_a_partner_that_does_not_fold(bench):
    channels = [Channel("voltage0", "le:s16/16>>0", fold(np.rint(NOISE * 1e4), 2500),
                        {"scale": "0.1", "lambda_microvolt": "250000", "shares_input_with": "1"}),
                Channel("voltage1", "le:s16/16>>0", np.rint(NOISE * 100),
                        {"scale": "10", "lambda_microvolt": "0", "shares_input_with": "0"})]
    bench.serve(Device("modadc-frontend", channels))
    np.testing.assert_allclose(bench.capture("modadc-frontend"), NOISE, rtol=0, atol=2e-4)
    assert "bias" not in bench.stderr


def test_a_partner_that_dies_is_said_aloud(bench):
    bench.serve(chip(SMOOTH, SMOOTH * (np.arange(COUNT) < 6000)))
    assert_close(bench.capture("modadc", "voltage0")[8000:], SMOOTH[8000:])
    assert any("warning" in line and "voltage2" in line for line in bench.stderr.splitlines())


def test_a_partner_that_does_not_exist_is_refused(bench):
    device = chip(SMOOTH)
    device.channels[0].attributes["shares_input_with"] = "7"
    bench.serve(device)
    bench.capture("modadc", status=1)
    assert "share its input with voltage7" in bench.stderr


def test_info_shows_the_pair(bench):
    bench.serve(chip(SMOOTH))
    bench.run("info")
    assert bench.stdout.count(b"shares its input with") == 2


@pytest.mark.parametrize("options, unit", [([], 1), (["--codes"], VOLTS)])
def test_the_peak_is_in_volts_and_a_cause_of_doubt_is_named(bench, options, unit):
    bench.serve(modadc())
    assert_volts(bench.capture("modadc", "voltage0", "--peak", 1.3, "--strict", *options) * unit,
                 SIGNALS[:, 0] * VOLTS)
    volts = bench.capture("modadc", "voltage0", "--peak", 0.8, "--strict", *options, status=3)
    assert abs(volts * unit).max() <= 0.8 + VOLTS and "raise the peak" in bench.stderr


def test_a_peak_in_codes_of_two_scales_is_refused(bench):
    bench.serve(chip(SMOOTH))
    bench.capture("modadc", "--separate", "--codes", "--peak", 2, status=2)
    assert "differ in scale" in bench.stderr


def test_the_band_is_in_hertz_of_the_device(bench):
    bench.serve(modadc())
    assert_volts(bench.capture("modadc", "voltage0", "--band", "100:1k"), SIGNALS[:, 0] * VOLTS)
    bench.run("capture", "modadc", "--band", "20k:30k", "-o", "no.wav", status=2)
    assert "crosses 24000 Hz" in bench.stderr


def test_a_contradicted_level_is_said_with_its_correction(bench):
    count = 40000
    signal = tone(5 * LAMBDA_RAW, count=count) + np.rint(
        4 * LAMBDA_RAW * np.clip((np.arange(count) - 6000) / 1000, 0, 1)).astype(int)
    bench.serve(modadc(np.arange(count), signal[:, None]))
    assert_volts(bench.capture("modadc", samples=count), signal * VOLTS)
    assert "add -1 V" in bench.stderr and bench.report["channels"][0]["level_correction"] == -1
