/* SPDX-License-Identifier: MIT */
/*
 * Watches a channel whose centre was only assumed. A bias that is left in does not disturb
 * recovery, but shifts the whole output, so nothing else would notice it.
 */
#ifndef LIVE_BIAS_H
#define LIVE_BIAS_H

#include <stdbool.h>

#include <unfold-iio.h>

struct bias_watch {
	bool active;
	char subject[160];
	double lambda; /* in the unit of the samples; 0 if unknown */
	double assumed, per_sample; /* as --centre takes them: the centre, and a sample's unit */
	double low, high;
	uint64_t count;
	int64_t excess; /* samples beyond the folded range: those above it, less those below */
};

struct bias_watch bias_watch_make(const struct unfold_iio *source, unsigned int channel,
				  double lambda);

/* Each warns if the samples contradict the centre, and then returns true. A watch does so once. */
bool bias_watch_feed(struct bias_watch *watch, const double *samples, size_t count, size_t stride);
bool bias_watch_finish(struct bias_watch *watch);

#endif
