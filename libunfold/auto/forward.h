/* SPDX-License-Identifier: MIT */
/* The first reading: acquires the signal, searches where it must, and follows it where it can. */
#ifndef UNFOLD_FORWARD_H
#define UNFOLD_FORWARD_H

#include "auto/acquire.h"
#include "auto/budget.h"
#include "auto/follow.h"

/* The samples that a search learns from when it takes over. */
#define HISTORY 2048

enum mode {
	ACQUIRING,
	SEARCHING,
	FOLLOWING
};

struct forward {
	const struct path *path, *scratch;
	const struct prior *neutral;
	struct budget *budget;
	struct pass pass, *scout;
	struct ladder ladder;
	struct follower follower;

	enum mode mode;
	ptrdiff_t cursor; /* the path holds a reading of the samples before it */
	ptrdiff_t lock_start; /* the first sample since the last lost one */
	bool unproven; /* the present lock */
	ptrdiff_t retry; /* from a failed attempt at acquisition to the next */
	size_t followed; /* samples since the search handed over */
	bool refitted;
	unsigned int calm_needed;
};

void forward_restart(struct forward *forward);

/* Reads on as far as the first count samples allow. last says that no others follow. */
void forward_read(struct forward *forward, ptrdiff_t count, bool last);

/* Searches on from the cursor, having learnt from the path before it. */
void forward_relearn(struct forward *forward);

/* Gives up the present lock, and acquires anew from the cursor. */
void forward_unlock(struct forward *forward);

/* The window has moved on by count samples. */
void forward_shift(struct forward *forward, ptrdiff_t count);

#endif
