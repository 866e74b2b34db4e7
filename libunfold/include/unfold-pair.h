/* SPDX-License-Identifier: MIT */
/*
 * Measures and designs a pair: two converters with different thresholds on one input. A stream
 * recovers a pair once unfold_options names a partner.
 */
#ifndef UNFOLD_PAIR_H
#define UNFOLD_PAIR_H

#include <unfold.h>

#ifdef __cplusplus
extern "C" {
#endif

enum unfold_pair_fit {
	UNFOLD_PAIR_FOUND,
	UNFOLD_PAIR_NO_FOLDS, /* the channels agree, but they do not both fold */
	UNFOLD_PAIR_UNCLEAR, /* they move together, but no steps explain their jumps */
	UNFOLD_PAIR_EQUAL, /* the thresholds are the same, within the noise */
	UNFOLD_PAIR_UNRELATED, /* they do not see the same input */
	UNFOLD_PAIR_DEAD, /* the partner stands still */
	UNFOLD_PAIR_SATURATED, /* the partner clips nearly all the time */
};

/*
 * Zero it, then set size, partner, and any lambda that is known: that one is kept. The fields mean
 * what they do in unfold_options. Later releases only append fields.
 */
struct unfold_pair_calibration {
	size_t size;
	enum unfold_partner partner;
	enum unfold_pair_fit fit; /* unless it is found, only the gain may be known */
	double lambda;
	double partner_lambda;
	double partner_gain;
	double partner_offset; /* assumes that the signal's mean lies within +-lambda */
	double partner_skew;

	/* In the unit of the first channel. */
	double noise; /* rms, of the difference between the channels */
	double range; /* the peak up to which the pair needs no prediction, at that noise */

	size_t folds; /* how many the fit rests on */
};

/*
 * Fits a pair to consecutive samples of both channels, of which it needs no more than 65536. The
 * signal may be one that neither channel could recover alone. A NaN is a missing sample.
 *
 * Returns 0 whatever calibration->fit is, -EDOM for an infinite sample, -EINVAL or -ENOMEM.
 */
UNFOLD_API int unfold_calibrate_pair(const double *samples, const double *partner, size_t count,
				     struct unfold_pair_calibration *calibration);

/* Copies a fit that was found to the lambda and the partner's fields of the options. */
UNFOLD_API void unfold_options_set_pair(struct unfold_options *options,
					const struct unfold_pair_calibration *calibration);

/* Returns NULL for UNFOLD_PAIR_FOUND, and past the last value. */
UNFOLD_API const struct unfold_advice *unfold_pair_advice(enum unfold_pair_fit fit);

/* Zero it, then set size and the needs. Later releases only append fields. */
struct unfold_pair_design {
	size_t size;

	/* The needs. Each converter spans its own +-lambda. */
	double peak;
	double noise; /* rms of each channel before it is quantised; what both share is harmless */
	unsigned int bits; /* 2 to 32 */
	double most_errors; /* wrong fold counts a sample; 0 means 1e-9 */
	double least_lambda; /* the lowest threshold that the circuit allows, or 0 */

	/* The answer, in the unit of the peak. */
	double lambda;
	double partner_lambda;
	double range; /* any signal within +-range is recovered; at least the peak */
	double error_rate; /* wrong fold counts a sample, in Gaussian noise */
	double output_noise; /* rms */
	double tolerance; /* by what share the thresholds' ratio may be off without calibration */
};

/*
 * Finds the lowest thresholds that meet the needs. Fails with -ERANGE if the noise leaves no pair
 * that folds at all, or with -EINVAL.
 */
UNFOLD_API int unfold_design_pair(struct unfold_pair_design *design);

#ifdef __cplusplus
}
#endif

#endif
