# SPDX-License-Identifier: MIT
"""The bindings and the overlays, checked on the host against the kernel's source."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from harness import Image, compile_overlay

DTS = Path(__file__).resolve().parents[2] / "dts"
BINDINGS = sorted((DTS / "bindings").rglob("*.yaml"))
PI_TREES = ["arm/boot/dts/broadcom/bcm2835-rpi-zero-w.dts",
            "arm64/boot/dts/broadcom/bcm2837-rpi-3-b.dts",
            "arm64/boot/dts/broadcom/bcm2711-rpi-4-b.dts"]
PI_SPI = "/soc/spi@7e204000"
SPI_ADCS = {"modadc": "unfold,modadc", "ad7476-frontend": "adi,ad7476",
            "mcp3008-frontend": "microchip,mcp3008", "mcp3208-frontend": "microchip,mcp3208"}
# Linux 6.12's tree for the Pi 5 ends before its header. This has Raspberry Pi OS's labels for it.
PI5_HEADER = """/dts-v1/; / {
    gpio: gpio { gpio-controller; #gpio-cells = <2>;
                 interrupt-controller; #interrupt-cells = <2>; };
    i2c1: i2c { status = "disabled"; };
    spi0: spi { #address-cells = <1>; #size-cells = <0>; status = "disabled";
                spidev0: spidev@0 { reg = <0>; }; };
};"""
BARE_TREE = "/dts-v1/; / { #address-cells = <1>; #size-cells = <1>; };"


def run(*command, stdin=None):
    return subprocess.run(command, input=stdin, capture_output=True, check=True).stdout


def complaints(*command):
    """The dt-schema tools exit with 0 whatever they find."""
    return subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                          check=True).stdout


def compile_tree(kernel, source):
    text = run("cpp", "-nostdinc", "-undef", "-D__DTS__", "-x", "assembler-with-cpp",
               "-I", kernel / "scripts/dtc/include-prefixes", source)
    return run("dtc", "-q", "-@", "-I", "dts", "-O", "dtb", stdin=text)


def overlaid(folder, tree, overlay):
    (folder / "base.dtb").write_bytes(tree)
    (folder / "overlay.dtbo").write_bytes(compile_overlay(overlay))
    run("fdtoverlay", "-i", folder / "base.dtb", "-o", folder / "tree.dtb", folder / "overlay.dtbo")
    return folder / "tree.dtb"


@pytest.fixture(scope="module")
def kernel():
    return Image().kernel_source


@pytest.fixture(scope="module")
def schemas(kernel, tmp_path_factory):
    """Our bindings in a tree with the kernel's SPI schemas, which they refer to."""
    if not shutil.which("dt-validate"):
        pytest.skip("dt-schema is not installed")
    folder = tmp_path_factory.mktemp("bindings")
    shutil.copytree(DTS / "bindings", folder, dirs_exist_ok=True)
    theirs = kernel / "Documentation/devicetree/bindings"
    wanted = [theirs / "spi/spi-controller.yaml"]
    for path in wanted:
        copy = folder / path.relative_to(theirs)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, copy)
        for name in re.findall(r"\$ref: \"?([^\s#\"]+\.yaml)", path.read_text()):
            found = theirs / name[9:] if name.startswith("/schemas/") else path.parent / name
            if found.exists() and found not in wanted:
                wanted.append(found)
    return folder


@pytest.fixture(scope="module")
def validate(schemas, tmp_path_factory):
    processed = tmp_path_factory.mktemp("schema") / "schema.json"
    processed.write_bytes(run("dt-mk-schema", "-j", schemas))
    return lambda *trees: complaints("dt-validate", "-s", processed, "-l", "unfold", *trees)


def test_bindings_follow_the_meta_schema_and_the_kernels_style(kernel, schemas):
    ours = [schemas / path.relative_to(DTS / "bindings") for path in BINDINGS]
    assert len(ours) == 3
    assert complaints("dt-doc-validate", "-u", schemas, *ours) == ""
    assert complaints("yamllint", "--strict", "-c",
                      kernel / "Documentation/devicetree/bindings/.yamllint", *ours) == ""


def test_examples_and_the_boards_overlay_are_valid(kernel, validate, tmp_path):
    tree = compile_overlay(BARE_TREE)
    for name in ["modadc", "modadc-pair", "pi-adcs"]:
        trees = [overlaid(tmp_path, tree, DTS / f"qemu-virt-{name}.dtso")]
        tree = trees[0].read_bytes()
    for binding in BINDINGS:
        source = tmp_path / f"{binding.stem}.example.dts"
        source.write_bytes(run("dt-extract-example", binding))
        trees.append(source.with_suffix(".dtb"))
        trees[-1].write_bytes(compile_tree(kernel, source))
    assert validate(*trees) == ""


def test_overlays_compile_without_a_warning(tmp_path):
    overlays = list(DTS.glob("*.dtso"))
    assert overlays
    for overlay in overlays:
        assert complaints("dtc", "-@", "-I", "dts", "-o", tmp_path / "out.dtbo", overlay) == ""


@pytest.mark.parametrize("good, bad, named", [
    ("unfold,lambda-microvolt = <250000>;", "", "unfold,lambda-microvolt"),
    ("<250000>", "<0>", "unfold,lambda-microvolt"),
    ("unfold,lambda-microvolt = <1000000>;", "", "unfold,lambda-microvolt"),
    ("<12>", "<17>", "assigned-resolution-bits"),
    ("interrupts = <0 8>;", "", "interrupts"),
    ("reg = <3>;", "reg = <3>; gain = <2>;", "gain"),
])
def test_bindings_reject_a_wrong_node(validate, tmp_path, good, bad, named):
    overlay = (DTS / "qemu-virt-modadc.dtso").read_text().replace(good, bad)
    assert named in validate(overlaid(tmp_path, compile_overlay(BARE_TREE), overlay))


@pytest.fixture(scope="module")
def pi_trees(kernel):
    return [compile_tree(kernel, kernel / "arch" / source) for source in PI_TREES]


def words(tree, *nodes_and_properties):
    return run("fdtget", tree, *nodes_and_properties).decode().split()


def assert_adc_is_on_ce0(tree, spi, gpio, name):
    assert words(tree, spi, "status", f"{spi}/adc@0", "compatible", f"{spi}/spidev@0",
                 "status") == ["okay", SPI_ADCS[name], "disabled"]
    assert words(tree, spi, "cs-gpios")[:2] == [*words(tree, gpio, "phandle"), "8"]
    # The mainline driver drops the last bit of each word, which is right only in mode 3.
    modes = {"spi-cpol", "spi-cpha"} & set(words(tree, "-p", f"{spi}/adc@0"))
    assert len(modes) == (2 if "ad7476" in name else 0)


@pytest.mark.parametrize("name", SPI_ADCS)
def test_overlay_applies_to_the_raspberry_pi(pi_trees, tmp_path, name):
    for base in pi_trees:
        tree = overlaid(tmp_path, base, DTS / f"rpi-{name}.dtso")
        assert words(tree, PI_SPI, "compatible") == ["brcm,bcm2835-spi"]
        assert_adc_is_on_ce0(tree, PI_SPI, "/soc/gpio@7e200000", name)

    tree = overlaid(tmp_path, compile_overlay(PI5_HEADER), DTS / f"rpi5-{name}.dtso")
    assert_adc_is_on_ce0(tree, "/spi", "/gpio", name)


def test_ads1115_overlay_applies_to_every_raspberry_pi(pi_trees, tmp_path):
    for base in [*pi_trees, compile_overlay(PI5_HEADER)]:
        tree = overlaid(tmp_path, base, DTS / "rpi-ads1115-frontend.dtso")
        [bus] = words(tree, "/__symbols__", "i2c1")
        assert words(tree, bus, "status", "/folding-frontend", "io-channels") == [
            "okay", *words(tree, f"{bus}/adc@48", "phandle"), "4"]


def test_raspberry_pi_overlays_are_valid(pi_trees, validate, tmp_path):
    trees = []
    for overlay in DTS.glob("rpi*.dtso"):
        folder = tmp_path / overlay.stem
        folder.mkdir()
        base = compile_overlay(PI5_HEADER) if overlay.stem.startswith("rpi5") else pi_trees[-1]
        trees.append(overlaid(folder, base, overlay))
    assert len(trees) == 9
    assert validate(*trees) == ""
