# SPDX-License-Identifier: MIT
"""Phases, holes, complex samples and very many channels."""
import json
import os
import subprocess
import time
import xml.etree.ElementTree as ElementTree
from pathlib import Path

import numpy as np
import pytest

from support import (LAM, UNFOLD, assert_close, channels, fold, recover, refusal, run, save,
                     tones)


@pytest.mark.parametrize("text, lam", [("pi", np.pi), ("2pi", 2 * np.pi), ("pi/2", np.pi / 2)])
def test_lambda_in_terms_of_pi(text, lam):
    signal = tones(5000, peak=4 * lam)
    samples, report, _ = recover(save("in.f64", fold(signal, lam)), lam=text)
    assert report["channels"][0]["lambda"] == lam
    assert_close(samples, signal, 1e-12)


@pytest.mark.parametrize("lam", [LAM, "auto"])
def test_holes_are_kept_on_request(lam):
    signal = tones(5000)
    signal[[0, 700, 701, 2000, 4999]] = np.nan
    assert "--missing keep" in refusal(save("in.f64", fold(signal)), "--lambda", lam)
    samples, report, _ = recover("in.f64", "--missing", "keep", "--plot", "plot.svg", lam=lam)
    assert_close(samples, signal, 1e-3)
    assert report["channels"][0]["missing_samples"] == 5
    assert "nan" not in Path("plot.svg").read_text()


def test_a_channel_of_nothing_but_holes():
    signal = np.c_[tones(3000), np.full(3000, np.nan)]
    samples, _, _ = recover(save("in.f64", fold(signal)), "-c", 2, "--missing", "keep",
                            "--plot", "plot.svg")
    assert_close(samples, signal)
    ElementTree.parse("plot.svg")


def test_complex_samples_come_out_complex():
    signal = channels(5000, 2)
    np.save("in.npy", fold(signal) @ [1, 1j])
    run("recover", "in.npy", "-o", "out.npy", "-l", LAM)
    assert np.load("out.npy").dtype == np.complex128
    assert_close(np.load("out.npy"), signal @ [1, 1j])
    assert "I and Q" in refusal("in.npy", "--combine", "--lambda", "0.5,0.4", status=2)


def test_phase_keeps_its_first_sample():
    angle = 1 + 0.3 * np.arange(20000) + tones(20000, peak=10)
    np.save("in.npy", (2 + np.sin(angle / 50)) * np.exp(1j * angle))
    run("recover", "in.npy", "-o", "out.npy", "--phase", "--strict")
    assert_close(np.load("out.npy"), angle)


@pytest.mark.parametrize("out", ["out.csv", "-"])
def test_uneven_times_and_empty_cells_survive_a_second_pass(out):
    times = np.cumsum(np.random.default_rng(1).integers(5, 15, 20000)) / 1000
    signal = 20 * np.cos(2 * np.pi * np.arange(20000) / 20000)[:, None] * [1, -1]
    signal[9000, 0] = np.nan
    rows = "".join(f"{t},{a},{b}\n" for t, (a, b) in zip(times, fold(signal)))
    Path("in.csv").write_text("time (s),a,b\n" + rows.replace("nan", ""))
    done = run("recover", "in.csv", "-o", out, "-l", LAM, "--missing", "keep")
    text = done.stdout if out == "-" else Path(out).read_bytes()
    assert_close(np.genfromtxt(text.splitlines(), delimiter=",", skip_header=1),
                 np.c_[times, signal])
    assert len(set(done.stderr.splitlines())) == len(done.stderr.splitlines())


def test_phase_of_real_channels():
    angle = tones(5000, peak=10)
    save("in.f64", np.c_[np.cos(angle), np.sin(angle)])
    samples, report, messages = recover("in.f64", "-c", 2, "--phase", lam=None)
    assert_close(samples, angle)
    assert report["channels"][0]["unit"] == "rad" and "I and Q" in messages
    assert "--lambda pi" in refusal("in.f64", "--phase")


def test_many_channels_go_in_groups():
    signal = channels(9000, 203)
    signal[:, 130] = 9 * np.cos(2 * np.pi * np.arange(9000) / 9000)
    folded = fold(signal)
    folded[4000:4400, 190:] = np.random.default_rng(1).uniform(-LAM, LAM, (400, 13))
    samples, report, messages = recover(save("in.f64", folded), "-c", 203, "--plot", "plot.svg",
                                        "--save-counts", "counts.s32")
    assert_close(samples[:, :190], signal[:, :190], 1e-12)
    assert_close(np.fromfile("counts.s32", "<i4").reshape(-1, 203)[:, :190],
                 (signal - folded)[:, :190])
    assert [bool(c["doubtful"]) for c in report["channels"]] == [False] * 190 + [True] * 13
    assert "channel 191:" in messages and "13 channels in all" in messages
    assert len(messages.splitlines()) < 25
    folded[5000, 150] = np.inf
    assert "channel 151: sample 5000" in refusal(save("in.f64", folded), "-c", 203)


def test_many_channels_keep_their_gaps():
    signal = channels(3000, 130)
    fold(signal).tofile("in.sigmf-data")
    Path("in.sigmf-meta").write_text(json.dumps({
        "global": {"core:datatype": "rf64_le", "core:version": "1.0.0", "core:num_channels": 130},
        "captures": [{"core:sample_start": 0, "core:global_index": 0},
                     {"core:sample_start": 1300, "core:global_index": 1307}],
        "annotations": []}))
    samples, report, _ = recover("in.sigmf-meta")
    assert report["gaps"] == [{"at": 1300, "lost": 7}]
    assert all(c["doubtful"][0][0] == 1300 for c in report["channels"])
    assert_close(samples, signal)


@pytest.mark.skipif(b"__asan_init" in UNFOLD.read_bytes(), reason="the sanitizer's own memory")
def test_4096_channels_fit_in_256_mb():
    signal = channels(6000, 4)
    np.tile(fold(signal).astype("<f4"), 1024).tofile("in.f32")
    with subprocess.Popen([UNFOLD, "recover", "in.f32", "-c", "4096", "-o", "out.f32",
                           "-l", str(LAM), "--report", "r.json"]) as process:
        peak_kb = 0
        while process.poll() is None:
            peak_kb = max(peak_kb, high_water_kb(process.pid))
    assert process.returncode == 0 and 0 < peak_kb < 256 << 10
    assert_close(np.memmap("out.f32", "<f4").reshape(-1, 4096)[:, -4:], signal)
    os.remove("in.f32")
    os.remove("out.f32")


def high_water_kb(pid):
    """The peak of the program itself: getrusage() would count what it had from Python."""
    time.sleep(0.01)
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return sum(int(line.split()[1]) for line in lines if line.startswith("VmHWM"))
