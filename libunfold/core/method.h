/* SPDX-License-Identifier: MIT */
/* What the stream core asks of a recovery method. */
#ifndef UNFOLD_METHOD_H
#define UNFOLD_METHOD_H

#include <math.h>
#include <stdbool.h>

#include <unfold.h>

/* Bits that a method sets on a sample for the core alone. */
enum __attribute__((packed)) mark {
	/*
	 * The method lost track just before this sample, so the offset policy chooses the level
	 * again from here. The first sample of a segment needs no such mark.
	 */
	MARK_NEW_LEVEL = 1 << 0,
	/* The end of a stretch in which the level may have slipped, but probably did not. */
	MARK_CHECK_LEVEL = 1 << 1,
	/* repair holds a small correction to a good sample, which is not listed as repaired. */
	MARK_REFINED = 1 << 2,
	/* From here to the next MARK_NEW_LEVEL, k is absolute, as it always is under sets_level. */
	MARK_TRUE_LEVEL = 1 << 3,
};

/* Fold counts stay within this bound, so that sums of a few cannot overflow. */
#define FOLD_LIMIT (1 << 24)

/*
 * A method's view of one segment, the samples between two gaps. Index 0 is the first sample not
 * yet decided, and the arrays are valid from -history to count - 1. Values are in steps of
 * 2 lambda: y lies near +-0.5, and the signal is y + k.
 *
 * repair is kept from one call to the next only for samples with a flag or a mark.
 *
 * A sample not seen before has no marks, no cause and no flags, unless it is missing. Then it has
 * UNFOLD_FLAG_MISSING, and y repeats the sample before it, or is 0 if there is none.
 */
struct window {
	const float *y;
	const float *partner; /* or NULL; gain and offset are taken out; NaN where it is missing */
	const int32_t *device_folds; /* only for a method that needs them */
	int32_t *k; /* decided below index 0; whatever the method last left there above it */
	uint8_t *flags; /* enum unfold_flag */
	uint8_t *cause; /* enum unfold_cause; read only under UNFOLD_FLAG_DOUBTFUL */
	enum mark *marks;
	float *repair; /* under UNFOLD_FLAG_REPAIRED or MARK_REFINED the signal is y + k + repair */
	size_t history; /* 0 at the start of a segment */
	size_t count; /* exactly what the method wanted, unless last or limits.batch is set */
	bool last; /* the segment ends with these samples */
};

/* The same window, seen from a later index. */
static inline struct window window_from(const struct window *window, size_t index)
{
	return (struct window){
		.y = window->y + index,
		.partner = window->partner ? window->partner + index : NULL,
		.device_folds = window->device_folds ? window->device_folds + index : NULL,
		.k = window->k + index,
		.flags = window->flags + index,
		.cause = window->cause + index,
		.marks = window->marks + index,
		.repair = window->repair + index,
		.history = window->history + index,
		.count = window->count - index,
		.last = window->last,
	};
}

/* The step of a folding partner, in the unit of window.partner. */
static inline double partner_step(const struct unfold_options *options)
{
	return options->partner_lambda / (fabs(options->partner_gain) * options->lambda);
}

struct window_limits {
	size_t history; /* decided samples to keep in view */
	size_t count; /* the most that want() returns */
	size_t locked_count; /* the most that it returns while locked; 0 means count */
	bool sets_level; /* as in struct method, where that depends on the options */

	/*
	 * If above count, a window holds all the input on hand, up to this much. That saves calls,
	 * and leaves it to the method to decide the same however the input was cut.
	 */
	size_t batch;

	/* k and flags hold a reading of the look-ahead too, so the offset policy need not wait. */
	bool decodes_ahead;
};

struct method {
	const char *name;
	bool needs_oversampling;
	bool needs_device_folds;
	bool sets_level; /* k is absolute, so the zero-mean policy leaves it alone */
	bool bridges_missing; /* it judges holes itself; otherwise the core doubts each one's end */

	/* Allocates all that the method will ever need. The options are already checked. */
	int (*create)(const struct unfold_options *options, void **state,
		      struct window_limits *limits);
	void (*destroy)(void *state);

	/* Optional: forgets the signal, before each segment. */
	void (*restart)(void *state);

	/* Optional: forgets what outlives a segment, before each stream. */
	void (*reset)(void *state);

	/* Optional: in place of reset, before the same converter's samples are decoded again. */
	void (*reread)(void *state);

	/* Optional: how many undecided samples the next decode() needs; limits.count by default. */
	size_t (*want)(const void *state);

	/*
	 * Sets k and flags from index 0 and returns how many samples are final. The rest was
	 * look-ahead, and comes again. It may return 0 only to want more, and not if last is set.
	 */
	size_t (*decode)(void *state, const struct window *window);

	/* Optional. */
	void (*set_effort)(void *state, enum unfold_effort effort);

	/* Optional: fills in the fields that only the method knows, which start as zero. */
	void (*summarize)(const void *state, struct unfold_summary *summary);
};

/* Returns NULL for an unknown method. */
const struct method *method_get(enum unfold_method id);

/* The method for one channel, with what wraps it. */
const struct method *method_single(const struct unfold_options *options);

/* The same, or the method for a pair if the options name a partner. */
const struct method *method_choose(const struct unfold_options *options);

#endif
