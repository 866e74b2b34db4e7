/* SPDX-License-Identifier: MIT */
/* A series of times or sample numbers: its step, and the jumps in it. */
#ifndef FORMATS_AXIS_H
#define FORMATS_AXIS_H

#include "formats/source.h"

#define MOST_MEASURED_STAMPS 4096

struct stamp {
	double value;
	int digits; /* significant ones, as written */
	int place; /* the last of them is worth 10^place */
};

struct axis {
	bool is_clock; /* it starts again at midnight */
	bool rising; /* in nearly every step */
	bool restarts; /* as a folded ramp does too */
	bool regular; /* most steps are about equal, so that a long one is a gap */
	bool uneven; /* rounding and gaps do not explain every step */
	bool whole; /* every value is an integer */
	double first, step, longest_step; /* in the unit of the stamps */
	double step_error; /* relative */

	/* The state of axis_advance(). */
	struct source *source; /* NULL unless the stamps are times */
	double per_second, previous, days;
	uint64_t count;
	int digits, place; /* the most and the finest that a stamp has had */
};

/* Judges by the first stamps, which are finite. */
struct axis axis_measure(const struct stamp *stamps, size_t count, bool is_clock);

/*
 * Gives the source its start and its times, which it must delete, and its rate. A rate that it has
 * already is kept if the stamps agree with it.
 */
void axis_time_source(struct axis *axis, struct source *source, double per_second);

/* Gives 1 after a jump, with the frames that are missing in *lost or 0 if unknown; 0; or -1. */
int axis_advance(struct axis *axis, struct stamp stamp, uint64_t *lost);

/* The roundest rate that a period with this relative error allows; 0 if it is absurd. */
double rate_of_period(double period, double error);

#endif
