# SPDX-License-Identifier: MIT
"""The modadc driver against each fault that the emulator can inject, and against removal."""

import numpy as np
import pytest

from driver_support import Chip, assert_in_place, chip, gaps_in, in_turn, random_signal

__all__ = ["chip"]

SIGNAL = random_signal(997, headroom=5)
CHANNELS = ["voltage0", "count0"]
CAUSES = ["lost_samples_fifo", "lost_samples_buffer", "lost_samples_bus"]


def assert_captures_cleanly(chip):
    chip.knobs.play(SIGNAL)
    scans = chip.capture(CHANNELS, 500)
    np.testing.assert_array_equal(scans["count0"], np.arange(500))
    assert_in_place(scans, SIGNAL)
    assert chip.numbers("lost_samples", "bus_errors") == [0, 0]


@in_turn("start, length", [(0, 7), (1, 1), (1000, 250), (4999, 2**31 - 1)])
def test_overrun_is_counted_and_located(chip, start, length):
    chip.knobs.play(SIGNAL)
    chip.knobs.set(overrun_at=start, overrun_length=length)
    scans = chip.capture(CHANNELS, 6000)

    assert gaps_in(scans["count0"]) == [(start, length)]
    assert_in_place(scans, SIGNAL)
    assert chip.gaps() == [length, 1, start, length]
    assert chip.numbers(*CAUSES) == [length, 0, 0]
    assert_captures_cleanly(chip)


def test_small_fifo_overruns_while_the_bus_is_down(board):
    chip = Chip(board, realtime=1, fifo_depth=16)
    chip.knobs.play(SIGNAL)
    chip.write("sampling_frequency", 1000)
    layout = chip.enable(CHANNELS, length=1 << 18)
    chip.knobs.set(spi_fail=20)
    chip.wait_until_above("bus_errors", 19)
    chip.wait_until_above("lost_samples", 100)
    chip.wait_until_above("buffer/data_available", chip.numbers("buffer/data_available")[0] + 50)
    chip.disable()
    scans = chip.take(layout, chip.numbers("buffer/data_available")[0])

    assert_in_place(scans, SIGNAL)
    lost, _, last_start, last_length = chip.gaps()
    unseen = last_length if last_start > scans["count0"][-1] else 0
    assert sum(length for _, length in gaps_in(scans["count0"])) == lost - unseen > 100


def test_failed_transfers_are_retried_without_loss(chip):
    chip.knobs.play(SIGNAL)
    layout = chip.enable(CHANNELS, length=256)
    chip.knobs.set(spi_fail=5)
    scans = chip.take(layout, 3000)

    np.testing.assert_array_equal(scans["count0"], np.arange(3000))
    assert_in_place(scans, SIGNAL)
    assert chip.numbers("bus_errors", "lost_samples") == [5, 0]
    assert "FIFO burst failed" in chip.board.dmesg()


def test_corrupt_bursts_are_dropped_and_counted(chip):
    chip.knobs.play(SIGNAL)
    chip.knobs.set(spi_corrupt=3)
    scans = chip.capture(CHANNELS, 3000)

    lost = 3 * chip.numbers("fifo_watermark")[0]
    assert gaps_in(scans["count0"]) == [(0, lost)]
    assert_in_place(scans, SIGNAL)
    assert chip.numbers("bus_errors", *CAUSES) == [3, 0, 0, lost]


def test_dead_bus_gives_errors_and_the_driver_outlives_it(chip):
    chip.enable(CHANNELS)
    chip.knobs.set(spi_fail=1 << 40)
    chip.wait_until_above("bus_errors", 3)
    chip.disable()
    assert "Input/output error" in chip.error_of_read("in_voltage0_raw")
    assert "Input/output error" in chip.error_of_write("buffer/enable", 1)
    assert "cannot start the capture" in chip.board.dmesg()

    chip.knobs.set(spi_fail=0)
    assert_captures_cleanly(chip)


@pytest.mark.parametrize("fault, counter, message", [
    ("irq_lost", "missed_interrupts", "an interrupt did not arrive"),
    ("irq_stuck", "spurious_interrupts", "the interrupt is stuck"),
])
def test_capture_goes_on_without_a_working_interrupt(board, fault, counter, message):
    chip = Chip(board, realtime=1)
    chip.knobs.play(SIGNAL)
    chip.write("sampling_frequency", 200)
    layout = chip.enable(CHANNELS, length=1 << 16)
    chip.knobs.set(**{fault: 1})
    board.wait_until(f"dmesg | grep -q '{message}'")
    interrupts = chip.knobs.get("interrupts")
    count = chip.numbers("buffer/data_available")[0] + 100
    scans = chip.take(layout, count)

    np.testing.assert_array_equal(scans["count0"], np.arange(count))
    assert_in_place(scans, SIGNAL)
    assert chip.numbers(counter)[0] > 0
    assert chip.knobs.get("interrupts") <= interrupts + 1

    chip.disable()
    chip.knobs.set(**{fault: 0})
    assert_captures_cleanly(chip)
    assert chip.knobs.get("interrupts") > 0


@pytest.mark.parametrize("settings, message", [
    ({"identity": 0x12345678}, "wrong chip identity 0x12345678"),
    ({"identity": 0xffffffff}, "wrong chip identity 0xffffffff"),
    ({"spi_fail": 1}, "cannot reset the chip"),
    ({"channels": 3}, "channel@3: reg is 3, outside 0 to 2"),
])
def test_probe_fails_on_the_wrong_chip(chip, settings, message):
    chip.board.run("rmmod modadc")
    chip.knobs.set(**settings)
    chip.board.run("modprobe modadc && ! grep -sx modadc /sys/bus/iio/devices/*/name")
    assert message in chip.board.dmesg()


@pytest.mark.parametrize("realtime", [0, 1])
@pytest.mark.parametrize("removal, repair", [
    ("echo {spi} >/sys/bus/spi/drivers/modadc/unbind",
     "echo {spi} >/sys/bus/spi/drivers/modadc/bind"),
    ("rmmod modadc-emu", "modprobe modadc-emu"),
], ids=["unbind", "unload-emulator"])
def test_reader_gets_an_error_when_the_device_goes(board, realtime, removal, repair):
    chip = Chip(board, realtime=realtime, fifo_depth=1 << 20)
    spi = chip.parent_name()
    chip.knobs.play(SIGNAL)
    chip.write("sampling_frequency", 5000)
    layout = chip.enable(CHANNELS)
    reader = board.start(f"dd if={chip.node} of=/tmp/scans bs=4k")
    board.wait_until("[ -s /tmp/scans ]")
    assert board.run("rmmod modadc", check=False).status != 0
    board.run(removal.format(spi=spi))

    assert "No such device" in reader.wait().stderr
    scans = np.frombuffer(board.get("/tmp/scans"), layout)
    np.testing.assert_array_equal(scans["count0"], np.arange(len(scans)))
    board.run(repair.format(spi=spi))
    assert_captures_cleanly(Chip(board, realtime=0))


@pytest.mark.parametrize("realtime", [0, 1])
def test_unloading_the_driver_stops_a_capture(board, realtime):
    chip = Chip(board, realtime=realtime)
    chip.enable(CHANNELS)
    chip.wait_until_above("buffer/data_available")
    board.run("rmmod modadc")
    bursts = chip.knobs.get("bursts")
    board.run("usleep 200000")
    assert chip.knobs.get("bursts") == bursts
    assert_captures_cleanly(Chip(board, realtime=0))


def test_200_starts_and_stops(chip):
    chip.knobs.play(SIGNAL)
    layout = chip.layout(CHANNELS)
    cycle = " && ".join([chip.knobs.command(realtime="$((i % 2))"), "echo 1 >buffer/enable",
                         chip.take_command(layout, 10), "echo 0 >buffer/enable"])
    data = chip.board.run(f"{chip.select_command(CHANNELS, length=64)} && "
                          f"for i in $(seq 200); do {cycle} || exit; done", timeout=300).data
    scans = np.frombuffer(data, layout)
    np.testing.assert_array_equal(scans["count0"], np.tile(np.arange(10), 200))
    assert_in_place(scans, SIGNAL)


def test_50_loads_and_unloads_in_mid_capture(board):
    drivers = "modadc-frontend modadc-unfolded ad7476 modadc"
    cycle = (f"modprobe -a {drivers} modadc-emu && "
             "until name=$(grep -slx modadc /sys/bus/iio/devices/*/name); do :; done && "
             "dir=${name%/name} && echo 1 >$dir/scan_elements/in_count0_en && "
             "echo 64 >$dir/buffer/length && echo 1 >$dir/buffer/enable && "
             "dd if=/dev/${dir##*/} bs=16 count=1 iflag=fullblock status=none && "
             f"if [ $((i % 2)) = 0 ]; then rmmod {drivers} modadc-emu; "
             f"else rmmod modadc-emu {drivers}; fi")
    data = board.run(f"for i in $(seq 50); do {cycle} || exit; done", timeout=600).data
    np.testing.assert_array_equal(np.frombuffer(data, "<u4"), np.tile(np.arange(4), 50))
    board.run("! ls /sys/bus/iio/devices /sys/bus/spi/devices | grep -e ^iio:device -e ^spi")
