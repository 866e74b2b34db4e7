# SPDX-License-Identifier: MIT
"""Runs the examples of docs/capture.md, and gives each that reads samples a loss to notice."""

import importlib.util
import os
import re
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest

from demo import player
from demo.recording import Recording
from driver_support import PI_ADCS
from harness import TOP
from live_support import PAIR_OVERLAYS, UNFOLD, signal_uv, wait_for

sys.path.append(str(TOP / "utils/live/tests"))
from devices import modadc, tone  # noqa: E402
from fake_iiod import Channel, Device, FakeIiod  # noqa: E402

ADDRESS = "ip:127.0.0.1"


@dataclass(frozen=True)
class Example:
    section: str
    language: str
    text: str

    def __str__(self):
        return re.sub(r"\W+", "-", f"{self.section} {self.language}")


def examples():
    page, section = (TOP / "docs/capture.md").read_text(), ""
    parts = re.findall(r"^#+ (.*?)$|^```(\w*)\n(.*?)^```", page, re.M | re.S)
    for heading, language, text in parts:
        section = heading or section
        if not heading:
            # The tunnel needs a second machine.
            yield Example(section, language, re.sub(r"^ssh .*\n", "", text))


REMOTE = [example for example in examples() if ADDRESS in example.text]
LOCAL = [example for example in examples() if ADDRESS not in example.text]
READERS = [example for example in REMOTE
           if re.search(r"unfold capture|iio_readdev|refill|device_source|_read\(", example.text)]
OWN_BOARDS = {"Two channels on one input": PAIR_OVERLAYS, "A Raspberry Pi's ADCs": [PI_ADCS]}


def is_runnable(example):
    """GNU Radio is too large to install for one test."""
    return "gnuradio" not in example.text or importlib.util.find_spec("gnuradio")


def run_on_host(example, uri, folder):
    text = example.text.replace(ADDRESS, uri)
    if example.language == "c":
        library = TOP / "build/libunfold/iio"
        subprocess.run(["cc", "-Wall", "-Werror", "-xc", "-", "-I", TOP / "libunfold/include", "-L",
                        library, f"-Wl,-rpath,{library}", "-lunfold-iio", "-o", folder / "example"],
                       input=text, text=True, check=True)
    command = {"sh": ["sh", "-ec", text], "python": [sys.executable, "-c", text],
               "c": [folder / "example"]}[example.language]
    return subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          text=True, timeout=600,
                          env={**os.environ, "PATH": f"{UNFOLD.parent}:{os.environ['PATH']}"})


def play(board):
    player.play(board, Recording(signal_uv()[:, :1] / 1e6, 48000))


def run_on_board(board, example):
    job = board.start("set -e\n" + example.text)
    assert job.wait(300).status == 0, job.stderr
    if "&\n" in example.text:
        wait_for(board, lambda: "unfoldd:" in job.stderr and re.search("feeding|error", job.stderr))
        assert "feeding" in job.stderr, job.stderr


def test_the_examples_work(board, tmp_path):
    play(board)
    for example in LOCAL:
        if example.section not in OWN_BOARDS:
            run_on_board(board, example)
    board.start_iiod()
    for example in filter(is_runnable, REMOTE):
        result = run_on_host(example, board.uri, tmp_path)
        assert result.returncode == 0 and "were lost" not in result.stdout, (example, result.stdout)


@pytest.mark.parametrize("section", OWN_BOARDS)
def test_the_examples_for_other_boards_work(boot, section):
    board = boot(overlays=OWN_BOARDS[section])
    # The example has to load the trigger itself, unless it is built in, as in the debug kernel.
    board.run("! grep -q ^iio_trig_hrtimer /proc/modules || rmmod iio-trig-hrtimer")
    board.run("modprobe modadc-emu")
    if OWN_BOARDS[section] is PAIR_OVERLAYS:
        play(board)
    example, = (example for example in LOCAL if example.section == section)
    run_on_board(board, example)


def recovered(name, bits, counter, status):
    channels = [Channel("voltage0", f"le:s{bits}/{bits}>>0", tone(900, count=len(counter)),
                        {"scale": "0.1"}),
                Channel("count0", f"le:u{bits}/{bits}>>0", counter),
                Channel("count1", f"le:u{bits}/{bits}>>0", status)]
    return Device(name, channels, {"daemon_attached": "1"})


@pytest.mark.parametrize("loss", ["none", "dropped by iiod", "of unknown length", "a timeout"])
@pytest.mark.parametrize("example", READERS, ids=str)
def test_every_example_notices_every_loss(example, loss, tmp_path):
    if not is_runnable(example):
        pytest.skip("GNU Radio is not installed")
    index = np.arange(19200 if loss == "a timeout" else 500000)
    after = index >= 9600
    counter = index + 4800 * after * (loss == "dropped by iiod")
    unknown = loss == "of unknown length"
    server = FakeIiod(modadc(index - 9600 * after if unknown else counter,
                             tone(7000, count=len(index))[:, None]),
                      *(recovered(name, bits, counter, 2 * (index == 9600) * unknown)
                        for name, bits in (("modadc-unfolded", 32), ("modadc-unfolded-16", 16))))
    try:
        result = run_on_host(example, server.uri, tmp_path)
    finally:
        server.stop()
    assert bool(result.returncode or "lost" in result.stdout) == (loss != "none"), result.stdout
