# SPDX-License-Identifier: MIT
"""The bindings and the overlays, checked on the host against the kernel's source."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from harness import compile_overlay

DTS = Path(__file__).resolve().parents[2] / "dts"
BINDINGS = sorted((DTS / "bindings").rglob("*.yaml"))
PI_TREES = ["arm/boot/dts/broadcom/bcm2835-rpi-zero-w.dts",
            "arm64/boot/dts/broadcom/bcm2837-rpi-3-b.dts",
            "arm64/boot/dts/broadcom/bcm2711-rpi-4-b.dts"]
PI_SPI = "/soc/spi@7e204000"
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
def kernel(image):
    return image.kernel_source


@pytest.fixture(scope="module")
def schemas(kernel, tmp_path_factory):
    """Our bindings in a tree with the kernel's SPI schemas, which they refer to."""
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
    trees = [overlaid(tmp_path, compile_overlay(BARE_TREE), DTS / "qemu-virt-modadc.dtso")]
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


@pytest.mark.parametrize("overlay, adc", [("rpi-modadc.dtso", "unfold,modadc"),
                                          ("rpi-ad7476-frontend.dtso", "adi,ad7476")])
def test_overlay_applies_to_the_raspberry_pi(kernel, validate, tmp_path, overlay, adc):
    trees = []
    for source in PI_TREES:
        folder = tmp_path / Path(source).stem
        folder.mkdir()
        tree = overlaid(folder, compile_tree(kernel, kernel / "arch" / source), DTS / overlay)
        found = run("fdtget", tree, PI_SPI, "compatible", PI_SPI, "status",
                    f"{PI_SPI}/adc@0", "compatible")
        assert found.decode().split() == ["brcm,bcm2835-spi", "okay", adc]
        chip_selects, gpio = run("fdtget", tree, PI_SPI, "cs-gpios",
                                 "/soc/gpio@7e200000", "phandle").splitlines()
        assert chip_selects.split()[:2] == [gpio, b"8"]
        trees.append(tree)
    assert validate(*trees) == ""
