/* SPDX-License-Identifier: MIT */
/* A Kalman filter that follows the residue from block to block, given the events in each. */
#ifndef UNFOLD_SETTLE_FILTER_H
#define UNFOLD_SETTLE_FILTER_H

#include <stdint.h>

#include "settle/model.h"

/* Level, slope and curvature. */
#define ORDER 3

/* Older folds than the last so many count as settled. */
#define RECENT 15

enum __attribute__((packed)) surprise {
	SURPRISE_NONE,
	SURPRISE_JOLT, /* the signal itself turned sharply */
	SURPRISE_OUTLIER, /* the block says nothing about the signal */
	SURPRISE_BREAK, /* the signal starts afresh */
};

struct event {
	int8_t fold; /* 0, or the age of a new fold, negated for one at the lower threshold */
	enum surprise surprise;
	bool contested; /* a reading that is nearly as likely has another count from here on */
};

static inline int direction_of(int fold)
{
	return (fold > 0) - (fold < 0);
}

struct filter {
	double mean[ORDER];
	double covariance[ORDER][ORDER];
	double boost; /* of the jerk's variance, after jolts */
	int16_t recent[RECENT]; /* ages, signed like event.fold, newest first */
	int16_t recent_count;
	int16_t shock_age; /* of the last break, until that has settled */
	float shock; /* the variance of the size of its folds, or 0 */
};

/* One measurement, of the sum of row times state. */
struct update {
	double row[ORDER];
	double gain[ORDER];
	double error; /* measured less predicted */
	double variance; /* of the error; 0 if nothing was measured */
};

/* How one block's jerk enters the state. */
static const double jerk_row[ORDER] = { 1.0 / 6, 0.5, 1 };

static inline double dot(const double *a, const double *b)
{
	return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* Moves a state on by one block. */
static inline void extrapolate(double *state)
{
	state[0] += state[1] + state[2] / 2;
	state[1] += state[2];
}

/* Knows nothing but that the residue is about spread from the level, and about that steep. */
void filter_start(struct filter *filter, double level, double spread, double slope);

void filter_advance(struct filter *filter, const struct model *model);

/* Compares the threshold with the residue at the time that would explain such a fold. */
struct update filter_expect_fold(const struct filter *filter, const struct model *model, int fold);

/* Compares a block with its prediction. A NaN is a missing block. */
struct update filter_expect_block(const struct filter *filter, const struct model *model,
				  double block);

/* What a new fold of each age, from 1 phase on, would make of the two measurements. */
struct outlook {
	float crossing_errors[PHASES], crossing_variances[PHASES];
	float errors[PHASES], variances[PHASES]; /* of the block */
};

/* side is 1 or -1, and unfolded is what was expected of the block with no new fold. */
void filter_foresee(const struct filter *filter, const struct model *model, int side,
		    const struct update *unfolded, struct outlook *outlook);

/* Takes an advanced filter through a block and its event, and fills in what was applied. */
void filter_take(struct filter *filter, const struct model *model, double block, struct event event,
		 struct update *crossing, struct update *update);

#endif
