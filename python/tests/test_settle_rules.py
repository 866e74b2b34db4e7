# SPDX-License-Identifier: MIT
"""The rules by which libunfold/settle gets through breaks, laid out as in test_auto_rules.py."""

import numpy as np
import pytest
from scenes import Scene, draws, share_at_one_level

import unfold

RULES = {
    "scan: an overshoot can last two samples": ("level", Scene(
        "spliced", 4.8, 0.0039, layout=35, late_noise=0.002, flaw="ringing", size=7.7)),
    "sight: edges may outrun the folds": ("level", Scene(
        "logger", 3.6, 0.00074, late_noise=0.002, flaw="lag", size=13)),
    "sight: edges do not blur the thresholds": ("slow", Scene(
        "gated", 7.7, 0.00063, layout=1, late_noise=0.002, flaw="ringing", size=9.7)),
    "learn: breaks are dear at first": ("sure", Scene(
        "heartbeats", 7.7, 0.00063, layout=1, late_noise=0.002, flaw="ringing", size=9.7)),
    "learn: breaks are cheap in the end": ("exact", Scene(
        "gated", 4.4, 0.0069, layout=36, late_noise=0.01, flaw="lag", size=4.5)),
    "learn: a false run does not outweigh the folds": ("level", Scene(
        "spliced", 3.4, 0.0012, layout=26, late_noise=0.002, flaw="lag", size=9.3)),
    "filter: a break hides the signal": ("level", Scene(
        "logger", 5.4, 0.0031, layout=33, late_noise=0.002, flaw="ringing", size=8.3)),
    "mend: a small step is doubted": ("level", Scene(
        "tone", 4.4, 0.0069, layout=36, late_noise=0.01, flaw="lag", size=4.5, pause=832)),
    "mend: a corner is no step": ("sure", Scene(
        "plucks", 3.5, 0.0036, layout=38, late_noise=0.01, flaw="lag", size=9.2)),
    "mend: after a break, a corner may be a pause": ("level", Scene(
        "tone", 4.8, 0.0039, layout=35, late_noise=0.002, flaw="ringing", size=7.7, pause=795)),
    "join: a lull is part of the upset": ("exact", Scene(
        "tone", 7.1, 0.00081, layout=13, late_noise=0.01, flaw="ringing", size=22, pause=681)),
    "join: a turn is never seamless": ("level", Scene(
        "spliced", 3.4, 0.0012, layout=26, late_noise=0.002, flaw="lag", size=9.3)),
    "join: nothing is seamless amid breaks": ("bounded", Scene(
        "tone", 3.2, 0.0015, layout=10, late_noise=0.002, flaw="lag", size=27, pause=570)),
    "join: a first jump is dear": ("bounded", Scene(
        "tone", 3.4, 0.0012, layout=26, late_noise=0.002, flaw="lag", size=9.3, pause=462)),
    "join: later jumps are cheap": ("bounded", Scene(
        "gated", 6.9, 0.0007, layout=15, late_noise=0.01, flaw="ringing", size=15)),
    "join: the level moves where the upset is steepest": ("exact", Scene(
        "tone", 7.1, 0.00081, layout=13, late_noise=0.01, flaw="ringing", size=22, pause=681)),
    "join: an overruled upset is confined": ("bounded", Scene(
        "logger", 4.2, 0.0014, layout=14, late_noise=0.01, flaw="lag", size=20)),
    "join: the first calm has an axis": ("level", Scene(
        "spliced", 7.7, 0.00063, layout=1, late_noise=0.002, flaw="ringing", size=9.7)),
    "join: later calms have an axis": ("bounded", Scene(
        "tone", 3.4, 0.0012, layout=26, late_noise=0.002, flaw="lag", size=9.3, pause=462)),
    "join: a signal that breaks has shapes": ("exact", Scene(
        "tone", 2, 0.004, layout=25, late_noise=0.002, flaw="ringing", size=6.9, pause=425)),
    "join: it waits for the calm": ("level", Scene(
        "spliced", 7.7, 0.00063, count=20000, layout=1, late_noise=0.002, flaw="ringing",
        size=9.7)),
    "join: a long upset has long courses": ("level", Scene(
        "stepped", 6.8, 0.0007, layout=5, late_noise=0.01, flaw="ringing", size=19)),
    "join: a corner is no break": ("exact", Scene(
        "triangle", 9.1, 0.00053, count=6520, layout=22, late_noise=0.016, flaw="lag", size=31)),
    "join: a small step is no break": ("level", Scene(
        "stepped", 6, 0.00042, layout=37, late_noise=0.01, flaw="ringing", size=15)),
}


def promises_kept(scene, seed):
    truth, folded, _ = scene.play(seed)
    found = unfold.recover(folded, 1)
    right = share_at_one_level(truth, found.samples)
    return {"slow": found.summary.settling > 0, "level": right > 0.95, "exact": right > 0.995,
            "sure": right > 0.995 and not found.doubtful,
            "bounded": np.ptp(found.samples) < 1.5 * np.ptp(truth)}


@pytest.mark.parametrize("rule", RULES)
def test_the_rule_keeps_its_promise(rule):
    promise, scene = RULES[rule]
    assert np.mean([promises_kept(scene, seed)[promise] for seed in draws(7)]) > 0.5
