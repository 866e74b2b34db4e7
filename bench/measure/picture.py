# SPDX-License-Identifier: MIT
"""The manual's picture of a folded and a recovered signal."""

import numpy as np

import unfold

from . import publish
from .signals import quantised

SHOWN = slice(300, 720)


def run() -> None:
    time = np.arange(1024) - 500
    bell = np.exp(-(time / 110) ** 2)
    record = quantised(bell * (5.5 * np.sin(0.06 * time) + 1.8 * np.sin(0.21 * time + 1)), 12)
    recovered = np.asarray(unfold.recover(record.folded, record.lam).samples)
    if record.slips(recovered):
        raise SystemExit("bench: the picture's signal was not recovered")

    figure, axes = publish.new_figure(2, 1, (9, 4.2), sharex=True, height_ratios=(1, 3.2))
    for panel, samples, colour, title in (
            (axes[0], record.folded, "#d55e00", "What a modulo ADC reports"),
            (axes[1], recovered, "#0072b2", "What Unfold recovers from it")):
        panel.axhspan(-1, 1, color="#ececec", linewidth=0)
        panel.plot(samples[SHOWN], color=colour, linewidth=1.2)
        panel.set_title(title, loc="left", fontsize=11)
        panel.margins(x=0)
    axes[0].set_yticks([-1, 0, 1], ["−λ", "0", "λ"])
    axes[1].set_yticks([-6, -3, 0, 3, 6], ["−6λ", "−3λ", "0", "3λ", "6λ"])
    axes[1].set_xlabel("Sample")
    publish.save(figure, "folded")
