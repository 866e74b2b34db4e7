# SPDX-License-Identifier: MIT
"""No client can hang the kernel, hold up another's device, or keep memory with nothing open."""

import pytest

from driver_support import (PI_ADCS, Chip, Device, Unfolded, assert_in_place, assert_ramp,
                            attach_clock, random_signal)
from harness.board import DEFAULT_OVERLAYS

LARGEST_RING = (64 << 20) // 4
SLOTS = 8


def ring_mebibytes(board):
    text = board.read("/proc/vmallocinfo")
    return sum(int(line.split()[1]) for line in text.splitlines() if "vmalloc" in line) >> 20


@pytest.mark.parametrize("queued", [False, True])
def test_read_of_less_than_a_scan_is_refused(board, queued):
    unfolded = Unfolded(board)
    unfolded.enable(["voltage0", "count0"])
    if not queued:
        unfolded.disable()
    for size in [1, 7]:
        result = board.run(f"dd if={unfolded.node} bs={size} count=1", timeout=20, check=False)
        assert "Invalid argument" in result.stderr and result.data == b""


@pytest.mark.parametrize("module", ["modadc-unfolded", "modadc", "modadc-frontend"])
def test_buffer_descriptor_may_outlive_the_module(board, module):
    board.run("modprobe -a modadc-emu ad7476 modadc modadc-frontend")
    device = Unfolded(board) if module == "modadc-unfolded" else Device(board, module)
    client = board.start(f"awkward-client hold {device.node} >/tmp/held")
    board.wait_until("[ -s /tmp/held ]")
    if module == "modadc-unfolded":
        device.enable(["voltage0"])
        device.kill_daemon()
    board.run(f"rmmod {module} && touch /tmp/go")
    assert client.wait().status == 0
    assert board.read("/tmp/held") == "held\nNo such device"


@pytest.mark.parametrize("ending", ["refused", "no daemon", "disabled", "daemon left"])
def test_ring_goes_when_nobody_can_use_it(board, ending):
    unfolded = Unfolded(board, "-e 16" if ending == "refused" else "-a 100")
    before = ring_mebibytes(board)
    if ending == "no daemon":
        unfolded.kill_daemon()
    board.run(unfolded.select_command(["voltage0"], LARGEST_RING))
    failed = unfolded.error_of_write("buffer/enable", 1)
    assert bool(failed) == (ending in ["refused", "no daemon"])
    if not failed:
        assert ring_mebibytes(board) >= before + 60
    if ending == "disabled":
        unfolded.disable()
    if ending == "daemon left":
        unfolded.kill_daemon()
        board.run("usleep 300000")
    assert ring_mebibytes(board) < before + 8


def test_devices_out_of_use_give_up_their_slots_oldest_first(board):
    devices = [Unfolded(board, name=f"modadc-unfolded-{i}") for i in range(SLOTS)]
    assert "No space" in board.run("ramp-feeder", check=False).stderr

    board.start(f"exec 3<{devices[5].node} && touch /tmp/open && sleep 1000")
    board.wait_until("[ -e /tmp/open ]")
    for number in [5, 3, 1]:
        devices[number].kill_daemon()
    board.start("exec ramp-feeder")
    board.wait_until("grep -sqx modadc-unfolded /sys/bus/iio/devices/*/name", timeout=20)

    names = board.run("cat /sys/bus/iio/devices/iio:device*/name").stdout.split()
    assert {device.name for device in devices} - set(names) == {"modadc-unfolded-3"}
    assert_ramp(Device(board, "modadc-unfolded").capture(["voltage0"], 10).tobytes(), 10)


def assert_another_daemon_works(board):
    other = Unfolded(board, name="modadc-unfolded-other")
    assert_ramp(other.capture(["voltage0"], 10).tobytes(), 10)
    other.kill_daemon()


@pytest.mark.parametrize("call", ["update", "reply", "abort", "event", "write"])
def test_daemon_in_a_page_fault_holds_up_no_other(board, call):
    board.run("modprobe modadc-unfolded")
    board.start(f"awkward-client stall {call} >/tmp/stalled")
    device = Device(board, "modadc-unfolded")
    device.enable(["voltage0"])
    if call == "event":
        device.disable()
    board.wait_until("[ -s /tmp/stalled ]")
    assert "busy" in board.run("ramp-feeder", timeout=20, check=False).stderr
    assert_another_daemon_works(board)


@pytest.mark.parametrize("call", ["read", "getfd"])
def test_reader_in_a_page_fault_holds_up_no_daemon(board, call):
    unfolded = Unfolded(board)
    unfolded.enable(["voltage0"])
    board.start(f"awkward-client stall {call} {unfolded.node} >/tmp/stalled")
    board.wait_until("[ -s /tmp/stalled ]")
    unfolded.kill_daemon()
    board.start("ramp-feeder -c 1")
    board.wait_until(f"[ ! -e {unfolded.path} ]", timeout=20)
    assert_another_daemon_works(board)


def test_chips_reader_in_a_page_fault_does_not_hold_up_its_stop(board):
    chip = Chip(board)
    chip.enable(["voltage0"], length=64)
    board.start(f"awkward-client stall read {chip.node} >/tmp/stalled")
    board.wait_until("[ -s /tmp/stalled ]")
    board.run(f"usleep 100000 && echo 0 >{chip.path}/buffer/enable", timeout=20)
    assert chip.read("buffer/enable") == "0"


@pytest.mark.kernel("debug")
@pytest.mark.overlays(*DEFAULT_OVERLAYS, PI_ADCS)
@pytest.mark.parametrize("seed, rounds", [pytest.param(1, 3, marks=pytest.mark.no_soak),
                                          pytest.param(2, 12, marks=pytest.mark.soak)])
def test_random_calls_of_a_member_of_the_group(board, seed, rounds, capsys):
    chip = Chip(board)
    board.run("modprobe -a ad7476 mcp320x ti-ads1015 modadc-frontend modadc-unfolded")
    for name in ["ad7476", "label:mcp3008", "label:ads1115"]:
        attach_clock(Device(board, name), 50, name=name[-4:])
    resets = board.start(f"while sleep 2; do {chip.knobs.command(reset=1)}; done")

    report = board.run(f"random-calls {seed} {rounds} 500", timeout=60 * rounds).stdout
    done = {name: int(number) for name, number in map(str.split, report.splitlines())}
    with capsys.disabled():
        print(f" {done} ", end="")
    assert min(done.values()) > 0

    resets.stop()
    signal = random_signal(100, headroom=5)
    chip.knobs.play(signal)
    chip.disable()
    assert_in_place(chip.capture(["voltage0", "count0"], 100), signal)
    assert_another_daemon_works(board)
