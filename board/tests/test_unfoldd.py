# SPDX-License-Identifier: MIT
"""modadc-unfolded as unfoldd feeds it, read with Debian's own libiio tools."""

import iio
import numpy as np
import pytest
import soundfile

from driver_support import (LAMBDA_RAW, LAMBDA_UV, Chip, Device, Knobs, apply_overlay, gaps_in,
                            random_signal)
from live_support import (AD7476_VOLTS_PER_CODE, CODES, UNBIND, UNFOLD, assert_recovered, finish,
                          on_host, playing_ad7476, playing_chip, set_timer, signal_uv,
                          start_on_host, start_unfoldd, true_codes, wait_for)
from test_driver_properties import INTERRUPT, channel, second_chip

SPEECH = "/usr/share/sounds/alsa/Front_Center.wav"
DOUBT, LOSS, CHANNEL_0_DOUBT = 1, 2, 1 << 16
SCAN = np.dtype([("code", "<i4"), ("number", "<u4"), ("status", "<u4")])

# The timeout is long only because the machine that runs the tests may be busy.
READ = "iio_readdev -T 30000 -b 1024"
ELEMENTS = "modadc-unfolded voltage0 count0 count1"


def scans_in(data):
    return np.frombuffer(data[:len(data) - len(data) % SCAN.itemsize], SCAN)


def assert_right(scans):
    """Every sample is the one that its number says, and the status marks exactly the gaps."""
    numbers = scans["number"].astype(np.int64)
    assert_recovered(scans["code"], numbers)
    np.testing.assert_array_equal(scans["status"] & LOSS != 0, np.diff(numbers, prepend=-1) != 1)


def assert_serves(board, count=3000):
    scans = scans_in(board.run(f"{READ} -s {count} {ELEMENTS}").data)
    np.testing.assert_array_equal(scans["number"], np.arange(count))
    assert_right(scans)


def wait_for_more(board, reader, scans=10000):
    goal = len(reader.data) + scans * SCAN.itemsize
    wait_for(board, lambda: len(reader.data) > goal or not reader.running())
    assert reader.running(), reader.stderr


def start_reader(board):
    reader = board.start(f"exec {READ} {ELEMENTS}")
    wait_for_more(board, reader)
    return reader


def wait_until_free(board):
    board.wait_until(f"grep -q 0 {board.iio_device('modadc')}/buffer/enable")


@pytest.fixture
def chip(board):
    """With unfoldd running. The low rate keeps the buffers short, so faults show early."""
    chip = playing_chip(board)
    chip.write("sampling_frequency", 4000)
    chip.daemon = start_unfoldd(board, "--fixed-effort --max-delay 100")
    chip.unfolded = Device(board, "modadc-unfolded")
    return chip


def test_the_host_reads_a_recording_without_a_slip(board):
    speech, rate = soundfile.read(SPEECH)
    microvolts = np.rint(speech / np.abs(speech).max() * 12 * LAMBDA_UV).astype(np.int64)
    assert np.abs(np.diff(microvolts)).max() > LAMBDA_UV
    chip = Chip(board)
    chip.knobs.play(microvolts)
    chip.write("sampling_frequency", rate)
    start_unfoldd(board)
    board.start_iiod()
    data = on_host(board, "iio_readdev", "-u", board.uri, "-T", 60000, "-s", len(speech),
                   "modadc-unfolded", "voltage0")
    np.testing.assert_array_equal(np.frombuffer(data, "<i4"), true_codes(microvolts))


def test_stock_tools_on_the_host(board, chip):
    board.start_iiod()
    info = on_host(board, "iio_info", "-u", board.uri).decode()
    assert "modadc-unfolded (buffer capable)" in info and "format: le:S32/32>>0" in info

    def attribute(*words):
        return float(on_host(board, "iio_attr", "-u", board.uri, *words).split()[-1])

    scale = attribute("-c", "modadc-unfolded", "voltage1", "scale")
    assert scale == pytest.approx(250 / LAMBDA_RAW)
    assert attribute("-d", "modadc-unfolded", "sampling_frequency", 8000) == 8000
    assert float(chip.read("sampling_frequency")) == 8000
    assert "modadc-unfolded (iio:device1): recovered" in on_host(board, UNFOLD, "info", "-u",
                                                                 board.uri).decode()
    context = iio.Context(board.uri)
    context.set_timeout(60000)
    device = context.find_device("modadc-unfolded")
    voltage2 = device.find_channel("voltage2")
    voltage2.enabled = True
    buffer = iio.Buffer(device, 5000)
    buffer.refill()
    np.testing.assert_array_equal(np.frombuffer(voltage2.read(buffer), "<i4"), CODES[:5000, 2])


def test_every_channel_mask(board, chip):
    for mask in range(1, 16):
        columns = [i for i in range(4) if mask >> i & 1]
        names = " ".join(f"voltage{i}" for i in columns)
        data = board.run(f"{READ} -s 1500 modadc-unfolded {names}").data
        assert_recovered(np.frombuffer(data, "<i4"), np.arange(1500), columns)
    assert board.run(f"{READ} -s 1500 modadc-unfolded count1").data == bytes(4 * 1500)


def test_raw_reads_are_recovered(board, chip):
    """Idle, a raw read gives the last sample of half a second: here sample 1999."""
    assert abs(CODES[1999, 0]) > LAMBDA_RAW
    assert chip.unfolded.numbers("in_voltage0_raw", "in_voltage3_raw") == list(CODES[1999, [0, 3]])
    wait_until_free(board)
    reader = start_reader(board)
    board.wait_until(f"cat {chip.unfolded.path}/in_voltage0_raw >raw")
    assert int(board.read("raw")) in CODES[:, 0]
    assert "busy" in chip.unfolded.error_of_read("in_voltage1_raw")
    assert_right(scans_in(reader.stop("INT").data))


def test_the_status_marks_loss(board, chip):
    chip.knobs.set(overrun_at=5000, overrun_length=77)
    scans = scans_in(board.run(f"{READ} -s 12000 {ELEMENTS}").data)
    assert_right(scans)
    assert gaps_in(scans["number"]) == [(5000, 77)]
    assert scans["status"][5000] == LOSS | DOUBT | CHANNEL_0_DOUBT
    assert chip.unfolded.gaps() == [77, 1, 5000, 77]


def test_the_status_marks_doubt(board, chip):
    microvolts = np.tile(signal_uv()[:, 0], 3)
    microvolts[8000:8300] = random_signal(300, 20)
    chip.knobs.play(microvolts)
    status = scans_in(board.run(f"{READ} -s 18000 {ELEMENTS}").data)["status"]
    doubtful = status & (DOUBT | CHANNEL_0_DOUBT) == DOUBT | CHANNEL_0_DOUBT
    assert doubtful[8000:8300].mean() > 0.9 and not doubtful[:7000].any()
    assert not doubtful[13000:].any()


@pytest.mark.parametrize("end", ["INT", "KILL"])
def test_the_converter_is_held_only_for_a_reader(board, chip, end):
    capture = "unfold capture modadc -s 100 -o out.wav"
    board.run(capture)
    reader = start_reader(board)
    assert "if it is unfoldd" in board.run(capture, check=False).stderr
    wait_for_more(board, reader)
    # Checked first, because a kill in mid-write can garble a file in the shared folder.
    assert_right(scans_in(reader.data))
    reader.stop(end)
    wait_until_free(board)
    board.run(capture)
    assert_serves(board)


def test_a_busy_converter_is_a_prompt_error(board, chip):
    capture = board.start("exec unfold capture modadc voltage0 -o out.wav --report report.json")
    board.wait_until(f"grep -q 1 {chip.path}/buffer/enable")
    refused = board.run(f"{READ} {ELEMENTS}", check=False)
    assert refused.data == b"" and "busy" in refused.stderr
    board.run("sleep 1")
    assert capture.stop("INT").status == 0 and '"gaps": []' in board.read("report.json")
    assert_serves(board)


@pytest.mark.parametrize("device, gaps", [("modadc", 1), ("modadc-unfolded", 0)])
def test_a_second_opener(board, chip, device, gaps):
    reader = start_reader(board)
    assert board.run(f"iio_readdev -s 100 {device} voltage1", check=False).data == b""
    wait_for_more(board, reader, 50000)
    scans = scans_in(reader.stop("INT").data)
    starts = np.flatnonzero(scans["status"] & LOSS)
    assert len(starts) == gaps
    for stretch in np.split(scans, starts):
        assert_recovered(stretch["code"], np.arange(len(stretch)))


def test_a_slow_reader_loses_only_counted_samples(board):
    chip = playing_chip(board, fifo_depth=1024, realtime=1)
    chip.write("sampling_frequency", 10000)
    daemon = start_unfoldd(board, "--max-delay 100")
    reader = start_reader(board)
    board.run(f"kill -STOP {reader.pid}; sleep 8; kill -CONT {reader.pid}")
    wait_for(board, lambda: np.diff(scans_in(reader.data)["number"]).max() > 5000)
    scans = scans_in(reader.stop("INT").data)
    assert_right(scans)
    lost = sum(length for _, length in gaps_in(scans["number"]))
    assert Device(board, "modadc-unfolded").gaps()[0] >= lost
    assert "samples may be lost" in daemon.stderr


def test_falling_behind_lowers_the_effort_before_any_loss(board):
    """A burst of garbage in every 6000 samples takes far longer than they do."""
    microvolts = signal_uv()[:, 0]
    microvolts[:300] = random_signal(300, 20)
    Chip(board, realtime=1, fifo_depth=1048576).knobs.play(microvolts)
    daemon = start_unfoldd(board, "--rate 100000")
    board.start("exec iio_readdev -T 1000000 modadc-unfolded voltage0 >/dev/null")
    wait_for(board, lambda: "falling behind" in daemon.stderr)
    warnings = [line for line in daemon.stderr.splitlines() if "behind" in line or "lost" in line]
    assert "lowering the effort to fast" in warnings[0]


def test_a_rate_change(board, chip):
    chip.write("sampling_frequency", 5000)
    assert float(chip.unfolded.read("sampling_frequency")) == 5000
    assert "Invalid" in chip.unfolded.error_of_write("sampling_frequency", 5_000_000)
    reader = start_reader(board)
    board.wait_until(f"echo 3000 >{chip.unfolded.path}/sampling_frequency")
    wait_for_more(board, reader, 30000)
    scans = scans_in(reader.stop("INT").data)
    before, after = np.split(scans, np.flatnonzero(scans["status"] & LOSS))
    assert_right(before)
    assert_recovered(after["code"], np.arange(len(after)))
    assert float(chip.read("sampling_frequency")) == 3000
    assert float(chip.unfolded.read("sampling_frequency")) == 3000


def test_an_unbind_ends_the_stream_and_a_reload_restores_it(board, chip):
    reader = start_reader(board)
    board.run(UNBIND)
    result = reader.wait()
    assert "No such device" in result.stderr
    assert_right(scans_in(result.data))
    assert "No such device" in board.run(f"{READ} {ELEMENTS}", check=False).stderr
    board.run("rmmod modadc && modprobe modadc")
    assert_serves(board)


@pytest.mark.kernel("newest")
def test_the_driver_comes_back_with_other_channels(board, chip):
    board.run(f"{UNBIND} && modprobe modadc-emu-overlay")
    apply_overlay(board, second_chip(INTERRUPT + "assigned-resolution-bits = <12>;" + channel(0)
                                     + channel(1)))
    board.iio_device("modadc")
    Knobs(board, "modadc", "second").play(signal_uv())
    board.run(f"{READ} -s 100 modadc-unfolded voltage3", check=False)
    wait_for(board, lambda: "now has 2 channels" in chip.daemon.stderr)
    board.wait_until(f"[ ! -e {chip.unfolded.path}/in_voltage3_raw ]")
    assert list(Device(board, "modadc-unfolded").types)[:3] == ["voltage0", "voltage1", "count0"]
    assert_serves(board)


@pytest.mark.parametrize("end, status", [("TERM", 0), ("KILL", 137)])
def test_without_the_daemon_readers_get_an_error_and_no_data(board, chip, end, status):
    reader = start_reader(board)
    assert chip.daemon.stop(end).status == status
    result = reader.wait(10)
    assert "not connected" in result.stderr
    assert_right(scans_in(result.data))
    refused = board.run(f"{READ} {ELEMENTS}", check=False, timeout=10)
    assert refused.data == b"" and "not connected" in refused.stderr
    assert "not connected" in chip.unfolded.error_of_read("in_voltage0_raw")
    start_unfoldd(board, "--rate 48000")
    assert_serves(board)


@pytest.mark.parametrize("victim", ["iiod", "client"])
def test_iiod_or_its_client_is_killed(board, chip, victim):
    iiod = board.start_iiod()
    client = start_on_host(*READ.split(), "-u", board.uri, *ELEMENTS.split())
    assert_right(scans_in(client.stdout.read(SCAN.itemsize * 5000)))
    if victim == "iiod":
        iiod.stop("KILL")
    else:
        client.kill()
    finish(board, client, status=None)
    wait_until_free(board)
    assert_serves(board)


@pytest.mark.parametrize("rate, block, samples", [(1, 1, 4), (100, 16, 320), (8000, 256, 16384)])
def test_slow_rates_are_served_within_the_timeout(board, rate, block, samples):
    """The library's own delay would be a minute at 100 Hz, and over an hour at 1 Hz."""
    playing_chip(board, realtime=1)
    start_unfoldd(board, f"--rate {rate} --offset first-sample")
    data = board.run(f"iio_readdev -T {5000 * board.slowdown} -b {block} -s {samples} {ELEMENTS}")
    np.testing.assert_array_equal(scans_in(data.data)["code"], CODES[np.arange(samples) % 6000, 0])
    raw = Device(board, "modadc-unfolded").numbers("in_voltage0_raw")
    assert raw == [CODES[max(rate // 2, 1) - 1, 0]]


def test_it_needs_no_root_and_ignores_the_locale(board):
    chip = playing_chip(board)
    board.run("modprobe modadc-unfolded")
    assert "group unfold" in board.run("unfoldd", check=False, user="unfold").stderr
    board.run("chgrp unfold /dev/modadc-feed && chmod 660 /dev/modadc-feed && "
              f"/usr/libexec/unfold/grant-access {chip.path}")
    board.start("LC_ALL=de_DE.UTF-8 exec unfoldd --rate 20000", user="unfold")
    unfolded = Device(board, "modadc-unfolded")
    assert unfolded.read("in_voltage0_scale").startswith("0.16276041")
    assert_serves(board)
    board.run(f"/usr/libexec/unfold/grant-access {unfolded.path}")
    assert len(board.run(f"{READ} -s 100 {ELEMENTS}", user="unfold").data) == 100 * SCAN.itemsize


def test_it_says_why_it_cannot_start(board):
    playing_chip(board)

    def complaint(arguments, status=1):
        result = board.run(f"unfoldd {arguments}", check=False)
        assert result.status == status
        return result.stderr

    assert "modprobe modadc-unfolded" in complaint("")
    start_unfoldd(board)
    assert "another unfoldd" in complaint("")
    assert "no device 'nothing'" in complaint("nothing")
    assert "already recovered" in complaint("modadc-unfolded")
    assert "2 values for 4 channels" in complaint("--lambda 1,2")
    assert "--name must be" in complaint("--name other", status=2)
    start_unfoldd(board, "--name modadc-unfolded-b modadc voltage2")
    data = board.run(f"{READ} -s 2000 modadc-unfolded-b voltage0").data
    assert_recovered(np.frombuffer(data, "<i4"), np.arange(2000), [2])


def test_fold_counts(board):
    microvolts = random_signal(5000, 300)
    Chip(board).knobs.play(microvolts)
    start_unfoldd(board, "--method counts")
    scans = scans_in(board.run(f"{READ} -s 5000 {ELEMENTS}").data)
    np.testing.assert_array_equal(scans["code"], true_codes(microvolts))


@pytest.mark.parametrize("device", ["ad7476 --lambda 1 --ignore-timestamps", "modadc-frontend"])
def test_an_ordinary_adc_behind_a_folding_circuit(board, device):
    playing_ad7476(board)
    start_unfoldd(board, f"{device} --trigger timer --rate 2000")
    unfolded = Device(board, "modadc-unfolded")
    assert float(unfolded.read("sampling_frequency")) == 2000
    reader = board.start(f"exec {READ} {ELEMENTS}")
    wait_for_more(board, reader, 2000)
    volts = scans_in(reader.data)["code"][:2000] * float(unfolded.read("in_voltage0_scale")) / 1000
    np.testing.assert_allclose(volts, signal_uv(1_000_000)[:2000, 0] / 1e6,
                               atol=1.5 * AD7476_VOLTS_PER_CODE)

    set_timer(board, 1500)
    wait_for(board, lambda: (scans_in(reader.data)["status"] & LOSS).any())
    assert float(unfolded.read("sampling_frequency")) == 1500


def resources(board, daemon):
    """Descriptors, threads and kilobytes of private memory."""
    wait_until_free(board)
    board.run(f"cat {board.iio_device('modadc-unfolded')}/sampling_frequency")
    board.wait_until(f"[ $(ls /proc/{daemon.pid}/task | wc -l) = 1 ]")
    words = board.run(f"cd /proc/{daemon.pid}; ls fd | wc -l; ls task | wc -l; "
                      "awk '/RssAnon/ { print $2 }' status").stdout.split()
    return [int(word) for word in words]


@pytest.mark.parametrize("cycles, reload", [
    (10, False), (3, True), pytest.param(200, False, marks=pytest.mark.soak),
    pytest.param(50, True, marks=pytest.mark.soak)])
def test_cycles_leak_nothing(board, chip, cycles, reload):
    for _ in range(3):
        assert_serves(board, 1024)
    descriptors, threads, kilobytes = resources(board, chip.daemon)
    for _ in range(cycles):
        if reload:
            board.wait_until("rmmod modadc")
            board.run("modprobe modadc")
        assert_serves(board, 1024)
    after = resources(board, chip.daemon)
    assert after[:2] == [descriptors, threads] and after[2] < kilobytes + 4096


def test_a_reset_of_the_chip_is_marked_and_logged(board, chip):
    chip.knobs.set(reset_at=3000)
    scans = scans_in(board.run(f"{READ} -s 9000 {ELEMENTS}").data)
    before, after = np.split(scans, np.flatnonzero(scans["status"] & LOSS))
    assert_right(before)
    assert_recovered(after["code"], np.arange(len(after)))
    assert "was reset" in chip.daemon.stderr


def test_peak_and_band_are_in_volts_and_hertz(board):
    playing_chip(board)
    assert "crosses 24000 Hz" in board.run("unfoldd --band 20k:30k", check=False).stderr
    daemon = start_unfoldd(board, "--fixed-effort --band 0:1k --peak 1")
    scans = scans_in(board.run(f"{READ} -s 3000 {ELEMENTS}").data)
    assert 3 * LAMBDA_RAW < abs(scans["code"]).max() <= 4 * LAMBDA_RAW
    assert (scans["status"] & DOUBT).any() and "raise the peak" in daemon.stderr
