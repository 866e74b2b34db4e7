/* SPDX-License-Identifier: MIT */
/* Chooses the level after each upset: a run of doubt, across which the count may mean nothing. */
#ifndef UNFOLD_SETTLE_JOIN_H
#define UNFOLD_SETTLE_JOIN_H

#include "core/method.h"

struct joiner;

/* Returns NULL if there is no memory. Release it with free(). */
struct joiner *joiner_new(void);

/* Forgets all but the window's history. */
void joiner_start(struct joiner *joiner, const struct window *window);

/*
 * The window has been read up to cursor. Returns how many samples are final, and may move the counts
 * of the rest. It waits for the calm after an upset, though not at index 0 if the window is full.
 */
size_t joiner_join(struct joiner *joiner, const struct window *window, size_t cursor, size_t block,
		   bool full);

#endif
