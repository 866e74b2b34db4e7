/* SPDX-License-Identifier: MIT */
/* Every tuned number of calibration. A range is the width that the samples fill. */
#ifndef UNFOLD_CALIBRATE_TUNING_H
#define UNFOLD_CALIBRATE_TUNING_H

/* In ranges: how far a sample may lie outside the sustained range, and still be no outlier. */
#define REACH 0.3

/* Holes up to this long are filled in. Longer ones are closed up, and count as pauses. */
#define LONGEST_HOLE 3

/* In ranges: a stretch cannot fold at once without such a jump. */
#define LEAST_JUMP 0.3

/*
 * The steps to try, in ranges. Noise, overshoot and hysteresis make the step smaller than the
 * range. Decoding with a step that is off by half a rung is like decoding in noise at 28 dB.
 */
#define TOP_RUNG 1.08
#define RUNG_RATIO 0.92
#define RUNGS 8
#define LADDER_STRETCHES 6
#define LEAST_STEP 0.52

/*
 * A long predictor learns the folds of a generator's periodic signal by heart, and then any step
 * will do, or none. That shows as a variance this many times below a short predictor's.
 */
#define SHORT_ORDER 3
#define BY_HEART 10

/* In ranges squared: the residual of a wild cell. Uniform noise has 1 / 12. */
#define WILD_VARIANCE 0.03

/* Of fitting the predictors and the step in turn. */
#define FIT_ROUNDS 6

/* In steps. Wrong counts leave a residual that is uniform over a step, with an rms of 0.29. */
#define CLEAR_RMS 0.17

/* In nats: what chance and a free step can gain on a signal that never folds is well below. */
#define LEAST_EVIDENCE 25

/* Standard errors as shares of the step: of a precise fit, and of one that is of no use. */
#define PRECISE_ERROR 0.0025
#define WORST_ERROR 0.03

/* In ranges: noise and overshoot put the end of the range this far beyond the threshold. */
#define EDGE_SLACK 0.15

/* A signal's own steps come anywhere in its range. This share of real folds come at its ends. */
#define AT_EDGE_SHARE 0.75

/* A threshold lies below what all but this share of its folds have passed, give or take the noise. */
#define CEILING_SHARE 0.1
#define CEILING_SIGMAS 2

/* Of the step: by so much a fold may overshoot more than the fit has it. */
#define STRAY_OVERSHOOT 0.06

/* Slow folds: the sizes to look for, in ranges, and how many folds are enough. */
#define SLOW_RUNG 0.85
#define SLOW_RUNG_RATIO 0.65
#define SLOW_FOLDS 128

/*
 * Where half the samples have not settled, the fit makes the step too small by about this share.
 * The folds are then fitted as instant ones too. If that agrees, only a brief settling time is real.
 */
#define CROWDING_ERROR 0.03
#define BRIEF_FOLD 8

/* Real circuits miss their nominal step by a per cent or so, which needs no warning. */
#define TOLERANCE 0.02

/* Jumps this near the given step would be unfolded, so even a few are held against it. */
#define NEAR_STEP 0.15
#define ENOUGH_JUMPS 6

/* Dense folds. */
#define DENSE_JUMPS 0.1 /* of the samples, at least, jump */
#define DENSE_SHARE 0.4f /* of the high differences, at least, span a fold */
#define DENSE_MISFIT 0.12f /* the most by which those miss whole steps, on average */
#define DENSE_TOLERANCE 0.048 /* in place of TOLERANCE, since noise blurs this step more */
#define DENSE_AFTERMATH 0.012 /* the share of a fold that may show in the next sample */
#define DENSE_SPREAD 0.04 /* the most by which the step differs from the spread of the samples */

/* Hysteresis and overshoot may spread the samples over this many steps. */
#define WIDEST_SPREAD 1.5

#endif
