/* SPDX-License-Identifier: MIT */
/*
 * Measures a folding circuit from its samples alone. The samples may be in any unit and have any
 * offset, and may hold outliers and unmarked gaps. Results are in the unit of the samples.
 */
#ifndef UNFOLD_CALIBRATE_H
#define UNFOLD_CALIBRATE_H

#include <unfold.h>

#ifdef __cplusplus
extern "C" {
#endif

/* More samples than this do not make a fit better, provided that the signal folds in them. */
#define UNFOLD_CALIBRATE_SAMPLES 65536

enum unfold_fit {
	UNFOLD_FIT_FOUND, /* the signal folds, and the step is known */
	UNFOLD_FIT_NO_FOLDS, /* nothing in the samples looks like a fold */
	UNFOLD_FIT_UNCLEAR, /* the samples jump, but no step explains it: too noisy or too fast */
};

/* Zero it, then set size. Later releases only append fields. */
struct unfold_calibration {
	size_t size;
	enum unfold_fit fit;
	double step; /* 2 lambda; 0 unless found */
	double step_error; /* the standard error of step; 0 for integers that overflowed */
	double offset; /* the middle of the folded range; without a step, of the samples */
	double noise; /* rms: the floor of the signal's spectrum */
	size_t folds; /* how many the fit rests on */

	double settling; /* the samples from 5% of a fold until it stays within 5%; 0 if instant */
	enum unfold_missing missing; /* set by the caller: whether a NaN is a missing sample */
	unsigned int reserved; /* 0; it keeps later fields out of what would be padding */
};

/*
 * Fits step, offset, noise and settling time to consecutive samples of one channel. Of a long run
 * it uses stretches that fold. It allocates, and decodes them many times, so it may take a second.
 *
 * Returns 0 whatever calibration->fit is, -EINVAL, -ENOMEM, or -EDOM for a sample that is neither
 * finite nor missing.
 */
UNFOLD_API int unfold_calibrate(const double *samples, size_t count,
				struct unfold_calibration *calibration);

/*
 * Returns 1 if the samples clearly fold by a step other than 2 lambda, or spread far wider, and
 * then sets *step, unless it is NULL, to a rough value of that step or spread. Returns 0 if they
 * agree or cannot tell: without folds, in heavy noise, or if a sample is not finite. It reads only
 * the first UNFOLD_CHECK_SAMPLES, allocates nothing, and is cheap enough for a running capture.
 */
UNFOLD_API int unfold_contradicts_lambda(const double *samples, size_t count, double lambda,
					 double *step);

#define UNFOLD_CHECK_SAMPLES 4096

#ifdef __cplusplus
}
#endif

#endif
