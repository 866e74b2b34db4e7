# SPDX-License-Identifier: MIT
"""`unfold fold` makes each flaw that it promises, and `unfold calibrate` measures it."""
import json
import re

import numpy as np
import pytest

from support import LAM, assert_close, channels, fold, recover, run, save, tones

SIGNAL = tones(40000)
IDEAL = fold(SIGNAL)
AFTER_FOLD = np.r_[False, np.abs(np.diff(IDEAL)) > LAM]


def folded(*options, signal=SIGNAL):
    run("fold", save("in.f64", signal), "-o", "folded.f64", "--lambda", LAM, *options)
    return np.fromfile("folded.f64")


def steps(samples):
    jumps = np.diff(samples - SIGNAL)
    return jumps[np.abs(jumps) > 1e-9]


def test_ideal():
    assert_close(folded(), IDEAL, 1e-12)
    assert folded(signal=[0.5, -0.5, 1.5, 1000.25]).tolist() == [-0.5, -0.5, -0.5, 0.25]


def test_headroom_scales_each_channel():
    signal = channels(5000, 2) * [1, 1e-3]
    samples = folded("--headroom", 7, "--channels", 2, signal=signal)
    assert_close(fold(samples - (7 * LAM * signal / np.abs(signal).max(0)).ravel()), 0 * samples)
    assert not folded("--headroom", 7, signal=np.zeros(9)).any()


def test_bits():
    samples = folded("--bits", 6)
    assert_close(samples * 64, np.rint(samples * 64), 0)
    assert np.abs(samples - IDEAL).max() == pytest.approx(1 / 128, rel=0.01)


def test_noise_is_seeded_and_of_the_size_asked():
    noise = folded("--snr", 20) - IDEAL
    assert 10 * np.log10(np.mean(IDEAL**2) / np.mean(noise**2)) == pytest.approx(20, abs=0.15)
    assert np.array_equal(folded("--snr", 20) - IDEAL, noise)
    assert abs(np.corrcoef(folded("--snr", 20, "--seed", 2) - IDEAL, noise)[0, 1]) < 0.03
    assert np.std(folded("--noise", 0.01) - IDEAL) == pytest.approx(0.01, rel=0.02)


def test_hysteresis():
    samples = folded("--hysteresis", 0.1)
    assert np.abs(steps(samples)) == pytest.approx(0.9)
    assert np.ptp(samples) == pytest.approx(2 * LAM, abs=0.01)


def test_asymmetry():
    assert set(np.round(steps(folded("--asymmetry", 0.01)), 6)) == {-1, 1.01}


def test_off_centre():
    assert_close(folded("--off-centre", -0.3), IDEAL - 0.3 * LAM)


def test_overshoot_goes_the_way_of_the_fold_and_dies_down():
    error = folded("--overshoot", 0.1) - IDEAL
    assert np.median(error[AFTER_FOLD] * np.sign(IDEAL[AFTER_FOLD])) == pytest.approx(0.1, rel=0.05)
    assert np.median(np.abs(error)) < 0.005


def test_mid_fold_touches_only_folds():
    touched = np.abs(folded("--mid-fold", 0.25) - IDEAL) > 1e-9
    assert not touched[~AFTER_FOLD].any()
    assert touched[AFTER_FOLD].mean() == pytest.approx(0.25, abs=0.04)


@pytest.mark.parametrize("ringing, overshoot", [(0, 0), (0.5, 0.163)])
def test_slow_folds_take_the_time_asked(ringing, overshoot):
    signal = np.r_[np.zeros(10), np.full(200, 0.75)]
    gone = signal - folded("--settling", 40, "--ringing", ringing, signal=signal)
    assert np.flatnonzero(np.abs(gone - 1) > 0.05)[-1] - np.argmax(gone > 0.05) in (38, 39, 40)
    assert gone.max() == pytest.approx(1 + overshoot, abs=0.002)


def test_chatter_folds_back_and_forth():
    ramp = np.linspace(0.4, 0.6, 2000)
    assert np.count_nonzero(np.abs(np.diff(folded(signal=ramp))) > LAM) == 1
    assert np.count_nonzero(np.abs(np.diff(folded("--chatter", 0.02, signal=ramp))) > LAM) > 20


def test_two_thresholds_make_a_pair():
    first, second = folded("--lambda", "0.5,0.45", "--partner-gain", 1.02, "--partner-offset", 0.1,
                           "--partner-skew", 0.3).reshape(-1, 2).T
    t = np.arange(40000) + 0.3
    later = 2 * (0.7 * np.sin(2 * np.pi * t / 97.3) + 0.3 * np.sin(2 * np.pi * t / 41.9))
    assert_close(first, IDEAL, 1e-12)
    assert_close(fold(second - 1.02 * later - 0.1, 0.45), 0 * later, 2e-3)
    assert np.abs(second).max() <= 0.45


def test_a_plain_partner_shares_the_headroom():
    plain = folded("--lambda", "0.5,none", "--headroom", 7)[1::2]
    assert_close(plain, 3.5 * SIGNAL / np.abs(SIGNAL).max())


def test_outliers():
    touched = np.abs(folded("--outliers", 0.02) - IDEAL) > 1e-9
    assert touched.mean() == pytest.approx(0.02, rel=0.2)


def test_drops():
    kept = folded("--drops", 0.01, "--drop-length", 5, signal=np.arange(40000) * 1e-5)
    missing = np.rint(np.diff(kept) * 1e5) - 1
    assert not (missing % 5).any()
    assert np.count_nonzero(missing) == pytest.approx(385, rel=0.2)


def test_unsigned_codes():
    run("fold", save("in.f64", SIGNAL), "-o", "codes.u16", "-l", LAM, "--bits", 10, "--unsigned")
    assert_close(np.fromfile("codes.u16", "<u2"), 1024 + 1024 * IDEAL, 0.5)
    assert_close(recover("codes.u16", lam=512)[0], 1024 * SIGNAL, 0.5)


@pytest.mark.parametrize("options, status, cause", [
    (["--lambda", "auto"], 2, "as a number"), (["--unsigned"], 2, "needs --bits"),
    (["--snr", 9, "--noise", 1], 2, "not both"), (["--bits", 0], 2, "1 to 30"),
    (["--lambda", 1e-20], 1, "times lambda"), (["--ringing", 0.5], 2, "needs --settling"),
    (["--partner-gain", 2], 2, "two values"),
    (["--lambda", "1,none", "--bits", 8, "--unsigned"], 2, "not with --unsigned"),
])
def test_refusals(options, status, cause):
    done = run("fold", save("in.f64", SIGNAL), "-o", "o.f32", "-l", LAM, *options, status=status)
    assert cause in done.stderr


@pytest.mark.parametrize("signal, cause", [([], "empty"), ([0, np.nan], "sample 1 is nan")])
@pytest.mark.parametrize("command", [["fold", "-o", "o.f32", "-l", 1], ["calibrate"]])
def test_bad_input(signal, cause, command):
    assert cause in run(*command, save("in.f64", signal), status=1).stderr


def test_calibration_leads_to_exact_recovery():
    folded("--hysteresis", 0.08, "--off-centre", 0.2, "--noise", 0.002)
    fit = json.loads(run("calibrate", "folded.f64", "--json").stdout)["channels"][0]
    assert fit["step"] == pytest.approx(0.92, rel=1e-3)
    assert fit["offset"] == pytest.approx(0.1, abs=0.01)
    assert fit["noise"] == pytest.approx(0.002, rel=0.3)
    assert_close(recover("folded.f64", lam=fit["lambda"])[0], SIGNAL + 0.1, 0.015)

    text = run("calibrate", "folded.f64", "--volts-per-unit", 0.5).stdout.decode()
    assert all(word in text for word in ("step", "offset", "noise"))
    for name in ("unfold,measured-lambda-microvolt", "unfold,lambda-microvolt"):
        assert int(re.search(name + r" = <(\d+)>;", text)[1]) == pytest.approx(230000, rel=1e-3)


def test_slow_folds_are_calibrated_and_recovered():
    signal = 2 * np.sin(2 * np.pi * np.arange(6000) / 1500)
    folded("--settling", 20, "--ringing", 0.3, "--hysteresis", 0.05, "--noise", 0.003,
           signal=signal)
    fit = json.loads(run("calibrate", "folded.f64", "--json").stdout)["channels"][0]
    assert fit["step"] == pytest.approx(0.95, rel=0.005)
    assert fit["settling"] == pytest.approx(20, rel=0.25)
    assert b"settles in" in run("calibrate", "folded.f64").stdout
    samples, report, _ = recover("folded.f64", lam="auto")
    assert_close(samples, signal, 0.05)
    assert report["channels"][0]["repaired"] and not report["channels"][0]["doubtful"]


def test_overflowed_integers_come_back_bit_exact():
    codes = np.rint(40000 * SIGNAL)
    save("wrapped.s16", fold(codes, 32768))
    assert_close(recover("wrapped.s16", lam="auto")[0], codes, 0)


def test_calibration_takes_missing_samples_if_told_to():
    samples = folded("--noise", 0.001, signal=SIGNAL[:4000])
    samples[::13] = np.nan
    save("holes.f64", samples)
    assert "--missing keep" in run("calibrate", "holes.f64", status=1).stderr
    done = run("calibrate", "holes.f64", "--json", "--missing", "keep")
    assert json.loads(done.stdout)["channels"][0]["step"] == pytest.approx(1, rel=1e-3)
    report = recover("holes.f64", "--missing", "keep", lam="auto")[1]
    assert report["channels"][0]["lambda"] == pytest.approx(LAM, rel=1e-3)


@pytest.mark.parametrize("error", [0.92, 1.08])
@pytest.mark.parametrize("period", [60, 30000])
def test_a_wrong_lambda_on_unsigned_codes_draws_a_warning(error, period):
    signal = 2 * np.sin(2 * np.pi * np.arange(8000) / (period + 0.3))
    folded("--bits", 10, "--unsigned", "--off-centre", 0.3, "--noise", 0.005, signal=signal)
    assert "contradict" in recover("folded.f64", lam=512 * error)[2]
    assert "contradict" not in recover("folded.f64", lam=512)[2]


def test_calibration_needs_folds():
    done = run("calibrate", save("in.f64", SIGNAL), status=1)
    assert b"never folds" in done.stdout and b"microvolt" not in done.stdout


def test_repairs_are_listed():
    bad = np.flatnonzero(np.abs(folded("--mid-fold", 0.02, "--noise", 0.001) - IDEAL) > 0.2)
    samples, report, messages = recover("folded.f64")
    listed = {n for start, end in report["channels"][0]["repaired"] for n in range(start, end)}
    far = [n for n in bad if abs(fold(np.fromfile("folded.f64")[n] - IDEAL[n])) > 0.2]
    assert far and set(far) <= listed and "repaired" in messages
    assert_close(samples[far], SIGNAL[far], 0.05)
