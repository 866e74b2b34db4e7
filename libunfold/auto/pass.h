/* SPDX-License-Identifier: MIT */
/* Runs a search along a path, forwards or backwards, and judges how far to trust what it finds. */
#ifndef UNFOLD_PASS_H
#define UNFOLD_PASS_H

#include "auto/path.h"
#include "auto/search.h"

struct pass {
	struct search *search;
	ptrdiff_t direction; /* 1 or -1 */
	ptrdiff_t next; /* the first sample not yet decided */
	unsigned int calm; /* samples on end that a fixed predictor could have followed */
	unsigned int trouble; /* samples on end that are in doubt */
	unsigned int
		strain; /* rises with each chunk that looks like noise, falls with the others */
	unsigned int lingering_flags; /* from the last chunk, for the next */
	bool has_folded;
	float total_cost;
};

/* Starts from sample first, which is taken as it is. */
void pass_start(struct pass *pass, const struct prior *prior, ptrdiff_t first, ptrdiff_t direction);

/* Right after pass_start(): learns from the path as it stands, up to but without sample end. */
void pass_learn(struct pass *pass, const struct path *path, ptrdiff_t end);

/*
 * Decides one more chunk and writes it to the path. It looks at the samples before end, and returns
 * false if they are too few. If final is set, no others will come, and any number is enough.
 */
bool pass_decide(struct pass *pass, const struct path *path, ptrdiff_t end, bool final,
		 unsigned int beam);

/* Whether the last pass->trouble samples are no better than a guess. */
bool pass_is_lost(const struct pass *pass);

#endif
