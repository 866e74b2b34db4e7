/* SPDX-License-Identifier: MIT */
/* A window's samples with one reading of them, which stays open to change until it is committed. */
#ifndef UNFOLD_PATH_H
#define UNFOLD_PATH_H

#include <math.h>

#include "core/method.h"

/* Flags that only the auto method sees; they are cleared when a sample is committed. */
#define FLAG_UNPROVEN (1 << 2) /* follows a hard blind start, so may hold a false pattern */
#define FLAG_LOST (1 << 6) /* nothing was decoded: k just stays as it was */
#define FLAG_COSTED (1 << 4) /* a search chose the jump, and its cost is known */
#define FLAG_UNREVIEWED (1 << 5) /* deserves a second reading, backwards */

/* The most folds from one sample to the next. Floats lose the samples' low bits well before. */
#define MAX_JUMP 30000

/*
 * From index 0 on, k[n] holds the jump k[n] - k[n - 1], so that one stretch can be changed without
 * touching the rest. Below index 0 it holds the committed counts themselves.
 */
struct path {
	const float *y;
	int32_t *k;
	uint8_t *flags;
	float *repair;
	float *costs; /* of each jump; a ring, which need not move with the window */
	size_t cost_origin, cost_mask;
	float noise; /* the rms added after folding, or 0 if too small to matter */
	ptrdiff_t first; /* the oldest sample in view: 0 or less */
};

static inline int32_t path_jump(const struct path *path, ptrdiff_t n)
{
	return n < 0 ? (int32_t)((uint32_t)path->k[n] - (uint32_t)path->k[n - 1]) : path->k[n];
}

static inline float path_repair(const struct path *path, ptrdiff_t n)
{
	return path->flags[n] & UNFOLD_FLAG_REPAIRED ? path->repair[n] : 0;
}

/* The unfolded sample n less the one before it. */
static inline float path_difference(const struct path *path, ptrdiff_t n)
{
	return (path->y[n] - path->y[n - 1]) + (float)path_jump(path, n) +
	       (path_repair(path, n) - path_repair(path, n - 1));
}

static inline float *path_cost(const struct path *path, ptrdiff_t n)
{
	return &path->costs[(path->cost_origin + (size_t)n) & path->cost_mask];
}

/* Returns the first index from start to end - 1 with any of the flags, or end. */
static inline ptrdiff_t path_find(const struct path *path, ptrdiff_t start, ptrdiff_t end,
				  unsigned int flags)
{
	while (start < end && !(path->flags[start] & flags))
		start++;
	return start;
}

/* Goes back from end over the samples that have any of the flags, but not below index 0. */
static inline ptrdiff_t path_run_start(const struct path *path, ptrdiff_t end, unsigned int flags)
{
	while (end > 0 && (path->flags[end - 1] & flags))
		end--;
	return end;
}

/* The same over the samples that have none of them. */
static inline ptrdiff_t path_last_end(const struct path *path, ptrdiff_t end, unsigned int flags)
{
	while (end > 0 && !(path->flags[end - 1] & flags))
		end--;
	return end;
}

static inline bool path_folds(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	while (start < end && !path_jump(path, start))
		start++;
	return start < end;
}

static inline void path_mark(const struct path *path, ptrdiff_t start, ptrdiff_t end,
			     unsigned int flags)
{
	for (ptrdiff_t n = start; n < end; n++)
		path->flags[n] |= flags;
}

static inline void path_unmark(const struct path *path, ptrdiff_t start, ptrdiff_t end,
			       unsigned int flags)
{
	for (ptrdiff_t n = start; n < end; n++)
		path->flags[n] &= ~flags;
}

/* Gives up on the samples from start to end - 1. */
static inline void path_lose(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	for (ptrdiff_t n = start; n < end; n++) {
		path->k[n] = 0;
		path->flags[n] = UNFOLD_FLAG_DOUBTFUL | FLAG_LOST | FLAG_UNREVIEWED;
	}
}

static inline ptrdiff_t min_index(ptrdiff_t a, ptrdiff_t b)
{
	return a < b ? a : b;
}

static inline ptrdiff_t max_index(ptrdiff_t a, ptrdiff_t b)
{
	return a > b ? a : b;
}

#endif
