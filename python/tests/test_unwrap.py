# SPDX-License-Identifier: MIT
"""unfold.unwrap: as numpy.unwrap where that is right, and right beyond it."""

import re
from pathlib import Path

import numpy as np
import pytest

import unfold

DOCS = Path(__file__).resolve().parents[2] / "docs"

# A few samples prove little, so doubt in them is no fault.
may_doubt = pytest.mark.filterwarnings("ignore::unfold.DoubtWarning")
no_doubt = pytest.mark.filterwarnings("error")


def wrap(phase):
    return np.angle(np.exp(1j * phase))


def fast_phase(count=4000):
    return 40 * np.sin(0.2 * np.arange(count))


@pytest.mark.parametrize("p, options", [
    ([0, 1, 2, -1, 0], {"period": 4}),
    ([1, 2, 3, 4, 5, 6, 1, 2, 3], {"period": 6}),
    ([2, 3, 4, 5, 2, 3, 4, 5], {"period": 4.0}),
    (np.linspace(0, 720, 19) % 360 - 180, {"period": 360}),
    (np.arange(50, dtype="i4") * 7 % 101, {"period": 101}),
    (wrap(np.arange(300) / 3).astype("f4"), {}),
    (wrap(np.arange(300) / 3).astype(">f8"), {"discont": np.pi}),
    (wrap(np.arange(300) / 3).astype("f2"), {}),
    (np.arange(300) / 3 % (2 * np.pi) + 1e9, {}),
    (np.arange(300) / 3 + 2 * np.pi * (np.arange(300) % 7), {}),
    ([], {}), ([5.0], {}), ([3.0, -3.0], {}), (np.zeros((0, 4)), {}), (np.zeros((4, 0)), {}),
])
@may_doubt
def test_it_agrees_with_numpy_on_slow_input(p, options):
    ours, theirs = unfold.unwrap(p, **options), np.unwrap(p, **options)
    assert (ours.dtype, ours.shape) == (theirs.dtype, theirs.shape)
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=0.2 if ours.itemsize == 2 else 1e-4)


@pytest.mark.parametrize("axis", [0, 1, 2, -1, -3])
@may_doubt
def test_any_axis_on_any_number_of_threads(axis):
    truth = np.sum(np.indices((30, 4, 50)) * np.reshape([0.9, -0.5, 0.3], (3, 1, 1, 1)), axis=0)
    p = wrap(truth)
    p.flags.writeable = False
    ours = unfold.unwrap(p, axis=axis, threads=3)
    np.testing.assert_allclose(ours, np.unwrap(p, axis=axis), atol=1e-9)
    np.testing.assert_array_equal(ours, unfold.unwrap(p, axis, threads=1))


@no_doubt
def test_it_follows_what_numpy_cannot():
    p = wrap(fast_phase())
    assert not np.allclose(np.unwrap(p), fast_phase())
    np.testing.assert_allclose(unfold.unwrap(p), fast_phase(), atol=1e-9)


@may_doubt
def test_holes_are_bridged_and_kept():
    truth = np.arange(3000) / 2
    holes = np.arange(3000) % 400 < 2
    p = wrap(truth)
    np.testing.assert_allclose(unfold.unwrap(np.where(holes, np.nan, p)),
                               np.where(holes, np.nan, truth), atol=1e-9)
    np.testing.assert_allclose(unfold.unwrap(np.where(holes, np.inf, p)),
                               np.where(holes, np.inf, truth), atol=1e-9)
    masked = unfold.unwrap(np.ma.array(np.where(holes, 1e20, p), mask=holes))
    np.testing.assert_array_equal(masked.mask, holes)
    np.testing.assert_allclose(masked.data, np.where(holes, 1e20, truth), atol=1e-9)
    assert np.isnan(unfold.unwrap([np.nan] * 3)).all()


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u2", "i4", "u4"])
@no_doubt
def test_overflowed_integers_come_back_exactly(dtype):
    period = 256 ** np.dtype(dtype).itemsize
    truth = np.round(fast_phase() * period / 10).astype(np.int64)
    np.testing.assert_array_equal(unfold.unwrap(truth.astype(dtype), period=period), truth)


def test_integers_beyond_a_double_keep_their_last_bit():
    truth = (1 << 60) + np.arange(2000) * ((1 << 47) + 1)
    p = (1 << 60) + truth % (1 << 50)
    np.testing.assert_array_equal(unfold.unwrap(p, period=1 << 50), truth)


def test_a_type_is_widened_before_it_overflows():
    truth = np.arange(20000) * 9
    np.testing.assert_array_equal(unfold.unwrap((truth % 100).astype("i2"), period=100), truth)
    with pytest.raises(OverflowError):
        unfold.unwrap(np.arange(200) % 8 << 59, period=1 << 62)


@may_doubt
def test_an_outlier_is_moved_by_whole_periods_only():
    p = wrap(fast_phase() / 4)
    p[2000] += 2
    np.testing.assert_allclose(wrap(unfold.unwrap(p) - p), 0, atol=1e-9)


def test_doubt_is_a_warning_that_points_at_the_caller():
    p = wrap(np.array([fast_phase(), fast_phase()]))
    p[1, 2000:2500] = np.random.default_rng(1).uniform(-3, 3, 500)
    with pytest.warns(unfold.DoubtWarning, match=r"of channel 1 \(1 of 2 channels") as caught:
        unfold.unwrap(p)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("p, options, error, cause", [
    ([1j], {}, TypeError, "real numbers"),
    (1.0, {}, ValueError, "out of bounds"),
    ([0], {"axis": 1}, ValueError, "out of bounds"),
    ([0], {"axis": np.pi}, TypeError, "integer"),
    ([0], {"period": 0}, ValueError, "period"),
    ([0], {"period": np.nan}, ValueError, "period"),
    ([0], {"discont": 5}, ValueError, "discont"),
    ([0], {"threads": 0}, ValueError, "threads"),
    ([0], {"peak": 1}, TypeError, "unknown option 'peak'"),
])
def test_bad_input_names_its_cause(p, options, error, cause):
    with pytest.raises(error, match=cause):
        unfold.unwrap(p, **options)


@pytest.mark.parametrize("page", ["wrapped.md", "python.md"])
@no_doubt
def test_the_manuals_examples_run(page):
    examples = re.findall(r"^```python\n(.*?)^```", (DOCS / page).read_text(), re.S | re.M)
    assert examples
    exec("".join(examples), {})
