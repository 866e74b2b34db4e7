# SPDX-License-Identifier: MIT
"""unfold capture and unfoldd on a Raspberry Pi's ADCs, with their mainline drivers."""

import json

import numpy as np
import pytest

from driver_support import PI_ADCS, Device, Knobs
from live_support import signal_uv, start_unfoldd

pytestmark = pytest.mark.overlays(PI_ADCS)

CAPTURE = "unfold capture -t timer -o /host/out.f64 --report /host/report.json"
STEP_V = 2


def load(board, part):
    board.run("modprobe -a modadc-emu mcp320x ti-ads1015 modadc-frontend && "
              "mkdir -p /sys/kernel/config/iio/triggers/hrtimer/timer")
    return Device(board, f"label:{part}"), Knobs(board, part)


def results(board):
    return (np.fromfile(board.shared / "out.f64"),
            json.loads((board.shared / "report.json").read_text()))


def assert_right_but_for_steps(volts, microvolts, code_v):
    """A busy host misses many ticks, and the stretches between them cannot show their level."""
    error = volts - microvolts[:len(volts)] / 1e6
    assert abs(error - STEP_V * np.rint(error / STEP_V)).max() < 1.5 * code_v


@pytest.mark.parametrize("part, bits", [("mcp3008", 10), ("mcp3208", 12)])
def test_an_adc_without_a_buffer_streams(board, part, bits):
    front_end, knobs = load(board, part)
    signal = signal_uv(1_000_000)[:, 0]
    knobs.play(signal)
    result = board.run(f"{CAPTURE} {part} voltage0 -r 100 -s 400")
    volts, report = results(board)
    assert_right_but_for_steps(volts, signal, 3.3 / 2**bits)
    assert report["rate"] == 100 and "bias" not in result.stderr
    assert report["lost"] <= int(front_end.read("lost_samples"))
    if not report["gaps"]:
        np.testing.assert_allclose(volts, signal[:400] / 1e6, atol=1.5 * 3.3 / 2**bits)


def test_missed_ticks_are_losses_with_a_remedy(board):
    front_end, _ = load(board, "mcp3208")
    result = board.run(f"{CAPTURE} mcp3208 -r 20000 -s 500 -m unwrap --strict", check=False)
    assert result.status == 3 and "lower the rate" in result.stderr, result.stderr
    assert 0 < results(board)[1]["lost"] <= int(front_end.read("lost_samples_trigger"))


def test_the_ads1115_gets_both_rates_and_repeats_no_sample(board):
    front_end, knobs = load(board, "ads1115")
    front_end.write("sampling_frequency", 8)
    knobs.play(np.rint(2.5e6 * np.sin(2 * np.pi * np.arange(4000) / 4000)))
    knobs.set(signal_rate=1000)
    refused = board.run(f"{CAPTURE} ads1115 voltage0 -r 800 -s 1", check=False)
    assert refused.status == 1 and "at 774 Hz" in refused.stderr, refused.stderr
    board.run(f"{CAPTURE} ads1115 voltage0 -r 50 -s 200")
    assert float(front_end.read("sampling_frequency")) == 860
    assert np.mean(np.diff(results(board)[0]) == 0) < 0.05


def test_the_ads1115_alone_names_its_bias_and_its_channels(board):
    front_end, knobs = load(board, "ads1115")
    adc = front_end.read("source_device")
    knobs.play(np.array([-345_000]))
    unnamed = board.run(f"{CAPTURE} {adc} -l 1 -r 50 -s 20", check=False)
    assert unnamed.status == 1 and "name one of them" in unnamed.stderr, unnamed.stderr
    assert "has a bias" in board.run(f"{CAPTURE} {adc} voltage0 -l 1 -r 50 -s 20").stderr
    for device in (f"{adc} voltage0 -l 1 --centre 1.65", "ads1115"):
        assert "bias" not in board.run(f"{CAPTURE} {device} -r 50 -s 20").stderr
        np.testing.assert_allclose(results(board)[0], -0.345, atol=0.001)


def test_unfoldd_serves_an_adc_without_a_buffer(board):
    _, knobs = load(board, "mcp3208")
    signal = signal_uv(1_000_000)[:, 0]
    knobs.play(signal)
    start_unfoldd(board, "mcp3208 -t timer -r 100 --max-delay 3")
    data = board.run("iio_readdev -T 30000 -b 100 -s 300 modadc-unfolded voltage0").data
    assert len(data) == 1200
    assert_right_but_for_steps(np.frombuffer(data, "<i4") * 3.3 / 4096, signal, 3.3 / 4096)
