/* SPDX-License-Identifier: MIT */
/* The input's own times, kept for the output from the frame where they become uneven. */
#ifndef FORMATS_TIMELINE_H
#define FORMATS_TIMELINE_H

#include <stdbool.h>
#include <stdint.h>

/* One thread may add while another looks up. Times overflow into a file. */
struct timeline;

struct timeline *timeline_new(void);
void timeline_delete(struct timeline *timeline);

/* Frames come in order, with none left out. One that it has already is ignored. */
int timeline_add(struct timeline *timeline, uint64_t frame, double seconds);

/* Gives 1 and the time, 0 if it has none for this frame, or -1. The timeline may be NULL. */
int timeline_find(struct timeline *timeline, uint64_t frame, double *seconds);

#endif
