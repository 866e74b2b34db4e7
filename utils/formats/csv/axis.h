/* SPDX-License-Identifier: MIT */
/* A column of times or sample numbers: its step, and the jumps in it. */
#ifndef FORMATS_CSV_AXIS_H
#define FORMATS_CSV_AXIS_H

#include <stdint.h>

#include "formats/csv/table.h"

struct axis {
	size_t column;
	char mark;
	bool is_clock; /* hh:mm:ss */
	bool rising; /* in nearly every row of the head */
	bool regular; /* the steps are equal, but for rounding and a few gaps */
	bool whole; /* every value is an integer */
	double first, step; /* in the unit of the column */
	double step_error; /* relative */
	double longest_step;

	/* The state of axis_advance(). */
	bool started;
	double previous;
	int digits, place; /* the most and the finest that a value has had */
};

/* Measures a column over the rows of the head. */
struct axis axis_measure(const struct table *table, size_t column);

/* Takes a step known from elsewhere, if the column agrees with it. */
void axis_refine(struct axis *axis, double step);

bool axis_parse(const struct axis *axis, struct cell cell, struct number *number);

/* Returns true after a jump, and sets *lost to the rows that are missing, or to 0 if unknown. */
bool axis_advance(struct axis *axis, const struct number *number, uint64_t *lost);

/* The roundest rate that a period with this relative error allows; 0 if it is absurd. */
double rate_of_period(double period, double error);

#endif
