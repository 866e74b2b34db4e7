# SPDX-License-Identifier: MIT
"""Between what users pass and the flat arrays that libunfold takes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._library import Format

Span = tuple[int, int]

FORMATS: dict[np.dtype[Any], Format] = {
    np.dtype(np.float32): Format.F32, np.dtype(np.float64): Format.F64,
    np.dtype(np.int16): Format.S16, np.dtype(np.int32): Format.S32,
}


def as_real(y: ArrayLike, keep_missing: bool = False) -> NDArray[Any]:
    """Any shape, in a format of FORMATS, with NaN where y is masked. It copies only if needed."""
    array = np.asarray(y)
    if array.dtype.kind not in "fiu":
        raise TypeError(f"samples must be real numbers, not {array.dtype}")
    native = array.dtype.newbyteorder("=")
    array = np.require(array, native if native in FORMATS else np.dtype("f8"), "A")
    if not (isinstance(y, np.ma.MaskedArray) and y.mask.any()):
        return array
    if not keep_missing:
        raise ValueError('some samples are masked: give missing="keep" to recover across them')
    return np.where(y.mask, np.nan, array.astype(output_type(array)))


def as_samples(y: ArrayLike, keep_missing: bool = False) -> NDArray[Any]:
    """The same for one channel, with its samples adjacent."""
    array = as_real(y, keep_missing)
    if array.ndim != 1:
        raise ValueError(f"samples must be one channel, such as y[:, 0], not shape {array.shape}")
    return np.ascontiguousarray(array)


def as_counts(counts: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.int32]:
    array = np.asarray(counts)
    if array.shape != shape or (array.size and array.dtype.kind not in "iu"):
        raise ValueError("counts must be integers, one for each sample")
    return np.require(array, np.int32, ("C", "A"))


def output_type(samples: NDArray[Any]) -> np.dtype[Any]:
    return np.dtype(np.float32 if samples.dtype == np.float32 else np.float64)


def spans(flags: NDArray[np.uint8], flag: int, first: int) -> list[Span]:
    """The runs that carry the flag, where flags[0] belongs to sample number first."""
    if not np.count_nonzero(flags):
        return []
    marked = (flags & flag) != 0
    edges = (np.flatnonzero(np.diff(marked, prepend=False, append=False)) + first).tolist()
    return list(zip(edges[::2], edges[1::2]))
