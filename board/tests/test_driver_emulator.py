# SPDX-License-Identifier: MIT
"""The emulator's controls, seen through the driver. KUnit checks the size of each flaw."""

import numpy as np
import pytest

from driver_support import ALL_INPUTS, LAMBDA_RAW, LAMBDA_UV, chip, ideal, in_turn, random_signal

__all__ = ["chip"]

CODES_PER_UV = LAMBDA_RAW / LAMBDA_UV


def test_tones_play_until_a_waveform_is_loaded_and_after_an_empty_one(chip):
    chip.knobs.set(tone_peak_microvolt=200_000, tone_period=100)
    chip.knobs.play(random_signal(10, headroom=1))
    chip.knobs.play(np.array([]))
    scans = chip.capture(ALL_INPUTS, 200)
    for index, name in enumerate(ALL_INPUTS):
        tone = 200_000 * np.sin(2 * np.pi * (index + 1) * np.arange(200) / 100)
        assert np.abs(scans[name] - tone * CODES_PER_UV).max() <= 0.501


def test_noise_has_its_rms_and_follows_its_seed(chip):
    chip.knobs.set(tone_peak_microvolt=0, noise_microvolt=10_000, seed=1)
    first = chip.capture(["voltage0", "voltage1"], 4000)
    assert first["voltage0"].std() == pytest.approx(10_000 * CODES_PER_UV, rel=0.05)
    assert abs(np.corrcoef(first["voltage0"], first["voltage1"])[0, 1]) < 0.1
    np.testing.assert_array_equal(chip.capture(["voltage1"], 4000)["voltage1"], first["voltage1"])
    chip.knobs.set(seed=2)
    assert (chip.capture(["voltage1"], 4000)["voltage1"] != first["voltage1"]).mean() > 0.9


@in_turn("flaw, value", [
    ("step_error_ppm", -20_000), ("hysteresis_ppm", 100_000), ("centre_ppm", -200_000),
    ("overshoot_ppm", 100_000), ("mid_fold_ppm", 500_000), ("outlier_ppm", 50_000),
    ("settling_ppm", 5_000_000), ("chatter_ppm", 50_000), ("input0_gain_ppm", 5000),
    ("input0_offset_microvolt", 900), ("input0_skew_ppm", 250_000), ("drop_ppm", 50_000),
    ("bias_microvolt", 30_000)])
def test_each_flaw_changes_the_samples_and_leaves_no_mark(chip, flaw, value):
    signal = (5 * LAMBDA_UV * np.sin(np.arange(500) / 30)).astype(np.int64)
    chip.knobs.play(signal)
    chip.knobs.set(**{flaw: value})
    assert chip.knobs.get(flaw) == value
    scans = chip.capture(["voltage0", "count0"], 500)
    assert (scans["voltage0"] != ideal(signal)[0]).any()
    np.testing.assert_array_equal(scans["count0"], np.arange(500))

    chip.knobs.set(**{flaw: 0})
    np.testing.assert_array_equal(chip.capture(["voltage0"], 500)["voltage0"], ideal(signal)[0])


def test_two_inputs_can_be_wired_together_with_mismatch(chip):
    chip.knobs.set(tone_peak_microvolt=200_000, tone_period=40, input1_source=0,
                   input1_gain_ppm=20_000, input1_offset_microvolt=-3000, input1_skew_ppm=300_000)
    expected = 204_000 * np.sin(2 * np.pi * (np.arange(100) + 0.3) / 40) - 3000
    found = chip.capture(["voltage1"], 100)["voltage1"]
    assert np.abs(found - expected * CODES_PER_UV).max() < 0.55


@in_turn("samples, ringing", [(2, 0), (10, 0), (60, 0), (2, 0.6), (10, 0.6), (60, 0.6)])
def test_slow_fold_is_the_step_response_of_a_second_order_amplifier(chip, samples, ringing):
    # The input crosses the threshold just after sample 9.
    chip.knobs.play(np.repeat([LAMBDA_UV - 1, LAMBDA_UV + 999], [10, 290]))
    chip.knobs.set(settling_ppm=samples * 10**6, ringing_ppm=int(ringing * 1e6))
    found = chip.capture(["voltage0"], 300)["voltage0"][10:] / CODES_PER_UV

    time, damping = 6 * np.arange(1, 291) / samples, 1 - ringing
    turn = np.sqrt(1 - damping**2) * time
    left = np.exp(-damping * time) * (np.cos(turn) + damping * time * np.sinc(turn / np.pi))
    expected = np.maximum(999 - LAMBDA_UV + 2 * LAMBDA_UV * left, -2048 / CODES_PER_UV)
    assert np.abs(found - expected).max() < 0.04 * 2 * LAMBDA_UV
    assert abs(found[-1] - expected[-1]) < 1 / CODES_PER_UV


def test_chatter_folds_back_and_forth_near_the_threshold_only(chip):
    signal = np.linspace(0, 2 * LAMBDA_UV, 1000).astype(np.int64)
    chip.knobs.play(signal)
    chip.knobs.set(chatter_ppm=20_000)
    changes = np.flatnonzero(np.diff(chip.capture(["count1"], 1000)["count1"]))
    assert len(changes) > 3
    assert np.abs(signal[changes] / LAMBDA_UV - 1).max() < 6 * 0.02


def test_chip_select_that_drops_between_transfers_fails_the_probe(chip):
    chip.knobs.set(cs_drops=1)
    chip.board.run("rmmod modadc && modprobe modadc")
    assert "wrong chip identity 0x00000000" in chip.board.dmesg()


@in_turn("knob, value", [
    ("tone_period", 0), ("channels", 5), ("drop_ppm", -1),
    ("step_error_ppm", -1_000_000), ("fifo_depth", 8)])
def test_value_out_of_range_is_refused(chip, knob, value):
    before = chip.knobs.get(knob)
    result = chip.board.run(chip.knobs.command(**{knob: value}), check=False)
    assert "out of range" in result.stderr
    assert chip.knobs.get(knob) == before


def test_ragged_waveform_is_reported_and_the_last_one_stays(chip):
    signal = random_signal(50, headroom=3)
    chip.knobs.play(signal)
    chip.board.put(f"{chip.knobs.path}/waveform", b"12345")
    assert "5 bytes are not whole rows of 4" in chip.board.dmesg()
    np.testing.assert_array_equal(chip.capture(["voltage0"], 50)["voltage0"], ideal(signal)[0])


def test_upload_may_outlive_the_emulator(chip):
    chip.board.run(f"exec 3>{chip.knobs.path}/waveform && printf abcd >&3 && "
                   "echo emulator >/sys/bus/platform/drivers/modadc-emu/unbind && "
                   "! printf abcd >&3 && exec 3>&-")
