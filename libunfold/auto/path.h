/* SPDX-License-Identifier: MIT */
/* A window's samples with one reading of them, which stays open to change until it is committed. */
#ifndef UNFOLD_PATH_H
#define UNFOLD_PATH_H

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "auto/tuning.h"
#include "core/method.h"
#include "core/rounding.h"
#include "core/spans.h"

/* Samples whose value is not y + k, but has repair added. */
#define ESTIMATED (UNFOLD_FLAG_REPAIRED | UNFOLD_FLAG_MISSING)

/* Older than any sample in view. */
#define LONG_AGO (-2 * MEMORY)

/* Causes that leave the method as the general one. */
enum private_cause {
	CAUSE_LOST = UNFOLD_CAUSE_SLOTS, /* nothing was read, and k just stays as it was */
	CAUSE_PLAIN /* plain unwrapping has overruled the reading, or confirmed it */
};

/* What is known of the signal as a whole. */
struct habits {
	float noise; /* the rms added after folding, or 0 if too small to matter */
	bool breaks; /* it has lately paused, or otherwise jumped by over a step */
	ptrdiff_t last_break;
	ptrdiff_t rhythm; /* the distance between pauses, if that is regular; or 0 */
	bool folds;
	bool slow_folds; /* settle has read them */
	bool leaps; /* it moves by over half a step from one sample to the next */
};

/* The arrays are those of struct window, from index first on. Only indices from 0 may change. */
struct path {
	const float *y;
	int32_t *k;
	uint8_t *flags, *cause;
	float *repair;
	ptrdiff_t first;
	const struct habits *habits;
};

static inline struct path path_of(const struct window *window, const struct habits *habits)
{
	return (struct path){ .y = window->y,
			      .k = window->k,
			      .flags = window->flags,
			      .cause = window->cause,
			      .repair = window->repair,
			      .first = -(ptrdiff_t)window->history,
			      .habits = habits };
}

static inline ptrdiff_t min_index(ptrdiff_t a, ptrdiff_t b)
{
	return a < b ? a : b;
}

static inline ptrdiff_t max_index(ptrdiff_t a, ptrdiff_t b)
{
	return a > b ? a : b;
}

static inline bool are_coprime(int a, int b)
{
	return b ? are_coprime(b, a % b) : a == 1;
}

/* The first sample from n on at which a pause is due. */
static inline ptrdiff_t next_pause(const struct habits *habits, ptrdiff_t n)
{
	if (!habits->rhythm)
		return PTRDIFF_MAX;
	return n + (habits->rhythm + (habits->last_break - n) % habits->rhythm) % habits->rhythm;
}

/* The counts of a false reading may run away, so they wrap around instead of overflowing. */
static inline int32_t count_sum(int32_t count, int64_t steps)
{
	return (int32_t)((uint32_t)count + (uint32_t)steps);
}

static inline int32_t count_difference(int32_t count, int32_t other)
{
	return (int32_t)((uint32_t)count - (uint32_t)other);
}

static inline int64_t count_distance(int32_t count, int32_t other)
{
	return llabs(count_difference(count, other));
}

/* The count that takes a fraction nearest to a value, which is counted from base. */
static inline int32_t count_near(float fraction, float value, int32_t base)
{
	return count_sum(base, llrintf(value - fraction));
}

/* What is left of a value beyond the nearest whole steps. */
static inline float off_whole_steps(float value)
{
	return value - round_quickly(value);
}

/* The folds from the sample before n to n. */
static inline int32_t path_jump(const struct path *path, ptrdiff_t n)
{
	return count_difference(path->k[n], path->k[n - 1]);
}

static inline float path_repair(const struct path *path, ptrdiff_t n)
{
	return path->flags[n] & ESTIMATED ? path->repair[n] : 0;
}

/* The sample without its count. */
static inline float path_fraction(const struct path *path, ptrdiff_t n)
{
	return path->y[n] + path_repair(path, n);
}

/* The unfolded sample n, counted from a nearby base so that it keeps its low bits. */
static inline float path_value(const struct path *path, ptrdiff_t n, int32_t base)
{
	return path->y[n] + (float)count_difference(path->k[n], base) + path_repair(path, n);
}

/* The unfolded sample n less the one before it. */
static inline float path_difference(const struct path *path, ptrdiff_t n)
{
	return (path->y[n] - path->y[n - 1]) + (float)path_jump(path, n) +
	       (path_repair(path, n) - path_repair(path, n - 1));
}

/* The same, as plain unwrapping has it. */
static inline float path_folded_move(const struct path *path, ptrdiff_t n)
{
	return off_whole_steps(path->y[n] - path->y[n - 1]);
}

static inline bool path_has_cause(const struct path *path, ptrdiff_t n, uint8_t cause)
{
	return (path->flags[n] & UNFOLD_FLAG_DOUBTFUL) && path->cause[n] == cause;
}

static inline bool path_is_lost(const struct path *path, ptrdiff_t n)
{
	return path_has_cause(path, n, CAUSE_LOST) || path_has_cause(path, n, UNFOLD_CAUSE_EFFORT);
}

/* A reading that may hide a pattern still has the signal's level and size. */
static inline bool path_is_sound(const struct path *path, ptrdiff_t n)
{
	return !(path->flags[n] & UNFOLD_FLAG_DOUBTFUL) || path->cause[n] == UNFOLD_CAUSE_PATTERN;
}

/* The first doubtful sample from n on, or end. */
static inline ptrdiff_t path_next_doubt(const struct path *path, ptrdiff_t n, ptrdiff_t end)
{
	return (ptrdiff_t)flags_find(path->flags, (size_t)n, (size_t)end, UNFOLD_FLAG_DOUBTFUL);
}

/* Gives a sample a new verdict, in which no cause means no doubt. */
static inline void path_judge(const struct path *path, ptrdiff_t n, enum unfold_cause cause)
{
	path->flags[n] = (path->flags[n] & ~UNFOLD_FLAG_DOUBTFUL) |
			 (cause == UNFOLD_CAUSE_NONE ? 0 : UNFOLD_FLAG_DOUBTFUL);
	path->cause[n] = cause;
}

/* These take the samples from start to end - 1. */
bool path_folds(const struct path *path, ptrdiff_t start, ptrdiff_t end);
bool path_leaps(const struct path *path, ptrdiff_t start, ptrdiff_t end);
ptrdiff_t path_estimates(const struct path *path, ptrdiff_t start, ptrdiff_t end); /* how many */
ptrdiff_t path_doubts(const struct path *path, ptrdiff_t start, ptrdiff_t end); /* how many */
void path_unwrap(const struct path *path, ptrdiff_t start, ptrdiff_t end);
void path_shift(const struct path *path, ptrdiff_t start, ptrdiff_t end, int32_t steps);

/*
 * Unwraps what the window has from start to end, and returns whether that has undone a leap. What was
 * in doubt stays so, and such leaps join it. The samples from there to the cursor keep their jumps.
 */
bool path_overrule(const struct path *path, ptrdiff_t start, ptrdiff_t end, ptrdiff_t cursor);

/* Unwrapped, they go further than any random walk, as a sawtooth's staircase does. */
bool path_climbs(const struct path *path, ptrdiff_t start, ptrdiff_t end);

/* Few of their folded moves come near half a step, and they do not climb. */
bool path_is_gentle(const struct path *path, ptrdiff_t start, ptrdiff_t end);

/* From the lowest to the highest, as they are folded. */
float path_range(const struct path *path, ptrdiff_t start, ptrdiff_t end);

/* However poorly it is predicted, a signal that keeps to a part of the range has not folded. */
static inline bool path_is_confined(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	return path_range(path, start, end) < CONFINED_SPAN;
}

/* How many counts the sound samples span, and the middle one. */
struct swing {
	int64_t span;
	int32_t centre;
};

struct swing path_swing(const struct path *path, ptrdiff_t start, ptrdiff_t end);

/* Samples that are doubtful already keep their cause. */
void path_doubt(const struct path *path, ptrdiff_t start, ptrdiff_t end, enum unfold_cause cause);

/* Gives up: the samples stay folded, all with one count. */
void path_lose(const struct path *path, ptrdiff_t start, ptrdiff_t end, int32_t count);

/* The cause of doubt that nothing more specific explains. */
enum unfold_cause path_general_cause(const struct path *path);

static inline float taper(float place)
{
	return place * (1 - place) * place * (1 - place);
}

/* A taper keeps the unfinished period of a slow wave from passing for a level. */
float tapered_mean(const float *values, ptrdiff_t count);

#endif
