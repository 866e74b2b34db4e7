# SPDX-License-Identifier: MIT
"""Sets the board up to play a recording."""

from harness import Board, Job

from .recording import Recording

EMULATED_CHIP = "/sys/kernel/debug/modadc-emu/emulator/modadc"


def play(board: Board, recording: Recording) -> None:
    """From now on, each capture starts the recording. The reader sets the pace."""
    board.run("modprobe -a modadc-emu modadc")
    board.write(board.iio_device("modadc") + "/sampling_frequency", recording.rate_hz)
    board.write(f"{EMULATED_CHIP}/waveform_channels", len(recording.channels))
    board.put(f"{EMULATED_CHIP}/waveform", recording.waveform())


def start_unfoldd(board: Board) -> Job:
    """Returns once modadc-unfolded can be read."""
    board.run("modprobe modadc-unfolded")
    # A converter that waits for its reader sets no deadline to trade reach for.
    daemon = board.start("unfoldd --fixed-effort --max-delay 1e6")
    board.wait_until("grep -qs 1 /sys/bus/iio/devices/*/daemon_attached || "
                     f"! kill -0 {daemon.pid}")
    if not daemon.running():
        raise board.error("unfoldd has stopped: " + daemon.stderr)
    return daemon
