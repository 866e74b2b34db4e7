# SPDX-License-Identifier: MIT
"""Puts tables and figures into the manual."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

TOP = Path(__file__).resolve().parents[2]

Row = Sequence[str]


def number(value: float) -> str:
    """Two significant digits, or three from 100 to 999."""
    if value >= 999.5:
        return f"{float(f'{value:.2g}'):,.0f}"
    return f"{value:.0f}" if value >= 9.95 else f"{value:#.2g}"


def table(name: str, header: Row, rows: Sequence[Row], note: str = "") -> None:
    """Prints the table, and replaces what stands between its two markers in docs/."""
    lines = [header, ["---"] * len(header), *rows]
    text = "".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |\n"
                   for line in lines)
    text += f"\n{note}\n" if note else ""
    print(text, flush=True)
    markers = re.compile(rf"(<!-- bench: {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    for page in sorted((TOP / "docs").glob("*.md")):
        changed, found = markers.subn(lambda match: f"{match[1]}\n{text}\n{match[2]}",
                                      page.read_text(encoding="utf-8"))
        if found:
            page.write_text(changed, encoding="utf-8")
            return
    raise SystemExit(f"bench: no page in docs/ has the marker <!-- bench: {name} -->")


def new_figure(rows: int, columns: int, inches: tuple[float, float],
               **options: Any) -> tuple[Any, Any]:
    """Returns the figure and its axes."""
    figure = Figure(figsize=inches, layout="constrained")
    axes = figure.subplots(rows, columns, **options)
    for panel in figure.axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def save(figure: Any, name: str) -> None:
    """The same data give the same bytes, so an unchanged figure is no change in git."""
    with rc_context({"svg.hashsalt": name, "svg.fonttype": "none"}):
        figure.savefig(TOP / "docs/figures" / f"{name}.svg",
                       metadata={"Date": None, "Creator": None})
