# SPDX-License-Identifier: MIT
"""unfold capture, info and calibrate, through the real libiio, against a fake iiod."""

import errno
import json
import os
import signal
import socket
import subprocess
import time

import numpy as np
import pytest
import soundfile

from devices import (BUILD, COUNT, LAMBDA_RAW, SIGNALS, UNFOLD, VOLTS, assert_volts, fold, modadc,
                     plain_adc, timer, tone)
from fake_iiod import Channel, Device


def test_lambda_scale_and_rate_come_from_the_device(bench):
    bench.serve(modadc())
    assert_volts(bench.capture("modadc", "--strict"), SIGNALS * VOLTS)
    assert bench.report["rate"] == 48000
    assert [channel["lambda"] for channel in bench.report["channels"]] == [0.25] * 3
    assert (bench.stdout, bench.stderr) == (b"", "")


def test_channels_come_in_the_order_asked(bench):
    bench.serve(modadc())
    assert_volts(bench.capture("modadc", "voltage2", "voltage0"), SIGNALS[:, [2, 0]] * VOLTS)


@pytest.mark.parametrize("scan_type, bias", [
    ("le:s8/8>>0", 0), ("be:s12/16>>4", 0), ("le:s12/16>>2", 0), ("be:s24/32>>8", 0),
    ("le:s18/32>>3", 0), ("be:s40/64>>7", 0), ("le:S64/64>>0", 0), ("le:u8/8>>0", 128),
    ("be:u12/16>>1", 2048), ("le:U32/32>>0", 2**31)])
def test_every_scan_type(bench, scan_type, bias):
    bench.serve(plain_adc(scan_type, bias))
    assert_volts(bench.capture("adc", "--lambda", 0.2), tone(400) * 0.002)
    assert ("taking mid-scale" in bench.stderr) == (bias != 0)


@pytest.mark.parametrize("rate", [20, 70, 48000])
def test_tail_padding_that_libiio_leaves_out(bench, rate):
    device = plain_adc("le:s24/32>>0")
    device.channels.append(Channel("voltage1", "be:s12/16>>0", fold(tone(300), 100),
                                   {"scale": "2.0"}))
    bench.serve(device)
    assert_volts(bench.capture("adc", "--lambda", 0.2, "--rate", rate, samples=1000),
                 np.stack([tone(400), tone(300)], axis=1)[:1000] * 0.002)


def test_the_offset_of_the_device_is_added(bench):
    bench.serve(plain_adc("le:u16/16>>0", 1000, {"scale": "2", "offset": "-1000"}))
    assert_volts(bench.capture("adc", "--lambda", 0.2), tone(400) * 0.002)


def test_a_given_centre_is_subtracted(bench):
    bench.serve(plain_adc("le:u16/16>>0", 730))
    assert_volts(bench.capture("adc", "--lambda", 0.2, "--centre", 1.46), tone(400) * 0.002)


def test_a_device_without_a_scale_gives_codes(bench):
    bench.serve(plain_adc(attributes={}))
    assert_volts(bench.capture("adc", "--lambda", 100), tone(400))
    assert "in codes" in bench.stderr


def test_integer_output_is_in_codes_and_lambda_still_in_volts(bench):
    bench.serve(plain_adc())
    bench.run("capture", "adc", "--lambda", 0.2, "-s", COUNT, "-o", "out.s32")
    assert np.array_equal(np.fromfile(bench.folder / "out.s32", "<i4"), tone(400))


@pytest.mark.parametrize("bits", [16, 2])
def test_fold_counts_full_and_wrapped(bench, bits):
    noise = np.random.default_rng(1).integers(-300, 300, (COUNT, 3)) * (100 if bits > 2 else 1)
    bench.serve(modadc(signals=SIGNALS + noise, fold_bits=bits))
    assert_volts(bench.capture("modadc", "voltage1", "-m", "counts"),
                 (SIGNALS + noise)[:, 1] * VOLTS)


def test_the_counter_locates_every_gap(bench):
    counter = np.arange(COUNT) + 3
    counter[2400:] += 1
    counter[7001:] += 100000
    bench.serve(modadc(counter))
    bench.capture("modadc", "voltage0", "--strict", status=3)
    assert bench.report["gaps"] == [{"at": 0, "lost": 3}, {"at": 2400, "lost": 1},
                                    {"at": 7001, "lost": 100000}]
    doubtful = bench.report["channels"][0]["doubtful"]
    assert all(any(start <= at < end for start, end in doubtful) for at in (0, 2400, 7001))


def test_another_client_changes_the_layout_and_restarts_the_converter(bench):
    bench.serve(modadc(np.arange(COUNT) % 6000, joined_at=6000))
    assert_volts(bench.capture("modadc", "voltage1"), SIGNALS[:, 1] * VOLTS)
    assert bench.report["gaps"] == [{"at": 6000, "lost": None}]


def jittered_stamps():
    ticks = np.arange(COUNT)
    ticks[5000:] += 7
    return 10**18 + ticks * 100000 + np.random.default_rng(2).integers(0, 60000, COUNT)


def test_timestamps_locate_a_gap_without_a_counter(bench):
    bench.serve(plain_adc(stamps=jittered_stamps(), trigger="timer"), timer())
    bench.capture("adc", "--lambda", 0.2)
    assert bench.report["gaps"] == [{"at": 5000, "lost": 7}]
    bench.capture("adc", "--lambda", 0.2, "--ignore-timestamps")
    assert bench.report["gaps"] == []


def test_it_says_when_loss_cannot_be_seen(bench):
    bench.serve(plain_adc(trigger="timer"), timer())
    bench.capture("adc", "--lambda", 0.2)
    assert "lost samples cannot be seen" in bench.stderr


def test_trigger_and_rate_are_set(bench):
    adc, trigger = plain_adc(trigger=""), timer()
    bench.serve(adc, trigger)
    bench.capture("adc", "--lambda", 0.2, status=1)
    assert "needs a trigger" in bench.stderr and "there are: timer" in bench.stderr
    assert len(bench.capture("adc", "-l", 0.2, "-t", "timer", "-r", 2000.5, "-d", 2,
                             samples=0)) == 4001
    assert (adc.trigger, trigger.attributes["sampling_frequency"]) == ("timer", "2000.500000")


@pytest.mark.parametrize("rate, scans, timeout_ms", [(48000, 2400, 2500), (1000, 50, 2500),
                                                     (0.5, 1, 5000)])
def test_buffers_and_timeouts_follow_the_rate(bench, rate, scans, timeout_ms):
    bench.serve(modadc())
    bench.capture("modadc", "voltage0", "--rate", rate, samples=10)
    last = {command[0]: command[1:] for command in bench.server.commands}
    assert (int(last["OPEN"][1]), int(last["TIMEOUT"][0])) == (scans, timeout_ms)


@pytest.mark.parametrize("arguments, status, words", [
    (["nothing"], 1, "no device 'nothing'; there are: modadc, adc"),
    (["modadc", "voltage7"], 1, "no buffered input 'voltage7'; there are: voltage0"),
    (["modadc", "-r", 7], 1, "cannot sample at 7 Hz; its sampling_frequency_available is 0.5"),
    (["modadc", "-t", "timer"], 1, "takes no trigger"),
    (["modadc", "-d", 1], 2, "not both"),
    (["adc"], 2, "give --lambda"),
    (["adc", "-l", 0.2, "-t", "clock"], 1, "no trigger 'clock'; there are: timer"),
    (["adc", "-l", 0.2, "-m", "counts"], 1, "no fold counts"),
    (["timer"], 1, "no buffered input"),
    (["bad-scale"], 1, "the scale of bad-scale is not a number"),
    (["bad-type"], 1, "not one integer"),
    (["repeated"], 1, "not one integer"),
    (["modadc-unfolded"], 1, "already recovered"),
    ([], 2, "name a device")])
def test_a_refusal_names_its_cause(bench, arguments, status, words):
    odd = {"bad-scale": plain_adc(attributes={"scale": "0,5"}),
           "bad-type": plain_adc("le:s12/16>>8"), "repeated": plain_adc("le:s16/16X4>>0"),
           "modadc-unfolded": Device("", plain_adc().channels, {"daemon_attached": "1"})}
    for name, device in odd.items():
        device.name = name
    bench.serve(modadc(), plain_adc(trigger="timer"), timer(), *odd.values())
    assert bench.capture(*arguments, status=status) is None
    assert words in bench.stderr


@pytest.mark.parametrize("error, words", [(errno.EBUSY, "busy"), (errno.EACCES, "group unfold"),
                                          (errno.ENOENT, "restart iiod")])
def test_a_failed_start_leaves_the_old_output(bench, error, words):
    bench.serve(modadc(open_error=error))
    (bench.folder / "out.wav").write_text("old")
    bench.run("capture", "modadc", "-o", "out.wav", status=1)
    assert words in bench.stderr
    assert [path.read_text() for path in bench.folder.iterdir()] == ["old"]


@pytest.mark.parametrize("at_end, words", [
    ("close", "check that iiod still runs"), ("silence", "has been silent for 3 s"),
    ("timeout", "stopped delivering"), (errno.ENODEV, "has been removed")])
def test_a_fault_keeps_everything_before_it(bench, at_end, words):
    bench.serve(modadc(at_end=at_end))
    assert_volts(bench.capture("modadc", "--timeout", 3, samples=0, status=1), SIGNALS * VOLTS)
    assert words in bench.stderr
    assert not bench.report["complete"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_waiting_capture_with_a_valid_file(bench, number):
    bench.serve(modadc(at_end="silence"))
    process = bench.start("capture", "modadc", "--timeout", 1000, "-o", "out.wav")
    assert bench.server.drained.wait(60)
    process.send_signal(number)
    bench.finish(process, 0)
    samples, rate = soundfile.read(bench.folder / "out.wav")
    np.testing.assert_allclose(samples, SIGNALS * VOLTS, atol=1e-6)
    assert rate == 48000


def test_a_closed_pipe_is_an_error_and_no_signal(bench):
    bench.serve(modadc(at_end="silence"))
    process = bench.start("capture", "modadc", "--timeout", 1000, "-s", COUNT, "-o", "-")
    process.stdout.close()
    assert process.wait(60) == 1
    assert b"pipe" in process.stderr.read().lower()


@pytest.mark.parametrize("fixed", [False, True])
def test_falling_behind_lowers_the_effort(bench, fixed):
    count = 400000
    bench.serve(modadc(np.arange(count), tone(5 * LAMBDA_RAW, count=count)[:, None]))
    process = bench.start("capture", "modadc", "-s", count, "-o", "-", "--report", "report.json",
                          *["--fixed-effort"] * fixed)
    process.stdout.read(1)
    time.sleep(3.5)
    bench.finish(process, 0)
    report = json.loads((bench.folder / "report.json").read_text())
    assert ("falling behind" in bench.stderr, report["effort_lowered"]) == (not fixed, not fixed)
    assert ("half full" in bench.stderr, report["lost"]) == (not fixed, 0)


def test_the_library_ignores_a_decimal_comma_locale(bench):
    (bench.folder / "source").write_text(
        'LC_NUMERIC\ndecimal_point ","\nthousands_sep "."\ngrouping 3\nEND LC_NUMERIC\n')
    (bench.folder / "charmap").write_text(
        "<code_set_name> ASCII\n<escape_char> /\nCHARMAP\n"
        + "".join(f"<U{code:04X}> /x{code:02x}\n" for code in range(128)) + "END CHARMAP\n")
    # It complains of the categories that are missing, and writes the one that is there.
    subprocess.run(["localedef", "-c", "-f", "./charmap", "-i", "./source", "./comma"],
                   cwd=bench.folder, capture_output=True)
    bench.serve(plain_adc(attributes={"scale": "2.5"}, trigger="timer"), timer())
    printed = subprocess.check_output(
        [BUILD / "libunfold/iio/print_folded", bench.server.uri, "adc"],
        env={**os.environ, "LOCPATH": bench.folder, "LC_ALL": "comma"})
    assert printed.split() == [b"1000,5", b"0", b"0,0325", b"0,0625"]


def test_nobody_listens():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        uri = f"ip:127.0.0.1:{reserved.getsockname()[1]}"
        result = subprocess.run([UNFOLD, "info", "-u", uri], capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (1, "")
    assert f"cannot open {uri}: " in result.stderr
    assert "refused" in result.stderr and "iiod runs there" in result.stderr


def test_info_shows_lambda_rate_and_loss_and_opens_nothing(bench):
    bench.serve(modadc(), plain_adc(trigger="timer"), timer())
    bench.run("info")
    rows = [" ".join(line.split()) for line in bench.stdout.decode().splitlines()]
    for row in ("modadc (iio:device0): folded", "rate 48000 Hz", "lost samples 17", "gaps 2",
                "voltage2 be:s12/16>>0, lambda 0.25 V, 0.0001627604 V a code, 16-bit fold count",
                "adc (iio:device1): states no lambda", "trigger timer", "rate 10000 Hz",
                "loss is found by nothing: it cannot be seen", "timer (trigger2): trigger"):
        assert row in rows
    assert not {"OPEN", "WRITE", "SETTRIG"} & {command[0] for command in bench.server.commands}
    bench.run("info", "adc")
    assert b"modadc" not in bench.stdout
    bench.run("info", "nothing", status=1)


def test_info_shows_labels_and_takes_one(bench):
    adc = plain_adc(label="left")
    adc.channels[0].attributes["label"] = "probe"
    bench.serve(modadc(), adc)
    bench.run("info", "left")
    rows = [" ".join(line.split()) for line in bench.stdout.decode().splitlines()]
    assert rows[:3] == ["adc (iio:device1): states no lambda", "label left",
                        "voltage0 le:s16/16>>0, label probe, 0.002 V a code"]


def test_a_name_that_several_devices_have_is_mentioned(bench):
    bench.serve(plain_adc(label="left"), plain_adc(label="right"))
    bench.capture("adc", "-l", 0.2)
    assert "2 devices are called adc: reading left" in bench.stderr
    bench.capture("right", "-l", 0.2)
    assert "are called" not in bench.stderr
    bench.capture("middle", status=1)
    assert "adc (left), adc (right)" in bench.stderr


@pytest.mark.parametrize("arguments", [
    ["info", "new"], ["calibrate", "new"], ["capture", "new", "-o", "out.wav"],
    ["capture", "adc", "-t", "new", "-o", "out.wav"]])
def test_an_unknown_device_names_the_port_and_suggests_a_restart(bench, arguments):
    bench.serve(plain_adc(trigger=""))
    bench.run(*arguments, status=1)
    assert f"{bench.server.uri} has no " in bench.stderr and "restart iiod" in bench.stderr


def test_a_device_that_is_just_being_freed_is_waited_for(bench):
    bench.serve(modadc(busy_opens=1))
    assert_volts(bench.capture("modadc"), SIGNALS * VOLTS)


def test_a_reset_of_the_chip_is_located_and_named(bench):
    device = modadc(np.arange(COUNT) + 40 * (np.arange(COUNT) >= 5000))
    device.attributes["chip_resets"] = "1"
    bench.serve(device)
    bench.capture("modadc", "voltage0", "--strict", status=3)
    assert bench.report["gaps"] == [{"at": 5000, "lost": 40}] and "was reset" in bench.stderr


def test_calibration_finds_the_step_and_the_whole_offset(bench):
    codes = fold(tone(7000, 1234.5), 900) + 1500
    bench.serve(Device("adc", [Channel("voltage0", "le:u12/16>>0", codes, {"scale": "1"})]))
    bench.run("calibrate", "adc", "-s", COUNT, "--json")
    fit = json.loads(bench.stdout)["channels"][0]
    assert fit["step"] == pytest.approx(1.8, rel=1e-3)
    assert fit["offset"] == pytest.approx(1.5, abs=0.01)
