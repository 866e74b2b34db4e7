# SPDX-License-Identifier: MIT
"""Runs every KUnit suite of kunit/ on the board."""

import re

import pytest

from harness import TOP, ktap

SUITE_NAME = re.compile(r'struct kunit_suite \w+ = \{[^}]*?\.name = "([^"]+)"')
SUITES = sorted(name for source in (TOP / "kunit").glob("*.c")
                for name in SUITE_NAME.findall(source.read_text()))


@pytest.mark.kernel("debug")
def test_every_suite_runs_and_passes(board):
    board.run("for module in /lib/modules/*/kunit/*.ko; do "
              "modprobe $(basename $module .ko) || exit; done", timeout=300)
    assert sorted(board.run("ls /sys/kernel/debug/kunit").stdout.split()) == SUITES != []
    for suite in SUITES:
        text = board.read(f"/sys/kernel/debug/kunit/{suite}/results")
        results = ktap.parse(text)
        assert results.failed == [], text
        assert suite in results.passed, text


def report(*cases, verdict="ok"):
    lines = ["KTAP version 1", "1..1", "    KTAP version 1", "    # Subtest: suite", "    1..2"]
    return "\n".join([*lines, *(f"    {case}" for case in cases), f"{verdict} 1 suite"])


@pytest.mark.parametrize("text, passed, failed, skipped", [
    (report("ok 1 a", "ok 2 b # SKIP no chip"), ["a", "suite"], [], ["b"]),
    (report("ok 1 a", "not ok 2 b", verdict="not ok"), ["a"], ["b", "suite"], []),
    (report("    not ok 1 row 3", "ok 1 a", "ok 2 b"), ["a", "b", "suite"], ["row 3"], []),
    (report("ok 1 a"), ["a", "suite"], ["1 planned but missing"], []),
], ids=["skip", "failure", "failed parameter", "cut short"])
def test_ktap_is_understood(text, passed, failed, skipped):
    assert ktap.parse(text) == ktap.Results(passed, failed, skipped)
