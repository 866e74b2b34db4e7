# SPDX-License-Identifier: MIT
"""The two experiments of the FSR paper, for every method and for clipping."""

from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

import unfold

from . import publish
from .signals import Record, Samples, paper_record

TRIALS = 250

Point = tuple[int, int]  # OF, SNR in dB
BY_SNR = [(6, snr) for snr in range(0, 36, 5)]
BY_OVERSAMPLING = [(oversampling, 20) for oversampling in range(2, 10)]
TABULATED = [(6, 10), (6, 15), (6, 20), (6, 35), (2, 20), (3, 20), (4, 20), (9, 20)]

# Colour and marker. Hollow markers and distinct shapes keep lines that coincide apart.
STYLES = {
    "auto": ("#000000", "o"),
    "fsr": ("#0072b2", "s"),
    "fsr-paper": ("#56b4e9", "D"),
    "lasso-b2r2": ("#d55e00", "^"),
    "b2r2": ("#e69f00", "v"),
    "prediction": ("#009e73", "<"),
    "differences": ("#cc79a7", ">"),
    "unwrap": ("#8c510a", "x"),
    "counts, 1 bit": ("#7b3294", "+"),
    "clipping": ("#999999", "."),
}


def estimate(name: str, record: Record, oversampling: int) -> Samples:
    if name == "clipping":
        noise = record.folded + 2 * record.lam * record.folds - record.signal
        return np.asarray(np.clip(record.signal, -record.lam, record.lam) + noise)
    choices: dict[str, dict[str, Any]] = {
        "auto": {},
        "counts, 1 bit": {"method": "counts", "counts": record.folds & 1, "count_bits": 1},
        # As published, the running sum starts from zero.
        "lasso-b2r2": {"method": name, "oversampling": oversampling, "offset": "first-sample"},
    }
    options = choices.get(name, {"method": name, "oversampling": oversampling})
    return np.asarray(unfold.recover(record.folded, record.lam, **options).samples)


def measure(point: Point) -> dict[str, tuple[float, float]]:
    """For each method, the mean NMSE in dB and the per cent of records without a slip."""
    rng = np.random.default_rng(point)
    errors = dict.fromkeys(STYLES, 0.0)
    exact = dict.fromkeys(STYLES, 0)
    for _ in range(TRIALS):
        record = paper_record(rng, *point)
        for name in STYLES:
            recovered = estimate(name, record, point[0])
            errors[name] += np.sum((recovered - record.signal) ** 2) / np.sum(record.signal ** 2)
            exact[name] += record.slips(recovered) == 0
    return {name: (10 * np.log10(errors[name] / TRIALS), 100 * exact[name] / TRIALS)
            for name in STYLES}


def draw(name: str, title: str, label: str, results: dict[int, dict[str, tuple[float, float]]]
         ) -> None:
    figure, axes = publish.new_figure(1, 2, (10, 4.2))
    for column, quantity in enumerate(("NMSE (dB)", "Records without a slip (%)")):
        for method, (colour, marker) in STYLES.items():
            axes[column].plot(list(results), [at[method][column] for at in results.values()],
                              color=colour, marker=marker, fillstyle="none", label=method,
                              linewidth=2.2 if method == "auto" else 1.2)
        axes[column].set(xlabel=label, ylabel=quantity, xticks=list(results))
        axes[column].grid(color="#e8e8e8")
    axes[1].legend(loc="center left", bbox_to_anchor=(1.02, 0.5), frameon=False)
    figure.suptitle(f"{title}, {TRIALS} trials a point")
    publish.save(figure, name)


def run() -> None:
    points = sorted({*BY_SNR, *BY_OVERSAMPLING})
    with ProcessPoolExecutor() as pool:
        results = dict(zip(points, pool.map(measure, points)))
    draw("paper-snr", "OF 6", "SNR (dB)", {point[1]: results[point] for point in BY_SNR})
    draw("paper-oversampling", "SNR 20 dB", "Oversampling factor",
         {point[0]: results[point] for point in BY_OVERSAMPLING})
    publish.table(
        "paper", ["Method", *(f"OF {oversampling}, {snr} dB" for oversampling, snr in TABULATED)],
        [[name, *(f"{results[point][name][1]:.0f}% ({results[point][name][0]:+.0f})"
                  for point in TABULATED)] for name in STYLES])
