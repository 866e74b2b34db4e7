/* SPDX-License-Identifier: MIT */
/* Finds a foothold in unknown samples, by trying a ladder of priors on them. */
#ifndef UNFOLD_ACQUIRE_H
#define UNFOLD_ACQUIRE_H

#include "auto/pass.h"

/* The samples that one attempt looks at. */
#define PROBE 128

#define MAX_RUNGS 32

struct ladder {
	struct prior rungs[MAX_RUNGS];
	unsigned int count;
};

/* The hints, 0 if unknown, add rungs and remove none. noise is in steps. */
void ladder_init(struct ladder *ladder, double oversampling, double noise);

/*
 * Returns the prior under which samples start to end - 1 are likeliest, or NULL if none explains
 * them. It overwrites that part of the path.
 */
const struct prior *acquire(const struct ladder *ladder, struct pass *pass, const struct path *path,
			    ptrdiff_t start, ptrdiff_t end, unsigned int beam);

#endif
