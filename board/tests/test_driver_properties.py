# SPDX-License-Identifier: MIT
"""How the drivers read the device tree. Each case adds a second emulator to the running tree."""

import numpy as np
import pytest

from driver_support import Device, Knobs, apply_overlay, ideal, in_turn, random_signal

# Of Debian's kernels, only this one can take an overlay while it runs.
pytestmark = pytest.mark.kernel("newest")

INTERRUPT = "interrupt-parent = <&second>; interrupts = <0 8>;"
TWO = "io-channels = <&second_adc 0>, <&second_adc 0>; unfold,lambda-microvolt = "


def channel(reg, lambda_uv="<250000>", name=None, measured_uv=None, partner=None):
    threshold = f"unfold,lambda-microvolt = {lambda_uv};" if lambda_uv else ""
    if measured_uv:
        threshold += f"unfold,measured-lambda-microvolt = <{measured_uv}>;"
    if partner is not None:
        threshold += f"unfold,shares-input-with = <{partner}>;"
    return f"channel@{name or reg} {{ reg = <{reg}>; {threshold} }};"


def second_chip(body, more_parts=""):
    return f"""second: second {{
        compatible = "unfold,modadc-emulator";
        interrupt-controller;
        #interrupt-cells = <2>;
        spi {{
            #address-cells = <1>;
            #size-cells = <0>;
            second_adc: adc@0 {{
                compatible = "unfold,modadc";
                reg = <0>;
                #address-cells = <1>;
                #size-cells = <0>;
                #io-channel-cells = <1>;
                {body}
            }};
            {more_parts}
        }};
    }};"""


def frontend(body):
    return f'second-frontend {{ compatible = "unfold,modadc-frontend"; {body} }};'


@pytest.fixture
def bare(board):
    """The drivers are loaded, but the board's own emulator is out of the way."""
    board.run("modprobe -a modadc-emu modadc-emu-overlay && "
              "echo emulator >/sys/bus/platform/drivers/modadc-emu/unbind && "
              "modprobe -a modadc modadc-frontend")
    return board


def assert_probe_failed(board, name, message):
    board.wait_until(f"dmesg | grep -q '{name} .*: error -'")
    assert message in board.run("dmesg -c").stdout
    board.run(f"! grep -sx {name} /sys/bus/iio/devices/*/name")


@in_turn("body, message", [
    (INTERRUPT + channel(0, None), "channel@0: unfold,lambda-microvolt is missing"),
    (INTERRUPT + channel(0, "<1 2>"), "unfold,lambda-microvolt is missing or is not one number"),
    (INTERRUPT + channel(1, "<0>"), "channel@1: unfold,lambda-microvolt is 0, outside 1000 to"),
    (INTERRUPT + channel(0, "<(-1)>"), "unfold,lambda-microvolt is 4294967295, outside"),
    (INTERRUPT + channel(0, measured_uv=500_000), "unfold,measured-lambda-microvolt is 500000"),
    (INTERRUPT + channel(4), "channel@4: reg is 4, outside 0 to 3"),
    (INTERRUPT + channel(1) + channel(1, name="2"), "reg 1 is used twice"),
    (INTERRUPT + "channel { unfold,lambda-microvolt = <250000>; };", "channel: reg is missing"),
    (INTERRUPT, "no channel node with unfold,lambda-microvolt"),
    (channel(0), "the interrupts property is missing"),
    (INTERRUPT + "assigned-resolution-bits = <7>;" + channel(0), "assigned-resolution-bits is 7"),
    (INTERRUPT + "assigned-resolution-bits = <17>;" + channel(0), "assigned-resolution-bits is 17"),
    (INTERRUPT + channel(0, partner=0), "shares-input-with names the channel itself"),
    (INTERRUPT + channel(0, partner=2), "shares-input-with names channel 2, which has no node"),
    (INTERRUPT + channel(0, partner=4), "shares-input-with is 4, outside 0 to 3"),
    (INTERRUPT + channel(0) + channel(1, partner=0), "channels 0 and 1 have one threshold"),
    (INTERRUPT + channel(0) + channel(1, "<2000>", partner=0) + channel(2, "<3000>", partner=0),
     "puts a channel in two pairs"),
    (INTERRUPT + "spi-cpha;" + channel(0), "modadc does not work in SPI mode 1"),
    (INTERRUPT + "spi-cpol; spi-cpha;" + channel(0), "modadc does not work in SPI mode 3"),
])
def test_bad_property_fails_the_probe_by_name(bare, body, message):
    apply_overlay(bare, second_chip(body))
    assert_probe_failed(bare, "modadc", message)


@pytest.mark.parametrize("bits, property", [(8, "assigned-resolution-bits = <8>;"), (16, "")])
def test_each_channel_has_its_own_lambda(bare, bits, property):
    lambdas = {"voltage1": 1000, "voltage3": 10_000_000}
    apply_overlay(bare, second_chip(INTERRUPT + property + channel(3, "<10000000>")
                                    + channel(1, "<1000>")))
    chip = Device(bare, "modadc")
    assert list(chip.types) == [*lambdas, "count2", "count4", "count0", "timestamp"]

    signal = random_signal(300, headroom=200)
    Knobs(bare, "modadc", "second").play(signal)
    scans = chip.capture(list(lambdas), 300)
    lambda_raw = 3 << (bits - 3)
    for name, lambda_uv in lambdas.items():
        assert chip.types[name] == f"be:s{bits}/16>>0"
        assert chip.numbers(f"in_{name}_lambda_microvolt", f"in_{name}_lambda_raw") == [
            lambda_uv, lambda_raw]
        assert float(chip.read(f"in_{name}_scale")) == pytest.approx(
            lambda_uv / 1000 / lambda_raw, abs=1e-9)
        np.testing.assert_array_equal(scans[name], ideal(signal, lambda_uv, lambda_raw)[0])


def test_measured_lambda_gives_the_true_step_and_leaves_the_scale(bare):
    apply_overlay(bare, second_chip(INTERRUPT + channel(0, measured_uv=247_500)))
    chip = Device(bare, "modadc")
    assert chip.read("in_voltage0_lambda_microvolt") == "247500"
    assert chip.read("in_voltage0_lambda_raw") == "24330.240000"

    signal = random_signal(300, headroom=200)
    knobs = Knobs(bare, "modadc", "second")
    knobs.play(signal)
    knobs.set(step_error_ppm=-10_000)
    scans = chip.capture(["voltage0", "count1"], 300)
    codes = scans["voltage0"] + 2 * 24330.24 * scans["count1"].astype(float)
    assert np.abs(codes * float(chip.read("in_voltage0_scale")) * 1000 - signal).max() < 11


@in_turn("body, message", [
    ("unfold,lambda-microvolt = <1000>;", "cannot get the io-channels"),
    ("io-channels = <&second_adc 0>;", "unfold,lambda-microvolt needs one number for each"),
    ("io-channels = <&second_adc 0>; unfold,lambda-microvolt = <1 2>;", "needs one number"),
    ("io-channels = <&second_adc 0>; unfold,lambda-microvolt = <0>;", "lambda-microvolt is 0"),
    ("io-channels = <&second_adc 1>; unfold,lambda-microvolt = <1>;", "must be voltages"),
    (TWO + "<5 5>; unfold,shared-inputs = <0 1>;", "channels 0 and 1 have one threshold"),
    (TWO + "<0 5>; unfold,shared-inputs = <0 1>;", "lambda-microvolt is 0"),
    (TWO + "<4 5>; unfold,shared-inputs = <1 0>;", "<1 0> must rise"),
    (TWO + "<4 5>; unfold,shared-inputs = <0 2>;", "<0 2> must rise and be below 2"),
    (TWO + "<4 5>; unfold,shared-inputs = <0>;", "needs pairs of positions"),
    (TWO + "<4 5>; unfold,bias-microvolt = <1>;", "bias-microvolt needs one number for each"),
])
def test_bad_front_end_property_fails_the_probe_by_name(bare, body, message):
    apply_overlay(bare, second_chip(INTERRUPT + channel(0)) + frontend(body))
    assert_probe_failed(bare, "modadc-frontend", message)


@in_turn("enabled", [[0], [1], [0, 2], [0, 1, 2]])
def test_front_end_finds_its_channels_in_any_order(bare, enabled):
    inputs = [3, 0, 2]
    apply_overlay(bare, second_chip(INTERRUPT + "".join(map(channel, range(4)))) + frontend(
        "io-channels = <&second_adc 3>, <&second_adc 0>, <&second_adc 2>;"
        "unfold,lambda-microvolt = <30>, <10>, <20>;"))
    device = Device(bare, "modadc-frontend")
    assert device.numbers(*[f"in_voltage{i}_lambda_microvolt" for i in range(3)]) == [30, 10, 20]

    signal = random_signal(100, headroom=5, columns=4)
    knobs = Knobs(bare, "modadc", "second")
    knobs.play(signal)
    knobs.set(realtime=1)
    device.write("sampling_frequency", 1000)
    assert Device(bare, "modadc").read("sampling_frequency") == "1000"
    scans = device.capture([f"voltage{i}" for i in enabled], 100)
    for i in enabled:
        np.testing.assert_array_equal(scans[f"voltage{i}"],
                                      ideal(signal[:, inputs[i]], lambda_raw=24576)[0])


def partners(device):
    listing = device.board.run(f"cd {device.path} && grep -sH . *_shares_input_with", check=False)
    return {int(line[10]): int(line.split(":")[1]) for line in listing.stdout.split()}


@in_turn("first, second, expected", [
    (None, None, {}), (3, None, {1: 3, 3: 1}), (None, 1, {1: 3, 3: 1}), (3, 1, {1: 3, 3: 1})])
def test_chip_shows_its_pairs(bare, first, second, expected):
    apply_overlay(bare, second_chip(INTERRUPT + channel(0) + channel(1, partner=first)
                                    + channel(3, "<246094>", partner=second)))
    assert partners(Device(bare, "modadc")) == expected


def test_front_end_shows_its_pairs_and_a_partner_need_not_fold(bare):
    apply_overlay(bare, second_chip(INTERRUPT + "".join(map(channel, range(3)))) + frontend(
        "io-channels = <&second_adc 0>, <&second_adc 1>, <&second_adc 2>;"
        "unfold,lambda-microvolt = <30>, <10>, <0>; unfold,shared-inputs = <0 2>;"))
    device = Device(bare, "modadc-frontend")
    assert partners(device) == {0: 2, 2: 0}
    assert device.numbers("in_voltage2_lambda_microvolt") == [0]


@in_turn("part, hertz, mode, result", [
    ("ad7476", 12_500_000, 3, 2048),
    ("ad7476", 12_500_000, 0, 1024),
    ("ad7476", 20_000_000, 2, 1024),
    ("ad7476", 20_000_000, 3, "needs a clock of 10000 to 12500000 Hz"),
    ("ad7476", 9000, 3, "needs a clock of 10000 to"),
    ("mcp3208", 1_000_000, 3, 2048),
    ("mcp3208", 1_000_000, 1, "does not work in SPI mode 1"),
    ("mcp3208", 1_350_000, 0, "needs a clock of 10000 to 1000000 Hz"),
    ("mcp3008", 1_600_000, 0, "needs a clock of 10000 to 1350000 Hz"),
])
def test_emulated_part_is_as_strict_as_its_datasheet(bare, part, hertz, mode, result):
    maker, select = {"ad7476": ("adi", 1), "mcp3008": ("microchip", 2),
                     "mcp3208": ("microchip", 3)}[part]
    bare.run("modprobe -a ad7476 mcp320x")
    node = f"""adc@{select} {{
        compatible = "{maker},{part}"; reg = <{select}>; spi-max-frequency = <{hertz}>;
        vcc-supply = <&ad7476_vcc>;
        {"spi-cpol;" * (mode >> 1)} {"spi-cpha;" * (mode & 1)} }};"""
    apply_overlay(bare, second_chip(INTERRUPT + channel(0), node))
    Knobs(bare, part, "second").play(np.array([0]))
    found = bare.run(f"cat {bare.iio_device(part)}/in_voltage0_raw", check=False)
    if isinstance(result, int):
        assert int(found.stdout) == result
    else:
        assert "Input/output error" in found.stderr and result in bare.run("dmesg -c").stdout
