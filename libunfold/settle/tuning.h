/* SPDX-License-Identifier: MIT */
/*
 * Every tuned number of the slow-fold stage. Levels are in steps, times in blocks unless they say
 * otherwise, and costs in nats. docs/circuits.md defines the terms.
 */
#ifndef UNFOLD_SETTLE_TUNING_H
#define UNFOLD_SETTLE_TUNING_H

/* Scanning. A leg is timed from LEG_START to LEG below the extreme that it leaves. */
#define LEG_START 0.12f
#define LEG 0.5f
#define LONGEST_LEG 128 /* samples */

/* A fold leaves a flank this straight, faster than that came, and gets about a step away. */
#define FLANK_RMS 0.04f
#define FLANK_SLOPE 0.28f /* in the time that the leg takes */
#define FLANK_SAG 0.3f /* what its bend may explain of the leg */
#define LEAST_MOVE 0.75f
#define MOST_MOVE 1.7f

/* A sample this far from where an instant fold would put it, beyond the noise, is a glitch. */
#define GLITCH 0.04f

/* While fewer of the folds leave a glitch, auto repairs them as lone outliers. */
#define GLITCHY_SHARE 0.07

/* Slow folds must be this share of all legs and so many more, unless nearly half are folds. */
#define FOLD_SHARE 0.04
#define CHANCE_FOLDS 4

/* This share of them must start at one level, or the second where they outnumber instant ones. */
#define STEADY_SHARE 0.75
#define GATED_STEADY_SHARE 0.5

/* No more than FOLD_SHARE of the legs may take less than this part of a fold's time, breaks apart. */
#define OUTRUN 0.5f
#define BREAKS_A_FOLD 0.5

/* The most for the median flank. A smooth signal's own legs grow out of a bend. */
#define USUAL_FLANK_RMS 0.025f
#define USUAL_SAG 0.06f
#define STEEPEST_FLANK 0.15f /* a sample */
#define CALM_FLANK 0.025f /* the same, if a third of the folds look instant */

/* A square wave spends this share of its time at the thresholds. */
#define SQUARE_SHARE 0.6

/* Any sawtooth is a ramp with folds one way. They count if they take less of its period. */
#define SAWTOOTH_FLYBACK 0.2f

/* In samples. What takes longer is too like a quiet tone to draw doubt by its look alone. */
#define LONGEST_FOLD 64

/* After its first legs, the scan rests for this many samples after each round of them. */
#define FIRST_LEGS 96
#define LEGS_A_ROUND 6
#define SCAN_REST 2048

/* After a false lead, the samples until the next is followed. They grow up to the longest. */
#define FIRST_WAIT 2048
#define WAIT_GROWTH 3
#define LONGEST_SIGHTING_WAIT (1 << 16)
#define LONGEST_LESSON_WAIT (1 << 22)

/* The model. Blocks are made so long that a fold at its steepest would take about this many. */
#define FOLD_BLOCKS 2.0
#define LONGEST_BLOCK 32 /* samples */

/* What is assumed before anything is learned, as standard deviations. */
#define PRIOR_SHAPE 0.3
#define PRIOR_SCATTER 0.15
#define PRIOR_STEP 0.08
#define PRIOR_THRESHOLD 0.08
#define PRIOR_DELAY 2.0
#define PRIOR_JERK 0.003
#define PRIOR_SLOPE 0.25
#define PRIOR_CURVATURE 0.05

/* If nothing fits, folds are taken to last this many times as long. */
#define SECOND_GUESS 3

/* The least that is ever assumed, likewise. The levels of a feedback DAC are that uneven. */
#define LEAST_STEP_SCATTER 0.002
#define LEAST_THRESHOLD_SCATTER 0.004
#define LEAST_NOISE 0.0005
#define LEAST_JERK 0.00002

/* Tracking. A block is decided once LAG more have been seen. */
#define BEAM 24
#define BEAM_DEPTH 13.0f
#define LAG 24

/* Hypotheses a sample, in the long run. Once a reserve of them is used up, the beam is narrow. */
#define ALLOWANCE 4.0f
#define RESERVE 2e5f
#define NARROW_BEAM 3

/* An error of this many standard deviations may be an event of its own, at these prices. */
#define SURPRISE 3.0
#define JOLT_PRICE 6.0f
#define OUTLIER_PRICE 7.0f
#define BREAK_PRICE 9.0f
#define EARLY_BREAK_PRICE 16.0f /* in the first half of the rounds of learning */

/* After a break: how far the residue may lie from mid-range, and its slope in sighted ones. */
#define BREAK_LEVEL 0.3
#define BREAK_SLOPE 2.0

/* The most that a fold at the threshold costs, and one block beyond it without a fold. */
#define FOLD_COST 4.0f
#define OVERDUE_COST 4.0f

/* So many folds to one side can be unsettled at once, and so many times the usual number more. */
#define FEW_UNSETTLED 1.5
#define RUSH 4

/* A jolt multiplies the variance of the jerk, which then falls back by this factor a block. */
#define JOLT_BOOST 4.0
#define BOOST_DECAY 0.95

/* Doubt: a rival count this close in cost, a jolt this large, or an estimate this unsure. */
#define DOUBTFUL_MARGIN 6.0
#define DOUBTFUL_JOLT 0.2
#define DOUBTFUL_SPREAD 0.08

/* A jolt is a step of the signal if the level jumps by so much, and by so many blocks' change of slope. */
#define LEAST_STEP_JUMP 0.03
#define CORNER_BLOCKS 1.5

/* For so many samples after a break, a mere corner may be a pause too. */
#define LONE_BREAK 4096

/* The fewest blocks without doubt that end an upset, and that give the course on each side of it. */
#define QUIET_BLOCKS 16
#define COURSE_BLOCKS 6

/* The courses have turned if their slopes part by this share of their travel, and by so much more. */
#define TURN_SHARE 0.2f
#define LEAST_TURN 0.03f

/* If they have not, and meet this well but for whole steps, the signal has not broken. */
#define SEAMLESS 0.05f

/* A jump across an upset costs log(1 + (jump / SMALL_JUMP)^2), and more until the signal has broken. */
#define SMALL_JUMP 0.1f
#define JUMP_CAP 1000.0f
#define FIRST_JUMP_WEIGHT 3.0f

/* Samples are replaced until the fold has come this close to its end. */
#define SETTLED 0.01

/* Learning. It looks this many samples back, and again while it has seen few folds or is lost. */
#define ROUNDS 8
#define LESSON_HISTORY 2048
#define ENOUGH_FOLDS 16
#define LOST_SHARE 0.05

/* How a bend in the shape is weighed against the data, in the first half of the rounds and after. */
#define EARLY_STIFFNESS 1.0
#define STIFFNESS 0.2

/* A model is refused if more of its folds are followed by a surprise, or if it is this vague. */
#define UPSET_SHARE 0.25
#define BRIEF_SETTLING 2.5 /* samples: the most, if a third of the folds look instant */
#define MOST_NOISE 0.06
#define MOST_JERK 0.03
#define MOST_THRESHOLD_SCATTER 0.1

/* Any wave fits as folds that never settle. So without a clear sighting, at most this share may. */
#define UNSETTLED_SHARE 0.6
#define SIGHTED_SHARE 0.1 /* of the folds, for a clear one */

/* Unfolded, a square wave stands still. A real signal travels, and outwards where it folds. */
#define LEAST_TRAVEL 0.05
#define OUTWARD_SHARE 0.7

/* The output is doubtful, or a sawtooth is left alone, if the circuit's step is this far from 2 lambda. */
#define STEP_TOLERANCE 0.05

#endif
