/* SPDX-License-Identifier: MIT */
/* What the stream core asks of a recovery method. */
#ifndef UNFOLD_METHOD_H
#define UNFOLD_METHOD_H

#include <stdbool.h>

#include <unfold.h>

/*
 * A flag for the core alone: the method lost track just before this sample, so the offset policy
 * chooses the level again from here. The first sample of a segment needs no such mark.
 */
#define FLAG_NEW_LEVEL (1 << 7)

/* Likewise, for the end of a stretch in which the level may have slipped but probably did not. */
#define FLAG_CHECK_LEVEL (1 << 6)

/* Fold counts stay within this bound, so that sums of a few cannot overflow. */
#define FOLD_LIMIT (1 << 24)

/*
 * A method's view of one segment, the samples between two gaps. Index 0 is the first sample not
 * yet decided, and the arrays are valid from -history to count - 1. Values are in steps of
 * 2 lambda: y lies near +-0.5, and the signal is y + k.
 */
struct window {
	const float *y;
	const int32_t *device_folds; /* only for a method that needs them */
	int32_t *k; /* decided below index 0; whatever the method last left there above it */
	uint8_t *flags; /* enum unfold_flag and FLAG_NEW_LEVEL; zero in samples not seen before */
	float *repair; /* read only under UNFOLD_FLAG_REPAIRED: the signal is y + k + repair */
	size_t history; /* 0 at the start of a segment */
	size_t count; /* exactly what the method wanted, unless last is set */
	bool last; /* the segment ends with these samples */
};

struct window_limits {
	size_t history; /* decided samples to keep in view */
	size_t count; /* the most that want() returns */
	size_t locked_count; /* the most that it returns while locked; 0 means count */
};

struct method {
	const char *name;
	bool needs_oversampling;
	bool needs_device_folds;
	bool sets_level; /* k is absolute, so the zero-mean policy leaves it alone */

	/* Allocates all that the method will ever need. The options are already checked. */
	int (*create)(const struct unfold_options *options, void **state,
		      struct window_limits *limits);
	void (*destroy)(void *state);

	/* Optional: forgets the signal, before each segment. */
	void (*restart)(void *state);

	/* Optional: forgets what outlives a segment, before each stream. */
	void (*reset)(void *state);

	/* Optional: how many undecided samples the next decode() needs; limits.count by default. */
	size_t (*want)(const void *state);

	/*
	 * Sets k and flags from index 0 and returns how many samples are final. The rest was
	 * look-ahead, and comes again. It may return 0 only to want more, and not if last is set.
	 */
	size_t (*decode)(void *state, const struct window *window);

	/* Optional. */
	void (*set_effort)(void *state, enum unfold_effort effort);
};

/* Returns NULL for an unknown method. */
const struct method *method_get(enum unfold_method id);

#endif
