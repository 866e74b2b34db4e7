/* SPDX-License-Identifier: MIT */
/*
 * The tuned numbers of the auto method. Sizes are in steps of 2 lambda, lengths in samples, rates
 * are shares a sample, and costs are in nats. docs/auto.md defines the terms.
 */
#ifndef UNFOLD_TUNING_H
#define UNFOLD_TUNING_H

#include <stddef.h>

#define SAMPLES(count) ((ptrdiff_t)(count))

/* The predictor. A memory starts short, or the first errors would weigh on the fit for long. */
#define AGILE_MEMORY 150.0f
#define STEADY_MEMORY 10000.0f
#define MEMORY_GROWTH 0.15f
#define STEADY_MEMORY_ACCELERATION 0.005f
#define CAUTION 0.01f /* the share of a squared error that a lattice adds to its energies */
#define SIGNAL_LOSS_RATE 0.12f /* how fast the mix follows its predictions' errors */
#define NOISE_LOSS_RATE 0.03f /* the same in steady noise */
#define LOSS_FLOOR 3e-3f /* predictions with smaller squared errors than this weigh alike */
#define LESSON SAMPLES(512) /* what a search is taught before it begins, after a fit to more */
#define FIT_CONFIDENCE \
	10.0f /* samples for each fitted: with less, the first taught ones upset it */

/* The cost of a sample: Student's t with a tracked variance, or else a surprise, which is wider. */
#define FAST_RATE 0.2f
#define SLOW_RATE 0.02f
#define SIGNAL_DEGREES 11.0f
#define NOISE_DEGREES 40.0f
#define SURPRISE_COST 3.5f
#define SURPRISE_VARIANCE 0.02f /* added to three times the tracked one */
#define SURPRISE_DEGREES 5.0f
#define LEVEL_WEIGHT 0.06f /* times the log of the rms distance from rest */
#define LEVEL_FLOOR 0.05f /* added to its square */
#define OUTLIER_COST 10.0f
#define HOLE_BLUR 20.0f /* multiplies the variance after a missing sample */
#define NOTABLE_NOISE 0.04f /* the least rms after folding that is worth modelling */

/* The search. */
#define CHUNK SAMPLES(16) /* decided together */
#define SEARCH_LAG (3 * CHUNK) /* seen beyond them */
#define COST_RANGE 16.0f /* hypotheses this far behind the best are dropped */
#define BRANCH_RANGE 12.0f /* a fold count this much dearer than the nearest is not tried */

/* Trouble and doubt. Meaningless samples give an rms error of 0.29, or a little less by luck. */
#define STARTLING_SIGMAS 4.0f
#define STANDOUT_SIGMAS 5.0f /* by which an outlier or a break exceeds the errors beside it */
#define LEAST_STARTLING 0.03f
#define SAFE_MARGIN 7.0f
#define DOUBTFUL_RMS \
	0.2f /* above it the true path may have left the beam, with no margin to warn */
#define CONFOUNDING_COST 4.0f /* of one error over DOUBTFUL_RMS, after which margins mean little */
#define CONFINED_SPAN 0.46f /* samples that keep within it have not folded */
#define STEEP_SHARE 0.06f /* of moves over MAX_FOLLOW_ERROR, if gentle; 0.24 if meaningless */
#define LOST_RMS 0.235f
#define LOST_STRAIN 10 /* chunks over LOST_RMS, less those under it */

/* Acquisition. */
#define START_COST (-25.0f) /* the most for a basis's samples; by chance, once in 1e8 tries */
#define START_RMS 0.08f /* the most for its predictor, which then has to go on alone */
#define EXACT_RMS 0.006f /* below it, a basis overrules confined samples */
#define RESTART_GAIN 30.0f /* by which a basis must beat a running search */
#define GROWN SAMPLES(512) /* the most that its predictor reads */
#define PROBE SAMPLES(128) /* what a search under each rung reads */
#define PROBE_COST (-0.03f) /* the most for each of those samples */
#define MAX_RETRY SAMPLES(256) /* between attempts */

/* The follower. */
#define CALM SAMPLES(128) /* under CALM_RMS, before it takes over */
#define CALM_RMS 0.12f
#define MAX_FOLLOW_RMS 0.085f /* with larger errors it would hand back too often to pay */
#define FOLLOW_SIGMAS 5.0f /* it hands back at such an error, within the next two bounds */
#define MIN_FOLLOW_ERROR 0.05f
#define MAX_FOLLOW_ERROR 0.38f
#define TINY_DIFFERENCE 0.1f /* differences this near whole steps leave no other smooth reading */
#define COASTING_ORDER SAMPLES(16) /* of its predictor, while that only measures doubt */
#define LEAP_ERROR 0.7f /* of plain unwrapping, at which it hands back all the same */
#define LARGE_ERROR_SPACING SAMPLES(64) /* the same, if those over MAX_FOLLOW_ERROR come closer */
#define WASTE_ALLOWANCE 1.5f /* work a sample, for searches that only confirm unwrapping */
#define ESTIMATE_WORTH 150000 /* the work that a repair makes up for, in each window that has it */
#define HISTORY SAMPLES(2048) /* what it is fitted to; also how long a break is kept in mind */

/* The review. */
#define ANCHOR SAMPLES(320) /* the calm that it needs */
#define SHORT_ANCHOR SAMPLES(64) /* the same for errors under CLEAN_RMS, or between breaks */
#define CLEAN_RMS 0.028f
#define SURVEY SAMPLES(2048) /* the most calm that it waits for */
#define LONG_SURVEY SAMPLES(6144) /* the same if it is blind, and leaps or repeats */
#define EXPLOSION 8 /* a short calm that swings so many times as far as its first half is trouble */
#define NEAR SAMPLES(8) /* the samples on each side that a break is compared with */
#define BREAK_COST 20.0f
#define HIDDEN_COST 30.0f /* instead, for a break that does not show in the samples */
#define BLIND_ERROR 0.35f /* a jump is in doubt if one pass erred by this, and the other by half */
#define JUMP_COST 3.0f /* more, if it is not just a kink; for each step, if it leaves no trace */
#define PAUSE_SHARE 0.4f /* of a kink's cost, for a pause */
#define ROUGHNESS_WEIGHT 2.0f /* times log(1 + bend^2 / ROUGHNESS_FLOOR), for a kink or a burst */
#define ROUGHNESS_FLOOR 0.25f
#define MAX_BURST 7
#define BURST_COST 3.0f /* for its length, and for the samples that it leaves unexplained */
#define UNWRAP_BIAS 20.0f /* what a first leap must gain over plain unwrapping */
#define CONFIRMING_WORK 3.5e6f /* that found no leap, after which it must gain twice that */

/* Work, in about the nanoseconds that it takes on a desktop processor. */
#define UPDATE_WORK 75 /* of one predictor */
#define STEP_WORK 270 /* to price and choose the hypotheses */
#define START_WORK 6000 /* to try all the bases */
#define READ_WORK 100 /* of a sample by one of them */
#define FIT_WORK 20 /* of a predictor, for each sample */
#define BASIS_WORK 90000 /* to learn one */
#define SEAM_WORK 55000 /* to weigh its level */
#define TEST_WORK 220 /* for each sample of its trouble, and of a calm that leaps or repeats */

/* The level. */
#define MEMORY SAMPLES(4096)
#define MEAN_WEIGHT 6.0f /* times log(1 + error^2 / scatter), for a stretch's mean */
#define MEAN_CAP 150.0f /* the most that this ratio counts for */
#define LEAST_SCATTER 0.01f
#define SHAPE_WEIGHT 0.65f /* of each vote, from PROBE samples on */
#define SHAPE_MISFIT 0.1f /* the mean square distance at which two shapes cease to match */
#define STEADY_MEAN 1e-3f /* the unsteadiness that halves their votes, until a signal leaps */
#define NOVELTY 0.005f /* the share of remembered shapes that a new one matches by chance */
#define PLATEAU_MOVE 0.08f /* from whole steps, for a move between two plateaus to be no slip */
#define MOVE_MEMORY 4 /* the seams for which the level then says nothing */
#define REST_SPAN 0.1f /* how far samples stray at rest: at a quiet start, or on a floor */
#define FLOOR_COST 15.0f /* for going through it */

/* Plain unwrapping, against a whole window. */
#define LEAST_GAP 0.01f /* a signal that was once coarsely quantised leaves so much */
#define GAP_EDGE 0.1f /* the moves this near the gap show how many it should hold */
#define GAP_EVIDENCE 6.0f /* so many, for it to be no chance; and as many more for each glitch */
#define ABRUPT_BEND 0.1f /* which tells a step or a spike from the start of a decay */
#define HIDDEN_LEAPS 3 /* that make a reading contrived; and as many more for each that shows */
#define GLITCH_SHARE 0.0625f /* of a window, at most */
#define ADRIFT_SHARE 0.125f /* of a window, in doubt */
#define SMOOTHER_GAIN 300.0f /* in the variance of errors, by which a reading stands all the same */

/* Resets. */
#define LEAST_KINK 0.01f /* by which a bend has to exceed KINK_RATIO times the usual one */
#define KINK_RATIO 4.0f
#define FALL_SHARE 0.6f /* of such a bend, by which a fall displaces the signal */
#define STEP_ERROR 0.11f /* a fall this near one step is a fold */
#define TOOTH_SHARE 0.7f /* of the falls, that have to end a tooth and land alike */
#define LIKE_TEETH 3.0f /* what two of the same height add to the evidence */
#define LANDING_EVIDENCE 7.0f /* that all this is no chance */

/* The guard. */
#define SWING_RATIO 1.4f /* doubtful samples stay within this many trusted swings of the centre */
#define MAX_ISLAND SAMPLES(1024) /* the longest sound stretch that doubt around it can take in */

/* The plausibility test. */
#define ALIAS_GAIN 3.0f /* the fall in energy that overrules a reading that did not begin blind */
#define ONSET_GAIN 10.0 /* in log roughness, for an alias to have begun within a calm */
#define ALIAS_MISFIT 0.15f /* the rms distance from whole steps of a pattern's means */
#define LINE_STRENGTH 0.6f /* of the slopes at a family's line, summed over a stretch's halves */
#define CURVE_ENERGY 10.0 /* over that of its third differences, for a rough line to be an alias */
#define HIDDEN_NORM 0.5f /* a pattern's lines are at least 1, but the signal may cancel some */
#define RIVAL_NORM 0.04 /* the product of a repeating signal's lines at which it has rivals */

/* Tones at round frequencies. */
#define LONGEST_ROUND 32 /* period; a longer one has no alias that is nearly as predictable */
#define REPEAT_GAIN 4.0f /* by which the bends over a period are smaller than at shorter lags */
#define CREEP_SIGMAS 10.0 /* by which the phasor has to move, and may stray from a circle */
#define UNSTEADY_ODDS 0.02 /* or else by this share of its bend */
#define TURN_SLACK 0.002 /* the share of its turn that overtones can add */
#define TONE_ODDS 1e-3 /* of a chance fit, at which a tone replaces the reading */
#define RIVAL_ODDS 0.3 /* the same, at which it puts the reading in doubt */

#endif
