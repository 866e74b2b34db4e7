# SPDX-License-Identifier: MIT
"""Devices for the fake iiod, and a way to run the command against them."""

import json
import os
import subprocess
from pathlib import Path

import numpy as np

from fake_iiod import Channel, Device, FakeIiod

BUILD = Path(os.environ.get("UNFOLD_BUILD", Path(__file__).resolve().parents[3] / "build"))
UNFOLD = BUILD / "utils/unfold"
COUNT = 12000
LAMBDA_RAW = 1536
VOLTS = 0.25 / LAMBDA_RAW


def tone(peak, period=200.0, count=COUNT):
    return np.rint(peak * np.sin(2 * np.pi * np.arange(count) / period)).astype(np.int64)


def fold(codes, half_step):
    return (codes + half_step) % (2 * half_step) - half_step


SIGNALS = np.stack([tone(5 * LAMBDA_RAW, 200 / (i + 1)) for i in range(3)], axis=1)


def modadc(counter=np.arange(COUNT), signals=SIGNALS, fold_bits=16, **options):
    stated = {"scale": "0.162760416", "lambda_microvolt": "250000", "lambda_raw": str(LAMBDA_RAW)}
    folded = fold(signals, LAMBDA_RAW)
    channels = [Channel(f"voltage{i}", "be:s12/16>>0", column, dict(stated))
                for i, column in enumerate(folded.T)]
    channels += [Channel(f"count{i + 1}", f"be:s{fold_bits}/16>>0", column // (2 * LAMBDA_RAW),
                         {"label": f"voltage{i}_folds"})
                 for i, column in enumerate((signals - folded).T)]
    channels.append(Channel("count0", "le:u32/32>>0", counter))
    attributes = {"sampling_frequency": "48000", "lost_samples": "17", "gap_count": "2",
                  "sampling_frequency_available": "0.500000 1000 48000"}
    return Device("modadc", channels, attributes, **options)


def plain_adc(scan_type="le:s16/16>>0", bias=0, attributes=None, stamps=None, **options):
    """Lambda is 100 codes of 2 mV."""
    channels = [Channel("voltage0", scan_type, fold(tone(400), 100) + bias,
                        {"scale": "2.000000"} if attributes is None else attributes)]
    if stamps is not None:
        channels.append(Channel("timestamp", "le:S64/64>>0", stamps))
    return Device("adc", channels, **options)


def timer():
    return Device("timer", attributes={"sampling_frequency": "10000.000000"})


class Bench:
    def __init__(self, folder):
        self.folder = folder
        self.server = None

    def serve(self, *devices):
        self.server = FakeIiod(*devices)

    def start(self, command, *arguments, **options):
        return subprocess.Popen([UNFOLD, command, "-u", self.server.uri, *map(str, arguments)],
                                cwd=self.folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                                **options)

    def finish(self, process, status):
        self.stdout, errors = process.communicate(timeout=120)
        self.stderr = errors.decode()
        assert process.returncode == status, self.stderr

    def run(self, *arguments, status=0):
        self.finish(self.start(*arguments), status)

    def capture(self, *arguments, status=0, samples=COUNT):
        limit = ["-s", samples] if samples else []
        self.run("capture", *arguments, *limit, "-o", "out.f64", "--report", "report.json",
                 status=status)
        if not (self.folder / "out.f64").exists():
            return None
        self.report = json.loads((self.folder / "report.json").read_text())
        return np.fromfile(self.folder / "out.f64")


def assert_volts(actual, expected):
    np.testing.assert_allclose(actual, np.ravel(expected), rtol=0, atol=1e-12)
