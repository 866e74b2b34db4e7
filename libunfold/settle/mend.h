/* SPDX-License-Identifier: MIT */
/* Turns readings into a method's output: fold counts, estimates for unsettled samples, and doubt. */
#ifndef UNFOLD_SETTLE_MEND_H
#define UNFOLD_SETTLE_MEND_H

#include "core/method.h"
#include "settle/reader.h"

/* The signal at the last block that was well clear of folds and surprises. */
struct course {
	double level, slope;
	size_t age; /* blocks since then */
	size_t quiet; /* how many of the last of those had neither */
	bool surprised; /* in any of them */
	bool folded[2]; /* likewise, down and up */
};

struct mender {
	struct reader reader;
	struct model model;
	struct course course;
	int32_t folds; /* the count at the last block decided */
	size_t since_break; /* samples */
	size_t doubt_ahead; /* blocks that are doubtful for what came before them */
	enum unfold_cause cause; /* of that */
	uint64_t doubtful; /* samples in which it lost its way; the caller may clear this */
};

/* Takes over at index 0, at the level of the sample before. The model must be set. */
void mender_start(struct mender *mender, const struct window *window);

/* Like method.decode(). It needs LAG + 1 blocks, unless the window is the last. */
size_t mender_decode(struct mender *mender, const struct window *window);

#endif
