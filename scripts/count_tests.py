#!/usr/bin/python3
# SPDX-License-Identifier: MIT
"""Usage: count_tests.py STEPS_PASSED STEPS_FAILED JUNIT_FILE...

Prints the totals of the steps and of the test cases in the files.
"""

import sys
from collections import Counter
from xml.etree import ElementTree


def outcome(case: ElementTree.Element) -> str:
    tags = {child.tag for child in case}
    if tags & {"failure", "error"}:
        return "failed"
    return "skipped" if "skipped" in tags else "passed"


def main(steps_passed: str, steps_failed: str, *files: str) -> None:
    totals = Counter(passed=int(steps_passed), failed=int(steps_failed))
    for file in files:
        totals.update(map(outcome, ElementTree.parse(file).iter("testcase")))
    print(", ".join(f"{totals[name]} {name}" for name in ("passed", "failed", "skipped")))


if __name__ == "__main__":
    main(*sys.argv[1:])
