# SPDX-License-Identifier: MIT
"""The speed tables, as ratios within one run."""

import os
import re
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import unfold

from . import baselines, meters, publish, sounds
from .meters import Command
from .publish import Row, number
from .signals import Record, Samples, flat_band, fold, geometric_mean, paper_record, quantised

UNFOLD = publish.TOP / "build/utils/unfold"
SCALAR_FSR = publish.TOP / "build/bench/scalar-fsr"
BOARD = publish.TOP / "bench/board"

OVERSAMPLING = 6
FSR = ("--method", "fsr", "--oversampling", str(OVERSAMPLING))
FSR_PAPER = ("--method", "fsr-paper", "--oversampling", str(OVERSAMPLING))

# Callgrind runs on this many samples and on twice as many, so that set-up cancels.
COUNTED_SAMPLES = 1 << 16

# Enough that starting the process, which no thread can share, is a small part of the time.
THREADED_SAMPLES = 1 << 23

LONG_SAMPLES = 1 << 20

# The worst case is that of the long run, in which the reserve of work hardly counts.
STREAMED_SAMPLES = 1 << 22

# The sounds are too many to time more of each.
SEARCHED_SAMPLES = 1 << 17
HARD_MULTIPLES = (2, 8, 64)
HARD_SNRS = range(0, 13, 2)
PAUSE_SPACINGS = (64, 128, 256, 512)
SETTLING_TIMES = (2, 6)
CIRCUIT_OVERSAMPLING = (16, 64, 256)


@dataclass(frozen=True)
class Cost:
    """Of one sample."""

    seconds: float
    instructions: float | None = None
    slips: int | None = None

    def row(self, label: str, ratio: str = "") -> Row:
        slips = "" if self.slips is None else f", {self.slips:,} slips"
        return [label, f"{number(1e9 * self.seconds)} ns a sample{slips}",
                "" if self.instructions is None else number(self.instructions), ratio]

    def beside(self, baseline: "Cost", name: str) -> str:
        return f"{number(baseline.seconds / self.seconds)}× as fast as {name}"


class Bench:
    """Runs commands on files in one folder."""

    def __init__(self, folder: Path) -> None:
        self.source = folder / "in.f32"
        self.target = folder / "out.f32"
        self.write(np.zeros(16))

        # It is left out of the command's times, as Python's is out of numpy's.
        self.start_up = meters.seconds(self.recover(1).run, runs=30)

    def write(self, samples: Samples, copies: int = 1) -> None:
        with open(self.source, "wb") as file:
            for _ in range(copies):
                samples.astype(np.float32).tofile(file)

    def recover(self, lam: float, *options: str, threads: int = 1, output: str = "") -> Command:
        return Command([UNFOLD, "recover", self.source, "-o", output or self.target,
                        "--lambda", str(lam), "--threads", str(threads), *options],
                       self.source, self.target)

    def discard(self, lam: float, *options: str, threads: int = 1) -> Command:
        """Recovers, and writes the output to /dev/null."""
        return self.recover(lam, "--output-format", "f32", *options, threads=threads, output="-")

    def instructions(self, record: Record, command: Command, counted: int) -> float:
        counts = []
        for length in (counted, 2 * counted):
            self.write(record.folded[:length])
            counts.append(meters.instructions(command))
        return (counts[1] - counts[0]) / counted

    def cost(self, record: Record, command: Command) -> Cost:
        # The filter does the same work on every block, and too much of it for callgrind.
        instructions = self.instructions(
            record, command, baselines.BLOCK if command.is_filter else COUNTED_SAMPLES)
        self.write(record.folded)
        seconds = (meters.seconds(command.run, runs=3) if command.is_filter else
                   meters.seconds(command.run) - self.start_up)
        return Cost(seconds / len(record.folded), instructions,
                    record.slips(np.fromfile(self.target, np.float32)))


def clean_rows(bench: Bench, record: Record) -> Iterator[Row]:
    count = len(record.folded)
    bench.write(record.folded)
    seconds = meters.seconds(lambda: baselines.unwrap_file(bench.source, bench.target, 1))
    numpy = Cost(seconds / count, slips=record.slips(np.fromfile(bench.target, np.float32)))
    yield numpy.row("Clean: `numpy.unwrap`")
    copy = Command(["cp", "--reflink=never", bench.source, bench.target], bench.source,
                   bench.target)
    for label, cost in (
            ("`cp`", Cost(meters.seconds(copy.run) / count)),
            ("`auto`", bench.cost(record, bench.recover(1))),
            ("`auto`, low delay", bench.cost(record, bench.recover(1, "--effort", "low-delay")))):
        yield cost.row(f"Clean: {label}", cost.beside(numpy, "numpy"))


def noisy_rows(bench: Bench, record: Record) -> Iterator[Row]:
    block = record.folded[:baselines.BLOCK]
    numpy = Cost(meters.seconds(lambda: baselines.fsr_block(block, OVERSAMPLING), 30) / len(block))
    yield numpy.row("Noisy: FSR in numpy")
    scalar = bench.cost(record, Command([SCALAR_FSR, str(OVERSAMPLING)], bench.source,
                                        bench.target, is_filter=True))
    yield scalar.row("Noisy: FSR in plain scalar C", scalar.beside(numpy, "numpy"))
    for name, options in (("fsr-paper", FSR_PAPER), ("fsr", FSR), ("auto", ())):
        cost = bench.cost(record, bench.recover(record.lam, *options))
        yield cost.row(f"Noisy: `{name}`",
                       f"{cost.beside(numpy, 'numpy')}, {cost.beside(scalar, 'scalar C')}")


def folded_sound(path: Path, multiple: float) -> Samples:
    signal = sounds.load(path, LONG_SAMPLES)
    folded = quantised(multiple * sounds.unwrap_limit(signal) * signal, 12).folded
    return sounds.looped(folded, LONG_SAMPLES)


def sound_rows(bench: Bench) -> Iterator[Row]:
    """At a level that unwrapping gets right, so that both do the same job."""
    times = {}
    for path in sounds.paths():
        folded = folded_sound(path, 0.9).astype(np.float32)
        folded.tofile(bench.source)
        seconds = meters.seconds_in_turn(
            partial(baselines.unwrap_file, bench.source, bench.target, 1), bench.recover(1).run,
            partial(np.unwrap, folded, period=2.0), partial(unfold.recover, folded, 1),
            runs=2)
        seconds[1] -= bench.start_up
        times[path.stem] = [Cost(each / LONG_SAMPLES) for each in seconds]
    numpy, auto, numpy_array, auto_array = (Cost(geometric_mean([cost.seconds for cost in costs]))
                                            for costs in zip(*times.values()))
    yield numpy.row("Recordings, geometric mean: `numpy.unwrap`")
    yield auto.row("Recordings, geometric mean: `auto`", auto.beside(numpy, "numpy"))
    yield auto_array.row("Recordings, geometric mean: `unfold.recover()` on an array",
                         auto_array.beside(numpy_array, "numpy on an array"))
    worst = max(times, key=lambda name: times[name][1].seconds / times[name][0].seconds)
    numpy, auto = times[worst][:2]
    yield auto.row(f"Recordings, the worst (`{worst}`): `auto`", auto.beside(numpy, "numpy"))


def hard_sounds() -> Iterator[tuple[str, Samples]]:
    for path in sounds.paths():
        for multiple in HARD_MULTIPLES:
            yield (f"`{path.stem}` at {multiple} times unwrapping's limit",
                   folded_sound(path, multiple))


def heavy_noise() -> Iterator[tuple[str, Samples]]:
    for snr in HARD_SNRS:
        record = paper_record(np.random.default_rng(snr), OVERSAMPLING, snr, LONG_SAMPLES)
        yield f"five sines at {snr} dB", record.folded / record.lam


def pausing_loggers() -> Iterator[tuple[str, Samples]]:
    for spacing in PAUSE_SPACINGS:
        rng = np.random.default_rng(spacing)
        phases = rng.uniform(0, 2 * np.pi, (LONG_SAMPLES // spacing, 1)) + 0.3 * np.arange(spacing)
        signal = 7 * np.sin(phases.ravel()) + rng.normal(0, 0.02, LONG_SAMPLES)
        yield f"a pause every {spacing} samples", fold(signal, 1).folded


def slow_circuits(bench: Bench) -> Iterator[tuple[str, Samples]]:
    for settling in SETTLING_TIMES:
        for oversampling in CIRCUIT_OVERSAMPLING:
            bench.write(8 * flat_band(np.random.default_rng(settling), STREAMED_SAMPLES,
                                      oversampling))
            Command([UNFOLD, "fold", bench.source, "-o", bench.target, "--lambda", "1",
                     "--settling", str(settling), "--ringing", "0.3", "--noise", "0.015"],
                    bench.source, bench.target).run()
            yield (f"folds of {settling} samples at OF {oversampling}",
                   np.fromfile(bench.target, np.float32))


def streamed(folded: Samples, count: int, runs: int, **options: Any) -> Cost:
    samples = np.resize(folded, count).astype(np.float32)
    return Cost(meters.seconds(lambda: unfold.Stream(1, **options).finish(samples), runs) / count)


def worst_rows(bench: Bench, white: Record) -> Iterator[Row]:
    fsr = streamed(white.folded, STREAMED_SAMPLES, 2, method="fsr", oversampling=OVERSAMPLING)
    auto = streamed(white.folded, STREAMED_SAMPLES, 2)
    yield fsr.row("White noise: `fsr`")
    yield auto.row("White noise: `auto`",
                   f"{number(auto.seconds / fsr.seconds)}× the cost of `fsr`")
    for kind, candidates, searched in (
            ("recording", hard_sounds(), SEARCHED_SAMPLES),
            ("noise", heavy_noise(), LONG_SAMPLES), ("logger", pausing_loggers(), LONG_SAMPLES),
            ("circuit", slow_circuits(bench), LONG_SAMPLES)):
        name, folded = max(candidates, key=lambda each: streamed(each[1], searched, 1).seconds)
        cost = streamed(folded, STREAMED_SAMPLES, 2)
        yield cost.row(f"Costliest {kind} ({name}): `auto`",
                       f"{cost.seconds / auto.seconds:.2f}× the cost of white noise")


def thread_rows(bench: Bench, record: Record, hard: Record) -> Iterator[Row]:
    """Two processes at once share nothing, and so show what the machine's cores can give."""
    for label, samples, count, options in (
            ("`fsr`, one channel", record.folded, THREADED_SAMPLES, FSR),
            ("`auto`, one channel", record.folded, THREADED_SAMPLES, ()),
            ("`auto`, one channel at 10 dB", hard.folded, THREADED_SAMPLES // 4, ()),
            ("`auto`, four channels", np.repeat(record.folded, 4), THREADED_SAMPLES,
             ("--channels", "4"))):
        bench.write(samples, count // len(samples))
        outputs = set()
        for threads in (1, 2):
            bench.recover(record.lam, *options, threads=threads).run()
            outputs.add(bench.target.read_bytes())
        if len(outputs) != 1:
            raise SystemExit(f"bench: the output of {label} depends on the number of threads")
        single, double = (bench.discard(record.lam, *options, threads=n) for n in (1, 2))
        one, two, pair = meters.seconds_in_turn(single.run, double.run, single.run_two,
                                                clock=time.perf_counter)
        yield Cost(two / count).row(
            f"Noisy, two threads: {label}",
            f"{one / two:.2f}× as fast as one thread; two processes, {2 * one / pair:.2f}×")


def scale_rows(bench: Bench, record: Record) -> Iterator[Row]:
    """The output is discarded, so that the larger file needs room only once."""
    command = bench.discard(1)
    copies = -(-10 ** 8 // (4 * len(record.folded)))
    seconds, peaks = [], []
    for factor in (1, 10):
        bench.write(record.folded, factor * copies)
        seconds.append(meters.seconds(command.run, runs=3))
        peaks.append(meters.peak_bytes(command) / 1e6)
    yield ["Clean, 1 GB: time", f"{number(seconds[1])} s", "",
           f"{seconds[1] / seconds[0]:.1f}× that of a tenth"]
    yield ["Clean, 1 GB: peak memory", f"{peaks[1]:.1f} MB", "",
           f"{peaks[1] / peaks[0]:.2f}× that of a tenth"]


def memory_rows() -> Iterator[Row]:
    sizes = {name: meters.stream_bytes(method=name, oversampling=OVERSAMPLING) / 1e6
             for name in unfold.METHODS}
    largest = max(sizes, key=sizes.__getitem__)
    for name in dict.fromkeys(("auto", "fsr", largest)):
        yield [f"Library memory for a channel: `{name}`", f"{sizes[name]:.2f} MB", "",
               "the most of any method" if name == largest else ""]


def board_rows() -> Iterator[Row]:
    """bench/board prints a label, a result and perhaps a ratio on each line, between tabs."""
    output = subprocess.run([BOARD], cwd=publish.TOP, stdout=subprocess.PIPE, text=True,
                            check=True).stdout
    for line in output.splitlines():
        label, result, *ratio = line.split("\t")
        yield [label, result, "".join(ratio)]


def machine() -> str:
    names = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    fft = "FFTW" if "libfftw3f" in Path("/proc/self/maps").read_text() else "the built-in FFT"
    return (f"Measured on {names[0] if names else os.uname().machine} with {os.cpu_count()} "
            f"cores, {fft} and numpy {np.__version__}, at a load average of "
            f"{os.getloadavg()[1]:.1f}.")


def run(board: bool) -> None:
    rng = np.random.default_rng(1)
    clean = quantised(16 * flat_band(rng, 1 << 22, 8), 12)
    noisy = paper_record(rng, OVERSAMPLING, 15, LONG_SAMPLES)
    white = fold(rng.uniform(-1, 1, STREAMED_SAMPLES), 1)
    hard = paper_record(rng, OVERSAMPLING, 10, LONG_SAMPLES)

    # Memory keeps the disk out of the timings. The 1 GB file is read from the page cache.
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        bench = Bench(Path(folder))
        rows = [["Start-up: the command on 16 samples", f"{number(1e3 * bench.start_up)} ms",
                 "", ""],
                *clean_rows(bench, clean), *sound_rows(bench), *noisy_rows(bench, noisy),
                *worst_rows(bench, white), *thread_rows(bench, noisy, hard)]
    with tempfile.TemporaryDirectory(dir=publish.TOP / "build") as folder:
        rows += scale_rows(Bench(Path(folder)), clean)
    rows += memory_rows()
    publish.table("speed", ["Measurement", "Result", "Instructions a sample", "Ratio"], rows,
                  machine())
    if board:
        publish.table("board", ["Measurement", "Result", "Ratio"], list(board_rows()))
