// SPDX-License-Identifier: MIT
/*
 * The default method. It reads a window forwards, reviews what is in doubt backwards, checks locks
 * that began blind, and commits the oldest part. docs/auto.md gives the reasons.
 */
#include <errno.h>
#include <stdlib.h>

#include "auto/audit.h"
#include "auto/forward.h"
#include "auto/review.h"
#include "core/spans.h"
#include "methods/methods.h"

/* The noise is measured again after this many samples, and ignored below this rms in steps. */
#define NOISE_INTERVAL 1024
#define NOTABLE_NOISE 0.04f

/* In heavier noise slips are certain, so the level is chosen again this often while in doubt. */
#define HEAVY_NOISE 0.14f
#define WANDER_LIMIT 128

/* A backward pass may decide a chunk that reaches below index 0. */
#define SCRATCH_MARGIN (2 * (size_t)CHUNK)

static const struct effort efforts[] = {
	[UNFOLD_EFFORT_LOW_DELAY] = { 256, 768, 16, 2, 0.35f, 60000 },
	[UNFOLD_EFFORT_FAST] = { 512, 1024, 16, 2, 0.35f, 100000 },
	[UNFOLD_EFFORT_NORMAL] = { 2048, 4096, 32, 3, 0.35f, 500000 },
	[UNFOLD_EFFORT_THOROUGH] = { 2048, 6112, 64, 24, 6, 4000000 },
};

struct decoder {
	const struct effort *geometry; /* the effort at creation, which fixes the window */
	struct budget budget;
	struct prior neutral;
	struct pass scout; /* for acquisition and review */
	struct path path, scratch;
	struct forward forward;

	bool hurried; /* low delay, and locked with nothing to review */
	size_t noise_age;
	uint8_t last_flags; /* of the last committed sample */
	float storage[]; /* for the costs and the scratch path */
};

static void auto_destroy(void *state)
{
	struct decoder *decoder = state;

	search_delete(decoder->forward.pass.search);
	search_delete(decoder->scout.search);
	free(decoder);
}

static struct decoder *decoder_new(size_t count)
{
	size_t ring = 1, padded = count + SCRATCH_MARGIN;

	while (ring < padded)
		ring *= 2;

	struct decoder *decoder =
		calloc(1, sizeof(*decoder) + (2 * ring + 2 * padded) * sizeof(float) + padded);

	if (!decoder)
		return NULL;

	float *arrays = decoder->storage + 2 * ring;

	decoder->path = (struct path){ .costs = decoder->storage, .cost_mask = ring - 1 };
	decoder->scratch = (struct path){
		.costs = decoder->storage + ring,
		.cost_mask = ring - 1,
		.repair = arrays + SCRATCH_MARGIN,
		.k = (int32_t *)(arrays + padded) + SCRATCH_MARGIN,
		.flags = (uint8_t *)(arrays + 2 * padded) + SCRATCH_MARGIN,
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

	decoder->geometry = decoder->budget.effort = effort;
	decoder->scout.search = search_new(effort->beam, &decoder->budget.debt);
	prior_neutral(&decoder->neutral);
	forward->path = &decoder->path;
	forward->scratch = &decoder->scratch;
	forward->neutral = &decoder->neutral;
	forward->budget = &decoder->budget;
	forward->scout = &decoder->scout;
	forward->pass.search = search_new(effort->beam, &decoder->budget.debt);
	forward->follower.kernels = kernels_get();
	ladder_init(&forward->ladder, options->oversampling,
		    options->noise / (2 * options->lambda));
	if (!decoder->scout.search || !forward->pass.search) {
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

/* The debt outlives a gap, or a capture that keeps losing samples would work ever harder. */
static void auto_restart(void *state)
{
	struct decoder *decoder = state;

	forward_restart(&decoder->forward);
	decoder->hurried = false;
	decoder->path.cost_origin = 0;
	decoder->noise_age = NOISE_INTERVAL;
	decoder->last_flags = 0;
}

static void auto_reset(void *state)
{
	struct decoder *decoder = state;

	decoder->budget.debt = 0;
}

static void auto_set_effort(void *state, enum unfold_effort effort)
{
	struct decoder *decoder = state;

	decoder->budget.effort = &efforts[effort];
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
	struct path *path = &decoder->path;

	path->y = window->y;
	path->k = window->k;
	path->flags = window->flags;
	path->repair = window->repair;
	path->first = -(ptrdiff_t)window->history;
	if (decoder->forward.mode != FOLLOWING && decoder->noise_age >= NOISE_INTERVAL) {
		path->noise = noise_after_folding(path->y, path->first, (ptrdiff_t)window->count);
		decoder->noise_age = 0;
	}
	decoder->scratch.y = path->y;
	decoder->scratch.first = path->first;
	decoder->scratch.noise = path->noise;
}

static void review(struct decoder *decoder, ptrdiff_t limit)
{
	struct review review = {
		.path = &decoder->path,
		.scratch = &decoder->scratch,
		.pass = &decoder->scout,
		.prior = &decoder->neutral,
		.decoded = decoder->forward.cursor,
	};

	while (limit > 0) {
		review.beam = budget_beam(&decoder->budget);
		limit = review_before(&review, limit);
	}
	if (review.changed_future && decoder->forward.mode != ACQUIRING)
		forward_relearn(&decoder->forward);
}

/* Tells the core where to look at the level again, and hides this method's own flags. */
static void publish_flags(struct decoder *decoder, const struct window *window, size_t count)
{
	uint8_t *flags = window->flags;
	bool heavy_noise = decoder->path.noise > HEAVY_NOISE;

	for (size_t n = 0; n < count; n++) {
		uint8_t own = flags[n] | (flags[n] & FLAG_UNPROVEN ? UNFOLD_FLAG_DOUBTFUL : 0);

		flags[n] = own & (UNFOLD_FLAG_DOUBTFUL | UNFOLD_FLAG_REPAIRED);
		bool wanders = heavy_noise && (own & UNFOLD_FLAG_DOUBTFUL) && !(own & FLAG_LOST) &&
			       (decoder->path.cost_origin + n) % WANDER_LIMIT == 0;

		if (wanders || (own ^ decoder->last_flags) & FLAG_LOST)
			window->marks[n] = MARK_NEW_LEVEL;
		else if (decoder->last_flags & ~own & UNFOLD_FLAG_DOUBTFUL)
			window->marks[n] = MARK_CHECK_LEVEL;
		if (window->marks[n])
			flags[n] |= UNFOLD_FLAG_DOUBTFUL;
		decoder->last_flags = own;
	}
}

/* Turns the first count jumps into fold counts. */
static void commit(struct decoder *decoder, const struct window *window, size_t count)
{
	int32_t *k = window->k, last = window->history ? k[-1] : 0;
	uint32_t sum = (uint32_t)last;

	if (last > FOLD_LIMIT || last < -FOLD_LIMIT) {
		path_lose(&decoder->path, 0, decoder->forward.cursor);
		forward_unlock(&decoder->forward);
		decoder->hurried = false;
		sum = 0;
	}
	if (decoder->last_flags || flags_union(window->flags, count))
		publish_flags(decoder, window, count);
	for (size_t n = 0; n < count; n++) {
		sum += (uint32_t)k[n];
		k[n] = (int32_t)sum;
	}
	forward_shift(&decoder->forward, (ptrdiff_t)count);
	budget_repay(&decoder->budget, count, decoder->forward.mode == ACQUIRING);
	decoder->path.cost_origin += count;
	decoder->noise_age += count;
}

static bool is_settled_from(const struct decoder *decoder, ptrdiff_t start)
{
	const struct forward *forward = &decoder->forward;

	return decoder->geometry == &efforts[UNFOLD_EFFORT_LOW_DELAY] &&
	       forward->mode != ACQUIRING && !forward->unproven &&
	       path_find(&decoder->path, start, forward->cursor, FLAG_UNREVIEWED | FLAG_UNPROVEN) ==
		       forward->cursor;
}

static size_t auto_decode(void *state, const struct window *window)
{
	struct decoder *decoder = state;
	ptrdiff_t count = (ptrdiff_t)window->count;

	attach(decoder, window);
	forward_read(&decoder->forward, count, window->last);
	if (decoder->hurried && !window->last && !is_settled_from(decoder, 0)) {
		decoder->hurried = false;
		return 0;
	}

	ptrdiff_t done = window->last ? count : (ptrdiff_t)decoder->geometry->hop;

	if (decoder->hurried && !window->last)
		done = 0;
	if ((flags_union(window->flags, (size_t)done) | decoder->last_flags) &
	    (UNFOLD_FLAG_DOUBTFUL | FLAG_UNREVIEWED | FLAG_UNPROVEN)) {
		review(decoder, done);
		audit(&decoder->forward, done, decoder->last_flags & UNFOLD_FLAG_DOUBTFUL);
	}
	decoder->hurried = !window->last && is_settled_from(decoder, done);
	if (decoder->hurried)
		done = min_index(decoder->forward.cursor, count - SEARCH_LAG);
	commit(decoder, window, (size_t)done);
	return (size_t)done;
}

const struct method method_auto = {
	.name = "auto",
	.create = auto_create,
	.destroy = auto_destroy,
	.restart = auto_restart,
	.reset = auto_reset,
	.want = auto_want,
	.decode = auto_decode,
	.set_effort = auto_set_effort,
};
