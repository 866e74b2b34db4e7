/* SPDX-License-Identifier: MIT */
/* A comb takes every period'th sample of a reading, and fits a line to each such phase. */
#ifndef UNFOLD_COMB_H
#define UNFOLD_COMB_H

#include <stdbool.h>

/* The longest period of a basic pattern that a predictor of order 32 can follow. */
#define MAX_PERIOD 120

/*
 * A real tone near one of a pattern's lines keeps the phases off whole steps, and the pattern may
 * grow. This takes off the whole steps of the comb that leaves the least variance, if that is under
 * the limit, and returns whether it did.
 */
bool comb_flatten(double *values, int count, double limit);

#endif
