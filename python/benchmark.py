# SPDX-License-Identifier: MIT
"""Times unfold.recover() beside the unfold command, on the same samples."""

import resource
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import unfold

COMMAND = Path(__file__).resolve().parents[1] / "build/utils/unfold"
LAMBDA = 0.25
SAMPLES = 20_000_000
RUNS = 5


def cpu_seconds() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def least_time(work: Callable[[], object]) -> float:
    times = []
    for _ in range(RUNS):
        start = cpu_seconds()
        work()
        times.append(cpu_seconds() - start)
    return min(times)


def stream(folded: NDArray[np.float32]) -> None:
    recovering = unfold.Stream(LAMBDA)
    for piece in np.array_split(folded, len(folded) // 65536):
        recovering.process(piece)
    recovering.finish()


def main() -> None:
    signal = 8 * LAMBDA * np.sin(0.2 * np.arange(SAMPLES))
    noise = np.random.default_rng(0).normal(0, LAMBDA / 1000, SAMPLES)
    folded = ((signal + LAMBDA) % (2 * LAMBDA) - LAMBDA + noise).astype(np.float32)
    if np.abs(unfold.recover(folded, LAMBDA).samples - signal).max() > LAMBDA:
        raise SystemExit("the recovery is not exact")
    with tempfile.TemporaryDirectory() as folder:
        folded.tofile(Path(folder, "in.f32"))
        command = least_time(lambda: subprocess.run(
            [COMMAND, "recover", "in.f32", "-o", "out.f32", "--lambda", str(LAMBDA)],
            cwd=folder, check=True, capture_output=True))
    print("CPU time from Python, as a share of the command's:")
    print(f"  recover()  {least_time(lambda: unfold.recover(folded, LAMBDA)) / command:.2f}")
    print(f"  Stream     {least_time(lambda: stream(folded)) / command:.2f}")


if __name__ == "__main__":
    main()
