/* SPDX-License-Identifier: MIT */
/* Runs a search along a path in either direction, and judges each chunk that it decides. */
#ifndef UNFOLD_PASS_H
#define UNFOLD_PASS_H

#include "auto/search.h"

/* A basis starts this far back, since its first samples may lie before a break. */
#define OVERLAP (CHUNK / 2)

struct pass {
	struct search *search;

	ptrdiff_t direction; /* 1 or -1 */
	ptrdiff_t next; /* the first sample that is not decided */
	float total_cost; /* of the decided samples */
	float next_cost; /* of the best path's 2 * CHUNK samples from next - OVERLAP, or infinity */
	unsigned int strain; /* grows while the errors are those of meaningless samples */
	enum unfold_cause lingering; /* the last chunk's doubt, which covers the next one too */

	/* Of the last chunk. */
	bool doubtful;
	bool startled;
	bool confined; /* nothing near it folds, so no sample needs repair */
	float rms; /* of its errors */
};

/* Starts forwards from the sample at first, which is left as it is. */
void pass_start(struct pass *pass, const struct path *path, const struct prior *prior,
		ptrdiff_t first);

/*
 * Learns the path's own reading from first up to end, where the search then begins. A long stretch is
 * fitted as a whole, and only its last length samples are taught. The signal rests at its mean.
 */
void pass_learn(struct pass *pass, const struct path *path, ptrdiff_t first, ptrdiff_t end,
		ptrdiff_t length);

/* Costs the next sample of two readings side by side. */
void pass_compare(struct pass *pass, const struct path *const *readings, struct lesson *lessons);

/*
 * Decides the next chunk, from samples short of end, and writes it to the path. Unless final is
 * set, it needs SEARCH_DEPTH of them. Returns false if there are too few.
 */
bool pass_decide(struct pass *pass, const struct path *path, ptrdiff_t end, bool final,
		 unsigned int beam);

bool pass_is_lost(const struct pass *pass);

#endif
