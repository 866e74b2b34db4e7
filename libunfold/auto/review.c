// SPDX-License-Identifier: MIT
#include "auto/review.h"

#include "auto/pattern.h"
#include "auto/trend.h"

/* A backward pass needs this many trusted samples to start from, and learns from up to LESSON. */
#define ANCHOR 48
#define LESSON 1024

/* Two readings that agree for this long have met. */
#define AGREEMENT 24

/* Running on to the next doubtful stretch is cheaper than learning again, up to here. */
#define BRIDGE 512

/* The cost of a sample that the fixed predictor followed. */
#define CALM_COST (-2.0f)

/* Changing readings in mid-dispute hides a break that neither of them pays for. */
#define SPLICE_COST 10.0f

/* A dispute won by less stays in doubt. */
#define CLEAR_WIN 25.0f

/* Returns the start of the first ANCHOR trusted samples from n on, or -1. */
static ptrdiff_t find_anchor(const struct review *review, ptrdiff_t n)
{
	for (ptrdiff_t run = 0; n < review->decoded; n++) {
		run = review->path->flags[n] & (UNFOLD_FLAG_DOUBTFUL | FLAG_UNREVIEWED) ? 0 :
											  run + 1;
		if (run == ANCHOR)
			return n + 1 - ANCHOR;
	}
	return -1;
}

static bool disputed(const struct review *review, ptrdiff_t n)
{
	return review->path->k[n] != review->scratch->k[n] ||
	       ((review->path->flags[n] | review->scratch->flags[n]) & FLAG_LOST);
}

/* Whether the backward pass has rejoined the path, with nothing to review close ahead. */
static bool has_met(const struct review *review, ptrdiff_t anchor)
{
	ptrdiff_t low = review->pass->next + 2, end = low + 2 * AGREEMENT;

	if (end > anchor ||
	    path_find(review->path, max_index(low - BRIDGE, 0), end, FLAG_UNREVIEWED) < end)
		return false;
	for (ptrdiff_t n = low; n < end; n++) {
		if (disputed(review, n))
			return false;
	}
	return true;
}

/* Reads backwards from the anchor into the scratch path. Returns the lowest jump that it read. */
static ptrdiff_t sweep(struct review *review, ptrdiff_t anchor, ptrdiff_t lesson_end)
{
	const struct path *path = review->path;
	struct pass *pass = review->pass;

	pass_start(pass, review->prior, lesson_end - 1, -1);
	pass_learn(pass, path, anchor - 1);
	review->scratch->flags[anchor] = path->flags[anchor];
	review->scratch->repair[anchor] = path->repair[anchor];
	while (pass->next >= -1 && !has_met(review, anchor) && !pass_is_lost(pass) &&
	       pass_decide(pass, review->scratch, path->first - 1, true, review->beam))
		;
	if (pass_is_lost(pass))
		path_lose(review->scratch, pass->next + 1, pass->next + 1 + pass->trouble);
	return max_index(pass->next + 2, 0);
}

static float cost_of(const struct path *path, ptrdiff_t n)
{
	if (path->flags[n] & FLAG_LOST)
		return 0;
	return path->flags[n] & FLAG_COSTED ? *path_cost(path, n) : CALM_COST;
}

static void adopt(const struct review *review, ptrdiff_t n)
{
	const struct path *path = review->path, *scratch = review->scratch;

	path->k[n] = scratch->k[n];
	path->flags[n] = scratch->flags[n];
	path->repair[n] = scratch->repair[n];
	*path_cost(path, n) = cost_of(scratch, n);
}

/*
 * Settles a dispute over the jumps from start to end - 1, which include some agreed ones at each
 * side. The forward reading holds up to the cheapest place to change to the backward one.
 */
static void settle(const struct review *review, ptrdiff_t start, ptrdiff_t end)
{
	const struct path *path = review->path, *scratch = review->scratch;
	bool any_lost = path_find(path, start, end, FLAG_LOST) < end ||
			path_find(scratch, start, end, FLAG_LOST) < end;
	float gain = 0, best_gain = 0;
	ptrdiff_t change = end;

	for (ptrdiff_t n = end - 1; n >= start; n--) {
		float fee = n == start || any_lost ? 0 : SPLICE_COST;

		gain += cost_of(path, n) - cost_of(scratch, n);
		if (gain - fee > best_gain) {
			best_gain = gain - fee;
			change = n;
		}
	}

	bool whole = change == start || change == end;
	bool at_first = start <= path->first + 1;
	bool clear =
		any_lost || (at_first && change == start) || (whole && fabsf(gain) > CLEAR_WIN);

	for (ptrdiff_t n = start; n < end; n++) {
		bool differs = path->k[n] != scratch->k[n];

		if (n >= change)
			adopt(review, n);
		if ((!clear && (differs || end - start < 256)) || (!whole && n == change))
			path->flags[n] |= UNFOLD_FLAG_DOUBTFUL;
	}
}

/* Merges the backward reading of the jumps from start to end - 1 into the path. */
static void reconcile(const struct review *review, ptrdiff_t start, ptrdiff_t end)
{
	const struct path *path = review->path;
	ptrdiff_t agreed = start;

	for (ptrdiff_t n = start; n <= end; n++) {
		if (n < end && !disputed(review, n))
			continue;

		ptrdiff_t from = n < end ? max_index(n - AGREEMENT, agreed) : end, last = n;

		/* Where the two agree, one confident reading is enough. */
		for (; agreed < from; agreed++) {
			if (!(review->scratch->flags[agreed] & UNFOLD_FLAG_DOUBTFUL) &&
			    (path->flags[agreed] & UNFOLD_FLAG_DOUBTFUL))
				adopt(review, agreed);
		}
		if (n == end)
			break;
		for (; n + 1 < end && n - last < AGREEMENT; n++)
			last = disputed(review, n + 1) ? n + 1 : last;
		agreed = n + 1;
		settle(review, from, agreed);
	}
}

/* The first sample of a segment has no jump, so only its flags can come from the backward pass. */
static void adopt_first_sample(const struct review *review)
{
	const struct path *path = review->path;

	path->flags[0] = path->flags[1] & ~UNFOLD_FLAG_REPAIRED;
	if (path->k[1] == review->scratch->k[1] &&
	    review->scratch->flags[0] & UNFOLD_FLAG_REPAIRED) {
		path->flags[0] |= UNFOLD_FLAG_REPAIRED;
		path->repair[0] = review->scratch->repair[0];
	}
}

static void mark_reviewed(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	for (ptrdiff_t n = start; n < end; n++)
		path->flags[n] &= ~FLAG_UNREVIEWED;
}

ptrdiff_t review_before(struct review *review, ptrdiff_t limit)
{
	const struct path *path = review->path;

	while (limit > 0 && !(path->flags[limit - 1] & FLAG_UNREVIEWED))
		limit--;
	if (limit == 0)
		return 0;

	ptrdiff_t anchor = find_anchor(review, limit);

	if (anchor < 0) {
		while (limit > 0 && (path->flags[limit - 1] & FLAG_UNREVIEWED))
			limit--;
		return limit;
	}

	ptrdiff_t stretch_end = path_find(path, anchor, review->decoded, FLAG_LOST);

	bool changed = remove_trend(path, anchor, stretch_end, stretch_end - anchor > 1024 ? 2 : 3);
	changed |= remove_patterns(review->pass, review->prior, path, anchor, stretch_end);
	if (changed) {
		ptrdiff_t from = anchor;
		remove_trend(path, anchor, stretch_end, 2);
		while (from > 0 && (path->flags[from - 1] & FLAG_UNREVIEWED))
			from--;
		path_lose(path, from, anchor);
		review->changed_future |= stretch_end == review->decoded;
	}

	ptrdiff_t low = sweep(review, anchor, min_index(stretch_end, anchor + LESSON));

	reconcile(review, low, anchor + 1);
	path->flags[anchor] |= path->flags[anchor + 1] & FLAG_UNPROVEN;
	if (path->first == 0 && low == 1)
		adopt_first_sample(review);
	for (ptrdiff_t n = low; n < anchor; n++)
		path->flags[n] |= path->flags[anchor + 1] & FLAG_UNPROVEN;
	if (pass_is_lost(review->pass))
		low += review->pass->trouble;
	mark_reviewed(path, low - (low == 1), anchor + 1);
	/* What the pass got lost in stays as it is, but earlier stretches get a pass of their own. */
	for (limit = min_index(low, limit - 1);
	     limit > 0 && (path->flags[limit - 1] & UNFOLD_FLAG_DOUBTFUL);)
		limit--;
	return limit;
}
