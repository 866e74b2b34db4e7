/* SPDX-License-Identifier: MIT */
/* Takes the staircase out of a sawtooth, or of any slow signal that is reset to one value. */
#ifndef UNFOLD_RESET_H
#define UNFOLD_RESET_H

#include "auto/path.h"

#define KEPT_FALLS 4

/* A kink that displaces the signal. */
struct fall {
	float landing; /* the folded value after it */
	float slack; /* within which its like would land */
	float height; /* of the tooth before it, or 0 if that is no tooth */
	int32_t count; /* at the landing */
};

/* The last falls that were committed, the oldest first. Zero is the initial state. */
struct resets {
	struct fall falls[KEPT_FALLS];
	int count;
};

/*
 * Looks at the samples up to end, and returns whether it has rewritten them. Those before due are
 * about to be committed, and those before settled have been reviewed.
 */
bool reset_overrule(struct resets *resets, const struct path *path, ptrdiff_t due,
		    ptrdiff_t settled, ptrdiff_t end);

#endif
