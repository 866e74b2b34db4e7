# SPDX-License-Identifier: MIT
"""An output is complete or absent, whatever it is and however the run ends."""
import os
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

from support import LAM, TIMEOUT, assert_close, fold, refusal, run, save, start, tones

SIGNAL = tones(100000)
SIDE_FILES = "--report", "report.json", "--plot", "plot.svg"


@pytest.fixture(autouse=True)
def folded_input(in_empty_directory):
    save("in.f32", fold(SIGNAL))


def recover_to(out, *options, **how):
    return run("recover", "in.f32", "-o", out, "--lambda", LAM, *options, **how)


def small_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (150001, 150001))


def wait_until(condition):
    deadline = time.monotonic() + TIMEOUT
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def feed(process):
    """More than a pipe holds, so the command is running when this returns."""
    process.stdin.write(Path("in.f32").read_bytes())
    process.stdin.flush()


def test_replacing_keeps_the_mode_and_follows_links():
    Path("real").mkdir()
    Path("real/old.f32").write_bytes(b"old")
    os.chmod("real/old.f32", 0o640)
    os.symlink("old.f32", "real/link.f32")
    os.symlink("real/link.f32", "out.f32")
    os.symlink("real/new.f32", "dangling.f32")
    recover_to("out.f32")
    recover_to("dangling.f32")
    assert Path("out.f32").is_symlink() and Path("dangling.f32").is_symlink()
    assert os.stat("real/old.f32").st_mode & 0o777 == 0o640
    assert sorted(os.listdir("real")) == ["link.f32", "new.f32", "old.f32"]
    assert_close(np.fromfile("real/old.f32", "<f4"), SIGNAL)


def test_a_new_file_obeys_the_umask():
    recover_to("out.f32", umask=0o027)
    assert os.stat("out.f32").st_mode & 0o777 == 0o640


def test_fifo():
    os.mkfifo("pipe")
    with open("copy", "wb") as copy, subprocess.Popen(["cat", "pipe"], stdout=copy):
        recover_to("pipe")
    assert Path("pipe").is_fifo()
    assert_close(np.fromfile("copy", "<f4"), SIGNAL)


@pytest.mark.parametrize("name", ["-", "/dev/stdout", "/dev/fd/1"])
def test_standard_output_is_appended_to_and_not_replaced(name):
    Path("log").write_bytes(b"head")
    with open("log", "ab") as log:
        recover_to(name, stdout=log)
    assert Path("log").read_bytes() == b"head" + recover_to(name).stdout


def test_redirected_wav_has_its_length():
    with open("out.wav", "wb") as out:
        recover_to("-", "-F", "wav", stdout=out)
    recover_to("direct.wav")
    assert Path("out.wav").read_bytes() == Path("direct.wav").read_bytes()


def test_the_input_is_never_overwritten():
    before = Path("in.f32").read_bytes()
    os.symlink("in.f32", "soft.f32")
    os.link("in.f32", "hard.f32")
    for name in ("in.f32", "./in.f32", "soft.f32", "hard.f32"):
        assert "is also an input" in recover_to(name, status=1).stderr
    assert "is also an input" in refusal("in.f32", "--report", "in.f32")
    assert Path("in.f32").read_bytes() == before


def test_two_outputs_cannot_share_a_place():
    assert "written twice" in refusal("in.f32", "--report", "x", "--plot", "./x")
    assert "written twice" in recover_to("-", "--report", "-", status=1).stderr


def test_a_bad_side_file_stops_everything():
    assert "absent/plot.svg: No such file" in refusal("in.f32", "--plot", "absent/plot.svg")
    with open("/dev/full", "wb") as full:
        done = recover_to("out.f32", "--report", "-", stdout=full, status=1)
    assert "No space left" in done.stderr and not Path("out.f32").exists()


@pytest.mark.parametrize("name", ["o.f32", "o.wav", "o.flac", "o.csv", "o.npy", "o.sigmf",
                                  "o.sigmf-data"])
def test_full_disk_leaves_the_old_file(name):
    save("in.f32", np.random.default_rng(1).uniform(-0.1, 0.1, 100000))
    Path(name).write_bytes(b"old")
    done = recover_to(name, "-m", "unwrap", *SIDE_FILES, preexec_fn=small_disk, status=1)
    assert done.stderr.count("error") == 1 and f"cannot write {name}" in done.stderr
    assert Path(name).read_bytes() == b"old"
    assert sorted(os.listdir()) == ["in.f32", name]


def test_closed_pipe():
    reader, writer = os.pipe()
    os.close(reader)
    assert "closed the pipe" in recover_to("-", stdout=writer, status=1).stderr
    os.close(writer)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_nothing(number):
    Path("out.wav").write_bytes(b"old")
    try:
        os.close(os.open(".", os.O_TMPFILE | os.O_WRONLY))
    except OSError:
        if number == signal.SIGKILL:
            pytest.skip("this file system has no nameless files")
    with start("recover", "-", "-f", "f32", "-o", "out.wav", "-l", LAM, *SIDE_FILES) as process:
        feed(process)
        process.send_signal(number)
        assert process.wait(TIMEOUT) == -number
    assert Path("out.wav").read_bytes() == b"old"
    assert sorted(os.listdir()) == ["in.f32", "out.wav"]


@pytest.mark.parametrize("number, status", [(signal.SIGINT, 0), (signal.SIGKILL, -signal.SIGKILL)])
def test_a_live_input_is_kept_when_stopped(number, status):
    with start("recover", "-", "-f", "f32", "-o", "out.wav", "-l", LAM, "--live") as process:
        feed(process)
        wait_until(lambda: Path("out.wav").exists() and soundfile.info("out.wav").frames > 50000)
        process.send_signal(number)
        assert process.wait(TIMEOUT) == status
    samples = soundfile.read("out.wav")[0]
    assert len(samples) > 50000
    assert_close(samples, SIGNAL[:len(samples)])


@pytest.mark.parametrize("lam", [LAM, "auto"])
def test_a_live_input_is_kept_when_it_fails(lam):
    cut = Path("in.f32").read_bytes()[:4 * 30000 + 1]
    done = run("recover", "-", "-f", "f32", "-o", "out.npy", "-l", lam, "--live", "--report", "r",
               input=cut, status=1)
    assert "truncated" in done.stderr and '"complete": false' in Path("r").read_text()
    assert_close(np.load("out.npy"), SIGNAL[:30000], 1e-3)


@pytest.mark.parametrize("name", ["out.wav", "out.wav.partial"])
def test_a_live_input_is_kept_when_the_disk_fills(name):
    if name != "out.wav":
        Path("out.wav").write_bytes(b"old")
    recover_to("out.wav", "--live", preexec_fn=small_disk, status=1)
    samples = soundfile.read(name)[0]
    assert len(samples) > 37000
    assert_close(samples, SIGNAL[:len(samples)])
    assert name == "out.wav" or Path("out.wav").read_bytes() == b"old"


def test_a_pipe_is_passed_on_before_it_ends():
    with open("copy", "wb") as copy:
        with start("recover", "-", "-f", "f32", "-o", "-", "-l", LAM, stdout=copy) as process:
            feed(process)
            wait_until(lambda: os.path.getsize("copy") > 4 * 50000)
    assert process.returncode == 0
    assert_close(np.fromfile("copy", "<f4"), SIGNAL)
