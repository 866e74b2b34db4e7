# SPDX-License-Identifier: MIT
"""The options of `unfold recover`, and what it tells the user."""
import json
import os
import pty
import re
import subprocess
import xml.etree.ElementTree as ElementTree
from pathlib import Path

import numpy as np
import pytest

from support import (BUILD, LAM, UNFOLD, assert_close, channels, fold, recover, refusal, run, save,
                     tones, with_burst)

UTILS = Path(__file__).parents[1]
SVG = "{http://www.w3.org/2000/svg}"


@pytest.mark.parametrize("method", ["auto", "differences", "unwrap"])
def test_methods_that_need_only_lambda(method):
    samples, report, messages = recover(save("in.f64", fold(tones(5000))), "--method", method)
    assert_close(samples, tones(5000), 1e-12)
    assert (report["method"], messages) == (method, "")


@pytest.mark.parametrize("method", ["fsr", "fsr-paper", "lasso-b2r2", "b2r2", "prediction"])
def test_methods_that_need_the_oversampling(method):
    save("in.f64", fold(tones(2048)))
    assert "give --oversampling" in refusal("in.f64", "--method", method, status=2)
    samples, report, _ = recover("in.f64", "--method", method, "--oversampling", 12)
    assert report["method"] == method
    assert_close(fold(samples), fold(tones(2048)))


@pytest.mark.parametrize("options", [
    ["--effort", "low-delay"], ["--effort", "fast"], ["--effort", "thorough"],
    ["--oversampling", 10, "--noise", 0.001], ["--method", "differences", "--order", 3],
])
def test_tuning_keeps_an_easy_signal_exact(options):
    assert_close(recover(save("in.f64", fold(tones(5000))), *options)[0], tones(5000))


@pytest.mark.parametrize("option, value", [("--fsr-block", 128), ("--fsr-iterations", 2),
                                           ("--fsr-gamma1", 500), ("--fsr-gamma2", 500),
                                           ("--fsr-rho", 5000)])
def test_fsr_parameters_reach_the_method(option, value):
    options = save("in.f64", fold(tones(1024))), "--method", "fsr-paper", "--oversampling", 12
    assert not np.array_equal(recover(*options)[0], recover(*options, option, value)[0])


def test_offset_policies():
    signal = tones(5000) + np.linspace(0, 20, 5000)
    save("in.f64", fold(signal))
    assert_close(recover("in.f64", "--offset", "first-sample")[0], signal)
    assert_close(recover("in.f64", "--level", -7.2)[0], signal - 7)
    assert_close(recover(save("in.f64", fold(tones(5000) + 3.2)))[0], tones(5000) + 0.2)


@pytest.mark.parametrize("bits", [[], ["--count-bits", 2]])
def test_fold_counts_both_ways(bits):
    signal = np.random.default_rng(1).uniform(-0.7, 0.7, (30000, 2))
    signal[0] = 0
    run("fold", save("in.f64", signal), "-c", 2, "-o", "folded.f64", "-l", LAM,
        "--save-counts", "counts.s8", *bits)
    samples, report, _ = recover("folded.f64", "-c", 2, "--counts", "counts.s8",
                                 "--save-counts", "found.npy", *bits)
    assert report["method"] == "counts"
    assert_close(samples, signal)
    assert_close(np.load("found.npy"), np.rint(signal - fold(signal)), 0)


def test_fold_counts_must_match():
    save("in.f64", np.zeros(10))
    assert "fewer fold counts" in refusal("in.f64", "--counts", save("c.s32", [0] * 9))
    assert "more fold counts" in refusal("in.f64", "--counts", save("c.s32", [0] * 11))
    assert "not a fold count" in refusal("in.f64", "--counts", save("c.f32", [0.5] * 10))


@pytest.mark.parametrize("options, cause", [
    (["--lambda", 0], "positive"), (["--lambda", -1], "positive"),
    (["--lambda", "nan"], "positive"),
    (["--lambda", "1e999"], "positive"), (["--lambda", "0,25"], "decimal mark"),
    (["--lambda", "1,2"], "2 values"), (["--lambda", "1V"], "positive"),
    (["--oversampling", 1], "above 1"), (["--oversampling", 0], "above 1"),
    (["--noise", 2], "noise"), (["--method", "best"], "one of auto"), (["--effort", "x"], "one of"),
    (["--threads", 0], "1 to 64"), (["--channels", 4097], "1 to 4096"), (["--order", 99], "order"),
    (["--fsr-block", 7], "block"), (["--method", "counts"], "--counts"), (["--format", "x"], "wav"),
    (["--level", 3, "--offset", "zero-mean"], "--level"), (["--nonsense"], "unknown"),
    (["--report"], "needs a value"), (["--strict=1"], "takes no value"),
    (["--band", "0.2"], "LOW:HIGH"), (["--band", "0.3:0.2"], "LOW:HIGH"),
    (["--band", "1k:2k"], "give --rate"), (["--band", "400:600", "--rate", 1000], "crosses 500"),
    (["--peak", 0], "--peak"), (["--lambda", "pi/0"], "positive"), (["--missing", "x"], "keep"),
    (["--combine"], "odd number"), (["--combine", "-c", 2], "equal thresholds"),
    (["--combine", "-m", "unwrap"], "only with --method auto"),
    (["-c", 2, "--lambda", "1,none"], "give --combine"), (["-l", "auto,none"], "give --combine"),
    (["-o", "out.xyz"], "cannot tell the format"),
])
def test_wrong_usage(options, cause):
    assert cause in refusal(save("in.f32", [0.1, 0.1]), *options, status=2)


def test_missing_arguments():
    save("in.f32", [0.1])
    assert "no input" in run("recover", "-o", "o.f32", "-l", 1, status=2).stderr
    assert "no output" in run("recover", "in.f32", "-l", 1, status=2).stderr
    assert "--lambda auto" in run("recover", "in.f32", "-o", "o.f32", status=2).stderr
    assert "Commands:" in run(status=2).stderr
    assert "unknown command" in run("recovr", status=2).stderr
    assert re.fullmatch(rb"unfold \d+\.\d+\.\d+\n", run("--version").stdout)


def test_doubt_is_reported_warned_of_and_strict():
    _, report, messages = recover(save("in.f32", with_burst()))
    channel = report["channels"][0]
    assert (report["version"], report["samples"], channel["lambda"]) == (1, 20000, LAM)
    assert any(start < 8400 and end > 8000 for start, end in channel["doubtful"])
    assert channel["doubtful_samples"] == sum(end - start for start, end in channel["doubtful"])
    assert sum(channel["causes"].values()) == channel["doubtful_samples"]
    assert f"likely cause ({max(channel['causes'], key=channel['causes'].get)}): " in messages
    run("recover", "in.f32", "-o", "out.f32", "-l", LAM, "--strict", status=3)
    assert os.path.getsize("out.f32") == 4 * 20000
    run("recover", save("in.f32", fold(tones(5000))), "-o", "out.f32", "-l", LAM, "--strict")


def test_the_output_keeps_to_a_promised_peak():
    samples, report, messages = recover(save("in.f64", fold(tones(5000, peak=6))), "--peak", 2)
    assert np.abs(samples).max() <= 2
    assert report["channels"][0]["doubtful"] and "likely cause" in messages


def test_a_band_above_half_the_rate_is_taken_to_its_alias():
    samples, _, messages = recover(save("in.f64", fold(tones(5000))), "--rate", 1000,
                                   "--band", "1.97k:2k")
    assert "aliases to 0:30 Hz" in messages
    assert_close(samples, tones(5000))


def test_a_pausing_logger_is_not_told_to_try_harder():
    phases = np.random.default_rng(1).uniform(0, 7, (30, 1))
    signal = 3 * np.sin(2 * np.pi * np.arange(300) / 40 + phases).ravel()
    messages = recover(save("in.f64", fold(signal)))[2]
    assert "likely cause" in messages and "thorough" not in messages


@pytest.mark.parametrize("given", [0.45, 0.56, 0.001])
def test_a_contradicted_lambda_is_warned_of_and_used(given):
    _, report, messages = recover(save("in.f64", fold(tones(3000))), lam=given)
    assert messages.count("contradict") == 1
    assert report["channels"][0]["lambda"] == given
    assert report["channels"][0]["lambda_contradicted"]


@pytest.mark.parametrize("quiet", [0, 700000])
def test_lambda_is_fitted_for_each_channel_wherever_it_folds(quiet):
    signal = channels(20000, 2) * np.minimum(np.arange(20000) / 500, 1)[:, None]
    signal = np.r_[np.zeros((quiet, 2)), signal]
    folded = fold(signal, np.array([0.4, 0.55])).astype("<f4").tobytes()
    done = run("recover", "-", "-f", "f32", "-c", 2, "-o", "-", "-l", "auto", "--report", "r.json",
               input=folded)
    report = json.loads(Path("r.json").read_text())
    assert [c["lambda"] for c in report["channels"]] == pytest.approx([0.4, 0.55], rel=1e-3)
    assert_close(np.frombuffer(done.stdout, "<f4"), signal, 5e-3)
    assert done.stderr.count("fitted lambda") == 2


@pytest.mark.parametrize("count", [1, 130])
@pytest.mark.parametrize("noise, is_rough", [(0.0005, False), (0.08, True)])
def test_a_rough_lambda_draws_a_warning(noise, is_rough, count):
    signal = 2.4 * LAM * np.sin(np.arange(300) / 40)
    folded = fold(signal) + np.random.default_rng(1).normal(0, noise * LAM, len(signal))
    messages = recover(save("in.f64", np.repeat(folded, count)), "-c", count, lam="auto")[2]
    assert "fitted lambda" in messages and ("standard error" in messages) == is_rough


def test_a_signal_that_never_folds_is_left_alone():
    samples, report, messages = recover(save("in.f64", tones(5000) + 7), lam="auto")
    assert_close(samples, tones(5000) + 7, 0)
    assert "never folds" in messages
    assert (report["channels"][0]["lambda"], report["channels"][0]["doubtful"]) == (None, [])


def test_a_step_that_cannot_be_fitted_is_doubt():
    noise = np.random.default_rng(1).uniform(-1, 1, 1000)
    samples, report, messages = recover(save("in.f64", noise), lam="auto")
    assert_close(samples, noise, 0)
    assert "give --lambda" in messages and report["channels"][0]["doubtful"] == [[0, 1000]]


@pytest.mark.parametrize("count, options", [(1, []), (3, []), (64, ["--method", "unwrap"]),
                                            (1, ["--method", "fsr", "--oversampling", 12,
                                                 "--fsr-iterations", 5])])
def test_threads_change_nothing(count, options):
    folded = fold(channels(300000 // count + 5000, count))
    folded[4000:4100, 0] = np.random.default_rng(1).uniform(-LAM, LAM, 100)
    save("in.f32", folded)
    results = [recover("in.f32", "-c", count, "--threads", threads, *options)
               for threads in (1, 2, 5)]
    for samples, report, _ in results[1:]:
        assert np.array_equal(samples, results[0][0]) and report == results[0][1]


def test_several_inputs():
    Path("out").mkdir()
    save("a b.f32", fold(tones(500)))
    save("c.f64", fold(tones(600)))
    run("recover", "a b.f32", "c.f64", "-o", "out", "-l", LAM, "--report", "out/")
    assert sorted(os.listdir("out")) == ["a b.f32", "a b.json", "c.f64", "c.json"]
    done = run("recover", "absent.f32", "c.f64", "-o", "{}-new.npy", "-l", LAM, status=1)
    assert "1 of 2 inputs failed" in done.stderr
    assert_close(np.load("c-new.npy"), tones(600))
    assert "several inputs" in refusal("a b.f32", "c.f64", status=2)


def test_several_inputs_cannot_overwrite_each_other():
    save("a.f32", fold(tones(500)))
    save("a.f64", fold(tones(600)))
    done = run("recover", "a.f32", "a.f64", "-o", "{}.npy", "-l", LAM, status=1)
    assert "written twice" in done.stderr and len(np.load("a.npy")) == 500
    run("recover", "a.f32", "a.f64", "-o", "{}.f64", "-l", LAM, status=1)
    assert_close(np.fromfile("a.f64"), fold(tones(600)), 0)


def test_plot_shades_doubt_where_it_is_and_stays_small():
    report = recover(save("in.f32", with_burst(400000)), "--plot", "plot.svg")[1]
    picture = ElementTree.parse("plot.svg").getroot()
    frame = picture.find(f"{SVG}rect[@fill='none']")
    shade = picture.find(f"{SVG}rect[@class='doubtful']")
    place = (float(shade.get("x")) - float(frame.get("x"))) / float(frame.get("width"))
    assert place == pytest.approx(report["channels"][0]["doubtful"][0][0] / 400000, abs=2e-3)
    assert len(picture.findall(f"{SVG}polygon")) == 2
    assert os.path.getsize("plot.svg") < 150000


@pytest.mark.parametrize("samples", [[0.0], [0.25] * 3, [1e-300, 0]])
def test_plot_of_next_to_nothing(samples):
    recover(save("in.f64", samples), "--plot", "plot.svg")
    assert ElementTree.parse("plot.svg").getroot().find(f"{SVG}polygon") is not None
    assert not re.search(r"nan|inf", Path("plot.svg").read_text())


def test_users_text_stays_text():
    name = os.fsdecode(b'<a>&"$x\\\n\x1b\xff.csv')
    Path(name).write_text('time,"<b> ""c"" & d (<V>)"\n0,0.1\n1,0.2\n2,0.1\n')
    _, report, messages = recover(name, "--plot", "plot.svg")
    assert report["input"] == '<a>&"$x\\\n\x1b\ufffd.csv'
    texts = [text.text for text in ElementTree.parse("plot.svg").iter(f"{SVG}text")]
    assert texts[0].startswith('<a>&"$x') and any(text.startswith("<b> ") for text in texts)
    assert "\x1b" not in messages


def test_a_terminal_gets_progress_but_no_binary():
    def on_terminal(*args):
        ours, theirs = pty.openpty()
        subprocess.run([UNFOLD, "recover", "in.f32", "-l", "0.5", *args], stdout=theirs,
                       stderr=theirs)
        os.write(theirs, b"end")
        shown = b""
        while not shown.endswith(b"end"):
            shown += os.read(ours, 4096)
        os.close(ours)
        os.close(theirs)
        return shown[:-3]

    save("in.f32", fold(tones(5000)))
    assert on_terminal("-o", "o.f32") == b"\r\x1b[Kin.f32: 5000 samples (100%)\r\x1b[K"
    assert on_terminal("-o", "o.f32", "--quiet") == b""
    assert b"not for a terminal" in on_terminal("-o", "-")


def test_a_pipe_of_unknown_bytes_is_f32():
    done = run("recover", "-", "-o", "-", "-l", LAM, input=fold(tones(900)).astype("<f4").tobytes())
    assert "raw f32" in done.stderr
    assert_close(np.frombuffer(done.stdout, "<f4"), tones(900))


@pytest.mark.parametrize("words", [["recover"], ["fold"], ["calibrate"], ["capture"], ["info"],
                                   ["calibrate", "-u", "local:"]], ids=" ".join)
def test_every_option_is_in_the_manual_and_the_completion(words):
    if words[-1] in ("capture", "info", "local:") and not (BUILD / "utils/live").exists():
        pytest.skip("built without libiio")
    options = set(re.findall(r"^  (?:-\w,|   ) (--[\w-]+)", run(*words, "--help").stdout.decode(),
                             re.MULTILINE))
    manual = (UTILS / "unfold.1").read_text().replace("\\-", "-")
    assert "--help" in options and options <= set(re.findall(r"--[\w-]+", manual))
    assert options == complete(*words, "--")


def test_completion_of_values():
    save("a b.f32", [0])
    assert complete("re") == {"recover"}
    assert complete("recover", "--method", "fs") == {"fsr", "fsr-paper"}
    assert complete("recover", "--effort", "=", "") == {"low-delay", "fast", "normal", "thorough"}
    assert complete("recover", "a") == {"a b.f32"}


def complete(*words):
    script = ('source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _unfold 2>/dev/null; '
              'printf "%s\\n" "${COMPREPLY[@]}"')
    lines = subprocess.check_output(["bash", "-c", script, UTILS / "unfold.bash", UNFOLD, *words])
    return set(lines.decode().splitlines())
