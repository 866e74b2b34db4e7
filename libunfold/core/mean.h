/* SPDX-License-Identifier: MIT */
/* The mean of all output but for long doubt, and how far it can be believed, in constant memory. */
#ifndef UNFOLD_MEAN_H
#define UNFOLD_MEAN_H

#include "core/samples.h"

#define UNTRUSTED (UNFOLD_FLAG_DOUBTFUL | UNFOLD_FLAG_MISSING)

/* Samples are summed in pieces, and pieces in blocks. */
#define MEAN_PIECE 256
#define MEAN_BLOCK 4096

/* The stream has grown to twice its length in each epoch. */
#define MEAN_EPOCHS 3

/* In steps, as is all that follows. Empty while low is above high. */
struct range {
	double low, high;
};

struct total {
	double sum;
	uint64_t count;
};

/* Trusted samples with no doubt between them, and so with no slip. */
struct run {
	struct total total;
	struct total block; /* the unfinished one */
	struct range pieces; /* the means of the pieces of that block */
	struct range blocks; /* the means of the finished blocks */
	double ripple; /* the widest range of pieces in one of them */
	struct total piece; /* the unfinished one */
};

struct mean {
	struct total total;
	struct range values;
	struct run run;
	struct run longest_run;
	struct total doubt; /* the span that has not ended yet */
	uint64_t left_out; /* the samples of long spans */
	double wander; /* the widest range of blocks in a run that proved the signal slow, or 0 */
	uint64_t epoch_end;
	struct range
		epochs[MEAN_EPOCHS]; /* where the running mean has been; the present one first */
};

void mean_init(struct mean *mean);

/* Takes the next samples. Those with a doubtful flag end the run, and missing ones are skipped. */
void mean_add(struct mean *mean, const struct sample_loops *loops, struct decided from,
	      const uint8_t *flags, size_t count);

static inline double total_mean(struct total total)
{
	return total.count ? total.sum / (double)total.count : 0;
}

static inline void range_widen(struct range *range, double low, double high)
{
	range->low = low < range->low ? low : range->low;
	range->high = high > range->high ? high : range->high;
}

/* Whether the signal moves by steps, and mostly over times longer than a block. */
static inline bool mean_is_slow(const struct mean *mean)
{
	return mean->wander > 0;
}

/* The whole steps that take the mean to zero, or 0 if slips or doubt are what put it off. */
double mean_correction(const struct mean *mean);

/* Whether the mean lies beyond half a step by more than an unfinished period could explain. */
bool mean_is_off(const struct mean *mean, bool ended);

#endif
