# SPDX-License-Identifier: MIT
"""The emulated chip and its IIO devices, as the tests of the kernel modules see them."""

import functools
import inspect
import re
import subprocess

import numpy as np
import pytest

from harness import TOP

DEVICES = "/sys/bus/iio/devices"
EMULATORS = "/sys/kernel/debug/modadc-emu"
LAMBDA_UV = 250_000
LAMBDA_RAW = 1536
ALL_INPUTS = ["voltage0", "voltage1", "voltage2", "voltage3"]
READER = "iio_readdev -u local: -T 30000"
PI_ADCS = TOP / "dts/qemu-virt-pi-adcs.dtso"

# Suspends the drivers for 0.3 s. The emulator then ends it, since the board's 9p would not survive.
SUSPEND = ("echo 300 >/sys/module/modadc_emu/parameters/abort_suspend_ms && "
           "{ echo freeze >/sys/power/state; } 2>&1 | grep -q canceled")


def in_turn(names, rows):
    """Like parametrize, but the rows share one set-up: loading the modules costs more than most."""
    names = names.split(", ")

    def decorate(test):
        @functools.wraps(test)
        def run_all(**fixtures):
            for row in rows:
                print("with", row)
                test(**fixtures, **dict(zip(names, row if len(names) > 1 else [row])))

        fixtures = [p for p in inspect.signature(test).parameters.values() if p.name not in names]
        run_all.__signature__ = inspect.Signature(fixtures)
        return run_all
    return decorate


class Knobs:
    """The debugfs files of one emulated part."""

    def __init__(self, board, part, emulator="emulator"):
        self.board = board
        self.path = f"{EMULATORS}/{emulator}/{part}"

    def command(self, **values):
        return " && ".join(f"echo {value} >{self.path}/{name}" for name, value in values.items())

    def set(self, **values):
        self.board.run(self.command(**values))

    def get(self, name):
        return int(self.board.read(f"{self.path}/{name}"))

    def play(self, microvolts):
        """One column a channel."""
        self.set(waveform_channels=1 if microvolts.ndim == 1 else microvolts.shape[1])
        self.board.put(f"{self.path}/waveform", microvolts.astype("<i4").tobytes())


class Device:
    """An IIO device, driven through sysfs and its character device alone.

    It is found by its name, or as "label:LABEL" or "dir:iio:deviceN".
    """

    def __init__(self, board, name):
        self.board = board
        self.name = name
        self.path = self.find(board, name)
        self.node = "/dev/" + self.path.rsplit("/", 1)[1]
        listing = board.run(f"cd {self.path}/scan_elements && grep . *_index *_type").stdout
        files = dict(line.split(":", 1) for line in listing.split())
        names = [file[3:-6] for file in files if file.endswith("_index")]
        names.sort(key=lambda name: int(files[f"in_{name}_index"]))
        self.types = {name: files[f"in_{name}_type"] for name in names}

    @staticmethod
    def find(board, name):
        kind, _, word = name.partition(":")
        if kind == "dir":
            return f"{DEVICES}/{word}"
        if kind == "label":
            search = f"until grep -slx {word} {DEVICES}/*/label; do usleep 20000; done"
            return board.run(search).stdout.strip().removesuffix("/label")
        return board.iio_device(name)

    def read(self, name):
        return self.board.read(f"{self.path}/{name}")

    def write(self, name, value):
        self.board.write(f"{self.path}/{name}", value)

    def parent_name(self):
        return self.board.run(f"basename $(realpath {self.path}/..)").stdout.strip()

    def error_of_read(self, name):
        return self.board.run(f"cat {self.path}/{name}", check=False).stderr

    def error_of_write(self, name, value):
        return self.board.run(f"echo {value} >{self.path}/{name}", check=False).stderr

    def numbers(self, *names):
        text = self.board.run(f"cd {self.path} && cat {' '.join(names)}").stdout
        return [int(word) for word in text.split()]

    def gaps(self):
        return self.numbers("lost_samples", "gap_count", "last_gap_start", "last_gap_length")

    def wait_until_above(self, name, value=0):
        self.board.wait_until(f"[ $(cat {self.path}/{name}) -gt {value} ]")

    def layout(self, channels):
        """The numpy type of a scan, laid out by the kernel's rules."""
        fields = []
        for name in (name for name in self.types if name in channels):
            order, sign, bits = re.fullmatch(r"(.)e:(.)\d+/(\d+)>>\d+", self.types[name]).groups()
            fields.append((name, {"b": ">", "l": "<"}[order] + {"s": "i", "u": "u"}[sign]
                           + str(int(bits) // 8)))
        assert len(fields) == len(channels)
        return np.dtype(fields, align=True)

    def select_command(self, channels, length=4096):
        steps = [f"echo {int(name in channels)} >scan_elements/in_{name}_en" for name in self.types]
        return " && ".join([f"cd {self.path}", *steps, f"echo {length} >buffer/length"])

    def enable(self, channels, length=4096):
        self.board.run(self.select_command(channels, length) + " && echo 1 >buffer/enable")
        return self.layout(channels)

    def disable(self):
        self.write("buffer/enable", 0)

    def take_command(self, layout, scans):
        return f"dd if={self.node} bs={scans * layout.itemsize} count=1 iflag=fullblock status=none"

    def take(self, layout, scans):
        return np.frombuffer(self.board.run(self.take_command(layout, scans)).data, layout)

    def capture_command(self, channels, scans, length=4096):
        return " && ".join([self.select_command(channels, length), "echo 1 >buffer/enable",
                            self.take_command(self.layout(channels), scans),
                            "echo 0 >buffer/enable"])

    def capture(self, channels, scans, length=4096):
        data = self.board.run(self.capture_command(channels, scans, length)).data
        return np.frombuffer(data, self.layout(channels))


class Chip(Device):
    """The modadc device with its emulator. The settings apply before the driver probes."""

    def __init__(self, board, **settings):
        board.run("modprobe modadc-emu")
        self.knobs = Knobs(board, "modadc")
        if settings:
            self.knobs.set(**settings)
        board.run("modprobe modadc")
        super().__init__(board, "modadc")


class Unfolded(Device):
    """A recovered device, fed by guest/ramp-feeder.c."""

    def __init__(self, board, options="", name="modadc-unfolded", user="root"):
        board.run("modprobe modadc-unfolded && chown unfold /dev/modadc-feed")
        self.daemon = board.start(f"exec ramp-feeder -n {name} {options} >/tmp/{name}.log", user)
        board.wait_until(f"grep -sqx 1 $(grep -slx {name} /sys/bus/iio/devices/*/name | "
                         "sed s/name$/daemon_attached/) /dev/null")
        super().__init__(board, name)

    def expect_events(self, *events):
        log = f"/tmp/{self.name}.log"
        self.board.wait_until(f"[ $(wc -l <{log}) -ge {len(events)} ]")
        assert self.board.read(log).splitlines() == list(events)

    def kill_daemon(self):
        self.daemon.stop("KILL")
        self.board.wait_until(f"grep -qx 0 {self.path}/daemon_attached")

    def start_slow_reader(self, arguments):
        """It takes nothing from the pipe until /tmp/go exists."""
        job = self.board.start(f"{READER} {arguments} | "
                               "{ until [ -e /tmp/go ]; do usleep 50000; done; cat; }")
        self.board.wait_until(f"grep -q start /tmp/{self.name}.log")
        return job


class ManualTrigger:
    """A sysfs trigger, attached to a device."""

    def __init__(self, device):
        self.device = device
        self.ticks = 0
        find = f"grep -slx sysfstrig7 {DEVICES}/trigger*/name"
        found = device.board.run(
            f"{find} || {{ echo 7 >{DEVICES}/iio_sysfs_trigger/add_trigger && {find}; }}").stdout
        self.fire = f"echo 1 >{found.strip().removesuffix('/name')}/trigger_now"
        device.write("trigger/current_trigger", "sysfstrig7")

    def tick(self, count):
        self.device.board.run(f"for i in $(seq {count}); do {self.fire}; usleep 5000; done")
        self.ticks += count

    @staticmethod
    def _accounted(device, ticks):
        return (f"read a <{device.path}/buffer/data_available && "
                f"read b <{device.path}/lost_samples && [ $((a + b)) -ge {ticks} ]")

    def wait_for(self, ticks, device=None):
        """Until so many are scans in the buffer or counted as lost."""
        self.device.board.wait_until(self._accounted(device or self.device, ticks))

    def tick_and_wait(self, count, device=None):
        """Each tick waits for the one before it."""
        self.device.board.run(
            f"for i in $(seq {self.ticks + 1} {self.ticks + count}); do {self.fire}; until "
            f"{self._accounted(device or self.device, '$i')}; do :; done; usleep 20000; done")
        self.ticks += count


def attach_clock(device, rate, name="clock"):
    device.board.run(f"mkdir -p /sys/kernel/config/iio/triggers/hrtimer/{name} && echo {rate} "
                     f">$(dirname $(grep -lx {name} {DEVICES}/trigger*/name))/sampling_frequency")
    device.write("trigger/current_trigger", name)


@pytest.fixture
def chip(board):
    return Chip(board)


def random_signal(rows, headroom, columns=None, lambda_uv=LAMBDA_UV):
    """Microvolts in which no sample can be mistaken for another."""
    peak = int(headroom * lambda_uv)
    shape = rows if columns is None else (rows, columns)
    return np.random.default_rng(rows).integers(-peak, peak, shape)


def ideal(microvolts, lambda_uv=LAMBDA_UV, lambda_raw=LAMBDA_RAW):
    """The codes and the fold counts of a perfect modulo ADC."""
    folds = (microvolts + lambda_uv) // (2 * lambda_uv)
    folded = microvolts - 2 * lambda_uv * folds
    return (2 * folded * lambda_raw + lambda_uv) // (2 * lambda_uv), folds


def assert_in_place(scans, signal):
    """Each sample of voltage0 is the one that its counter says it is."""
    codes, _ = ideal(signal)
    np.testing.assert_array_equal(scans["voltage0"], codes[scans["count0"] % len(signal)])


def assert_ramp(data, count, channel=0):
    np.testing.assert_array_equal(np.frombuffer(data, "<i4"), 100 * np.arange(count) + channel)


def gaps_in(counter):
    """(first lost sample, length) of each gap that a sample counter shows."""
    expected = np.concatenate([[0], counter[:-1].astype(np.int64) + 1])
    return [(int(start), int(found - start))
            for start, found in zip(expected, counter) if found != start]


def apply_overlay(board, nodes):
    """Adds nodes under the root of the running tree, in place of the last ones added."""
    # Without -@, because the kernel cannot free the symbols of an overlay that it removes.
    source = "/dts-v1/; /plugin/; &{/} { " + nodes + " };"
    blob = subprocess.run(["dtc", "-q", "-I", "dts", "-O", "dtb"], input=source.encode(),
                          stdout=subprocess.PIPE, check=True).stdout
    board.put("/sys/kernel/debug/modadc-emu-overlay", blob)
