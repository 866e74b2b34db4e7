/* SPDX-License-Identifier: MIT */
/* Reads a window forwards, by the cheapest means that holds, and has each trouble reviewed. */
#ifndef UNFOLD_FORWARD_H
#define UNFOLD_FORWARD_H

#include "auto/acquire.h"
#include "auto/budget.h"
#include "auto/follow.h"
#include "auto/review.h"

enum mode {
	ACQUIRING,
	SEARCHING,
	FOLLOWING
};

/* Trouble that awaits review. */
struct seam {
	bool open;
	bool doubtful; /* the search did more than startle */
	bool abrupt; /* it ended a clean stretch */
	bool blind; /* the reading from the anchor on owes nothing to what came before */
	bool suspect; /* the stretch before it may hide a pattern */
	bool extended; /* its blind calm leaps or repeats, and goes on until the seam is due */
	bool learned; /* the acquirer has a basis for what came before */
	ptrdiff_t before, start, anchor; /* as in struct review */
};

/* What lasts for a segment. */
struct progress {
	enum mode mode;
	struct seam seam;
	struct guess guess;
	struct habits habits;
	ptrdiff_t cursor; /* the first sample not read */
	ptrdiff_t unbroken; /* the first sample that a predictor may learn from */
	ptrdiff_t sure; /* the end of the last chunk that was not in doubt */
	ptrdiff_t retry; /* the distance to the next attempt at acquisition */
	ptrdiff_t calm, calm_needed; /* samples: to hand over to the follower */
	ptrdiff_t followed; /* samples since then */
	ptrdiff_t spacing; /* between the last two breaks */
	bool guessed; /* a blind calm has followed doubt, so the slope may be off by whole steps */
	bool clean; /* the last errors were tiny */
	struct swing envelope; /* counts over a span from its centre may be running away */
};

struct forward {
	struct progress at;
	struct path path, scratch;
	struct trace *traces;
	struct budget budget;
	struct pass pass;
	struct pass scout; /* for acquisition and review, on the scratch path */
	struct acquirer acquirer;
	struct follower follower;
	struct memory memory;
	uint64_t easy; /* samples followed since the stream began */
};

/* Forgets the signal, and goes on from this sample. */
void forward_restart(struct forward *forward, ptrdiff_t cursor);

/* Goes back to a segment's first sample, and forgets all but the signal's habits. */
void forward_rewind(struct forward *forward);

/* Goes on from a path that has been rewritten up to the cursor, and forgets the old reading. */
void forward_resume(struct forward *forward);

/* Reads as far as the count samples allow, and reviews the trouble that starts before due. */
void forward_read(struct forward *forward, ptrdiff_t count, bool last, ptrdiff_t due);

/* Follows the window, which moves on by count samples. */
void forward_shift(struct forward *forward, ptrdiff_t count);

#endif
