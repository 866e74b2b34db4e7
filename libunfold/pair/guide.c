// SPDX-License-Identifier: MIT
#include "pair/guide.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "core/spans.h"

/* Room beyond what must be held, so that the arrays seldom move down. */
#define SLACK 1024

int guide_init(struct guide *guide, const struct unfold_options *options, size_t history,
	       size_t ahead)
{
	struct unfold_options single = *options;

	/* The vernier can change. In steps, none swings further than the signal, but for skew. */
	single.peak = options->partner_skew == 0 ? options->peak : 0;
	single.noise = 0;
	single.partner = UNFOLD_PARTNER_NONE;
	*guide = (struct guide){ 0 };

	const struct method *method = method_single(&single);
	int error = method->create(&single, &guide->state, &guide->limits);

	if (error)
		return error;
	guide->method = method;
	guide->kept =
		(ptrdiff_t)(history > guide->limits.history ? history : guide->limits.history);

	size_t capacity = (size_t)guide->kept + ahead + guide->limits.count + SLACK;

	guide->capacity = (ptrdiff_t)capacity;
	guide->y = calloc(capacity, sizeof(*guide->y));
	guide->repair = calloc(capacity, sizeof(*guide->repair));
	guide->k = calloc(capacity, sizeof(*guide->k));
	guide->flags = calloc(capacity, sizeof(*guide->flags));
	guide->cause = calloc(capacity, sizeof(*guide->cause));
	guide->marks = calloc(capacity, sizeof(*guide->marks));
	return guide->y && guide->repair && guide->k && guide->flags && guide->cause &&
			       guide->marks ?
		       0 :
		       -ENOMEM;
}

void guide_free(struct guide *guide)
{
	if (guide->method)
		guide->method->destroy(guide->state);
	free(guide->y);
	free(guide->repair);
	free(guide->k);
	free(guide->flags);
	free(guide->cause);
	free(guide->marks);
}

void guide_restart(struct guide *guide, size_t history)
{
	guide->origin = (ptrdiff_t)history;
	guide->decided = guide->filled = 0;
	guide->method->restart(guide->state);
}

static ptrdiff_t method_want(const struct guide *guide)
{
	return (ptrdiff_t)(guide->method->want ? guide->method->want(guide->state) :
						 guide->limits.count);
}

size_t guide_want(const struct guide *guide)
{
	ptrdiff_t want = guide_ready(guide) + method_want(guide);

	return want > 1 ? (size_t)want : 1;
}

#define DROP(array) memmove((array), (array) + dropped, left * sizeof(*(array)))

static void make_room(struct guide *guide)
{
	ptrdiff_t dropped = guide->origin - guide->kept;
	size_t left = (size_t)(guide->filled - dropped);

	DROP(guide->y);
	DROP(guide->repair);
	DROP(guide->k);
	DROP(guide->flags);
	DROP(guide->cause);
	DROP(guide->marks);
	guide->origin -= dropped;
	guide->decided -= dropped;
	guide->filled -= dropped;
}

/* The first channel stays as it is: how far it overshoots tells of its noise. */
static void combine(float *restrict to, const float *y, const float *partner, size_t count,
		    const struct vernier *vernier, double turns)
{
	double alpha = vernier->alpha, beta = vernier->beta * turns;

	if (!vernier_is_wide(vernier)) {
		memcpy(to, y, count * sizeof(*to));
		return;
	}
	for (size_t n = 0; n < count; n++)
		to[n] = (float)wrap(beta * partner[n] - alpha * y[n]);
}

static void fill(struct guide *guide, const struct window *window, const struct vernier *vernier,
		 double turns, ptrdiff_t end)
{
	ptrdiff_t start = guide->filled, from = start - guide->origin;
	size_t count = end > start ? (size_t)(end - start) : 0;
	const uint8_t *given = window->flags + from;
	uint8_t *flags = guide->flags + start;
	float *y = guide->y + start;

	combine(y, window->y + from, window->partner + from, count, vernier, turns);
	for (size_t n = 0; n < count; n++)
		flags[n] =
			(isnan(y[n]) ? UNFOLD_FLAG_MISSING : 0) | (given[n] & UNFOLD_FLAG_MISSING);
	for (size_t n = flags_union(flags, count) ? 0 : count; n < count; n++) {
		if (flags[n])
			y[n] = start || n ? y[(ptrdiff_t)n - 1] : 0;
	}
	memset(guide->cause + start, UNFOLD_CAUSE_NONE, count);
	memset(guide->marks + start, 0, count);
	guide->filled += (ptrdiff_t)count;
}

void guide_run(struct guide *guide, const struct window *window, const struct vernier *vernier,
	       double turns)
{
	ptrdiff_t want = method_want(guide), count = (ptrdiff_t)window->count - guide_ready(guide);

	if (count > want)
		count = want;
	if (guide->decided + count > guide->capacity)
		make_room(guide);

	ptrdiff_t at = guide->decided;

	fill(guide, window, vernier, turns, at + count);

	struct window own = {
		.y = guide->y + at,
		.k = guide->k + at,
		.flags = guide->flags + at,
		.cause = guide->cause + at,
		.marks = guide->marks + at,
		.repair = guide->repair + at,
		.history = (size_t)at < guide->limits.history ? (size_t)at : guide->limits.history,
		.count = (size_t)count,
		.last = count < want,
	};

	guide->decided += (ptrdiff_t)guide->method->decode(guide->state, &own);
}
