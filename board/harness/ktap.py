# SPDX-License-Identifier: MIT
"""Reads KUnit's results. Loading a test module succeeds even when its tests fail."""

import re
from dataclasses import dataclass, field

RESULT = re.compile(r"^( *)(ok|not ok) \d+ (?:- )?(.*?)( # SKIP.*)?$")
PLAN = re.compile(r"^( *)1\.\.(\d+)$")


@dataclass
class Results:
    """The names of suites, cases and parameters by outcome."""

    passed: list[str] = field(default_factory=list)
    failed: list[str] = field(default_factory=list)
    skipped: list[str] = field(default_factory=list)


def parse(text: str) -> Results:
    """A result that was planned and never came, as after a crash, counts as a failure."""
    results = Results()
    owed: dict[str, int] = {}  # by indentation
    for line in text.splitlines():
        if plan := PLAN.match(line):
            owed[plan[1]] = owed.get(plan[1], 0) + int(plan[2])
        elif result := RESULT.match(line):
            indent, verdict, name, skip = result.groups()
            if indent in owed:
                owed[indent] -= 1
            if verdict == "not ok":
                results.failed.append(name)
            else:
                (results.skipped if skip else results.passed).append(name)
    missing = sum(count for count in owed.values() if count > 0)
    if missing:
        results.failed.append(f"{missing} planned but missing")
    return results
