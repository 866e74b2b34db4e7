// SPDX-License-Identifier: MIT
/* The default method: it reads a window, and commits the oldest part. docs/auto.md is its map. */
#include <errno.h>
#include <stdlib.h>

#include "auto/forward.h"
#include "auto/guard.h"
#include "auto/plain.h"
#include "auto/reset.h"
#include "core/spans.h"
#include "methods/methods.h"

/* The noise is measured again after this many samples. */
#define NOISE_INTERVAL 1024

static const struct effort efforts[] = {
	[UNFOLD_EFFORT_LOW_DELAY] = { 256, 768, 16, 1100, 900, 30000000, 3500000 },
	[UNFOLD_EFFORT_FAST] = { 512, 1024, 16, 1100, 900, 50000000, 3500000 },
	[UNFOLD_EFFORT_NORMAL] = { 2048, 4096, 32, 1100, 900, 100000000, 3500000 },
	[UNFOLD_EFFORT_THOROUGH] = { 2048, 4096, 64, 10000, 3000, 2000000000, INT64_MAX },
};

struct decoder {
	const struct effort *geometry; /* the effort at creation, which fixes the window */
	struct forward forward;
	struct guard guard;
	struct resets resets;
	bool hurried; /* low delay, and locked with nothing to review */
	size_t noise_age;
	struct trace storage[]; /* for the traces and the scratch path */
};

static void auto_destroy(void *state)
{
	struct decoder *decoder = state;

	search_delete(decoder->forward.pass.search);
	search_delete(decoder->forward.scout.search);
	free(decoder);
}

static struct decoder *decoder_new(size_t count)
{
	size_t padded = count + SCRATCH_MARGIN;

	struct decoder *decoder =
		calloc(1, sizeof(*decoder) + padded * sizeof(struct trace) +
				  padded * (sizeof(float) + sizeof(int32_t) + 2 * sizeof(uint8_t)));

	if (!decoder)
		return NULL;

	float *repair = (float *)(decoder->storage + padded);
	int32_t *k = (int32_t *)(repair + padded);
	uint8_t *flags = (uint8_t *)(k + padded);

	decoder->forward.traces = decoder->storage + SCRATCH_MARGIN;
	decoder->forward.scratch = (struct path){
		.repair = repair + SCRATCH_MARGIN,
		.k = k + SCRATCH_MARGIN,
		.flags = flags + SCRATCH_MARGIN,
		.cause = flags + padded + SCRATCH_MARGIN,
	};
	return decoder;
}

static int auto_create(const struct unfold_options *options, void **state,
		       struct window_limits *limits)
{
	const struct effort *effort = &efforts[options->effort];
	size_t count = effort->hop + effort->look_ahead;
	struct decoder *decoder = decoder_new(count);

	if (!decoder)
		return -ENOMEM;

	struct forward *forward = &decoder->forward;

	decoder->geometry = forward->budget.effort = effort;
	forward->scout.search = search_new(effort->beam, &forward->budget.debt);
	forward->pass.search = search_new(effort->beam, &forward->budget.debt);
	forward->follower.kernels = forward->memory.kernels = kernels_get();
	acquirer_init(&forward->acquirer, options);
	if (!forward->scout.search || !forward->pass.search) {
		auto_destroy(decoder);
		return -ENOMEM;
	}
	*limits = (struct window_limits){
		.history = HISTORY,
		.count = count,
		.locked_count = options->effort == UNFOLD_EFFORT_LOW_DELAY ? SEARCH_DEPTH : count,
	};
	*state = decoder;
	return 0;
}

static void restart_at(struct decoder *decoder, ptrdiff_t cursor)
{
	forward_restart(&decoder->forward, cursor);
	guard_restart(&decoder->guard);
	decoder->resets.count = 0;
	decoder->hurried = false;
}

static void auto_restart(void *state)
{
	struct decoder *decoder = state;

	restart_at(decoder, 0);
	decoder->noise_age = NOISE_INTERVAL;
}

/* What was learned outlives a gap. So does the debt, or a capture that keeps losing samples would work ever harder. */
static void auto_reset(void *state)
{
	struct decoder *decoder = state;

	decoder->forward.budget = (struct budget){ .effort = decoder->forward.budget.effort };
	decoder->forward.easy = 0;
	acquirer_forget(&decoder->forward.acquirer);
}

static void auto_set_effort(void *state, enum unfold_effort effort)
{
	struct decoder *decoder = state;

	budget_set_effort(&decoder->forward.budget, &efforts[effort]);
}

static void auto_summarize(const void *state, struct unfold_summary *summary)
{
	const struct decoder *decoder = state;

	summary->easy = decoder->forward.easy;
}

static size_t auto_want(const void *state)
{
	const struct decoder *decoder = state;

	return decoder->hurried ? SEARCH_DEPTH :
				  decoder->geometry->hop + decoder->geometry->look_ahead;
}

/*
 * Noise of rms s carries samples beyond each end of the range by s^2 / 4 on average. A range that
 * is off centre overshoots at one end only, and does not count.
 */
static float noise_after_folding(const float *y, ptrdiff_t start, ptrdiff_t end)
{
	float above = 0, below = 0;

	for (ptrdiff_t n = start; n < end; n++) {
		if (y[n] > 0.5f)
			above += y[n] - 0.5f;
		else if (y[n] < -0.5f)
			below -= y[n] + 0.5f;
	}

	float overshoot = fminf((above + below) / 2, 2 * fminf(above, below));
	float noise = sqrtf(4 * overshoot / (float)(end - start));

	return noise > NOTABLE_NOISE ? noise : 0;
}

static void attach(struct decoder *decoder, const struct window *window)
{
	struct path *path = &decoder->forward.path, *scratch = &decoder->forward.scratch;

	*path = path_of(window, &decoder->forward.at.habits);
	scratch->y = path->y;
	scratch->habits = path->habits;
	scratch->first = path->first;
	if (decoder->forward.at.mode != FOLLOWING && decoder->noise_age >= NOISE_INTERVAL) {
		decoder->forward.at.habits.noise =
			noise_after_folding(path->y, path->first, (ptrdiff_t)window->count);
		decoder->noise_age = 0;
	}
}

/* The end of what no review will change, once count samples are committed. */
static ptrdiff_t settled_end(const struct forward *forward, ptrdiff_t count)
{
	const struct progress *at = &forward->at;

	/* A follower that hands back does so some samples earlier, perhaps before the seam. */
	return at->seam.open ? min_index(max_index(at->seam.start, count), at->cursor) : at->cursor;
}

static void commit(struct decoder *decoder, const struct window *window, ptrdiff_t count)
{
	struct forward *forward = &decoder->forward;

	if (labs(window->k[count - 1]) > FOLD_LIMIT) {
		path_lose(&forward->path, 0, forward->at.cursor, 0);
		restart_at(decoder, forward->at.cursor);
		decoder->guard.doubt_length = PROBE;
	}

	ptrdiff_t cursor = forward->at.cursor, settled = settled_end(forward, count);

	guard_release(&decoder->guard, &forward->path, window->marks, count, settled, cursor);
	if (budget_has_worked(&forward->budget))
		budget_judge(&forward->budget, path_leaps(&forward->path, 0, settled),
			     path_estimates(&forward->path, 0, settled));

	/* What awaits review may yet prove the search to be of use. */
	forward->follower.coasts =
		budget_is_wasted(&forward->budget) && !path_leaps(&forward->path, settled, cursor);
	budget_repay(&forward->budget, (size_t)count, forward->at.mode == ACQUIRING);
	forward_shift(forward, count);
	decoder->noise_age += (size_t)count;
}

/* Unwraps a whole short segment, and returns whether that is too smooth to be anything else. */
static bool is_plain(const struct path *path, ptrdiff_t count)
{
	ptrdiff_t n = 2;

	if (flags_union(path->flags, (size_t)count))
		return false;
	path->k[0] = 0;
	path_unwrap(path, 1, count);
	while (n < count &&
	       fabsf(path_difference(path, n) - path_difference(path, n - 1)) < MIN_FOLLOW_ERROR)
		n++;
	return n >= count;
}

static size_t auto_decode(void *state, const struct window *window)
{
	struct decoder *decoder = state;
	struct forward *forward = &decoder->forward;
	ptrdiff_t count = (ptrdiff_t)window->count;
	ptrdiff_t done = window->last ? count : (ptrdiff_t)decoder->geometry->hop;
	bool was_hurried = decoder->hurried && !window->last;
	bool is_first = !window->history && !forward->at.cursor;

	attach(decoder, window);
	if (window->last && is_first && is_plain(&forward->path, count))
		return window->count;
	forward_read(forward, count, window->last, was_hurried ? 0 : done);

	/* Pauses are easily missed until some are known, and a missed one misleads the next. */
	if (is_first && forward->at.habits.breaks) {
		forward_rewind(forward);
		forward_read(forward, count, window->last, done);
	}
	if (reset_overrule(&decoder->resets, &forward->path, done, settled_end(forward, done),
			   forward->at.cursor) ||
	    plain_overrule(&forward->path, forward->at.cursor))
		forward_resume(forward);
	decoder->hurried = decoder->geometry == &efforts[UNFOLD_EFFORT_LOW_DELAY] &&
			   !window->last && !forward->at.seam.open;
	if (decoder->hurried)
		done = min_index(forward->at.cursor, count - SEARCH_LAG);
	else if (was_hurried)
		return 0;
	assert(done <= forward->at.cursor);
	commit(decoder, window, done);
	return (size_t)done;
}

const struct method method_auto = {
	.name = "auto",
	.bridges_missing = true,
	.create = auto_create,
	.destroy = auto_destroy,
	.restart = auto_restart,
	.reset = auto_reset,
	.want = auto_want,
	.decode = auto_decode,
	.set_effort = auto_set_effort,
	.summarize = auto_summarize,
};
