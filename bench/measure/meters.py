# SPDX-License-Identifier: MIT
"""Ways to measure a command or the library: time, instructions and memory."""

import ctypes
import re
import resource
import subprocess
import timeit
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import unfold

Word = str | Path
Clock = Callable[[], float]


@dataclass(frozen=True)
class Command:
    """A program that turns the file source into target, by name or as a filter."""

    words: Sequence[Word]
    source: Path
    target: Path
    is_filter: bool = False

    def run(self, *wrapper: Word) -> str:
        """Returns what it wrote to stderr."""
        with open(self.source, "rb") as source, \
                open(self.target if self.is_filter else "/dev/null", "wb") as target:
            done = subprocess.run([*wrapper, *self.words], stdin=source, stdout=target,
                                  stderr=subprocess.PIPE, text=True)
        if done.returncode:
            raise SystemExit(f"bench: {self.words[0]} failed: {done.stderr.strip()}")
        return done.stderr

    def run_two(self) -> None:
        """Two copies at once."""
        with ThreadPoolExecutor(2) as pool:
            for copy in [pool.submit(self.run) for _ in range(2)]:
                copy.result()


def processor_clock() -> float:
    """Of this process and its finished children. Other work on the machine barely moves it."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def seconds(job: Callable[[], object], runs: int = 5, clock: Clock = processor_clock) -> float:
    """The best time: a disturbance only ever adds to it."""
    return min(timeit.repeat(job, timer=clock, repeat=runs, number=1))


def seconds_in_turn(*jobs: Callable[[], object], runs: int = 7,
                    clock: Clock = processor_clock) -> list[float]:
    """The best time of each. They take turns, so that a slow spell of the machine hits all."""
    rounds = [[seconds(job, 1, clock) for job in jobs] for _ in range(runs)]
    return [min(times) for times in zip(*rounds)]


def instructions(command: Command) -> int:
    profile = command.target.with_name("callgrind.out")
    log = command.run("valgrind", "--tool=callgrind", f"--callgrind-out-file={profile}")
    return int(re.findall(r"Collected : (\d+)", log)[-1])


def peak_bytes(command: Command) -> int:
    """Through GNU time, because a child of this process would inherit its peak."""
    return 1024 * int(command.run("/usr/bin/time", "--format=%M").split()[-1])


class Mallinfo(ctypes.Structure):
    _fields_ = [(name, ctypes.c_size_t) for name in (
        "arena", "ordblks", "smblks", "hblks", "hblkhd", "usmblks", "fsmblks", "uordblks",
        "fordblks", "keepcost")]


def heap_bytes() -> int:
    mallinfo = ctypes.CDLL(None).mallinfo2
    mallinfo.restype = Mallinfo
    heap = mallinfo()
    return int(heap.uordblks + heap.hblkhd)


def stream_bytes(**options: Any) -> int:
    """What one more stream allocates, once FFTW's planner has been set up by a first."""
    streams = [unfold.Stream(1, **options)]
    before = heap_bytes()
    streams.append(unfold.Stream(1, **options))
    return heap_bytes() - before
