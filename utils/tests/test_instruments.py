# SPDX-License-Identifier: MIT
"""The files of oscilloscopes, simulators and MATLAB. SciPy and h5py check the last."""
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from instruments import RATE, SPICE_STYLES, START, has_library, isf, keysight, spice
from support import LAM, assert_close, channels, fold, recover, refusal, run, save

SIGNAL = channels(9000, 2)
FOLDED = fold(SIGNAL)
TIMES = np.arange(len(SIGNAL)) / RATE

needs_matio = pytest.mark.skipif(not has_library("matio"), reason="built without libmatio")


def write(data, name="in.dat"):
    Path(name).write_bytes(data)
    return name


def as_table(path):
    messages = run("recover", path, "-o", "out.csv", "--lambda", LAM).stderr
    return np.loadtxt("out.csv", delimiter=",", skiprows=1), messages


def check_file(data, signal, start, tolerance=1e-6):
    table, messages = as_table(write(data))
    assert_close(table[:, 0], TIMES + start, 1e-12)
    assert_close(table[:, 1:], signal, tolerance)
    assert "warning" not in messages
    piped = run("recover", "-", "-o", "-", "-F", "csv", "--lambda", LAM, input=data)
    assert piped.stdout == Path("out.csv").read_bytes()
    for size in 150, len(data) // 8 * 2:
        assert "truncated" in refusal(write(data[:size], "cut.dat"))
    return messages


@pytest.mark.parametrize("magic, extra", [(b"AG10", 0), (b"AG03", 0), (b"RG01", 4), (b"RG03", 0)])
def test_keysight_and_rigol(magic, extra):
    assert "'CH2' in V" in check_file(keysight(FOLDED, magic, extra=extra), SIGNAL, START)
    assert_close(recover("in.dat", "--columns", "ch2")[0], SIGNAL[:, 1])


@pytest.mark.parametrize("kind, reason", [(2, "an envelope"), (6, "logic levels")])
def test_other_buffers_are_mentioned(kind, reason):
    samples, _, messages = recover(write(keysight(FOLDED, types=(kind, 1))))
    assert_close(samples, SIGNAL[:, 1])
    assert "leaving out column 1" in messages and reason in messages
    assert f"though it is {reason}" in recover(write(keysight(FOLDED, types=(kind,))))[2]


@pytest.mark.parametrize("options", [{}, {"kind": "<u2", "offset": 32768}, {"encoding": "ASCII"}])
def test_isf(options):
    data = isf(FOLDED[:, 0], **options) + isf(FOLDED[:, 1], "ENV", **options)
    assert "(an envelope)" in check_file(data, SIGNAL[:, 0], START, 1e-4)


@pytest.mark.parametrize("style", SPICE_STYLES)
def test_spice(style):
    assert "'I(R1)' in A" in check_file(spice(FOLDED, style), SIGNAL, 0)
    assert_close(recover("in.dat", "--columns", '"v(a,b)"')[0], SIGNAL[:, 0])


@pytest.mark.parametrize("style", ["ngspice", "ngspice-text"])
def test_spice_with_several_plots(style):
    sweep = spice(FOLDED[:5], style, axis="voltage")
    samples, _, messages = recover(write(sweep + spice(FOLDED, style) + sweep))
    assert_close(samples, SIGNAL)
    assert "leaving out the plots after" in messages
    assert "no transient analysis" in refusal(write(sweep))


@pytest.mark.parametrize("line_end", ["\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_spice_text_saved_again(encoding, line_end):
    text = spice(FOLDED, "ngspice-text").decode().replace("\r\n", line_end)
    assert_close(recover(write(text.encode(encoding)))[0], SIGNAL)


def test_a_simulator_keeps_its_times_and_its_runs_apart():
    times = np.tile(np.cumsum(np.where(np.arange(4500) % 50 == 7, 3e-6, 1e-6)), 2)
    table, messages = as_table(write(spice(FOLDED, "ltspice", times)))
    assert_close(table[:, 0], times, 1e-17)
    assert "does not rise evenly" in messages
    assert recover("in.dat")[1]["gaps"] == [{"at": 4500, "lost": None}]


@pytest.mark.parametrize("data", [
    b":WFMPRE:" + b"A 1;" * 2000, b"AG10" + bytes(4) + b"\1\0\0\0" + b"\x7f" * 200,
    b"Title: a\nPlotname: b\n" + b"Option: c\n" * 900000,
], ids=["isf", "keysight", "spice"])
def test_headers_have_a_limit(data):
    assert "limit" in refusal(write(data))


@pytest.mark.parametrize("name, start, said", [
    ("a.bin", b"#9000001350WAVEDESC", "LeCroy"), ("a.wfm", b"\x0f\x0f:WFM#003", "Tektronix"),
    ("a.WFM", b"\xa5\xa5", "Rigol"), ("a", b"TDSm", "TDMS"), ("a.sr", b"PK\3\4", "sigrok"),
    ("a.rec", b"0".ljust(168) + b"01.02.0304.05.06".ljust(400), "EDF"),
    ("a.mat", b"\x89HDF\r\n\x1a\n", "HDF5"),
], ids=range(7))
def test_other_formats_are_named(name, start, said):
    message = refusal(write(start.ljust(1024, b"\0"), name))
    assert said in message and "CSV" in message and "--format" not in message


def test_a_header_is_not_read_as_samples_in_silence():
    messages = recover(write(b"TDSm" + bytes(996)), "--format", "s16", lam=30000)[2]
    assert "TDMS file; its header is being read as samples" in messages


def save_v73(name, variables, class_name):
    with pytest.importorskip("h5py").File(name, "w", userblock_size=512) as file:
        for key, value in variables.items():
            file[key] = np.atleast_2d(value).T.astype(float)
            file[key].attrs["MATLAB_class"] = class_name
    with open(name, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@needs_matio
@pytest.mark.parametrize("arrange", [np.asarray, np.transpose])
@pytest.mark.parametrize("version", ["4", "5", "7", "7.3", "7.3 from Python"])
def test_matlab_versions(version, arrange):
    variables = {"y": arrange(FOLDED), "Fs": RATE, "taps": np.ones(5), "gain": 3}
    if version.startswith("7.3"):
        save_v73("in.mat", variables, np.array("double", "S7" if version == "7.3" else "S6"))
    else:
        scipy.io.savemat("in.mat", variables, format="4" if version == "4" else "5",
                         do_compression=version == "7")
    samples, report, messages = recover("in.mat")
    assert_close(samples, SIGNAL, 1e-12)
    assert report["rate"] == RATE and "'taps'" in messages and "not using gain" in messages
    assert_close(recover("in.mat", "--columns", "y:2")[0], SIGNAL[:, 1])
    assert "differ in length" in refusal("in.mat", "--columns", "y,taps")
    assert "truncated" in refusal(write(Path("in.mat").read_bytes()[:-20], "cut.mat"))


@needs_matio
@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("variables, rate", [
    ({"b": FOLDED[:, 0], "t": TIMES, "a": FOLDED[:, 1].astype("f4"), "note": "text"}, RATE),
    ({"m": np.c_[TIMES, FOLDED]}, RATE),
    ({"n": np.arange(len(TIMES)), "m": FOLDED}, None),
    ({"time": TIMES * 1000, "m": FOLDED, "fs": RATE}, RATE),
    ({"out": {"signals": {"values": FOLDED}, "XInc": 1 / RATE}}, RATE),
    ({"c": np.array([FOLDED[:, 0], FOLDED[:, 1], "text"], object)}, None),
    ({"z": FOLDED @ [1, 1j]}, None),
], ids=range(7))
def test_matlab_variables(variables, rate, compressed):
    scipy.io.savemat("in.mat", variables, do_compression=compressed)
    samples, report, _ = recover("in.mat")
    assert_close(samples, SIGNAL)
    assert report["rate"] == rate


@needs_matio
def test_a_wrapped_ramp_is_no_axis():
    ramps = np.arange(3000)[:, None] * [0.003, 0.007]
    scipy.io.savemat("in.mat", {"phase": fold(ramps)})
    assert_close(recover("in.mat", "--offset", "first-sample")[0], ramps)


@needs_matio
@pytest.mark.parametrize("kind", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"])
def test_matlab_integers(kind):
    codes = np.arange(-100, 100) % 50 + (-128 if kind[0] == "i" else 200)
    scipy.io.savemat("in.mat", {"x": codes.astype(kind)})
    assert_close(recover("in.mat", "--method", "unwrap", lam=1000)[0], codes, 0)


@needs_matio
def test_matlab_refusals():
    scipy.io.savemat("in.mat", {"cube": np.ones((3, 3, 3)), "name": "text"})
    assert "no series of numbers; not using cube, name" in refusal("in.mat")
    scipy.io.savemat("in.mat", {"x": FOLDED})
    assert "it has column 1 'x:1', column 2 'x:2'" in refusal("in.mat", "--columns", "y")
    scipy.io.savemat("in.mat", {"x": FOLDED}, do_compression=True)
    data = bytearray(Path("in.mat").read_bytes())
    data[len(data) // 2] ^= 1
    assert "damaged" in refusal(write(data, "in.mat"))
    assert "not a MAT-file" in refusal(write(FOLDED.tobytes(), "in.mat"))


def test_text_under_matlabs_extension():
    np.savetxt("in.mat", FOLDED)
    assert_close(recover("in.mat")[0], SIGNAL)


@needs_matio
@pytest.mark.parametrize("join", [lambda pairs: pairs, lambda pairs: pairs + 1j * pairs[:, ::-1]])
def test_matlab_output(join):
    times = np.r_[TIMES[:5000], TIMES[5000:] + 7 / RATE] + START
    scipy.io.savemat("in.mat", {"x": join(FOLDED), "t": times})
    run("recover", "in.mat", "-o", "out.mat", "--lambda", LAM)
    written = scipy.io.loadmat("out.mat")
    np.testing.assert_allclose(written["samples"], join(SIGNAL), 0, 1e-12)
    assert_close(written["time"], times, 1e-15)
    assert written["rate"] == RATE
    assert recover("out.mat", lam=100)[1]["gaps"] == [{"at": 5000, "lost": 7}]


@needs_matio
def test_large_matlab_files_go_in_pieces():
    h5py = pytest.importorskip("h5py")
    codes = np.random.default_rng(1).integers(-100, 100, (270000, 64), "i1")
    options = "--method", "unwrap", "--lambda", 1000
    run("recover", save("in.s8", codes), "-c", 64, "-o", "big.mat", *options)
    with h5py.File("big.mat") as file:
        assert np.array_equal(file["samples"][5], codes[:, 5])
    run("recover", "big.mat", "-o", "out.s8", *options)
    Path("big.mat").unlink()
    assert Path("out.s8").read_bytes() == codes.tobytes()


@pytest.mark.skipif(has_library("matio"), reason="built with libmatio")
def test_a_build_without_libmatio_says_so():
    scipy.io.savemat("in.mat", {"x": FOLDED})
    assert "built without it" in refusal("in.mat")
