// SPDX-License-Identifier: MIT
#include "methods/parts/circulant.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

size_t power_of_two_from(size_t count)
{
	size_t power = 1;

	while (power < count)
		power *= 2;
	return power;
}

int circulant_init(struct circulant *circulant, size_t longest, bool any_length)
{
	size_t direct_size = power_of_two_from(longest);
	size_t largest = any_length ? 2 * direct_size : direct_size;

	*circulant = (struct circulant){
		.most_values = largest + 2,
		.signal = floats_new(largest),
		.spectrum = floats_new(largest + 2),
		.direct_size = direct_size,
	};
	if (!circulant->signal || !circulant->spectrum)
		return -ENOMEM;
	circulant->direct = fft_new(direct_size, circulant->signal, circulant->spectrum);
	if (any_length)
		circulant->padded = fft_new(largest, circulant->signal, circulant->spectrum);
	if (!circulant->direct || (any_length && !circulant->padded))
		return -ENOMEM;
	circulant_set_length(circulant, longest);
	return 0;
}

void circulant_free(struct circulant *circulant)
{
	fft_delete(circulant->direct);
	fft_delete(circulant->padded);
	free(circulant->signal);
	free(circulant->spectrum);
}

void circulant_set_length(struct circulant *circulant, size_t length)
{
	bool direct = length == circulant->direct_size || 2 * length <= circulant->direct_size;

	circulant->length = length;
	circulant->fft = direct ? circulant->direct : circulant->padded;
	circulant->size = direct ? circulant->direct_size : 2 * circulant->direct_size;
	circulant->values = circulant->size + 2;
}

/* The inverse DFT of an even spectrum at one lag, with the cosines by their recurrence. */
static double impulse_response(const float *bins, size_t length, size_t lag)
{
	double twice_cosine = 2 * cos(2 * M_PI * (double)lag / (double)length);
	double before = 1, cosine = twice_cosine / 2, sum = bins[0];

	for (size_t bin = 1; 2 * bin <= length; bin++) {
		double next = twice_cosine * cosine - before;

		sum += (2 * bin == length ? 1 : 2) * cosine * bins[bin];
		before = cosine;
		cosine = next;
	}
	return sum / (double)length;
}

/* Turns the bins of the short DFT into those of the long one. */
static void design_padded(struct circulant *circulant, float *bins)
{
	size_t length = circulant->length, size = circulant->size;
	float *taps = circulant->signal;

	memset(taps, 0, size * sizeof(*taps));
	for (size_t lag = 0; lag < length; lag++) {
		taps[lag] = 2 * lag <= length ? (float)impulse_response(bins, length, lag) :
						taps[length - lag];
		taps[(size - lag) % size] = taps[lag];
	}
	fft_forward(circulant->fft);
	for (size_t bin = 0; bin <= size / 2; bin++)
		bins[bin] = circulant->spectrum[2 * bin];
}

void circulant_design(struct circulant *circulant, float *gains, response_fn response,
		      const void *context)
{
	for (size_t bin = 0; bin <= circulant->length / 2; bin++)
		gains[bin] = (float)response(context, bin, circulant->length);
	if (circulant->length != circulant->size)
		design_padded(circulant, gains);
	for (size_t value = circulant->values; value-- > 0;)
		gains[value] = gains[value / 2] / (float)circulant->size;
}

void circulant_forward(struct circulant *circulant)
{
	memset(circulant->signal + circulant->length, 0,
	       (circulant->size - circulant->length) * sizeof(float));
	fft_forward(circulant->fft);
}

void circulant_inverse(struct circulant *circulant)
{
	fft_inverse(circulant->fft);
}
