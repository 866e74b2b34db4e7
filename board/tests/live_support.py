# SPDX-License-Identifier: MIT
"""Signals, devices and daemons for the tests of unfold capture and unfoldd."""

import json
import subprocess
import time

import numpy as np
import soundfile

from driver_support import LAMBDA_RAW, LAMBDA_UV, Chip, Knobs, ideal
from harness.image import TOP

UNFOLD = TOP / "build/utils/unfold"
VOLTS_PER_CODE = LAMBDA_UV / 1e6 / LAMBDA_RAW
UNBIND = "cd /sys/bus/spi/drivers/modadc && echo spi* >unbind"
AD7476_VOLTS_PER_CODE = 3.3 / 4096
PERIOD = 6000
PAIR_OVERLAYS = [TOP / "dts/qemu-virt-modadc.dtso", TOP / "dts/qemu-virt-modadc-pair.dtso"]


def signal_uv(lambda_uv=LAMBDA_UV):
    """Four columns that fold often but slowly, loop smoothly, and do not repeat within the loop."""
    phase = 2 * np.pi * np.arange(PERIOD)[:, None] / PERIOD
    column = np.arange(4)
    lambdas = 4 * np.sin((31 + 6 * column) * phase) + 2 * np.sin((47 + 2 * column) * phase)
    return np.rint(lambdas * lambda_uv).astype(np.int64)


def true_codes(microvolts):
    codes, folds = ideal(microvolts)
    return codes + 2 * LAMBDA_RAW * folds


CODES = true_codes(signal_uv())


def playing_chip(board, **settings):
    chip = Chip(board, **settings)
    chip.knobs.play(signal_uv())
    return chip


def set_timer(board, rate):
    board.run("cd $(dirname $(grep -lx timer /sys/bus/iio/devices/trigger*/name)) && "
              f"echo {rate} >sampling_frequency")


def playing_ad7476(board):
    """With a trigger named timer at 1 kHz, not yet attached."""
    board.run("modprobe -a modadc-emu ad7476 modadc-frontend && "
              "mkdir -p /sys/kernel/config/iio/triggers/hrtimer/timer")
    set_timer(board, 1000)
    board.iio_device("modadc-frontend")
    Knobs(board, "ad7476").play(signal_uv(1_000_000)[:, 0])


def start_unfoldd(board, arguments="--fixed-effort", user="root"):
    board.run("modprobe modadc-unfolded")
    daemon = board.start(f"exec unfoldd {arguments}", user)
    wait_for(board, lambda: "feeding" in daemon.stderr or not daemon.running())
    assert daemon.running(), daemon.stderr
    return daemon


def wait_for(board, condition):
    deadline = time.monotonic() + 60 * board.slowdown
    while not condition():
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)


def start_on_host(*command):
    return subprocess.Popen([str(word) for word in command], stdout=subprocess.PIPE,
                            stderr=subprocess.PIPE)


def finish(board, process, status=0):
    """Returns the standard output and error of a process on the host."""
    try:
        output, errors = process.communicate(timeout=60 * board.slowdown)
    finally:
        process.kill()
    assert status is None or process.returncode == status, errors.decode()
    return output, errors.decode()


def on_host(board, *command, status=0):
    return finish(board, start_on_host(*command), status)[0]


def captured(board):
    """The codes in /host/out.wav, one column a channel, and /host/report.json."""
    volts, _ = soundfile.read(board.shared / "out.wav", always_2d=True)
    report = json.loads((board.shared / "report.json").read_text())
    assert report["samples"] == len(volts)
    return np.rint(volts / VOLTS_PER_CODE).astype(np.int64), report


def sample_numbers(report):
    """Which conversion each sample of a capture is. A gap of unknown length is a restart."""
    numbers = np.arange(report["samples"])
    for gap in report["gaps"]:
        numbers[gap["at"]:] += gap["lost"] or -numbers[gap["at"]]
    return numbers


def assert_recovered(codes, numbers, columns=(0,)):
    """No slip between gaps. A stretch that is too short to show its mean may be off by steps."""
    error = codes.reshape(len(numbers), -1) - CODES[numbers % PERIOD][:, list(columns)]
    assert len(error)
    for stretch in np.split(error, np.flatnonzero(np.diff(numbers.astype(np.int64)) != 1) + 1):
        level = stretch[0] if len(stretch) < 1000 else 0
        assert not np.any(level % (2 * LAMBDA_RAW))
        np.testing.assert_array_equal(stretch - level, 0)
