# SPDX-License-Identifier: MIT
"""Runs the command, and makes signals whose recovery is known."""
import json
import os
import subprocess
from pathlib import Path

import numpy as np

BUILD = Path(os.environ.get("UNFOLD_BUILD", Path(__file__).parents[2] / "build")).resolve()
UNFOLD = BUILD / "utils/unfold"
LAM = 0.5
TIMEOUT = 120


def run(*args, status=0, **options):
    """Returns the finished process, with stderr as text."""
    options.setdefault("stdout", subprocess.PIPE)
    if "input" not in options:
        options.setdefault("stdin", subprocess.DEVNULL)
    done = subprocess.run([UNFOLD, *map(str, args)], stderr=subprocess.PIPE, timeout=TIMEOUT,
                          **options)
    done.stderr = done.stderr.decode(errors="replace")
    assert done.returncode == status, done.stderr
    assert "Sanitizer" not in done.stderr and "runtime error" not in done.stderr, done.stderr
    return done


def start(*args, **options):
    return subprocess.Popen([UNFOLD, *map(str, args)], stdin=subprocess.PIPE, **options)


def recover(path, *options, lam=LAM):
    """Returns the samples with a column for each channel, the report, and the messages."""
    done = run("recover", path, "-o", "recovered.f64", "--report", "report.json",
               *(["--lambda", lam] if lam else []), *options)
    report = json.loads(Path("report.json").read_text())
    samples = np.fromfile("recovered.f64").reshape(-1, len(report["channels"]))
    return samples, report, done.stderr


def refusal(path, *options, status=1):
    """Returns the message, after making sure that the earlier output is all that is left."""
    Path("kept.f64").write_bytes(b"earlier!")
    before = set(os.listdir())
    done = run("recover", path, "-o", "kept.f64", "--lambda", LAM, *options, status=status)
    assert Path("kept.f64").read_bytes() == b"earlier!"
    assert set(os.listdir()) == before
    assert done.stdout == b""
    return done.stderr


def tones(n, channel=0, peak=2.0):
    """Starts at zero, has no mean to speak of, and is slow enough for every method."""
    t = np.arange(n) * (1 + 0.13 * channel)
    return peak * (0.7 * np.sin(2 * np.pi * t / 97.3) + 0.3 * np.sin(2 * np.pi * t / 41.9))


def channels(n, count):
    return np.column_stack([tones(n, channel % 5) for channel in range(count)])


def fold(signal, lam=LAM):
    return (signal + lam) % (2 * lam) - lam


def with_burst(n=20000):
    """Folded tones with garbage from sample 8000 to 8400."""
    folded = fold(tones(n))
    folded[8000:8400] = np.random.default_rng(1).uniform(-LAM, LAM, 400)
    return folded


def save(name, samples):
    kinds = {"f32": "<f4", "f64": "<f8", "s8": "i1", "u8": "u1", "s16": "<i2", "u16": "<u2",
             "s32": "<i4"}
    np.asarray(samples).astype(kinds[name.rsplit(".", 1)[1].lower()]).tofile(name)
    return name


def assert_close(samples, expected, tolerance=1e-6):
    np.testing.assert_allclose(samples.ravel(), np.ravel(expected), rtol=0, atol=tolerance)
