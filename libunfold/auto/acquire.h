/* SPDX-License-Identifier: MIT */
/* Finds a foothold in samples whose past is unknown, or no longer of use. */
#ifndef UNFOLD_ACQUIRE_H
#define UNFOLD_ACQUIRE_H

#include "auto/basis.h"
#include "auto/pass.h"

#define MAX_RUNGS 32

struct acquirer {
	const struct kernels *kernels;
	struct shelf own; /* the first basis is learned; the others come from hints */
	struct prior rungs[MAX_RUNGS];
	unsigned int rung_count;
};

/* The hints add priors, and remove none. */
void acquirer_init(struct acquirer *acquirer, const struct unfold_options *options);

/* Makes a basis for the signal from start to end - 1, to find it again after a break. */
void acquirer_learn(struct acquirer *acquirer, const struct path *path, ptrdiff_t start,
		    ptrdiff_t end);

static inline bool acquirer_has_learned(const struct acquirer *acquirer)
{
	return acquirer->own.filled[0];
}

static inline void acquirer_forget(struct acquirer *acquirer)
{
	acquirer->own.filled[0] = false;
}

/*
 * For clean signals. Reads on from the sample at start, if a basis explains the SPAN after it for
 * less than the cost given. The path up to the sample at kept stays as it is. Returns the end of
 * what it wrote, or 0; the calm begins at *anchor.
 */
ptrdiff_t acquire_by_basis(const struct acquirer *acquirer, const struct path *path,
			   ptrdiff_t start, ptrdiff_t kept, ptrdiff_t end, float cost,
			   ptrdiff_t *anchor);

/*
 * For noisy ones. Returns a prior under which a search is sure of samples start to end - 1, or else
 * finds them likeliest; NULL if none explains them. It overwrites that part of the path.
 */
const struct prior *acquire_by_search(const struct acquirer *acquirer, struct pass *pass,
				      const struct path *path, ptrdiff_t start, ptrdiff_t end,
				      unsigned int beam);

#endif
