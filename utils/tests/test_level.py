# SPDX-License-Identifier: MIT
"""The level of a whole file, and one long channel on several threads."""
import json
from pathlib import Path

import numpy as np
import pytest

from support import LAM, assert_close, fold, recover, refusal, run, save, tones

LEG = 1 << 18


def slow(n, peak=20.0, cycles=3):
    """It starts at its peak, far from its mean of zero."""
    return peak * np.cos(2 * np.pi * cycles * np.arange(n) / n)


def with_threads(name, *options):
    """Returns the samples and the report, which must not depend on the number of threads."""
    samples, report, _ = recover(name, "--threads", 1, *options)
    for threads in (2, 5):
        others, their_report, _ = recover(name, "--threads", threads, *options)
        assert np.array_equal(others, samples, equal_nan=True) and their_report == report
    return samples[:, 0], report


@pytest.mark.parametrize("n, count", [(100000, 1), (3 * LEG + 77, 1), (100000, 2)])
@pytest.mark.parametrize("out, options", [("out.f64", []), ("-", ["-F", "f64"]),
                                          ("out.f32", ["--save-counts", "counts.f32"])])
def test_a_file_has_zero_mean_as_a_whole(n, count, out, options):
    signal = np.c_[slow(n), tones(n)][:, :count]
    done = run("recover", save("in.f64", fold(signal)), "-c", count, "-o", out, "-l", LAM,
               "--report", "r.json", "--plot", "plot.svg", *options)
    kind = "<f4" if out == "out.f32" else "<f8"
    samples = np.frombuffer(done.stdout if out == "-" else Path(out).read_bytes(), kind)
    counts = np.rint(signal - fold(signal))
    assert np.array_equal(samples, (fold(signal) + counts).astype(kind).ravel())
    assert "--save-counts" not in options or np.array_equal(np.fromfile("counts.f32", "<f4"),
                                                            counts.ravel())
    report = json.loads(Path("r.json").read_text())
    assert (report["samples"], report["channels"][0]["level_correction"]) == (n, 0)
    assert done.stderr == ""


def test_a_first_leg_that_misleads_where_the_first_samples_do_not():
    signal = 20 * np.sin(2 * np.pi * np.arange(2 * LEG) / (2 * LEG)) ** 3
    assert_close(with_threads(save("in.f64", fold(signal)))[0], signal, 1e-12)


def test_a_wrong_first_level_does_not_overflow_integers():
    signal = np.rint(slow(2 * LEG, 30000))
    run("recover", save("in.s16", fold(signal, 512)), "-o", "out.s16", "-l", 512)
    assert np.array_equal(np.fromfile("out.s16", "<i2"), signal)


@pytest.mark.parametrize("cycles", [3, 50001])
def test_more_than_can_be_held_for_a_pipe(cycles):
    signal = slow(17 * LEG, 3, cycles)
    done = run("recover", save("in.f32", fold(signal)), "-o", "-", "-F", "f64", "-l", LAM)
    assert_close(np.frombuffer(done.stdout, "<f8"), signal)


def test_a_second_pass_repeats_no_message():
    signal = np.c_[slow(20000), slow(20000, 7)]
    rows = "".join(f"{i},{a:.9f},{b:.9f}\n" for i, (a, b) in enumerate(fold(signal)))
    Path("in.csv").write_text("time (ms),a,b\n" + rows)
    samples, _, messages = recover("in.csv", lam="auto")
    assert_close(samples, signal, 1e-3)
    assert messages.count("fitted lambda") == 2
    assert len(set(messages.splitlines())) == len(messages.splitlines())


def test_a_file_on_the_standard_input_is_a_file():
    signal = np.c_[slow(20000), slow(20000, 7)]
    with open(save("in.f64", np.r_[[[99, 99]], fold(signal)]), "rb", buffering=0) as file:
        file.seek(16)
        done = run("recover", "-", "-f", "f64", "-c", 2, "-o", "-", "-l", LAM, stdin=file)
    assert_close(np.frombuffer(done.stdout, "<f8"), signal)


def test_a_stream_gives_the_correction_of_its_level():
    signal = slow(200000)
    done = run("recover", "-", "-f", "f64", "-o", "-", "-l", LAM, "--report", "r.json",
               input=fold(signal).tobytes())
    correction = json.loads(Path("r.json").read_text())["channels"][0]["level_correction"]
    assert correction != 0 and f"add {correction:g} " in done.stderr
    assert_close(np.frombuffer(done.stdout, "<f8") + correction, signal)


def test_legs_join_a_fast_signal_on_a_slow_one():
    n = 5 * LEG + 1234
    signal = slow(n) + tones(n)
    samples, report = with_threads(save("in.f64", fold(signal)))
    assert_close(samples, signal, 1e-12)
    assert report["channels"][0]["doubtful"] == []
    ramp = tones(n) + np.linspace(0, 500, n)
    assert_close(with_threads(save("in.f64", fold(ramp)), "--offset", "first-sample")[0], ramp)


@pytest.mark.parametrize("start, length", [(LEG - 200, 400), (2 * LEG - 3000, 2500),
                                           (2 * LEG - 5000, 9000), (2 * LEG + 50000, 400)])
def test_doubt_near_the_end_of_a_leg(start, length):
    signal = tones(3 * LEG + 50000)
    folded = fold(signal)
    folded[start:start + length] = np.random.default_rng(1).uniform(-LAM, LAM, length)
    samples, report = with_threads(save("in.f64", folded))
    channel = report["channels"][0]
    spans = np.array(channel["doubtful"])
    assert np.all(np.diff(spans.ravel()) >= 0)
    assert channel["doubtful_samples"] == np.diff(spans).sum() == sum(channel["causes"].values())
    assert start - 5000 < spans.min() < start + length / 2 < spans.max() < start + length + 5000
    assert_close(samples[:spans.min()], signal[:spans.min()])
    assert_close(samples[spans.max() + 5000:], signal[spans.max() + 5000:])


def test_what_is_known_of_slow_folds_is_not_lost_between_legs():
    signal = 4 * np.sin(2 * np.pi * 3 * np.arange(4 * LEG) / (4 * LEG))
    run("fold", save("in.f64", signal), "-o", "folded.f64", "-l", 1, "--settling", 20,
        "--noise", 0.01)
    assert_close(recover("folded.f64", lam=1)[0], signal, 0.25)


def test_a_promised_peak_across_legs():
    signal = slow(3 * LEG, cycles=1)
    assert_close(with_threads(save("in.f64", fold(signal)), "--peak", 20.2)[0], signal)


def test_gaps_in_a_long_file():
    signal = tones(2 * LEG + 30000)
    places = [20000, LEG + 20010, LEG + 30000]
    counter = np.arange(len(signal)) + 5 * np.searchsorted(places, np.arange(len(signal)), "right")
    codes = np.rint(1000 * signal)
    np.c_[fold(codes, 500), counter].astype("<i4").tofile("in.bin")
    samples, report = with_threads("in.bin", "--scan-type", "le:s32/32,counter:le:u32/32",
                                   "--lambda", 500)
    assert report["gaps"] == [{"at": at, "lost": 5} for at in places]
    assert_close(samples, codes, 0)


@pytest.mark.parametrize("at", [LEG - 5, LEG + 5, 2 * LEG + 999])
@pytest.mark.parametrize("threads", [1, 3])
def test_a_bad_sample_in_any_leg(at, threads):
    folded = fold(tones(3 * LEG))
    folded[at] = np.inf
    message = refusal(save("in.f32", folded), "--threads", threads)
    assert message.count("error") == 1 and f"sample {at} is inf" in message
