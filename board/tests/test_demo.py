# SPDX-License-Identifier: MIT
"""The targets "make demo" and "make board", as a user runs them."""

import os
import re
import signal
import socket
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile

from demo import accuracy
from demo.__main__ import DEFAULT_HEADROOM, DRUM, PAIR_HEADROOM, SPEECH
from demo.recording import CODE_V, LAMBDA_V, PAIR_CODE_V
from harness import TOP

PIANO = TOP.parent / "shared/recordings/piano.wav"
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("MAKE")}

pytestmark = pytest.mark.no_soak


def make(*arguments):
    return subprocess.run(["make", "-C", TOP, *arguments], env=ENVIRONMENT, capture_output=True,
                          text=True)


def demo(folder, *arguments):
    """The same without make, which saves rebuilding the image."""
    return subprocess.run([sys.executable, "-m", "demo", "run", "--no-build", "--output", folder,
                           *arguments], cwd=TOP / "board", capture_output=True, text=True)


def volts(path, headroom):
    samples, _ = soundfile.read(path)
    return samples * headroom * LAMBDA_V / np.abs(samples).max()


def assert_recovered(wav, source, headroom):
    np.testing.assert_allclose(soundfile.read(wav)[0], volts(source, headroom), atol=CODE_V, rtol=0)
    assert soundfile.info(wav).samplerate == soundfile.info(source).samplerate


def test_demo_is_exact_where_the_others_fail(image, tmp_path):
    result = demo(tmp_path)
    assert result.returncode == 0, result.stderr
    assert_recovered(tmp_path / "recovered.wav", SPEECH, DEFAULT_HEADROOM)
    assert ElementTree.parse(tmp_path / "recovered.svg").getroot().tag.endswith("svg")
    slips = dict(re.findall(r"^(\w+).* dB .* mV +(\S+)$", result.stdout, re.MULTILINE))
    assert slips.keys() == {"ordinary", "unwrap", "FSR", "auto"}
    assert int(slips["unwrap"]) > 0 == int(slips["auto"])


def test_pair_is_exact_on_a_drum_where_one_channel_fails(tmp_path):
    result = make("demo", "PAIR=1", f"DEMO_DIR={tmp_path}")
    assert result.returncode == 0, result.stderr
    np.testing.assert_allclose(soundfile.read(tmp_path / "recovered.wav")[0],
                               volts(DRUM, PAIR_HEADROOM), atol=PAIR_CODE_V, rtol=0)
    slips = dict(re.findall(r"^auto, (\w+) threshold.* mV +(\S+)$", result.stdout, re.MULTILINE))
    assert int(slips["one"]) > 0 == int(slips["two"])


@pytest.mark.skipif(not PIANO.exists(), reason="../shared is absent")
def test_piano_at_60_lambda(image, tmp_path):
    result = demo(tmp_path, "--input", PIANO, "--headroom", "60")
    assert result.returncode == 0, result.stderr
    assert_recovered(tmp_path / "recovered.wav", PIANO, 60)


def test_make_demo_takes_stereo_at_any_rate_under_any_name(tmp_path):
    source = tmp_path / "-it's \"$(error x)\" $HOME, 100% #é;.flac"
    soundfile.write(source, 0.9 * np.sin(np.outer(np.arange(6000), [0.1, 0.037])), 11025, "PCM_24")
    result = make("demo", f"INPUT={source}", "HEADROOM=30.5", f"DEMO_DIR={tmp_path}")
    assert result.returncode == 0, result.stderr
    assert_recovered(tmp_path / "recovered.wav", source, 30.5)


def test_demo_fails_when_it_is_not_exact(image, tmp_path):
    soundfile.write(tmp_path / "noise.wav", np.random.default_rng(1).uniform(-1, 1, 3000), 8000)
    result = demo(tmp_path, "--input", tmp_path / "noise.wav")
    assert result.returncode == 1
    assert "NOT exact" in result.stderr and "Exact" not in result.stdout


@pytest.mark.parametrize("samples, headroom, cause", [
    (None, "2", "No such file"),
    (b"no sound here", "2", "not recognised"),
    (np.zeros(10), "2", "silent"),
    (np.array([0, np.nan]), "2", "not finite"),
    (np.ones((10, 5)), "2", "5 channels"),
    (np.ones(10), "nan", "HEADROOM must be"),
    (np.ones(10), "1e4", "at most 8589"),
])
def test_bad_input_is_refused_before_the_boot(tmp_path, samples, headroom, cause):
    source = tmp_path / "in.wav"
    if isinstance(samples, bytes):
        source.write_bytes(samples)
    elif samples is not None:
        soundfile.write(source, samples, 8000, "FLOAT")
    result = demo(tmp_path / "out", "--input", source, "--headroom", headroom)
    assert result.returncode == 1
    assert cause in result.stderr and "Booting" not in result.stderr


def test_accuracy_tells_a_slip_from_a_level():
    source = np.linspace(-1, 1, 100)[:, None]
    shifted = source + 6 * LAMBDA_V + CODE_V / 2
    assert accuracy.of_recovery(shifted, source).exact()
    assert accuracy.of_recovery(shifted, source).level_steps == 3
    shifted[-1] += 2 * LAMBDA_V
    assert accuracy.of_recovery(shifted, source).slips == 1
    assert not accuracy.of_recovery(source + 2 * CODE_V, source).exact()


def test_make_board_serves_the_recording_to_stock_tools():
    expected = volts(SPEECH, 8)
    with subprocess.Popen(["make", "-C", TOP, "board", f"INPUT={SPEECH}", "HEADROOM=8", "PORT=0"],
                          env=ENVIRONMENT, stdout=subprocess.PIPE, text=True) as server:
        try:
            greeting = next(line for line in server.stdout if line.startswith("The board is up"))
            uri, port = re.search(r"ip:127\.0\.0\.1:(\d+)", greeting).group(0, 1)
            for _ in range(2):
                codes = subprocess.check_output(
                    ["iio_readdev", "-u", uri, "-T", "60000", "-s", str(len(expected)),
                     "modadc-unfolded", "voltage0"], timeout=300)
                np.testing.assert_allclose(np.frombuffer(codes, "<i4") * CODE_V, expected,
                                           atol=CODE_V, rtol=0)
        finally:
            server.send_signal(signal.SIGTERM)
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", int(port)))
