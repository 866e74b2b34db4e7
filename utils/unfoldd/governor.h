/* SPDX-License-Identifier: MIT */
/* Decides when recovery must take less time, and when it may take more again. */
#ifndef UNFOLDD_GOVERNOR_H
#define UNFOLDD_GOVERNOR_H

#include <stdbool.h>

#include <unfold.h>

enum verdict {
	VERDICT_NONE,
	VERDICT_LOWERED,
	VERDICT_RAISED,
	VERDICT_OVERLOADED, /* behind, at the least effort */
	VERDICT_SLOW_READER, /* behind, but not for recovering */
};

/* Times are in seconds. */
struct governor {
	enum unfold_effort effort, least, most;
	double window_start, busy;
	double calm_since, calm_needed;
	enum verdict complaint; /* made once, until the backlog has cleared */
};

struct governor governor_make(enum unfold_effort effort, bool fixed, double now);

/* Call for each block, with the source's backlog and the time spent on the block before. */
enum verdict governor_update(struct governor *governor, double now, double busy, double backlog);

#endif
