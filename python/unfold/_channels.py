# SPDX-License-Identifier: MIT
"""Takes an array apart into channels, and shares them out to threads."""

import math
import operator
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

# Short channels are handed out in batches of about this many samples, which share one stream.
BATCH_SAMPLES = 1 << 16

Result = TypeVar("Result")


class Channels:
    """The channels of an array whose time runs along one axis, numbered as rows."""

    def __init__(self, shape: tuple[int, ...], axis: int) -> None:
        self.axis = operator.index(axis)
        if not -len(shape) <= self.axis < len(shape):
            # NumPy's own AxisError, whose module differs between its versions.
            np.moveaxis(np.empty((0,) * len(shape)), self.axis, 0)
        self.axis %= len(shape)
        self.length = shape[self.axis]
        self.shape = shape[:self.axis] + shape[self.axis + 1:]
        self.count = math.prod(self.shape)

    def to_rows(self, array: NDArray[Any]) -> NDArray[Any]:
        return np.moveaxis(array, self.axis, -1).reshape(self.count, self.length)

    def from_rows(self, rows: NDArray[Any]) -> NDArray[Any]:
        return np.moveaxis(rows.reshape(*self.shape, self.length), -1, self.axis)

    def index(self, row: int) -> tuple[int, ...]:
        return tuple(map(int, np.unravel_index(row, self.shape)))

    def name(self, row: int) -> str:
        return "channel " + ", ".join(map(str, self.index(row)))

    def run(self, work: Callable[[slice], list[Result]], threads: int | None) -> list[Result]:
        """Calls work on batches of rows, and joins what it returns, in order."""
        threads = len(os.sched_getaffinity(0)) if threads is None else operator.index(threads)
        if threads < 1:
            raise ValueError(f"threads must be at least 1, not {threads}")
        size = max(1, min(BATCH_SAMPLES // max(1, self.length), self.count // threads))
        batches = [slice(row, min(row + size, self.count)) for row in range(0, self.count, size)]
        if threads == 1 or len(batches) < 2:
            return [result for batch in batches for result in work(batch)]
        executor = ThreadPoolExecutor(threads)
        try:
            return [result for results in executor.map(work, batches) for result in results]
        finally:
            # An error or Ctrl-C should not wait for the other channels.
            executor.shutdown(wait=False, cancel_futures=True)
