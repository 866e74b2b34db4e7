/* SPDX-License-Identifier: MIT */
/* The last check on samples that are about to leave: it keeps what is in doubt from doing harm. */
#ifndef UNFOLD_GUARD_H
#define UNFOLD_GUARD_H

#include "auto/path.h"

/* The values of trusted samples, in steps from the guard's base. */
struct extent {
	float low, high;
};

struct guard {
	struct extent trusted; /* of the whole segment */
	int32_t base; /* the count of the last trusted sample */
	ptrdiff_t doubt_length; /* of the unsound run that ends with the last sample released */
	bool needs_level; /* the samples so far say nothing of the first sound one's level */
	bool has_level; /* a sound sample has been released */
};

void guard_restart(struct guard *guard);

/*
 * Releases the samples before count. The path is reviewed up to settled, and read up to cursor.
 * The marks tell the core where the level rests on no memory, or on an old one.
 */
void guard_release(struct guard *guard, const struct path *path, enum mark *marks, ptrdiff_t count,
		   ptrdiff_t settled, ptrdiff_t cursor);

#endif
