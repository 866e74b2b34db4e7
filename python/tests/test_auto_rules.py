# SPDX-License-Identifier: MIT
"""The rules of libunfold/auto, one by one.

Each row names a file and a rule in it, and has a scene on which the promise is broken without that
rule. The scenes are hard, so a promise has to hold for most draws of the noise. A number in
UNFOLD_TEST_SEED gives other draws.
"""

import numpy as np
import pytest
from scenes import Scene, draws, logged, sound
from scipy.signal import lfilter

import unfold

RULES = {
    "guard: islands are doubted": ("flagged", "normal", Scene(
        "loop_drone_g_97", 29, count=12000, backwards=True, flaw="holes", size=1)),
    "guard: islands between regular pauses are not": ("level", "normal", Scene(
        "gated", 22.4, 0.08285, count=12000, layout=4084, flaw="garbage first", size=700)),
    "guard: a possible alias stands in for trust": ("tracked", "normal", Scene(
        "narrow band", 8.4, 0.1662, layout=4, flaw="hysteresis", size=0.34)),
    "guard: doubtful samples are bounded": ("bounded", "normal", Scene(
        "plucks", 24, 0.4787, count=3000, layout=5)),
    "guard: strays go to the centre": ("bounded", "low-delay", Scene(
        "perc_snap2", 0.62, backwards=True, flaw="garbage first", size=40)),
    "guard, path: overruled doubt keeps its level": ("exact", "normal", Scene(
        "sawtooth", 2.37, 0.03765, count=3000, layout=1494)),
    "guard: doubtful leaps are bounded": ("bounded", "low-delay", Scene(
        "triangle", 16.96, 0.12403, count=3000, layout=6916)),
    "guard: so is an unwrapped staircase": ("bounded", "low-delay", Scene(
        "sawtooth", 7.25, 0.04898, count=100, layout=7994, backwards=True)),
    "guard: gentle unwrapping is not": ("exact", "normal", Scene(
        "ambi_haunted_hum", 2.98, count=100, noise=0.02)),
    "forward: pauses have a rhythm": ("tracked", "normal", Scene(
        "gated", 9.2, 0.2884, layout=5, flaw="garbage first", size=200)),
    "forward: a leaping calm is extended": ("warned", "normal", Scene(
        "triangle", 22, 0.0714, layout=8, noise=0.034)),
    "forward: a calm is tethered": ("bounded", "normal", Scene(
        "plucks", 790, 0.00071, count=12000, layout=8)),
    "forward: but not before a leap": ("exact", "normal", Scene("stepped", 15, 0.00014, layout=6)),
    "forward: a break resets the tolerance": ("warned", "low-delay", Scene(
        "plucks", 3.7, 0.3324, layout=1)),
    "forward: a suspect seam is doubted": ("flagged", "low-delay", Scene(
        "plucks", 130, 0.00043, layout=5, flaw="holes", size=1)),
    "forward: a possible pattern is doubted": ("warned", "normal", Scene(
        "triangle", 6.5, 0.0611, count=400, layout=8)),
    "forward: a clean calm may be short": ("level", "normal", Scene(
        "stepped", 9.5, 0.00026, count=12000, layout=2, flaw="spikes", size=1)),
    "forward: a calm amid breaks may be short": ("level", "normal", Scene(
        "erratic logger", 6.3, 0.03729, count=12000, layout=19, late_noise=0.053)),
    "forward: a steep calm is not reviewed": ("warned", "normal", Scene(
        "erratic logger", 480, 0.0004841, count=12000, layout=9)),
    "forward: a calm beyond the swing is": ("level", "low-delay", Scene(
        "plucks", 20, 0.01237, layout=9, flaw="holes", size=5)),
    "forward: a restart amid breaks is short": ("flagged", "normal", Scene(
        "logger", 27, 0.00517, count=12000, layout=2)),
    "forward: unless the next one is due later": ("level", "normal", Scene(
        "logger", 4.64, 0.17476, layout=1136)),
    "forward: a short record tries the ladder": ("tracked", "low-delay", Scene(
        "two tones", 1.2, 0.0997, count=24, layout=1)),
    "forward: the ladder's start is reviewed": ("mostly_sure", "low-delay", Scene(
        "low-pass", 9.6, 0.0163, count=24, layout=8)),
    "forward: abrupt trouble favours a restart": ("flagged", "normal", Scene(
        "spliced", 8.5, 0.2455, count=3000, layout=8)),
    "forward: a basis restarts the search": ("level", "normal", Scene(
        "erratic logger", 22, 0.0653, layout=1)),
    "forward: a lasting ramp after a guess is tested": ("warned", "normal", Scene(
        "tabla_ghe7", 140, count=20000, noise=5e-4)),
    "forward: a lost search gives up": ("level", "normal", Scene("elec_hi_snare", 7.3, count=3000)),
    "forward: a due pause is trouble": ("flagged", "normal", Scene(
        "logger", 7.5, 0.00302, layout=6)),
    "forward: breaks are forgotten": ("flagged", "normal", Scene(
        "logger", 150, 0.002733, layout=11)),
    "forward: no following amid breaks": ("flagged", "normal", Scene(
        "logger", 37, 0.00539, count=12000, layout=6)),
    "forward: leaving the envelope is trouble": ("bounded", "normal", Scene(
        "spliced", 26, 0.0156, count=12000, layout=11, late_noise=0.076)),
    "forward: a calm that runs away is trouble": ("level", "normal", Scene(
        "spliced", 21, 0.0942, layout=9, flaw="spikes", size=1)),
    "forward: but silence sets no bound": ("exact", "normal", Scene(
        "erratic logger", 180, 0.00062, count=3000, layout=8, flaw="holes", size=1)),
    "forward: a ramp that fills its calm is left to the test": ("mostly_sure", "normal", Scene(
        "plucks", 37, 0.0013, layout=4)),
    "forward: a rough line that swings far is not believed": ("bounded", "low-delay", Scene(
        "two tones", 28, 0.3332, count=400, layout=2)),
    "forward: an early review is repeated": ("flagged", "low-delay", Scene(
        "heartbeats", 30, 0.0786, layout=1, flaw="holes", size=2)),
    "forward: a remainder does not overrule": ("bounded", "low-delay", Scene(
        "spliced", 350, 0.001049, count=12000, layout=11)),
    "forward: an unreviewed seam is doubted": ("warned", "normal", Scene(
        "triangle", 5.5, 0.0679, count=24, layout=9)),
    "forward: so is an unreviewed suspect": ("warned", "normal", Scene(
        "triangle", 6.5, 0.0611, count=400, layout=8)),
    "forward: a tail is no place for a first leap": ("level", "normal", Scene(
        "heartbeats", 20, 0.04173, count=400, layout=22)),
    "forward: a calm with no leap is not extended": ("sure", "normal", Scene(
        "stepped", 1.82, 0.05217, count=20000, layout=4143)),
    "forward: a removed alias calls for a review": ("level", "low-delay", Scene(
        "tone", 122.31, 0.00544, count=20000, layout=4150, flaw="spikes", size=2)),
    "forward: doubt of a pattern covers the next trouble": ("flagged", "normal", Scene(
        "bd_boom", 528.9, count=12000, layout=3870, flaw="spikes", size=3)),
    "forward: a still start has no pattern": ("mostly_sure", "normal", Scene(
        "swell", 1503.58, 0.00238, layout=2380, noise=0.02, flaw="holes", size=1)),
    "forward: one may follow doubt": ("warned", "normal", Scene(
        "perc_bell", 3.15, count=3000, noise=0.02)),
    "forward: or another": ("warned", "normal", Scene("tabla_ghe5", 133.52, count=12000)),
    "forward: but not a sure reading": ("exact", "normal", Scene(
        "crescendo", 574.7, 0.00111, count=3000, layout=706)),
    "forward: a shifted calm is learned again": ("level", "normal", Scene(
        "elec_twip", 10.91, layout=1571, flaw="spikes", size=2)),
    "forward: a steep calm within the swing waits": ("level", "low-delay", Scene(
        "tone", 122.31, 0.00544, count=20000, layout=4150, flaw="spikes", size=2)),
    "forward: a seam learns one basis": ("flagged", "low-delay", Scene(
        "square", 0.55, 0.02587, count=20000, layout=7017, late_noise=0.06)),
    "forward: an early hand-back calls for more calm": ("warned", "normal", Scene(
        "stepped", 202.95, 0.0019, count=12000, layout=1343)),
    "forward: a tail after leaps may have more": ("exact", "normal", Scene(
        "sawtooth", 0.27, 0.1227, count=12000, layout=1632, flaw="spikes", size=2)),
    "forward: a tail with no leap stays sure": ("mostly_sure", "normal", Scene(
        "square", 0.4, 0.02328, count=3000, layout=2942)),
    "forward: only an open seam is closed": ("exact", "low-delay", Scene(
        "tone", 255.76, 0.00763, count=20000, layout=6300, backwards=True)),
    "alias: families are removed": ("level", "low-delay", Scene(
        "plucks", 20, 0.01237, layout=9, flaw="holes", size=5)),
    "alias: removal must gain clearly": ("warned", "normal", Scene(
        "chirp", 16, 0.4356, count=3000, layout=25, flaw="spikes", size=1)),
    "alias: phases are shrunk": ("exact", "normal", Scene(
        "two tones", 8, 0.499, count=3000, layout=8)),
    "alias: a line may lie about a fraction": ("exact", "normal", Scene(
        "narrow band", 6.6, 0.3296, layout=18)),
    "forward: a pattern may begin at a break": ("flagged", "normal", Scene(
        "stepped", 12.86, 0.16413, count=3000, layout=268)),
    "tone: a slow wave does not repeat": ("exact", "normal", Scene(
        "bd_pure", 157.6, count=12000, noise=0, flaw="bits", size=12)),
    "splice: a break may show beside its jump": ("exact", "normal", Scene(
        "bursts", 8.7, 0.05397, noise=0, late_noise=0.0005)),
    "splice: a start is costed backwards": ("exact", "normal", Scene(
        "low-pass", 6, 0.04, count=600, layout=63, late_noise=0.005, flaw="caught", size=0.05)),
    "alias: patterns are removed": ("tracked", "normal", Scene("tone", 1.4, 0.3301, count=400)),
    "alias: staircases are flattened": ("bounded", "normal", Scene(
        "chirp", 6, 0.3894, count=3000, layout=5)),
    "alias: a pattern has several lines": ("warned", "low-delay", Scene(
        "erratic logger", 12, 0.0543, noise=0.18, flaw="holes", size=4)),
    "alias: long periods need many samples": ("mostly_sure", "low-delay", Scene(
        "ambi_haunted_hum", 26)),
    "alias: a tone near a line may be one": ("warned", "normal", Scene(
        "low-pass", 120, 0.0011, count=100, layout=6)),
    "alias: it may begin within the calm": ("bounded", "normal", Scene(
        "erratic logger", 7.6, 0.02391, count=12000, layout=9, late_noise=0.066, flaw="holes",
        size=3)),
    "alias: a slow wave has no onset": ("warned", "normal", Scene(
        "spliced", 1600, 0.0003834, count=12000, flaw="holes", size=3)),
    "alias: a line has two phases": ("exact", "normal", Scene(
        "stepped", 12.22, 0.1693, count=12000, layout=2093)),
    "alias: a plain line is a member too": ("exact", "normal", Scene(
        "two tones", 2.46, 0.16903, count=400, layout=5176)),
    "alias: a smooth curve is not a rounded one": ("exact", "normal", Scene(
        "tone", 49.17, 0.00633, count=100, layout=7900, noise=0.02, late_noise=0.06)),
    "alias: what does not fold has none": ("mostly_sure", "low-delay", Scene(
        "plucks", 0.86, 0.23849, count=400, layout=4433)),
    "review: a lost backward pass gives up": ("flagged", "normal", Scene(
        "ambi_drone", 29, count=3000, flaw="garbage", size=700)),
    "review: an unforeseen jump is doubted": ("flagged", "normal", Scene(
        "drum_tom_lo_hard", 2.9, count=12000)),
    "review: a step is doubted": ("flagged", "normal", Scene(
        "square", 3.2, 0.00483, count=400, layout=2)),
    "review: one sure direction is enough": ("mostly_sure", "normal", Scene(
        "triangle", 1.8, 0.07778, layout=9, flaw="spikes", size=1)),
    "review: a splice is doubted": ("flagged", "normal", Scene(
        "pulses", 18, 0.01738, layout=7, noise=0.034)),
    "review: garbage is not unwrapped": ("level", "normal", Scene(
        "low-pass", 1.8, 0.05632, count=3000, layout=9, flaw="garbage", size=200)),
    "review: plain unwrapping is tried": ("level", "normal", Scene(
        "pulses", 15, 0.00533, count=400)),
    "review: a repair may hide a first leap": ("untouched", "normal", Scene(
        "drum_cymbal_open", 0.53, count=3000, backwards=True, flaw="spikes", size=1)),
    "review: a quiet start is rest": ("exact", "low-delay", Scene("tabla_te_ne", 6, count=12000)),
    "review: a small miss hides no step": ("sure", "normal", Scene(
        "vinyl_backspin", 58.8, count=3000)),
    "review: nor does one that a direction foresaw": ("sure", "normal", Scene(
        "tabla_ke2", 2.56, count=3000)),
    "review: nor one in confined samples": ("sure", "normal", Scene(
        "sawtooth", 0.46, 0.07202, count=400, layout=5394, noise=0.02, backwards=True)),
    "review: nor a step where nothing folds": ("sure", "normal", Scene(
        "erratic logger", 0.43, 0.12672, count=3000, layout=3612, flaw="holes", size=1)),
    "review: a sure forward pass is enough": ("mostly_sure", "normal", Scene(
        "pulses", 1.84, 0.07406, count=400, layout=6265, backwards=True)),
    "review: an unwrapped leap is doubted": ("flagged", "low-delay", Scene(
        "plucks", 32.92, 0.05474, count=12000, layout=4933, flaw="holes", size=2)),
    "review: the first sample follows the second": ("exact", "normal", Scene(
        "chirp", 86.53, 0.02887, count=12000, layout=7552, flaw="garbage first", size=700)),
    "splice: a due pause is free": ("exact", "normal", Scene(
        "gated", 8.84, 0.01753, count=3000, layout=2659)),
    "splice: a hidden break costs more": ("level", "normal", Scene(
        "heartbeats", 19, 0.0554, layout=23)),
    "splice: a pause's size hardly counts": ("exact", "normal", Scene(
        "logger", 6.3, 0.008966, count=3000, layout=5, flaw="spikes", size=1)),
    "splice: a large jump is no kink": ("exact", "normal", Scene(
        "gated", 3.9, 0.4086, count=400, layout=2)),
    "splice: bursts": ("exact", "normal", Scene("tabla_ghe1", 7.9, count=3000)),
    "splice: a burst has a price": ("exact", "normal", Scene(
        "gated", 1.8, 0.3917, count=12000, layout=5, flaw="hysteresis", size=0.39)),
    "splice: losing the track costs a break": ("exact", "normal", Scene(
        "heartbeats", 4.5, 0.0108, layout=1, flaw="garbage first", size=2000)),
    "splice: a bridged hole is no break": ("exact", "normal", Scene(
        "low-pass", 22, 0.0625, count=8000, layout=25, noise=0.0005, flaw="holes", size=3)),
    "splice: a lost reading misses nothing": ("level", "normal", Scene(
        "crescendo", 22.66, 0.02213, count=12000, layout=3131, flaw="garbage", size=200)),
    "rest: shapes vote": ("exact", "low-delay", Scene(
        "erratic logger", 1.3, 0.00936, count=3000, layout=6)),
    "rest: a slope's shape says little": ("exact", "normal", Scene("stepped", 6, 0.0003, layout=3)),
    "rest: the axis outlasts pauses": ("exact", "normal", Scene(
        "erratic logger", 2.1, 0.00389, layout=1, flaw="garbage", size=700)),
    "rest: a wave shows its axis": ("exact", "normal", Scene(
        "erratic logger", 2.7, 0.00798, layout=23, flaw="holes", size=1)),
    "rest: the start of a decay does not": ("sure", "normal", Scene(
        "pulses", 2, 0.01331, count=3000, layout=9)),
    "rest: an unsteady mean says less": ("exact", "normal", Scene(
        "plucks", 11, 0.0141, layout=5)),
    "rest: shapes can move the likeliest level": ("exact", "normal", Scene(
        "plucks", 84.05, 0.02004, count=3000, layout=908, flaw="holes", size=3)),
    "auto: noise after the fold is measured": ("level", "normal", Scene(
        "spliced", 27, 0.0156, count=12000, layout=27, late_noise=0.076)),
    "auto: a short record with holes is searched": ("warned", "normal", Scene(
        "sawtooth", 1.96, 0.00162, count=3000, layout=2994, flaw="holes", size=2)),
    "auto: so is a smooth one that goes on": ("sure", "normal", Scene(
        "two tones", 58.62, 0.00262, count=12000, layout=1851)),
    "search: a hole blurs the variance": ("sure", "normal", Scene(
        "low-pass", 16, 0.06, count=3000, noise=0.0005, flaw="holes", size=3)),
    "search: outliers are a branch": ("bounded", "normal", Scene(
        "elec_twang", 17, count=3000, flaw="spikes", size=1)),
    "search: dear branches are not tried": ("exact", "normal", Scene(
        "gated", 3.9, 0.4086, count=400, layout=2)),
    "search: hysteresis is not noise": ("sure", "normal", Scene(
        "plucks", 3.9, 0.00613, layout=1, flaw="hysteresis", size=0.36)),
    "pass: a confounding error is doubt": ("mostly_sure", "normal", Scene(
        "logger", 8.4, 0.0206, count=400, layout=2)),
    "pass: so is any large one after a hole": ("bounded", "normal", Scene(
        "guit_e_fifths", 13, count=3000, flaw="holes", size=5)),
    "pass: confined samples are safe": ("untouched", "normal", Scene(
        "ambi_sauna", 0.55, flaw="spikes", size=3)),
    "pass: large errors are doubt": ("flagged", "low-delay", Scene(
        "glitch_robot1", 6.6, count=3000, backwards=True)),
    "pass: a thin margin is doubt": ("warned", "normal", Scene(
        "tone", 2.1, 0.2322, count=24, layout=9)),
    "pass: an attack is no outlier": ("flagged", "normal", Scene(
        "tabla_tun2", 9.2, flaw="spikes", size=3)),
    "pass: confined samples are not repaired": ("untouched", "low-delay", Scene(
        "pulses", 1.6, 0.0433, count=3000, layout=4, flaw="spikes", size=3)),
    "pass: doubt lingers": ("warned", "normal", Scene("heartbeats", 10.33, 0.08168, layout=14)),
    "pass: wide samples are not safe for want of folds": ("flagged", "normal", Scene(
        "elec_blip2", 16.8, count=3000)),
    "pass: safe samples need no margin": ("mostly_sure", "normal", Scene(
        "square", 0.38, 0.1855, count=12000, layout=42)),
    "pass: an error confounds only amid folds": ("mostly_sure", "normal", Scene(
        "gated", 1.11, 0.00181, count=12000, layout=5409)),
    "pass: a hole is no outlier": ("exact", "normal", Scene(
        "spliced", 11.62, 0.03615, count=3000, layout=4638, flaw="holes", size=3)),
    "acquire: aliases go before they grow": ("flagged", "normal", Scene(
        "plucks", 350, 0.0017)),
    "acquire: a start is checked backwards": ("warned", "normal", Scene(
        "erratic logger", 3.3, 0.00349, count=400, layout=5)),
    "acquire: a start that goes on leaping is no attack": ("exact", "normal", Scene(
        "two tones", 242.56, 0.01567, count=100, layout=4251)),
    "acquire: a basis needs its whole span": ("flagged", "normal", Scene(
        "triangle", 54.98, 0.01111, count=12000, layout=4141, flaw="spikes", size=3)),
    "acquire: a rough basis is refused": ("level", "normal", Scene(
        "sawtooth", 0.75, 0.05647, count=400, layout=6619)),
    "acquire: a short start is not checked backwards": ("mostly_sure", "normal", Scene(
        "swell", 254.67, 0.01563, count=400, layout=5305, noise=0.02)),
    "comb: phases are rounded to stairs": ("bounded", "normal", Scene(
        "triangle", 3.11, 0.12444, count=3000, layout=791)),
    "follow: coasting ends at a clear leap": ("flagged", "normal", Scene(
        "stepped", 116.61, 0.00113, count=12000, layout=643)),
    "follow: coasting doubts a large error": ("flagged", "normal", Scene(
        "square", 8.44, 0.0012, count=20000, layout=5017, flaw="spikes", size=2)),
    "follow: but not in confined samples": ("sure", "normal", Scene(
        "square", 0.37, 0.00284, count=12000, layout=2917)),
    "budget: acquisition leaves a reserve": ("bounded", "normal", Scene(
        "drum_tom_hi_soft", 42.81, count=3000, layout=724, flaw="spikes", size=2)),
    "path: what climbs is not gentle": ("level", "normal", Scene(
        "sawtooth", 0.54, 0.02832, count=3000, layout=6694, late_noise=0.06)),
    "path: an undone leap is doubted": ("warned", "normal", Scene(
        "plucks", 89.78, 0.00209, count=3000, layout=1683)),
    "path: overruling unwraps": ("exact", "normal", Scene(
        "square", 0.48, 0.06218, count=400, layout=7592)),
    "plain: only leaps are counted": ("exact", "normal", Scene(
        "gated", 1.21, 0.04128, count=3000, layout=809, flaw="spikes", size=1)),
    "plain: ordinary moves count amid doubt": ("warned", "normal", Scene(
        "square", 1.48, 0.23042, count=400, layout=4467)),
    "plain: each glitch asks for more evidence": ("level", "normal", Scene(
        "sawtooth", 0.45, 0.0238, count=3000, layout=618, flaw="garbage", size=100)),
    "plain: glitches that alone leap are left": ("level", "normal", Scene(
        "square", 0.34, 0.1092, count=12000, layout=14, flaw="spikes", size=2)),
    "plain: the level is held across a glitch": ("level", "normal", Scene(
        "square", 0.39, 0.0325, count=3000, layout=264, flaw="garbage", size=100)),
    "reset: noise hides no fall": ("level", "normal", Scene(
        "sawtooth", 0.62, 0.01167, count=3000, layout=994, noise=0.02)),
    "reset: a wave is no tooth": ("exact", "normal", Scene(
        "plucks", 12.78, 0.03617, count=12000, layout=3377)),
    "reset: a tooth has to climb": ("level", "normal", Scene(
        "erratic logger", 1.46, 0.01795, count=12000, layout=2242)),
    "reset: the first kink falls too": ("exact", "normal", Scene(
        "sawtooth", 5.31, 0.00272, count=3000, layout=3594)),
}


def promises_kept(scene, seed, effort="normal"):
    truth, folded, spoilt = scene.play(seed)
    found = unfold.recover(folded, 1, effort=effort, missing="keep")
    flagged = np.zeros(len(truth), bool)
    for start, end in found.doubtful + found.repaired:
        flagged[max(start - 1, 0):end + 1] = True
    errors = np.rint((found.samples - truth) / 2)[~spoilt]
    slips = np.diff(errors) != 0
    unflagged = np.sum(slips & ~flagged[~spoilt][1:])
    exact = not slips.any()
    return {
        "bounded": np.nanmax(found.samples) - np.nanmin(found.samples) <= 4 * max(np.ptp(truth), 2),
        "warned": unflagged <= 10 and (exact or bool(found.doubtful)),
        "flagged": unflagged == 0,
        "tracked": np.mean(slips) < 0.02,
        "level": np.mean(errors == np.median(errors)) > 0.9,
        "exact": exact,
        "mostly_sure": exact and found.summary.doubtful <= spoilt.sum() + len(truth) // 10,
        "sure": exact and not found.doubtful,
        "mended": exact and np.all(np.abs(found.samples - truth)[spoilt] < 0.1),
        "untouched": exact and not found.repaired,
    }


@pytest.mark.parametrize("rule", RULES)
def test_the_rule_keeps_its_promise(rule):
    promise, effort, scene = RULES[rule]
    assert np.mean([promises_kept(scene, seed, effort)[promise] for seed in draws(7)]) > 0.5


def share_kept(promise, count, scene_for):
    return np.mean([promises_kept(scene_for(np.random.default_rng(seed), seed), seed)[promise]
                    for seed in draws(count)])


def test_small_steps_on_a_slow_wave_are_plainly_unwrapped():
    assert share_kept("exact", 60, lambda rng, seed: Scene(
        "stepped", rng.uniform(2, 20), rng.uniform(1e-4, 1e-3), layout=seed)) > 0.95


def test_a_round_frequency_with_a_rival_is_doubted():
    """Whole steps can turn such a tone into another, with an overtone below the noise."""
    assert share_kept("warned", 2000, lambda rng, seed: Scene(
        "tone", 25, 1 / rng.choice([5, 8]), count=1000, layout=seed, noise=0,
        late_noise=0.002)) > 0.979


def test_samples_caught_in_mid_fold_seldom_move_the_level():
    assert share_kept("exact", 300, lambda rng, seed: Scene(
        "low-pass", 6, 1 / 24, count=4096, layout=seed, late_noise=0.005, flaw="caught",
        size=0.05)) > 0.925


def test_a_decay_is_not_read_as_an_oscillation_that_grows():
    wild = 0
    for seed in draws(150):
        rng = np.random.default_rng(seed)
        age = np.maximum(np.arange(1000) - rng.uniform(100, 200, (20, 1)), 0)
        truth = np.exp(-age / rng.uniform(40, 80)) - np.exp(-age / rng.uniform(4, 4.6))
        truth = np.r_[np.zeros(600), (truth * rng.uniform(0.3, 1, (20, 1))).ravel()]
        truth *= 3 / np.abs(np.diff(truth)).max()
        found = unfold.recover((truth + 1) % 2 - 1 + rng.normal(0, 0.005, len(truth)), 1)
        wild += np.sum(np.abs(np.diff(found.samples - truth)) > 1) > 6
    assert wild <= 1


def test_frequent_pauses_cost_only_the_samples_around_them():
    kept = []
    for seed in draws(30):
        rng = np.random.default_rng(seed)
        truth = logged(rng, 100, 15000, rng.uniform(0.1, 0.6), rng.uniform(3, 8))
        found = unfold.recover((truth + 1) % 2 - 1, 1)
        kept.append(np.mean(np.abs(found.samples - truth) < 1) > 0.9 and
                    found.summary.doubtful < len(truth) / 2)
    assert np.mean(kept) > 0.5


def test_a_band_that_swells_from_silence_is_taken_for_no_alias():
    assert share_kept("exact", 40, lambda rng, seed: Scene(
        "crescendo", 1500, 1 / 6, count=8192, layout=seed, noise=2e-4)) > 0.7


def test_a_band_that_swells_very_far_is_learned_again_at_its_height():
    assert share_kept("exact", 30, lambda rng, seed: Scene(
        "crescendo", 12000, 1 / 6, count=8192, layout=seed, noise=4e-5)) > 0.6


def test_a_very_loud_start_is_handed_on_to_the_search():
    assert share_kept("exact", 60, lambda rng, seed: Scene(
        "low-pass", 10000, 1 / 16, count=8192, layout=seed, noise=1.4e-4)) > 0.5


def test_a_sharp_attack_among_the_first_samples_is_plainly_unwrapped():
    for seed in draws(200):
        rng = np.random.default_rng(seed)
        age = np.maximum(np.arange(3000) - rng.uniform(5, 28), 0)
        truth = np.tanh(age / rng.uniform(1, 2.5)) * np.exp(-age / 1500) * \
            np.cos(age * rng.uniform(0.002, 0.02))
        truth *= rng.uniform(0.9, 0.98) / np.abs(np.diff(truth)).max()
        truth += rng.normal(0, 0.002, len(truth))
        assert np.ptp(unfold.recover((truth + 1) % 2 - 1, 1).samples - truth) < 1, seed


def test_a_record_may_start_on_the_last_leap_of_a_decay():
    exact = []
    for seed in draws(40):
        rng = np.random.default_rng(seed)
        truth = np.exp(-np.arange(2000) / 4)
        truth *= rng.uniform(1.05, 1.2) / (truth[0] - truth[1])
        truth += rng.uniform(-1, 1) + rng.normal(0, 0.01, len(truth))
        exact.append(np.ptp(unfold.recover((truth + 1) % 2 - 1, 1).samples - truth) < 1)
    assert np.mean(exact) > 0.8


def test_a_triggered_record_may_leap_at_its_first_move_alone():
    exact = []
    for seed in draws(40):
        rng = np.random.default_rng(seed)
        truth = lfilter([1], [1, -1.6, 0.7], rng.normal(size=2100))[100:]
        truth *= rng.uniform(0.6, 0.9) / np.abs(np.diff(truth)).max()
        truth = truth[np.abs(np.diff(truth[:1000])).argmax():]
        truth[0] = truth[1] - np.sign(truth[1] - truth[0]) * rng.uniform(1.02, 1.1)
        exact.append(np.ptp(unfold.recover((truth + 1) % 2 - 1, 1).samples - truth) < 1)
    assert np.mean(exact) > 0.7


def test_doubt_of_a_start_covers_its_first_sample():
    folded = Scene("elec_blup", 12, count=3000).play(draws(1)[0])[1]
    assert unfold.recover(folded, 1).doubtful[0][0] == 0


def test_a_long_doubtful_start_shares_the_level_of_what_follows():
    assert share_kept("exact", 7, lambda rng, seed: Scene("bd_808", 470, count=12000)) > 0.5


@pytest.mark.parametrize("share_of_limit", [0.92, 0.95, 0.98])
def test_edges_that_unwrapping_has_long_been_right_about_are_unwrapped(share_of_limit):
    drum = sound("drum_tom_lo_hard", 200000)
    truth = np.resize(np.r_[drum, drum[::-1]] - drum.mean(), 1 << 19)
    truth *= share_of_limit / np.abs(np.diff(truth)).max()
    assert np.ptp(unfold.recover((truth + 1) % 2 - 1, 1).samples - truth) < 1
