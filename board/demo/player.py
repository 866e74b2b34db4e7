# SPDX-License-Identifier: MIT
"""Sets the board up to play a recording."""

import time

from harness import Board, Job
from harness.board import COMMAND_TIMEOUT_S

from .recording import Recording

EMULATED_CHIP = "/sys/kernel/debug/modadc-emu/emulator/modadc"


def play(board: Board, recording: Recording) -> None:
    """From now on, each capture starts the recording. The reader sets the pace."""
    board.run("modprobe -a modadc-emu modadc")
    board.write(board.iio_device("modadc") + "/sampling_frequency", recording.rate_hz)
    board.write(f"{EMULATED_CHIP}/waveform_channels", len(recording.channels))
    board.put(f"{EMULATED_CHIP}/waveform", recording.waveform())


def start_unfoldd(board: Board, options: str = "") -> Job:
    """Returns once its device can be read."""
    board.run("modprobe modadc-unfolded")
    # A converter that waits for its reader sets no deadline to trade reach for.
    daemon = board.start(f"exec unfoldd --fixed-effort --max-delay 1e6 {options}")
    deadline = time.monotonic() + COMMAND_TIMEOUT_S * board.slowdown
    while "feeding" not in daemon.stderr:
        if not daemon.running() or time.monotonic() > deadline:
            raise board.error("unfoldd has not started: " + daemon.stderr)
        time.sleep(0.05)
    return daemon
