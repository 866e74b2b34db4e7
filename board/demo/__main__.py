# SPDX-License-Identifier: MIT
"""Plays a recording into the emulated modulo ADC, and recovers it (run) or serves it (serve)."""

import argparse
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import soundfile

from harness import TOP, Board, BoardError, CommandFailed, Image
from harness.board import DEFAULT_OVERLAYS
from harness.machine import IIOD_PORT

from . import accuracy
from .accuracy import Accuracy
from .player import play, start_unfoldd
from .recording import CODE_V, LAMBDA_V, MAX_CHANNELS, PAIR_CODE_V, DemoError, Recording, load

SPEECH = Path("/usr/share/sounds/alsa/Front_Center.wav")
DEFAULT_HEADROOM = 10
DRUM = Path("/usr/share/sonic-pi/samples/drum_tom_hi_hard.flac")
PAIR_HEADROOM = 40
PAIR_OVERLAYS = (*DEFAULT_OVERLAYS, TOP / "dts/qemu-virt-modadc-pair.dtso")


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def capture(board: Board, recording: Recording, output: Path, *options: str | Path,
            quiet: bool = False) -> Accuracy:
    """One pass, through the driver, iiod and libiio. The command never sees the source."""
    done = subprocess.run(
        [TOP / "build/utils/unfold", "capture", "-u", board.uri, "modadc", *recording.channels,
         "-s", str(len(recording.volts)), "--fixed-effort", "-o", output, *options],
        stderr=subprocess.PIPE if quiet else None, text=True)
    if done.returncode:
        raise DemoError(f"unfold capture failed. {done.stderr or ''}")
    recovered, _ = soundfile.read(os.fsencode(output), always_2d=True)
    if recovered.shape != recording.volts.shape:
        raise DemoError(f"{len(recording.volts)} samples were played, {len(recovered)} captured")
    return accuracy.of_recovery(recovered, recording.volts)


def print_table(clipping: Accuracy, methods: dict[str, Accuracy]) -> None:
    print(f"\n{'Against the source':<28}{'error':>10}{'worst sample':>16}{'slips':>8}")
    for name, row in {"ordinary ADC (clips)": clipping, **methods}.items():
        slips = "-" if row is clipping else row.slips
        print(f"{name:<28}{row.error_db:>7.1f} dB{row.worst_v * 1e3:>13.3f} mV{slips:>8}")


def rivals(board: Board, recording: Recording, pair: bool) -> dict[str, Accuracy]:
    factor = f"{recording.oversampling():.1f}"
    options = {"auto, one threshold": ["--separate"]} if pair else {
        "unwrap": ["--method", "unwrap"],
        f"FSR, told an OF of {factor}": ["--method", "fsr", "--oversampling", factor],
    }
    return {name: capture(board, recording, board.shared / "other.wav", *words, quiet=True)
            for name, words in options.items()}


def run(board: Board, recording: Recording, folder: Path, pair: bool) -> None:
    wav, plot = folder / "recovered.wav", folder / "recovered.svg"
    folder.mkdir(parents=True, exist_ok=True)
    board.start_iiod()
    auto = capture(board, recording, wav, "--plot", plot, "--report", folder / "report.json")
    print_table(accuracy.of_clipping(recording.volts), {
        **rivals(board, recording, pair),
        "auto, two thresholds" if pair else "auto, told only lambda": auto,
    })
    print(f"\nRecovered signal, in volts: {os.path.relpath(wav)}\nPlot: {os.path.relpath(plot)}")
    if not auto.exact(PAIR_CODE_V if pair else CODE_V):
        raise DemoError("the recovery is NOT exact. Try a lower HEADROOM or a higher sample rate.")
    if auto.level_steps:
        print(f"The level is off by {auto.level_steps} x 2 lambda throughout: a modulo ADC cannot "
              "see such a constant, and the recording's mean was taken to be near zero.")
    print("Exact: no slip, and every sample is within one code of the source.")


def serve(board: Board) -> None:
    daemons = [start_unfoldd(board), start_unfoldd(board, "--bits 16"), board.start_iiod()]
    uri = board.uri.removesuffix(f":{IIOD_PORT}")
    print(f"The board is up, at {board.uri}. Ctrl-C stops it. In another terminal, try:\n"
          f"  iio_info -u {uri}\n"
          f"  iio_readdev -u {uri} -s 48000 modadc-unfolded voltage0 count0 count1 >scans.s32\n"
          f"  build/utils/unfold capture -u {uri} modadc voltage0 -s 48000 -o recovered.wav",
          flush=True)
    shown = 0
    while all(daemon.running() for daemon in daemons):
        time.sleep(0.5)
        log = daemons[0].stderr
        sys.stderr.write(log[shown:])
        shown = len(log)
    raise board.error("a daemon has stopped: " + "".join(daemon.stderr for daemon in daemons[1:]))


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="demo", description=__doc__)
    parser.add_argument("action", choices=["run", "serve"])
    parser.add_argument("--input", type=Path)
    parser.add_argument("--headroom", type=float,
                        help="the input's peak as a multiple of lambda")
    parser.add_argument("--pair", type=int, choices=[0, 1], default=0,
                        help="1 wires the input's first channel to two thresholds")
    parser.add_argument("--port", type=int, default=IIOD_PORT, help="for serve; 0 for any")
    parser.add_argument("--output", type=Path, default=TOP / "build/demo", help="a folder, for run")
    parser.add_argument("--no-build", action="store_true", help="boot the image as it is")
    arguments = parser.parse_args()
    arguments.input = arguments.input or (DRUM if arguments.pair else SPEECH)
    if arguments.headroom is None:
        arguments.headroom = PAIR_HEADROOM if arguments.pair else DEFAULT_HEADROOM
    if not 0 <= arguments.port <= 65535:
        parser.error(f"PORT must be from 0 to 65535, not {arguments.port}")
    if arguments.action == "run":
        arguments.port = 0
        if arguments.input.resolve() == (arguments.output / "recovered.wav").resolve():
            parser.error("INPUT is the file that the demo writes: copy it elsewhere first")
    return arguments


def demonstrate(arguments: argparse.Namespace) -> None:
    recording = load(arguments.input, arguments.headroom, 1 if arguments.pair else MAX_CHANNELS)
    if not arguments.no_build:
        say("Building the board's image")
        Image().build()
    say(f"Booting the board to play {arguments.input}: {len(recording.volts)} samples at "
        f"{recording.rate_hz} Hz, with a peak of {arguments.headroom:g} x lambda "
        f"({arguments.headroom * LAMBDA_V:g} V into +-{LAMBDA_V} V)")
    overlays = PAIR_OVERLAYS if arguments.pair else DEFAULT_OVERLAYS
    with Board(Image(), overlays, port=arguments.port) as board:
        play(board, recording)
        if arguments.action == "run":
            run(board, recording, arguments.output, arguments.pair)
        else:
            serve(board)


def main() -> int:
    arguments = parse_arguments()
    for name in (signal.SIGINT, signal.SIGTERM):
        signal.signal(name, signal.default_int_handler)
    try:
        demonstrate(arguments)
    except KeyboardInterrupt:
        return 0 if arguments.action == "serve" else 130
    except (DemoError, BoardError, CommandFailed, OSError, subprocess.CalledProcessError) as error:
        sys.stdout.flush()
        say(f"demo: {error}")
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
