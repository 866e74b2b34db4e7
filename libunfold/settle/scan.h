/* SPDX-License-Identifier: MIT */
/*
 * A cheap look for folds that take time. A leg is a move of half a step from the last extreme. It
 * looks like a fold if it turns abruptly out of a straight flank, and goes on for about a step.
 */
#ifndef UNFOLD_SETTLE_SCAN_H
#define UNFOLD_SETTLE_SCAN_H

#include <stdbool.h>
#include <stddef.h>

/* Follows the extremes of the samples, which are in steps. */
struct scanner {
	ptrdiff_t at; /* the next sample */
	float high, low; /* since the last leg */
	int heading; /* of the last leg: 1, -1, or 0 before the first */
};

enum leg_kind {
	LEG_NONE, /* the samples ran out */
	LEG_SIGNAL,
	LEG_INSTANT_FOLD,
	LEG_SLOW_FOLD,
};

/* Any but a slow fold has only a kind, a start and a width, which is 0 if it took too long. */
struct leg {
	enum leg_kind kind;
	int direction; /* 1 if the signal left at the top */
	ptrdiff_t start;
	float width; /* the samples that a whole step would take at this pace */
	float move; /* how far it gets */
	float threshold;
	float noise; /* rms, about the flank */
	float sag; /* how much of the leg the flank's bend explains, beyond its noise */
	float slope; /* of the flank, outwards */
};

struct scanner scanner_new(ptrdiff_t at);

/* Goes on to the next leg. y is valid from first to end - 1, and may be longer at the next call. */
struct leg scanner_next(struct scanner *scanner, const float *y, ptrdiff_t first, ptrdiff_t end);

#endif
