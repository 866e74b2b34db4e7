# SPDX-License-Identifier: MIT
"""The Python package, against signals whose fold counts are known."""

import copy
import ctypes
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import unfold
from unfold import _library, _results, _stream

TOP = Path(__file__).resolve().parents[2]
LAM = 0.25


def folded_tones(count=8000, speed=1.0, lam=LAM):
    """The signal, its folded samples and their counts. speed 1 is too fast for numpy.unwrap."""
    n = np.arange(count) * speed
    signal = lam * (6 * np.sin(0.21 * n) + 3 * np.sin(0.083 * n))
    folds = np.round(signal / (2 * lam)).astype(int)
    return signal, signal - 2 * lam * folds, folds


def join(pieces):
    return np.concatenate([piece.samples for piece in pieces])


def test_recovers_what_numpy_unwrap_cannot():
    signal, y, true_folds = folded_tones()
    assert not np.allclose(np.unwrap(y, period=2 * LAM), signal)
    samples, folds, doubtful = unfold.recover(y, LAM)
    np.testing.assert_allclose(samples, signal, atol=1e-12)
    np.testing.assert_array_equal(folds, true_folds)
    assert doubtful == []


@pytest.mark.parametrize("dtype, result", [
    ("f4", "f4"), (">f4", "f4"), ("f8", "f8"), (">f8", "f8"), ("i2", "f8"), (">i2", "f8"),
    ("i4", "f8"), ("i8", "f8"), ("i1", "f8"), ("f2", "f8")])
def test_any_real_type(dtype, result):
    _, y, folds = folded_tones(speed=0.2, lam=100)
    codes = np.round(y).astype(dtype)
    recovery = unfold.recover(codes, 100)
    assert recovery.samples.dtype == result
    np.testing.assert_array_equal(recovery.samples, np.round(y) + 200 * folds)


def test_lists_and_views_are_taken_and_left_unchanged():
    _, y, folds = folded_tones(speed=0.2)
    table = np.column_stack([-y, y])
    table.flags.writeable = False
    np.testing.assert_array_equal(unfold.recover(table[:, 1], LAM).folds, folds)
    np.testing.assert_array_equal(unfold.recover(y[::-1], LAM).folds, folds[::-1])
    np.testing.assert_array_equal(unfold.recover(list(y), LAM).folds, folds)
    assert unfold.recover([], LAM).samples.shape == (0,)


def test_input_longer_than_one_call():
    _, y, folds = folded_tones(2 * _stream.SAMPLES_PER_CALL + 5, speed=0.2)
    np.testing.assert_array_equal(unfold.recover(y, LAM).folds, folds)


def test_stream_equals_one_call_and_keeps_its_delay():
    _, y, _ = folded_tones(40000)
    stream = unfold.Stream(LAM)
    pieces, taken = [], 0
    for part in np.split(y, np.sort(np.random.default_rng(1).integers(0, len(y), 60))):
        pieces.append(stream.process(part))
        taken += len(part)
        assert taken - len(join(pieces)) <= stream.delay
    pieces.append(stream.finish())
    np.testing.assert_array_equal(join(pieces), unfold.recover(y, LAM).samples)


def test_garbage_is_doubtful():
    _, y, _ = folded_tones(20000)
    y[9000:11000] = np.random.default_rng(2).uniform(-LAM, LAM, 2000)
    doubtful = unfold.recover(y, LAM).doubtful
    assert any(start <= 10000 < end for start, end in doubtful)
    assert all(4000 < start < end < 16000 for start, end in doubtful)


def test_gap_is_doubtful_and_counted_from_the_start():
    signal, y, _ = folded_tones(speed=0.2)
    stream = unfold.Stream(LAM)
    before = [stream.process(y[:3000]), stream.gap()]
    after = stream.finish(y[4000:])
    np.testing.assert_allclose(join(before), signal[:3000], atol=1e-12)
    np.testing.assert_allclose(after.samples, signal[4000:], atol=1e-12)
    assert after.doubtful[0][0] == 3000


def test_offset_policies():
    ramp = np.linspace(0, 20, 3000)
    y = (ramp + LAM) % (2 * LAM) - LAM
    np.testing.assert_allclose(unfold.recover(y, LAM, offset="first-sample").samples, ramp)
    np.testing.assert_allclose(unfold.recover(y, LAM, offset=7).samples, ramp + 7)


def test_zero_mean_is_that_of_the_whole_array():
    signal = 9 * np.cos(np.arange(60000) * 2 * np.pi / 30000)
    y = (signal + LAM) % (2 * LAM) - LAM
    np.testing.assert_allclose(unfold.recover(y, LAM).samples, signal, atol=1e-12)
    streamed = unfold.Stream(LAM).finish(y)
    assert streamed.summary.level_contradicted
    np.testing.assert_allclose(streamed.samples + 2 * LAM * streamed.summary.level_correction,
                               signal, atol=1e-12)


def test_a_broken_peak_is_kept_and_named():
    _, y, _ = folded_tones(speed=0.2)
    recovery = unfold.recover(y, LAM, peak=1)
    assert np.abs(recovery.samples).max() <= 1
    assert "peak" in [cause.name for cause in recovery.summary.causes]
    assert sum(cause.samples for cause in recovery.summary.causes) == sum(
        end - start for start, end in recovery.doubtful)


def test_missing_samples_come_out_as_nan():
    signal, y, _ = folded_tones(speed=0.1)
    holes = np.arange(len(y)) % 997 == 500
    for given in (np.where(holes, np.nan, y), np.ma.array(y, mask=holes)):
        recovery = unfold.recover(given, LAM, missing="keep")
        np.testing.assert_allclose(recovery.samples, np.where(holes, np.nan, signal), atol=1e-12)
        assert recovery.summary.missing == holes.sum()


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_each_channel_along_an_axis_is_as_it_is_alone(axis):
    channels = np.array([folded_tones(3000, speed)[1] for speed in np.linspace(0.1, 1, 6)], "f4")
    channels[4, 1000:1500] = np.random.default_rng(5).uniform(-LAM, LAM, 500)
    alone = [unfold.recover(channel, LAM) for channel in channels]
    together = unfold.recover(np.moveaxis(channels.reshape(2, 3, -1), -1, axis), LAM, axis=axis)
    assert together.samples.dtype == np.float32
    for field in ("samples", "folds"):
        rows = np.moveaxis(getattr(together, field), axis, -1).reshape(6, -1)
        np.testing.assert_array_equal(rows, [getattr(one, field) for one in alone])
    assert together.doubtful == {(1, 1): alone[4].doubtful}


@pytest.mark.parametrize("dtype", ["c8", "c16"])
def test_complex_samples_are_i_and_q(dtype):
    signal, y, folds = folded_tones()
    recovery = unfold.recover((y + 1j * y[::-1]).astype(dtype), LAM)
    assert recovery.samples.dtype == dtype and recovery.doubtful == []
    np.testing.assert_allclose(recovery.samples, signal + 1j * signal[::-1], atol=1e-6)
    np.testing.assert_array_equal(recovery.folds, np.column_stack([folds, folds[::-1]]))


def test_doubt_in_i_and_in_q_is_joined():
    _, y, _ = folded_tones(speed=0.2)
    i, q = y.copy(), y.copy()
    i[2000:2300], q[2200:2500] = np.random.default_rng(6).uniform(-LAM, LAM, (2, 300))
    table = np.column_stack([y + 1j * y, i + 1j * q])
    doubtful = unfold.recover(table, LAM, axis=0).doubtful
    assert list(doubtful) == [(1,)]
    assert any(start < 2100 and end > 2400 for start, end in doubtful[1, ])


@pytest.mark.parametrize("partner_lam", [15 / 16, None])
def test_a_partner_recovers_white_noise(partner_lam):
    signal = np.random.default_rng(7).uniform(-12, 12, (2, 3000))
    y = (signal + 1) % 2 - 1
    partner = (signal + partner_lam) % (2 * partner_lam) - partner_lam if partner_lam else signal
    recovery = unfold.recover(y.astype("f4"), 1, axis=1, partner=partner,
                              partner_lambda=partner_lam, peak=13)
    np.testing.assert_allclose(recovery.samples, signal, atol=1e-4)
    assert recovery.summary.partner_state == "good"


def test_device_counts():
    folds = np.random.default_rng(3).integers(-50, 50, 500)
    recovery = unfold.recover(np.zeros(500), LAM, method="counts", counts=folds)
    np.testing.assert_array_equal(recovery.samples, 2 * LAM * folds)


def test_effort_can_only_be_lowered():
    stream = unfold.Stream(LAM, effort="fast")
    stream.set_effort("low-delay")
    with pytest.raises(ValueError, match="lower effort"):
        stream.set_effort("thorough")
    assert unfold.Stream(LAM, effort="low-delay").locked_delay <= 64


def test_calibrate_finds_the_step():
    _, y, _ = folded_tones(speed=0.2, lam=0.396)
    noisy = y + np.random.default_rng(4).normal(0, 0.002, len(y))
    assert unfold.calibrate(noisy).lam == pytest.approx(0.396, rel=0.003)
    with pytest.raises(ValueError, match="never folds"):
        unfold.calibrate(np.sin(np.arange(2000) / 20))


@pytest.mark.parametrize("y, lam, options, error, cause", [
    ([0], 0, {}, ValueError, "lambda"),
    ([0], float("nan"), {}, ValueError, "lambda"),
    ([0, 0, float("inf")], 1, {}, ValueError, "sample 2 is inf"),
    ([[0, 0]], 1, {}, ValueError, "one channel"),
    (["1"], 1, {}, TypeError, "real numbers"),
    ([0, float("nan")], 1, {}, ValueError, 'missing="keep"'),
    ([[0, 0], [0, float("nan")]], 1, {"axis": 0}, ValueError, "channel 1: sample 1 is nan"),
    ([[0]], 1, {"axis": 2}, ValueError, "axis 2 is out of bounds"),
    (np.zeros((0, 3)), 0, {"axis": 1}, ValueError, "lambda"),
    ([0], 1, {"peak": 0}, ValueError, "peak"),
    ([0], 1, {"band": (100, 200)}, ValueError, "band"),
    ([0], 1, {"missing": "drop"}, ValueError, "one of refuse, keep"),
    ([0], 1, {"partner": [0, 0]}, ValueError, "partner"),
    (np.ma.masked_equal([0, 1], 1), 1, {}, ValueError, "masked"),
    ([0], 1, {"method": "magic"}, ValueError, "one of auto, fsr"),
    ([0], 1, {"method": "fsr"}, ValueError, "oversampling"),
    ([0], 1, {"method": "counts"}, ValueError, "needs counts"),
    ([0], 1, {"method": "counts", "counts": [1, 2]}, ValueError, "one for each sample"),
    ([0], 1, {"threads": 1 << 32}, ValueError, "threads is out of range"),
    ([0], 1, {"on_span": 1}, TypeError, "unknown option"),
])
def test_bad_input_names_its_cause(y, lam, options, error, cause):
    with pytest.raises(error, match=cause):
        unfold.recover(y, lam, **options)


def test_finished_or_failed_stream_needs_a_reset():
    stream = unfold.Stream(LAM)
    with pytest.raises(ValueError, match="finite"):
        stream.process([np.nan])
    with pytest.raises(ValueError, match="has failed"):
        stream.process([0.0])
    stream.reset()
    assert stream.finish([0.125]).samples.tolist() == [0.125]
    with pytest.raises(ValueError, match="is finished"):
        stream.process([0.0])
    with pytest.raises(TypeError, match="cannot be copied"):
        copy.copy(stream)


def test_missing_library_says_what_to_do():
    environment = {**os.environ, "UNFOLD_LIBRARY": "/nowhere.so", "PYTHONPATH": TOP / "python"}
    result = subprocess.run([sys.executable, "-c", "import unfold"], env=environment,
                            capture_output=True, text=True)
    assert "Install libunfold, or set UNFOLD_LIBRARY" in result.stderr


def test_mirror_agrees_with_the_headers():
    facts = {"UNFOLD_OFFSET_LEVEL": _stream.OFFSET_LEVEL,
             "UNFOLD_CAUSE_SLOTS": _library.CAUSE_SLOTS}
    for mirror in (_library.Options, _library.Block, _library.Calibration, _library.Summary,
                   _library.Advice, _library.PairCalibration, _library.PairDesign):
        struct = f"struct unfold_{mirror.__name__.lower().replace('pair', 'pair_')}"
        facts[f"sizeof({struct})"] = ctypes.sizeof(mirror)
        for name, _ in mirror._fields_:
            facts[f"offsetof({struct}, {name})"] = getattr(mirror, name).offset
    for enum in (_library.Format, _library.Boundary, _library.Flag):
        facts |= {f"UNFOLD_{enum.__name__.upper()}_{item.name}": item.value for item in enum}
    for kind, names in (("effort", _stream.EFFORTS), ("offset", _stream.OFFSETS),
                        ("missing", _stream.MISSINGS), ("partner", _stream.PARTNERS),
                        ("partner_state", _results.PARTNER_STATES)):
        facts |= {f"unfold_{kind}_{name}".upper().replace("-", "_"): value
                  for value, name in enumerate(names)}
    program = "#include <unfold-calibrate.h>\n#include <unfold-pair.h>\n" + "".join(
        f'_Static_assert({expression} == {value}, "");\n' for expression, value in facts.items())
    result = subprocess.run(["cc", "-fsyntax-only", "-I", TOP / "libunfold/include", "-xc", "-"],
                            input=program, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
