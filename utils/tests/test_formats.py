# SPDX-License-Identifier: MIT
"""Binary formats, checked against libsndfile, NumPy and Python's tar and JSON."""
import io
import json
import struct
import tarfile
from pathlib import Path

import numpy as np
import pytest
import soundfile

from instruments import has_library
from support import (LAM, assert_close, channels, fold, recover, refusal, run, save, tones,
                     with_burst)

SIGNAL = channels(20000, 2)
FOLDED = fold(SIGNAL)
CODES = np.rint(SIGNAL * 128)
FOLDED_CODES = fold(CODES, 64)


def truncate(name, size):
    Path(name).write_bytes(Path(name).read_bytes()[:size])
    return name


@pytest.mark.parametrize("name", ["in.f32", "in.F64", "in.s8", "in.s16", "in.s32"])
@pytest.mark.parametrize("out, kind", [("out.f32", "<f4"), ("out.s16", "<i2"), ("out.s32", "<i4")])
def test_raw(name, out, kind):
    run("recover", save(name, FOLDED_CODES), "-o", out, "--lambda", 64, "--channels", 2)
    assert_close(np.fromfile(out, kind), CODES, 0)


@pytest.mark.parametrize("name", ["in.u8", "in.u16"])
def test_unsigned_codes(name):
    samples = recover(save(name, FOLDED_CODES + 128), "--channels", 2, lam=64)[0]
    assert_close(samples, CODES, 0)


def test_integers_neither_clip_nor_round_the_signal_away():
    save("in.f32", FOLDED[:, 0])
    assert "too coarse" in run("recover", "in.f32", "-o", "o.s16", "-l", LAM, status=1).stderr
    done = run("recover", "in.f32", "-o", "o.s16", "-l", LAM, "--gain", 30000, status=1)
    assert "does not fit in s16" in done.stderr and not Path("o.s16").exists()
    run("recover", "in.f32", "-o", "o.s16", "-l", LAM, "--gain", 10000)
    assert_close(np.fromfile("o.s16", "<i2"), 10000 * SIGNAL[:, 0], 0.51)


def test_bad_raw_input():
    assert "is empty" in refusal(save("in.f32", []))
    assert "truncated" in refusal(truncate(save("in.f32", FOLDED), 1001))
    assert "truncated" in refusal(save("in.f32", FOLDED[:5, 0]), "--channels", 2)
    assert "No such file" in refusal("absent.f32")
    assert "is a directory" in refusal(".")
    Path("in.bin").write_bytes(FOLDED.tobytes())
    assert "--format" in refusal("in.bin")
    assert_close(recover("in.bin", "--format", "f64", "--channels", 2)[0], SIGNAL)


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e30])
@pytest.mark.parametrize("threads", [1, 3])
def test_impossible_sample_is_located(value, threads):
    samples = FOLDED.copy()
    samples[17000, 1] = value
    message = refusal(save("in.f32", samples), "--channels", 2, "--threads", threads)
    assert f"channel 2: sample 17000 is {value:g}" in message


@pytest.mark.parametrize("scan_type, stored", [
    ("le:s12/16>>4", (FOLDED_CODES.astype("<i2") << 4 | 5)),
    ("be:s12/16>>0", (FOLDED_CODES.astype("<i2") & 0xfff | 0x3000).astype(">i2")),
    ("be:u12/32>>8", ((FOLDED_CODES.astype("<i4") + 2048) << 8).astype(">u4")),
    ("le:S32/32>>0", FOLDED_CODES.astype("<i4")),
    ("le:s64/64", FOLDED_CODES.astype("<i8")),
])
def test_scan_types(scan_type, stored):
    stored.tofile("dump")
    assert_close(recover("dump", "--scan-type", scan_type, "--channels", 2, lam=64)[0], CODES, 0)


def test_scan_with_a_counter_and_a_timestamp():
    scans = np.zeros(len(CODES), np.dtype([("a", "<i2"), ("b", "<i2"), ("count", "<u2"),
                                           ("time", "<i8")], align=True))
    scans["a"], scans["b"] = FOLDED_CODES.T
    scans["count"] = (60000 + np.arange(len(CODES))) % 65536
    np.delete(scans, np.s_[9000:9007]).tofile("dump")
    samples, report, _ = recover("dump", "--scan-type",
                                 "le:s16/16X2,counter:le:u16/16,skip:le:s64/64>>0", lam=64)
    assert_close(samples, np.delete(CODES, np.s_[9000:9007], 0), 0)
    assert report["gaps"] == [{"at": 9000, "lost": 7}]


@pytest.mark.parametrize("scan_type", ["s16", "le:s17/16", "le:s12/16>>5", "le:s12/12", "le:x8/8",
                                       "le:s8/8X4097", "skip:le:s8/8", "le:s8/8,"])
def test_bad_scan_type(scan_type):
    assert "--scan-type" in refusal(save("in.s16", [1]), "--scan-type", scan_type, status=2)


@pytest.mark.parametrize("container, subtype, tolerance", [
    ("WAV", "PCM_U8", 1e-2), ("WAV", "PCM_16", 1e-4), ("WAV", "PCM_24", 1e-6),
    ("WAV", "PCM_32", 1e-6), ("WAV", "FLOAT", 1e-6), ("WAV", "DOUBLE", 1e-12),
    ("WAVEX", "PCM_24", 1e-6), ("WAVEX", "FLOAT", 1e-6), ("RF64", "PCM_16", 1e-4),
    ("FLAC", "PCM_16", 1e-4), ("FLAC", "PCM_24", 1e-6),
])
def test_audio_input(container, subtype, tolerance):
    name = "in.flac" if container == "FLAC" else "in.WAV"
    soundfile.write(name, FOLDED, 44100, subtype, format=container)
    samples, report, _ = recover(name)
    assert_close(samples, SIGNAL, tolerance)
    assert report["rate"] == 44100
    piped = run("recover", "-", "-o", "-", "-F", "f64", "-l", LAM, input=Path(name).read_bytes())
    assert piped.stdout == samples.tobytes()
    for size in (0, 10, 30, 20001):
        Path("cut").write_bytes(Path(name).read_bytes())
        message = refusal(Path(truncate("cut", size)).rename("cut" + Path(name).suffix))
        assert ("truncated" if size else "empty") in message


@pytest.mark.parametrize("options, subtype", [([], "FLOAT"), (["-F", "wav-f64"], "DOUBLE")])
def test_wav_output_is_not_clipped(options, subtype):
    soundfile.write("in.wav", FOLDED, 8000, "DOUBLE")
    run("recover", "in.wav", "-o", "out.wav", "--lambda", LAM, *options)
    samples, rate = soundfile.read("out.wav")
    assert (rate, soundfile.info("out.wav").subtype) == (8000, subtype)
    assert samples.max() > 1.9
    assert_close(samples, SIGNAL)


def test_wav_through_pipes():
    soundfile.write("in.wav", SIGNAL, 8000, "FLOAT")
    folded = run("fold", "in.wav", "-o", "-", "--lambda", LAM).stdout
    recovered = run("recover", "-", "-o", "-", "--lambda", LAM, input=folded).stdout
    assert_close(soundfile.read(io.BytesIO(recovered))[0], SIGNAL)


def test_wav_chunks_around_the_samples_are_not_samples():
    fmt = struct.pack("<4sIHHIIHH", b"fmt ", 16, 3, 2, 8000, 64000, 8, 32)
    data = FOLDED.astype("<f4").tobytes()
    body = b"WAVEnote\3\0\0\0odd\0" + fmt + b"data" + struct.pack("<I", len(data)) + data
    body += b"LIST\4\0\0\0INFO"
    Path("in.wav").write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    assert_close(recover("in.wav")[0], SIGNAL)


@pytest.mark.parametrize("silence", [0, 9000])
@pytest.mark.parametrize("store", [lambda codes: codes & 0xffffff, lambda codes: codes,
                                   lambda codes: codes << 8])
def test_24_bits_in_words_of_32(store, silence):
    codes = np.r_[np.zeros(silence), np.rint(FOLDED[:, 0] * 2**23)].astype("<i4")
    data = store(codes).tobytes()
    Path("in.wav").write_bytes(struct.pack("<4sI8sIHHIIHH4sI", b"RIFF", 36 + len(data), b"WAVEfmt ",
                                           16, 1, 1, 8000, 32000, 4, 24, b"data", len(data)) + data)
    assert_close(recover("in.wav")[0][silence:], SIGNAL[:, 0])


@pytest.mark.skipif(not has_library("sndfile"), reason="built without libsndfile")
@pytest.mark.parametrize("container, endian", [("AIFF", "FILE"), ("AU", "FILE"), ("CAF", "FILE"),
                                               ("W64", "FILE"), ("WAV", "BIG")])
def test_other_audio_containers(container, endian):
    soundfile.write("in", FOLDED, 44100, "PCM_24", endian, container)
    samples, report, messages = recover("in")
    assert_close(samples, SIGNAL)
    assert report["rate"] == 44100 and messages == ""
    piped = run("recover", "-", "-o", "-", "-F", "f64", "-l", LAM, input=Path("in").read_bytes())
    assert piped.stdout == samples.tobytes()
    assert "truncated" in refusal(truncate("in", 60000))


@pytest.mark.skipif(not has_library("sndfile"), reason="built without libsndfile")
def test_lossy_audio_is_warned_of():
    soundfile.write("in.ogg", SIGNAL / 8, 8000)
    assert "compressed with loss" in recover("in.ogg")[2]


def test_wav_refusals():
    soundfile.write("in.wav", FOLDED, 8000, "ULAW")
    assert "compressed" in refusal("in.wav")
    soundfile.write("in.wav", np.zeros((4, 2)), 8000)
    Path("in.wav").write_bytes(Path("in.wav").read_bytes().replace(b"\1\0\2\0", b"\1\0\1\x10", 1))
    assert "4097 channels" in refusal("in.wav")
    soundfile.write("in.wav", np.zeros(0), 8000)
    assert "no samples" in refusal("in.wav")
    Path("in.wav").write_bytes(b"RIFF\0\0\0\0WAVEJUNK\0\0\0\x70")
    assert "limit for a WAV header" in refusal("in.wav")


def test_rates_that_wav_cannot_hold():
    command = "recover", save("in.f32", FOLDED[:, 0]), "-o", "out.wav", "--lambda", LAM
    assert "--rate sets it" in run(*command).stderr
    assert "2.5 Hz becomes 2 Hz" in run(*command, "--rate", 2.5).stderr
    assert "cannot hold a rate" in run(*command, "--rate", 5e9, status=1).stderr


def test_flac_never_clips():
    soundfile.write("in.flac", FOLDED, 8000, "PCM_24")
    done = run("recover", "in.flac", "-o", "out.flac", "--lambda", LAM, status=1)
    assert "would clip" in done.stderr and not Path("out.flac").exists()
    run("recover", "in.flac", "-o", "out.flac", "--lambda", LAM, "--gain", 0.25)
    assert_close(soundfile.read("out.flac")[0], SIGNAL / 4)
    piped = run("fold", "in.flac", "-o", "-", "-F", "flac", "--lambda", LAM).stdout
    Path("piped.flac").write_bytes(piped)
    assert_close(recover("piped.flac")[0], SIGNAL)


def test_damaged_flac():
    soundfile.write("in.flac", FOLDED, 8000, "PCM_24")
    data = bytearray(Path("in.flac").read_bytes())
    data[len(data) // 2] ^= 0x10
    Path("in.flac").write_bytes(data)
    assert "damaged" in refusal("in.flac")


@pytest.mark.parametrize("kind", ["<f2", "<f4", ">f8", "i1", ">i2", "<i4", "<i8"])
@pytest.mark.parametrize("arrange", [np.ascontiguousarray, np.asfortranarray, np.transpose,
                                     lambda array: np.ascontiguousarray(array.T)])
def test_npy_input(kind, arrange):
    np.save("in.npy", arrange(FOLDED_CODES.astype(kind)))
    assert_close(recover("in.npy", "--method", "unwrap", lam=64)[0], CODES, 0)


@pytest.mark.parametrize("signal", [SIGNAL, SIGNAL[:, 0]])
def test_npy_output(signal):
    with open("in.npy", "wb") as file:
        np.lib.format.write_array(file, fold(signal), version=(2, 0))
    run("recover", "in.npy", "-o", "out.npy", "--lambda", LAM)
    assert np.load("out.npy").shape == signal.shape
    assert_close(np.load("out.npy"), signal, 1e-12)
    piped = run("recover", "in.npy", "-o", "-", "-F", "npy", "--lambda", LAM).stdout
    assert piped == Path("out.npy").read_bytes()


@pytest.mark.parametrize("kind", ["<c8", ">c16"])
@pytest.mark.parametrize("arrange", [np.ascontiguousarray, np.asfortranarray,
                                     lambda array: array[:, 0]])
def test_complex_npy(kind, arrange):
    np.save("in.npy", arrange((FOLDED + 1j * FOLDED[:, ::-1]).astype(kind)))
    run("recover", "in.npy", "-o", "out.npy", "--lambda", LAM)
    np.testing.assert_allclose(np.load("out.npy"), arrange(SIGNAL + 1j * SIGNAL[:, ::-1]), 0, 1e-6)


@pytest.mark.parametrize("arrange", [np.ascontiguousarray, np.asfortranarray, np.transpose])
def test_more_channels_than_samples(arrange):
    signal = channels(300, 1000)
    np.save("in.npy", arrange(fold(signal).astype("f4")))
    options = ["--method", "unwrap", "--offset", "first-sample"]
    samples = recover("in.npy", *options, *["-c", 1000] * (arrange is np.transpose))[0]
    assert_close(samples, signal)


@pytest.mark.parametrize("array, cause", [
    (np.zeros(9, bool), "plain arrays"), (np.array([{}]), "plain arrays"),
    (np.zeros(9, [("a", "f4")]), "plain arrays"), (np.zeros((9, 2, 2)), "two axes"),
    (np.zeros((4097, 4097), "i1"), "4097 channels"), (np.zeros(0), "no samples"),
])
def test_npy_refusals(array, cause):
    np.save("in.npy", array)
    assert cause in refusal("in.npy")


def test_truncated_npy():
    np.save("in.npy", FOLDED)
    assert "truncated" in refusal(truncate("in.npy", 16 * 1000))
    assert "truncated" in refusal(truncate("in.npy", 40))


def write_sigmf(stored, datatype, captures=(), **more):
    stored.tofile("in.sigmf-data")
    fields = {"datatype": datatype, "version": "1.0.0", "sample_rate": 1e6, **more}
    meta = {"annotations": [{"core:sample_start": 5, "core:comment": "]}"}], "other": 5,
            "captures": [{f"core:{key}": value for key, value in c.items()} for c in captures],
            "global": {f"core:{key}": value for key, value in fields.items()}}
    Path("in.sigmf-meta").write_text(json.dumps(meta, indent=2))
    return "in.sigmf-meta"


@pytest.mark.parametrize("datatype, kind, count", [("rf32_le", "<f4", 2), ("ri16_be", ">i2", 2),
                                                   ("ri8", "i1", 2), ("cf64_le", "<f8", 1)])
def test_sigmf_input(datatype, kind, count):
    write_sigmf(FOLDED_CODES.astype(kind), datatype, num_channels=count)
    for name in ("in.sigmf-meta", "in.sigmf-data"):
        samples, report, _ = recover(name, lam=64)
        assert_close(samples, CODES, 0)
        assert report["rate"] == 1e6
    run("recover", "in.sigmf-meta", "-o", "out.sigmf-meta", "--lambda", 64)
    written = json.loads(Path("out.sigmf-meta").read_text())["global"]
    assert (written["core:datatype"][0], written["core:num_channels"]) == (datatype[0], count)


@pytest.mark.parametrize("form", [tarfile.PAX_FORMAT, tarfile.GNU_FORMAT])
def test_sigmf_archive_input(form):
    write_sigmf(FOLDED, "rf64_le", num_channels=2)
    with tarfile.open("in.sigmf", "w", format=form) as archive:
        for extension in (".sigmf-data", ".sigmf-meta"):
            archive.add("in" + extension, "long" * 20 + "/" + "name" * 30 + extension)
    assert_close(recover("in.sigmf")[0], SIGNAL)
    assert "truncated" in refusal(truncate("in.sigmf", 5000))


def test_sigmf_dataset_with_a_header():
    name = write_sigmf(np.zeros(0), "rf64_le", [{"sample_start": 0, "header_bytes": 3}],
                       dataset="other.dat", trailing_bytes=2)
    Path("other.dat").write_bytes(b"abc" + FOLDED[:, 0].tobytes() + b"yz")
    assert_close(recover(name)[0], SIGNAL[:, 0])


@pytest.mark.parametrize("out", ["out.sigmf-data", "out.sigmf"])
def test_sigmf_carries_gaps_and_doubt(out):
    captures = [{"sample_start": 0, "global_index": 100},
                {"sample_start": 1000, "global_index": 1100},
                {"sample_start": 3000, "global_index": 3150}, {"sample_start": 15000}]
    write_sigmf(np.column_stack([fold(tones(20000)), with_burst()]), "rf64_le", captures,
                num_channels=2)
    samples, report, _ = recover("in.sigmf-meta")
    assert report["gaps"] == [{"at": 3000, "lost": 50}, {"at": 15000, "lost": None}]

    run("recover", "in.sigmf-meta", "-o", out, "--lambda", LAM)
    if out == "out.sigmf":
        with tarfile.open(out) as archive:
            for member in archive:
                Path(Path(member.name).name).write_bytes(archive.extractfile(member).read())
    meta = json.loads(Path("out.sigmf-meta").read_text())
    assert Path("out.sigmf-data").read_bytes() == samples.tobytes()
    assert meta["global"]["core:sample_rate"] == 1e6
    assert [(c["core:sample_start"], c.get("core:global_index")) for c in meta["captures"]] == [
        (0, 0), (3000, 3050), (15000, None)]
    starts = [a["core:sample_start"] for a in meta["annotations"]]
    assert starts == sorted(starts)
    for index, channel in enumerate(report["channels"]):
        assert channel["doubtful"] == [
            [a["core:sample_start"], a["core:sample_start"] + a["core:sample_count"]]
            for a in meta["annotations"]
            if (a["unfold:channel"], a["core:label"]) == (index, "doubtful")]
    assert recover(out, lam=1000)[1]["gaps"] == report["gaps"]


def test_sigmf_remembers_lambda():
    run("fold", save("in.f64", SIGNAL), "-c", 2, "-o", "folded.sigmf", "--lambda", "0.5,0.75")
    samples, report, _ = recover("folded.sigmf", lam=None)
    assert_close(samples, SIGNAL)
    assert [(c["lambda"], c["lambda_origin"]) for c in report["channels"]] == [
        (0.5, "source"), (0.75, "source")]


def test_lists_longer_than_memory_holds():
    starts = range(0, 20000, 4)
    write_sigmf(np.zeros(20000), "rf64_le", [{"sample_start": start} for start in starts])
    report = recover("in.sigmf-meta", "--method", "unwrap")[1]
    assert [gap["at"] for gap in report["gaps"]] == list(starts[1:])
    assert [span[0] for span in report["channels"][0]["doubtful"]] == list(starts[1:])


@pytest.mark.parametrize("datatype, captures, more, cause", [
    ("rf24_le", [], {}, "core:datatype"), ("rf32_le", [], {"num_channels": 4097}, "4097 channels"),
    ("rf32_le", [], {"sample_rate": "fast"}, "core:sample_rate"),
    ("rf32_le", [], {"dataset": "../x"}, "same directory"),
    ("rf32_le", [], {"description": "x" * 300000}, "limit of 256 KiB"),
    ("rf32_le", [{"sample_start": 9}, {"sample_start": 2}], {}, "order"),
    ("rf32_le", [{"sample_start": -1}], {}, "whole number"),
], ids=range(7))
def test_sigmf_refusals(datatype, captures, more, cause):
    assert cause in refusal(write_sigmf(FOLDED, datatype, captures, **more))


@pytest.mark.parametrize("data", ["in.sigmf-data", "in.SIGMF-DATA"])
def test_sigmf_in_capitals(data):
    Path(write_sigmf(FOLDED[:, 0], "rf64_le")).rename("in.SIGMF-META")
    Path("in.sigmf-data").rename(data)
    assert_close(recover("in.SIGMF-META")[0], SIGNAL[:, 0])


def test_incomplete_sigmf():
    name = write_sigmf(FOLDED, "rf64_le")
    Path("in.sigmf-data").unlink()
    assert "in.sigmf-data: No such file" in refusal(name)
    assert "in.sigmf-meta, line 5" in refusal(truncate(name, 70))
