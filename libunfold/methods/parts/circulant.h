/* SPDX-License-Identifier: MIT */
/*
 * Circular, zero-phase filters of any length. A length that is no power of two is filtered as a
 * linear convolution with two periods of the impulse response, in a transform twice as long.
 */
#ifndef UNFOLD_CIRCULANT_H
#define UNFOLD_CIRCULANT_H

#include <stdbool.h>

#include "methods/parts/fft.h"

struct circulant {
	size_t length; /* the period */
	size_t size; /* of the transform in use */
	size_t values; /* floats in its spectrum, and so in a table of gains */
	size_t most_values;
	float *signal;
	float *spectrum;
	struct fft *fft; /* one of the next two */
	struct fft *direct;
	struct fft *padded;
	size_t direct_size;
};

/* The gain at bin 0 to length / 2 of a DFT of that length. */
typedef double (*response_fn)(const void *context, size_t bin, size_t length);

size_t power_of_two_from(size_t count);

/*
 * Starts at the longest length. Without any_length that is a power of two, and stays. After a
 * failure it must still be freed.
 */
int circulant_init(struct circulant *circulant, size_t longest, bool any_length);
void circulant_free(struct circulant *circulant);

/* Tables of gains must then be designed again. */
void circulant_set_length(struct circulant *circulant, size_t length);

/* Fills the factors for the spectrum's floats. It overwrites signal and spectrum. */
void circulant_design(struct circulant *circulant, float *gains, response_fn response,
		      const void *context);

void circulant_forward(struct circulant *circulant);
void circulant_inverse(struct circulant *circulant);

/* Whether the bin lies above pi / oversampling. */
static inline bool is_out_of_band(size_t bin, size_t length, double oversampling)
{
	return 2 * (double)bin * oversampling > (double)length;
}

#endif
