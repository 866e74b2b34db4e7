# SPDX-License-Identifier: MIT
"""unfold capture, info and calibrate on the real driver: on the board, and from the host."""

import itertools
import json
import signal

import numpy as np
import pytest
import soundfile

from driver_support import Chip, Knobs, apply_overlay, random_signal
from live_support import (AD7476_VOLTS_PER_CODE, CODES, PERIOD, UNBIND, UNFOLD, VOLTS_PER_CODE,
                          assert_recovered, captured, finish, on_host, playing_ad7476,
                          playing_chip, sample_numbers, set_timer, signal_uv, start_on_host,
                          true_codes, wait_for)
from test_driver_properties import INTERRUPT, channel, second_chip

OUTPUT = "--fixed-effort -o /host/out.wav --report /host/report.json"
CAPTURE = f"exec unfold capture modadc voltage0 {OUTPUT}"


def assert_capture_is_right(board, columns=(0,)):
    codes, report = captured(board)
    assert_recovered(codes, sample_numbers(report), columns)
    for gap, found in itertools.product(report["gaps"], report["channels"]):
        assert any(start <= gap["at"] < end for start, end in found["doubtful"])
    return report


def written(board):
    """Bytes in the output so far, under whatever name it has."""
    return sum(path.stat().st_size for path in board.shared.glob("*out.wav*"))


def wait_for_more_output(board, more=100_000):
    goal = written(board) + more
    wait_for(board, lambda: written(board) > goal)


def start_capture(board, command=CAPTURE):
    job = board.start(command)
    wait_for_more_output(board)
    return job


def output_on_host(board):
    return [word.replace("/host", str(board.shared)) for word in OUTPUT.split()]


def start_remote_capture(board, *options):
    process = start_on_host(UNFOLD, "capture", "-u", board.uri, "modadc", "voltage0", *options,
                            *output_on_host(board))
    wait_for_more_output(board)
    return process


def test_every_channel_mask(board):
    playing_chip(board)
    for mask in range(1, 16):
        columns = [i for i in range(4) if mask >> i & 1]
        names = " ".join(f"voltage{i}" for i in columns)
        result = board.run(f"unfold capture modadc {names} -s 3000 --strict {OUTPUT}")
        assert assert_capture_is_right(board, columns)["samples"] == 3000
        assert result.data == b""


def test_remote_capture_and_info(board):
    chip = playing_chip(board)
    chip.knobs.set(overrun_at=7000, overrun_length=321)
    board.start_iiod()
    finish(board, start_remote_capture(board, "-s", 40000, "--strict"), status=3)
    assert assert_capture_is_right(board)["gaps"] == [{"at": 7000, "lost": 321}]
    listing = on_host(board, UNFOLD, "info", "-u", board.uri).decode()
    assert listing == board.run("unfold info").stdout
    rows = [" ".join(line.split()) for line in listing.splitlines()]
    assert {"rate 48000 Hz", "lost samples 321", "the last began at 7000"} <= set(rows)
    assert sum("lambda 0.25 V" in row for row in rows) == 4


@pytest.mark.parametrize("bits, peak", [(16, 300), (2, 0.5), (1, 0.2)])
def test_fold_counts(board, bits, peak):
    """With full counts the signal may be anything; wrapped ones widen the range."""
    microvolts = signal_uv()[:, 0] + random_signal(PERIOD, peak)
    Chip(board, fold_bits=bits).knobs.play(microvolts)
    board.run(f"{CAPTURE} -s {PERIOD} --method counts")
    np.testing.assert_array_equal(captured(board)[0][:, 0], true_codes(microvolts))


@pytest.mark.parametrize("fault, loses", [("spi_corrupt", True), ("spi_fail", None),
                                          ("irq_lost", False), ("irq_stuck", False)])
def test_a_fault_of_the_bus_or_the_interrupt(board, fault, loses):
    """The samples that wait in the buffers are not yet lost, so the capture goes well past them."""
    chip = playing_chip(board)
    chip.write("sampling_frequency", 4000)
    job = start_capture(board)
    chip.knobs.set(**{fault: 1})
    if loses:
        # The burst that is hit may be an empty one.
        board.wait_until(f"[ $(cat {chip.path}/lost_samples) -gt 0 ] || "
                         f"! {chip.knobs.command(**{fault: 1})}")
    wait_for_more_output(board, 200_000)
    assert job.stop("INT").status == 0
    report = assert_capture_is_right(board)
    assert report["lost"] == int(chip.read("lost_samples"))
    assert loses in (None, report["lost"] > 0)


def test_a_wrong_identity_leaves_no_device(board):
    board.run("modprobe modadc-emu")
    Knobs(board, "modadc").set(identity=0x1234)
    board.run("modprobe modadc")
    result = board.run(CAPTURE, check=False)
    assert result.status == 1 and "dmesg" in result.stderr
    assert not (board.shared / "out.wav").exists()


def test_a_stalled_capture_counts_what_it_lost(board):
    chip = playing_chip(board, fifo_depth=1024, realtime=1)
    chip.write("sampling_frequency", 20000)
    job = start_capture(board)
    job.signal("STOP")
    board.run("sleep 3")
    job.signal("CONT")
    chip.wait_until_above("lost_samples")
    wait_for_more_output(board, 200_000)
    assert "lost" in job.stop("INT").stderr
    assert 0 < assert_capture_is_right(board)["lost"] <= int(chip.read("lost_samples"))


@pytest.mark.parametrize("removal", [UNBIND, "rmmod modadc-emu"], ids=["unbind", "unload"])
def test_the_device_goes_away(board, removal):
    playing_chip(board)
    job = start_capture(board)
    board.run(removal)
    result = job.wait()
    assert result.status == 1 and "has been removed" in result.stderr
    assert not assert_capture_is_right(board)["complete"]


def test_the_device_goes_away_behind_iiod(board):
    playing_chip(board)
    board.start_iiod()
    process = start_remote_capture(board)
    board.run(UNBIND)
    finish(board, process, status=1)
    assert not assert_capture_is_right(board)["complete"]


def test_iiod_is_killed(board):
    playing_chip(board)
    iiod = board.start_iiod()
    process = start_remote_capture(board)
    iiod.stop("KILL")
    assert "iiod still runs" in finish(board, process, status=1)[1]
    assert not assert_capture_is_right(board)["complete"]


@pytest.mark.parametrize("interrupted", [False, True])
def test_the_link_goes_silent(board, interrupted):
    playing_chip(board)
    board.start_iiod()
    process = start_remote_capture(board, *["--timeout", 1000] * interrupted)
    board.set_link(False)
    if interrupted:
        process.send_signal(signal.SIGINT)
    errors = finish(board, process, status=0 if interrupted else 1)[1]
    assert ("has been silent" in errors) != interrupted
    assert_capture_is_right(board)


def test_a_second_client_of_iiod_costs_only_marked_gaps(board):
    playing_chip(board)
    board.start_iiod()
    process = start_remote_capture(board)
    on_host(board, "iio_readdev", "-u", board.uri, "-b", 2400, "-s", 9600, "modadc", "voltage1",
            "voltage2")
    wait_for_more_output(board)
    process.send_signal(signal.SIGINT)
    finish(board, process)
    codes, report = captured(board)
    assert report["gaps"]
    first, last = report["gaps"][0]["at"], report["gaps"][-1]["at"]
    assert_recovered(codes[:first], np.arange(first))
    assert_recovered(codes[last:], np.arange(len(codes) - last))


def test_a_closed_pipe_frees_the_device(board):
    chip = playing_chip(board)
    result = board.run("{ unfold capture modadc -o -; echo status $? >&2; } | head -c 1000")
    assert "pipe" in result.stderr.lower() and "status 1" in result.stderr
    assert chip.read("buffer/enable") == "0"


def test_after_a_killed_capture_the_next_can_set_the_rate(board):
    playing_chip(board)
    start_capture(board).stop("KILL")
    board.run(f"{CAPTURE} -s 3000 --rate 8000")
    assert assert_capture_is_right(board)["rate"] == 8000


@pytest.mark.parametrize("remote", [False, True])
@pytest.mark.parametrize("rate, samples", [(1, 3), (100, 100)])
def test_slow_rates_in_real_time(board, rate, samples, remote):
    playing_chip(board, realtime=1)
    if remote:
        board.start_iiod()
    board.run(f"{CAPTURE} -r {rate} -s {samples} --offset first-sample"
              + " -u ip:127.0.0.1" * remote)
    np.testing.assert_array_equal(captured(board)[0][:, 0], CODES[:samples, 0])


def test_a_busy_device_is_refused_without_harm_to_its_owner(board):
    playing_chip(board)
    job = start_capture(board)
    second = board.run("unfold capture modadc -o second.wav", check=False)
    assert second.status == 1 and "busy" in second.stderr and "ip:localhost" in second.stderr
    wait_for_more_output(board)
    assert job.stop("INT").status == 0
    assert assert_capture_is_right(board)["gaps"] == []


def test_a_stock_second_opener_costs_one_marked_gap(board):
    playing_chip(board).write("sampling_frequency", 4000)
    job = start_capture(board)
    assert board.run("iio_readdev -s 100 modadc voltage1", check=False).data == b""
    wait_for_more_output(board, 200_000)
    assert job.stop("INT").status == 0
    assert [gap["lost"] for gap in assert_capture_is_right(board)["gaps"]] == [None]


def test_permission_comes_with_the_group(board):
    chip = playing_chip(board)
    board.run(f"/usr/libexec/unfold/grant-access {chip.path}")
    refused = board.run(CAPTURE, check=False, user="user")
    assert refused.status == 1 and "group unfold" in refused.stderr
    board.run(f"{CAPTURE} -s 3000 --rate 8000", user="unfold")
    assert_capture_is_right(board)


@pytest.mark.kernel("newest")
def test_the_measured_lambda_of_the_device_tree_is_used(board):
    board.run("modprobe -a modadc-emu modadc-emu-overlay")
    apply_overlay(board, second_chip(INTERRUPT + channel(0, measured_uv=247_500)))
    knobs = Knobs(board, "modadc", "second")
    knobs.play(signal_uv())
    knobs.set(step_error_ppm=-10_000)
    board.run("modprobe modadc")
    device = board.run("dirname $(grep -l 247500 /sys/bus/iio/devices/*/*0_lambda_microvolt)")
    board.run(f"unfold capture {device.stdout.split('/')[-1].strip()} -s 3000 {OUTPUT}")
    volts, _ = soundfile.read(board.shared / "out.wav")
    np.testing.assert_allclose(volts, signal_uv()[:3000, 0] / 1e6, atol=11e-6)


def test_a_decimal_comma_locale(board):
    playing_chip(board)
    board.run(f"export LC_ALL=de_DE.UTF-8; {CAPTURE} -s 3000")
    assert assert_capture_is_right(board)["channels"][0]["lambda"] == 0.25


# The emulated AD7476 takes its next sample at each conversion, however late the trigger comes.
@pytest.mark.parametrize("device", ["ad7476 --lambda 1 --ignore-timestamps", "modadc-frontend"])
def test_an_ordinary_adc_behind_a_folding_circuit(board, device):
    playing_ad7476(board)
    untriggered = board.run(f"unfold capture {device} {OUTPUT}", check=False)
    assert untriggered.status == 1 and "needs a trigger" in untriggered.stderr
    result = board.run(f"unfold capture {device} -t timer -r 2000 -s 2000 {OUTPUT}")
    assert ("cannot see a trigger" in result.stderr) == (device == "modadc-frontend")
    volts, rate = soundfile.read(board.shared / "out.wav")
    assert rate == 2000
    np.testing.assert_allclose(volts, signal_uv(1_000_000)[:2000, 0] / 1e6,
                               atol=AD7476_VOLTS_PER_CODE)


def test_timestamps_show_what_a_stalled_capture_lost(board):
    playing_ad7476(board)
    job = board.start(f"exec unfold capture ad7476 -l 1 -t timer -r 200 {OUTPUT}")
    board.wait_until(f"grep -q 1 {board.iio_device('ad7476')}/buffer/enable")
    board.run(f"sleep 1; kill -STOP {job.pid}; sleep 4; kill -CONT {job.pid}; sleep 2")
    assert job.stop("INT").status == 0
    # Of 800 samples, the kernel's buffer held 256.
    assert max(gap["lost"] for gap in captured(board)[1]["gaps"]) > 400


def test_a_trigger_whose_rate_changes_ends_the_capture(board):
    playing_ad7476(board)
    job = board.start(f"exec unfold capture modadc-frontend -t timer {OUTPUT}")
    board.wait_until(f"grep -q 1 {board.iio_device('modadc-frontend')}/buffer/enable")
    set_timer(board, 500)
    result = job.wait()
    assert result.status == 1 and "was changed from 1000 Hz" in result.stderr
    assert captured(board)[1]["samples"] > 0


def test_from_calibration_to_exact_recovery_on_a_flawed_circuit(board):
    chip = playing_chip(board)
    chip.knobs.set(step_error_ppm=-20000, hysteresis_ppm=30000, centre_ppm=-100000,
                   mid_fold_ppm=20000, outlier_ppm=1000, noise_microvolt=200)
    board.start_iiod()
    device = ["-u", board.uri, "modadc", "voltage0", "-s", 2 * PERIOD]
    fit = json.loads(on_host(board, UNFOLD, "calibrate", *device, "--json"))["channels"][0]
    assert fit["lambda"] == pytest.approx(0.245, rel=0.003)
    assert fit["offset"] == pytest.approx(-0.025, abs=0.005)
    assert fit["noise"] == pytest.approx(200e-6, rel=0.5)

    def errors(*options):
        on_host(board, UNFOLD, "capture", *device, *options, *output_on_host(board))
        codes, report = captured(board)
        error = np.abs(codes[:, 0] - np.tile(CODES[:, 0], 2)) * VOLTS_PER_CODE
        return error, report["channels"][0]["repaired"]

    error, repaired = errors("--lambda", fit["lambda"])
    assert repaired and np.quantile(error, 0.99) < 0.002 and error.max() < 0.05
    assert np.quantile(errors()[0], 0.99) > 0.01


def test_a_reset_of_the_chip_is_a_located_gap(board):
    playing_chip(board).knobs.set(reset_at=3000)
    result = board.run(f"{CAPTURE} -s 9000 --strict", check=False)
    assert result.status == 3 and "was reset" in result.stderr, result.stderr
    codes, report = captured(board)
    gap, = report["gaps"]
    # The emulator plays its recording from the start again.
    for stretch in np.split(codes, [gap["at"]]):
        assert_recovered(stretch, np.arange(len(stretch)))


def test_a_chip_that_does_not_come_back_from_a_reset_is_an_error(board):
    chip = playing_chip(board)
    chip.write("sampling_frequency", 1000)
    chip.knobs.set(identity=0, reset_at=3000)
    result = board.run(f"{CAPTURE} --timeout 1", check=False)
    assert result.status == 1 and "stopped delivering" in result.stderr, result.stderr
    assert not assert_capture_is_right(board)["complete"]
