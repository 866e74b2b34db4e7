# SPDX-License-Identifier: MIT
"""The speed table: whole commands, file to file, as ratios within one run."""

import os
import re
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import unfold

from . import baselines, meters, publish
from .meters import Command
from .publish import Row, number
from .signals import PAPER_LAMBDA, Record, Samples, flat_band, fold, paper_record, quantised

UNFOLD = publish.TOP / "build/utils/unfold"
SCALAR_FSR = publish.TOP / "build/bench/scalar-fsr"
BOARD = publish.TOP / "bench/board"

OVERSAMPLING = 6
FSR = ("--method", "fsr", "--oversampling", str(OVERSAMPLING))
FSR_PAPER = ("--method", "fsr-paper", "--oversampling", str(OVERSAMPLING))

# Callgrind runs on this many samples and on twice as many, so that set-up cancels.
COUNTED_SAMPLES = 1 << 16

# Enough that starting the process, which no thread can share, is a small part of the time.
THREADED_SAMPLES = 1 << 25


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

    def instructions(self, record: Record, command: Command) -> float:
        counts = []
        for length in (COUNTED_SAMPLES, 2 * COUNTED_SAMPLES):
            self.write(record.folded[:length])
            counts.append(meters.instructions(command))
        return (counts[1] - counts[0]) / COUNTED_SAMPLES

    def cost(self, record: Record, command: Command) -> Cost:
        instructions = self.instructions(record, command)
        self.write(record.folded)
        seconds = meters.seconds(command.run, runs=3 if command.is_filter else 5)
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


def hopeless_rows(bench: Bench, record: Record) -> Iterator[Row]:
    commands = bench.recover(record.lam, *FSR), bench.recover(record.lam)
    counts = [bench.instructions(record, command) for command in commands]
    bench.write(record.folded)
    times = meters.seconds_in_turn(*(command.run for command in commands))
    fsr, auto = (Cost(time / len(record.folded), count) for time, count in zip(times, counts))
    yield fsr.row("White noise: `fsr`")
    yield auto.row("White noise: `auto`",
                   f"{number(auto.seconds / fsr.seconds)}× the cost of `fsr`")


def thread_rows(bench: Bench, record: Record) -> Iterator[Row]:
    """Two processes at once share nothing, and so show what the machine's cores can give."""
    for label, samples, options in (
            ("`fsr`, one channel", record.folded, FSR),
            ("`auto`, four channels", np.repeat(record.folded, 4), ("--channels", "4"))):
        bench.write(samples, THREADED_SAMPLES // len(samples))
        outputs = set()
        for threads in (1, 2):
            bench.recover(record.lam, *options, threads=threads).run()
            outputs.add(bench.target.read_bytes())
        if len(outputs) != 1:
            raise SystemExit(f"bench: the output of {label} depends on the number of threads")
        single, double = (bench.discard(record.lam, *options, threads=n) for n in (1, 2))
        one, two, pair = meters.seconds_in_turn(single.run, double.run, single.run_two)
        yield Cost(two / THREADED_SAMPLES).row(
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
        yield [label, result, "", "".join(ratio)]


def machine() -> str:
    names = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    fft = "FFTW" if "libfftw3f" in Path("/proc/self/maps").read_text() else "kissfft"
    return (f"Measured on {names[0] if names else os.uname().machine} with {os.cpu_count()} "
            f"cores, {fft} and numpy {np.__version__}.")


def run(board: bool) -> None:
    rng = np.random.default_rng(1)
    clean = quantised(16 * flat_band(rng, 1 << 22, 8), 12)
    noisy = paper_record(rng, OVERSAMPLING, 15, 1 << 20)
    hopeless = fold(rng.uniform(-PAPER_LAMBDA, PAPER_LAMBDA, 1 << 20), PAPER_LAMBDA)

    # Memory keeps the disk out of the timings. The 1 GB file is read from the page cache.
    with tempfile.TemporaryDirectory(dir="/dev/shm") as folder:
        bench = Bench(Path(folder))
        rows = [*clean_rows(bench, clean), *noisy_rows(bench, noisy),
                *hopeless_rows(bench, hopeless), *thread_rows(bench, noisy)]
    with tempfile.TemporaryDirectory(dir=publish.TOP / "build") as folder:
        rows += scale_rows(Bench(Path(folder)), clean)
    rows += memory_rows()
    if board:
        rows += board_rows()
    publish.table("speed", ["Measurement", "Result", "Instructions a sample", "Ratio"], rows,
                  machine())
