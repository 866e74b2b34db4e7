# SPDX-License-Identifier: MIT
"""What was built against a release still runs, and what it wrote still opens.

Each release has a directory from record.sh. Its sources come from the git history.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

HERE = Path(__file__).resolve().parent
TOP = HERE.parent
BUILD = Path(os.environ.get("UNFOLD_BUILD", TOP / "build"))
COMMITS = {"0.1.0": "ceed53f01c90e0e264777773ef839d7ee4e88837"}
LIBRARIES = {"libunfold": BUILD / "libunfold/libunfold.so",
             "libunfold-iio": BUILD / "libunfold/iio/libunfold-iio.so"}
ABIDIFF_COMPATIBLE_CHANGE = 4
SIGNAL = np.sin(np.arange(300)[:, np.newaxis] / [8, 5]) * [0.9, 0.6]
WITH_GAP = np.delete(SIGNAL, np.s_[150:170], axis=0)


def run(*command, stdin=None, **environment):
    result = subprocess.run(command, input=stdin, capture_output=True,
                            env={**os.environ, **environment})
    assert result.returncode == 0, (result.stdout + result.stderr).decode(errors="replace")
    return result.stdout


@pytest.fixture(scope="module", params=COMMITS)
def stored(request):
    return HERE / request.param


@pytest.fixture(scope="module")
def sources(stored, tmp_path_factory):
    commit, tree = COMMITS[stored.name], tmp_path_factory.mktemp("release")
    if not shutil.which("git") or subprocess.run(["git", "-C", TOP, "cat-file", "-e", commit],
                                                 capture_output=True).returncode:
        pytest.skip(f"the sources of {stored.name} need the git history, with {commit[:7]}")
    run("tar", "-xC", tree,
        stdin=run("git", "-C", TOP, "archive", commit, "examples", "libunfold", "python"))
    return tree


@pytest.fixture(params=["released", "present"])
def tree(request, sources):
    """Where the headers or the package come from: an old program either was or is now built."""
    return sources if request.param == "released" else TOP


def build(source, tree, folder, library="libunfold"):
    run("cc", "-Wall", "-Werror", "-I", tree / "libunfold/include", source, LIBRARIES[library],
        f"-Wl,-rpath,{LIBRARIES[library].parent}", "-o", folder / "program")
    return folder / "program"


def test_minimal_example(sources, tree, tmp_path):
    assert run(build(sources / "examples/minimal.c", tree, tmp_path)) == b"-0.5 unfolds to 1.5\n"


def test_stream_example(sources, tree, tmp_path):
    signal = 5 * np.sin(np.arange(20000) / 9)
    folded = (signal - np.round(signal)).astype(np.float32)
    out = run(build(sources / "examples/stream.c", tree, tmp_path), "0.5", stdin=folded.tobytes())
    np.testing.assert_allclose(np.frombuffer(out, np.float32), signal, atol=1e-6)


def test_python_example(sources, tree):
    out = run(sys.executable, "-B", sources / "examples/recover.py", PYTHONPATH=tree / "python",
              UNFOLD_LIBRARY=LIBRARIES["libunfold"])
    assert out == b"largest error 0.000, deepest fold 20, doubtful spans []\n"


def test_a_device_program_builds(sources, tree, tmp_path):
    program = build(sources / "libunfold/iio/tests/print_folded.c", tree, tmp_path, "libunfold-iio")
    assert subprocess.run([program], env={"LD_BIND_NOW": "1"}).returncode == 2


def abi_tool(name):
    if not shutil.which(name):
        pytest.skip(f"{name} is not installed: it is in abigail-tools")
    if sys.maxsize < 1 << 32:
        pytest.skip("the stored ABI is that of 64-bit Linux")
    return name


@pytest.mark.parametrize("library", LIBRARIES)
def test_abidiff_finds_only_additions(stored, library):
    """It counts a struct that grew as a change, so the next test judges the types."""
    result = subprocess.run(
        [abi_tool("abidiff"), "--no-architecture", "--no-added-syms", "--leaf-changes-only",
         "--fail-no-debug-info", stored / f"{library}.abi", LIBRARIES[library]],
        capture_output=True, text=True)
    assert result.returncode in (0, ABIDIFF_COMPATIBLE_CHANGE), result.stdout + result.stderr
    assert not re.search(r"[1-9]\d* (Removed|Changed)", result.stdout), result.stdout


def layouts(abi):
    """Each public field with its offset and type, and each enumerator with its value."""
    root = ElementTree.fromstring(abi)
    types = {node.get("id"): node for node in root.iter() if node.get("id")}

    def spell(node):
        if node.get("name"):
            return node.get("name")
        inner = [spell(types[part.get("type-id")]) for part in node.iter()
                 if part.get("type-id") and part.tag != "subrange"]
        # Some versions of abidw leave out the size of a pointer.
        size = None if node.tag == "pointer-type-def" else node.get("size-in-bits")
        return f"{node.tag} {size} {inner}"

    facts = set()
    for node in types.values():
        if node.get("name", "").startswith("unfold_"):
            facts |= {(item.get("name"), item.get("value")) for item in node.findall("enumerator")}
            facts |= {(node.get("name"), member[0].get("name"), member.get("layout-offset-in-bits"),
                       spell(types[member[0].get("type-id")]))
                      for member in node.findall("data-member")}
    return facts


@pytest.mark.parametrize("library", LIBRARIES)
def test_no_field_or_enumerator_has_changed(stored, library):
    released = layouts((stored / f"{library}.abi").read_bytes())
    assert len(released) > 40
    assert released - layouts(run(abi_tool("abidw"), LIBRARIES[library])) == set()


def unfold(command, source, folder, *options):
    run(BUILD / "utils/unfold", command, source, "-o", folder / "out.npy", *options)
    return np.load(folder / "out.npy")


def recover(source, folder, *options):
    samples = unfold("recover", source, folder, "--report", folder / "report.json", *options)
    return samples, json.loads((folder / "report.json").read_text())


@pytest.mark.parametrize("suffix, options, rate, names", [
    ("wav", ["--lambda", "0.25"], 1000, None),
    ("flac", ["--lambda", "0.25"], 1000, None),
    ("csv", ["--lambda", "0.25"], 1000, ["left", "right"]),
    ("tsv", ["--lambda", "0.25"], 1000, ["left", "right"]),
    ("npy", ["--lambda", "0.25"], None, None),
    ("f32", ["--lambda", "0.25", "--channels", "2"], None, None),
    ("sigmf", [], 1000, ["left", "right"]),
])
def test_a_folded_file_opens_whole(stored, tmp_path, suffix, options, rate, names):
    samples, report = recover(stored / f"folded.{suffix}", tmp_path, *options)
    np.testing.assert_allclose(samples, SIGNAL, atol=1e-6)
    assert report["rate"] == pytest.approx(rate)
    assert names in (None, [channel["name"] for channel in report["channels"]])


def test_the_report_keeps_every_key_and_its_meaning(stored, tmp_path):
    samples, report = recover(stored / "gap.sigmf-meta", tmp_path)
    np.testing.assert_allclose(samples, WITH_GAP, atol=1e-6)
    released = json.loads((stored / "report.json").read_text())
    for old, new in zip(released.pop("channels"), report["channels"], strict=True):
        assert {key: new[key] for key in old} == old
    released.update(generator=report["generator"], input=report["input"])
    assert {key: report[key] for key in released} == released


def test_a_recovered_recording_keeps_its_gaps_and_doubt(stored, tmp_path):
    samples, report = recover(stored / "recovered.sigmf-meta", tmp_path, "--lambda", "10")
    np.testing.assert_allclose(samples, WITH_GAP, atol=1e-6)
    assert report["gaps"] == [{"at": 150, "lost": 20}]
    assert [channel["doubtful"] for channel in report["channels"]] == [[[150, 151]]] * 2
