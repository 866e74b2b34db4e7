# SPDX-License-Identifier: MIT
"""What a second threshold costs and gains."""

import ctypes
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import unfold
from unfold._library import Block, Boundary, lib

from . import meters, publish, sounds
from .publish import number
from .signals import Record, Samples, flat_band, fold, geometric_mean

EVERY = 16
SOUND_SAMPLES = 6000
COST_SAMPLES = 1 << 20

NOISES = (0.0003, 0.001, 0.003, 0.01, 0.03)
BITS = (8, 12)
RATIO = 63 / 64

# Headroom is sought in half octaves.
RUNGS = 40


def starts() -> list[Samples]:
    return [sounds.load(path, SOUND_SAMPLES) for path in sounds.paths()[::EVERY]]


def convert(signal: Samples, lam: float, noise: float, bits: int, seed: int = 1) -> Record:
    """The codes span the converter's own +-lam."""
    code = lam / 2 ** (bits - 1)
    noisy = signal + np.random.default_rng(seed).normal(0, noise, len(signal))
    return fold(np.rint(noisy / code) * code, lam)


def recover(signal: Samples, ratio: float | None, noise: float, bits: int,
            peak: float | None = None) -> Samples | None:
    """Through one converter, or two with that ratio of thresholds. None if it slips."""
    first = convert(signal, 1, noise, bits)
    partner = None if ratio is None else convert(signal, ratio, noise, bits, 2).folded
    found = unfold.recover(first.folded, 1, partner=partner, partner_lambda=ratio, peak=peak)
    samples = np.asarray(found.samples)
    return None if first.slips(samples) else samples


def headroom(works: Callable[[float], bool]) -> float:
    """Climbs three rungs at a time, and then singly: a failure is slow to decode."""
    rung = 0
    for stride in (3, 1):
        limit = RUNGS if stride > 1 else rung + 2
        while rung + stride <= limit and works(0.98 * 2 ** ((rung + stride) / 2)):
            rung += stride
    return float(0.98 * 2 ** (rung / 2))


def sound_headroom(ratio: float | None, noise: float, bits: int, signal: Samples) -> float:
    return headroom(lambda peak: recover(peak * signal, ratio, noise, bits) is not None)


def best_ratio(noise: float, bits: int) -> tuple[float, float]:
    """What unfold design gives as lambda nears 1: the ratio, and the range in lambdas."""
    designs = (unfold.design_pair(peak, noise, bits) for peak in np.geomspace(4096, 1.5, 400))
    design = next(design for design in designs if design.lam <= 1)
    return design.partner_lambda / design.lam, design.range / design.lam


def job(signal: Samples, paired: bool) -> Callable[[], None]:
    """Calls the library directly: Python's own work on the results would hide the difference."""
    first, second = (convert(signal, lam, 0.001 * paired, 12, seed).folded.astype(np.float32)
                     for seed, lam in enumerate((1, RATIO)))
    out = np.zeros_like(first)
    stream = (unfold.Stream(1, partner="folding", partner_lambda=RATIO, peak=61) if paired
              else unfold.Stream(1))

    def run() -> None:
        block = Block(size=ctypes.sizeof(Block), in_partner=second.ctypes.data, in_count=len(out),
                      out=out.ctypes.data, out_capacity=len(out), boundary=Boundary.END)
        setattr(block, "in", first.ctypes.data)
        stream.reset()
        if lib.unfold_process(stream._handle, block) or stream.summary.doubtful:
            raise SystemExit("bench: an easy signal failed or drew doubt")
    return run


def cost_table() -> None:
    rng = np.random.default_rng(1)
    time = np.arange(COST_SAMPLES)
    signals = {"white noise": rng.uniform(-1, 1, COST_SAMPLES),
               "a square wave": np.sign(np.sin(time / 31.9)),
               "the sounds": np.resize(np.concatenate(starts()), COST_SAMPLES)}
    clean, *paired = meters.seconds_in_turn(
        job(16 * flat_band(rng, COST_SAMPLES, 8), False),
        *(job(60 * signal, True) for signal in signals.values()), runs=25)
    sizes = meters.stream_bytes(), meters.stream_bytes(partner="folding", partner_lambda=RATIO)
    publish.table("pair-cost", ["Input", "ns a sample", "Ratio"], [
        ["one clean channel: 16λ at OF 8", number(1e9 * clean / COST_SAMPLES), "1"],
        *([f"a pair: {name} at 60λ", number(1e9 * seconds / COST_SAMPLES), number(seconds / clean)]
          for name, seconds in zip(signals, paired)),
    ], f"A pair's stream takes {sizes[1] / 1e6:.2f} MB, and one channel's {sizes[0] / 1e6:.2f} MB.")


def headroom_table(pool: ProcessPoolExecutor) -> None:
    rows = []
    for noise in NOISES:
        ratio, guaranteed = best_ratio(noise, 16)
        means = [geometric_mean(list(pool.map(partial(sound_headroom, tried, noise, 16), starts())))
                 for tried in (None, RATIO, ratio)]
        rows.append([f"{noise:g}λ", *map(number, means[:2]),
                     f"{guaranteed:.0f}/{guaranteed + 1:.0f}", number(means[2]),
                     f"{guaranteed:.0f}"])
    publish.table("pair-headroom", ["Noise", "One threshold", "63/64", "Designed ratio",
                                    "Its headroom", "Guaranteed"], rows)


def gain_db(signal: Samples, peak: float, recovered: Samples | None, total_bits: int) -> float:
    """Over an ideal converter whose codes span the peak exactly."""
    if recovered is None:
        raise SystemExit("bench: a signal within its headroom slipped")
    ordinary = 2 * peak / 2 ** total_bits / np.sqrt(12)
    return float(20 * np.log10(ordinary / np.std(recovered - peak * signal)))


def sound_gain(ratio: float | None, bits: int, signal: Samples) -> float:
    peak = sound_headroom(ratio, 0, bits, signal)
    return gain_db(signal, peak, recover(peak * signal, ratio, 0, bits),
                   bits if ratio is None else 2 * bits)


def gain_table(pool: ProcessPoolExecutor) -> None:
    white = np.random.default_rng(1).uniform(-1, 1, 1 << 16)
    rows = []
    for bits in BITS:
        ratio, guaranteed = best_ratio(0, bits)
        peak = 0.99 * guaranteed
        gains = [gain_db(white, peak, recover(peak * white, ratio, 0, bits, guaranteed), 2 * bits),
                 *(float(np.median(list(pool.map(partial(sound_gain, *converter), starts()))))
                   for converter in ((ratio, bits), (None, 2 * bits)))]
        rows.append([f"{bits} + {bits}", *(f"{gain:+.0f} dB" for gain in gains)])
    publish.table("pair-gain", ["Bits", "Pair, any signal", "Pair, the sounds",
                                "One threshold with all the bits, the sounds"], rows)


def run() -> None:
    cost_table()
    with ProcessPoolExecutor() as pool:
        headroom_table(pool)
        gain_table(pool)
