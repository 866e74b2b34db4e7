// SPDX-License-Identifier: MIT
#include "auto/review.h"

#include "auto/likelihood.h"
#include "auto/pattern.h"
#include "auto/trend.h"

/* A backward pass needs this many trusted samples to start from, and learns from up to LESSON. */
#define ANCHOR 48
#define LESSON 1024

/* Two readings that agree for this long have met. */
#define AGREEMENT 24

/* A backward pass that contradicts this many trusted samples on end has gone astray itself. */
#define ASTRAY 64

/* Running on to the next doubtful stretch is cheaper than learning again, up to here. */
#define BRIDGE 512

/* The most that a sample costs where no search was needed. */
#define CALM_COST (-1.5f)

/* Changing readings in mid-dispute hides a break that neither of them pays for. */
#define SPLICE_COST 10.0f

#define TRAVEL_COST 6.0f

/* A dispute won by less stays in doubt. */
#define CLEAR_WIN 25.0f

#define UNTRUSTED (UNFOLD_FLAG_DOUBTFUL | FLAG_UNREVIEWED)

/* Returns the start of the first ANCHOR trusted samples from n on, or -1. */
static ptrdiff_t find_anchor(const struct review *review, ptrdiff_t n)
{
	for (ptrdiff_t run = 0; n < review->decoded; n++) {
		run = review->path->flags[n] & UNTRUSTED ? 0 : run + 1;
		if (run == ANCHOR)
			return n + 1 - ANCHOR;
	}
	return -1;
}

/* Takes out what the forward pass may have added to the samples from the anchor to end - 1. */
static bool remove_aliases(struct review *review, ptrdiff_t anchor, ptrdiff_t end)
{
	const struct path *path = review->path;
	ptrdiff_t trusted_end = path_find(path, anchor, end, FLAG_UNREVIEWED);
	bool changed = remove_trend(path, anchor, trusted_end, end);

	if (remove_patterns(review->pass, review->prior, path, anchor, end)) {
		remove_trend(path, anchor, trusted_end, end);
		changed = true;
	}
	if (changed) {
		path_lose(path, path_run_start(path, anchor, FLAG_UNREVIEWED), anchor);
		review->changed_future |= end == review->decoded;
	}
	return changed;
}

static bool disputed(const struct review *review, ptrdiff_t n)
{
	return review->path->k[n] != review->scratch->k[n] ||
	       ((review->path->flags[n] | review->scratch->flags[n]) & FLAG_LOST);
}

static bool agree(const struct review *review, ptrdiff_t start, ptrdiff_t end)
{
	while (start < end && !disputed(review, start))
		start++;
	return start == end;
}

/*
 * Reads backwards from the anchor into the scratch path, until that has rejoined the path or
 * failed. Returns the lowest jump that it read, and in *sound the lowest that it read soundly.
 */
static ptrdiff_t sweep(struct review *review, ptrdiff_t anchor, ptrdiff_t lesson_end,
		       ptrdiff_t *sound)
{
	const struct path *path = review->path;
	struct pass *pass = review->pass;
	ptrdiff_t low = anchor + 1, failed = 0;

	pass_start(pass, review->prior, lesson_end - 1, -1);
	pass_learn(pass, path, anchor - 1);
	review->scratch->flags[anchor] = path->flags[anchor];
	review->scratch->repair[anchor] = path->repair[anchor];
	while (low > 0 && !failed &&
	       pass_decide(pass, review->scratch, path->first - 1, true, review->beam)) {
		low = max_index(pass->next + 2, 0);

		ptrdiff_t end = low + ASTRAY;

		if (pass_is_lost(pass)) {
			failed = pass->next + 1 + pass->trouble;
		} else if (end <= anchor && path_find(path, max_index(low - BRIDGE, 0), end,
						      FLAG_UNREVIEWED) == end) {
			if (agree(review, low, low + AGREEMENT))
				break;
			if (!(path->flags[low] & FLAG_UNPROVEN))
				failed = end;
		}
	}
	*sound = max_index(failed, low);
	path_lose(review->scratch, low, *sound);
	return low;
}

static float cost_of(const struct path *path, ptrdiff_t n)
{
	return path->flags[n] & FLAG_LOST ? 0 : *path_cost(path, n);
}

/* What the backward reading saves. A sample that was read without a search gives it no credit. */
static float saving(const struct review *review, ptrdiff_t n)
{
	float backward = cost_of(review->scratch, n);

	if (review->path->flags[n] & (FLAG_COSTED | FLAG_LOST))
		return cost_of(review->path, n) - backward;
	return fminf(CALM_COST - backward, 0);
}

/* Signals tend to come back to where they were, and readings that slipped do not. */
static float travel_cost(float steps)
{
	return TRAVEL_COST * quick_log(1 + fabsf(steps));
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
	float savings = 0, gain = 0, best_gain = 0, travel = 0;
	ptrdiff_t change = end;

	for (ptrdiff_t n = start; n < end; n++)
		travel += path_difference(path, n);

	float forward_travel_cost = travel_cost(travel);

	for (ptrdiff_t n = end - 1; n >= start; n--) {
		float fee = n == start || any_lost ? 0 : SPLICE_COST;

		savings += saving(review, n);
		travel += (float)scratch->k[n] - (float)path->k[n];
		gain = savings;

		/* Lost samples do not move, which is no merit. */
		if (!any_lost)
			gain += forward_travel_cost - travel_cost(travel);
		else if (n == start)
			gain += fmaxf(forward_travel_cost - travel_cost(travel), 0);
		if (gain - fee > best_gain) {
			best_gain = gain - fee;
			change = n;
		}
	}
	for (ptrdiff_t n = change; n < end; n++)
		adopt(review, n);

	/* At the start of a segment, the forward pass knew too little to count as a rival. */
	bool spliced = change != start && change != end;
	bool walkover = any_lost || (change == start && start <= path->first + 1);

	if (!walkover && (spliced || fabsf(gain) < CLEAR_WIN))
		path_mark(path, start, end, UNFOLD_FLAG_DOUBTFUL);
	else if (spliced)
		path_mark(path, max_index(change - AGREEMENT, start),
			  min_index(change + AGREEMENT, end), UNFOLD_FLAG_DOUBTFUL);
}

/*
 * Where the two readings agree, one that is confident is enough. Each doubts what comes after a
 * stumble, so their doubts about the same one may only touch.
 */
static void confirm(const struct review *review, ptrdiff_t start, ptrdiff_t end)
{
	for (ptrdiff_t n = start; n < end; n++) {
		if ((review->path->flags[n] & UNFOLD_FLAG_DOUBTFUL) &&
		    path_find(review->scratch, max_index(n - CHUNK, start), n + 1,
			      UNFOLD_FLAG_DOUBTFUL) > n)
			adopt(review, n);
	}
}

/* Merges the backward reading of the jumps from start to end - 1 into the path. */
static void reconcile(const struct review *review, ptrdiff_t start, ptrdiff_t end)
{
	for (ptrdiff_t n = start; n < end; n++) {
		if (!disputed(review, n))
			continue;

		ptrdiff_t from = max_index(n - AGREEMENT, start), last = n;

		for (; n < end && n - last <= AGREEMENT; n++)
			last = disputed(review, n) ? n : last;
		confirm(review, start, from);
		settle(review, from, n);
		start = n--;
	}
	confirm(review, start, end);
}

/* The first sample of a segment has no jump, so it shares the fate of the second. */
static void settle_first_sample(const struct review *review)
{
	const struct path *path = review->path, *scratch = review->scratch;

	path->flags[0] = path->flags[1] & ~UNFOLD_FLAG_REPAIRED;
	if (path->k[1] == scratch->k[1])
		path->flags[0] |= scratch->flags[0] & UNFOLD_FLAG_DOUBTFUL;
}

ptrdiff_t review_before(struct review *review, ptrdiff_t limit)
{
	const struct path *path = review->path;

	limit = path_last_end(path, limit, FLAG_UNREVIEWED);

	ptrdiff_t anchor = limit > 0 ? find_anchor(review, limit) : -1, sound;

	if (anchor < 0)
		return path_run_start(path, limit, FLAG_UNREVIEWED);

	ptrdiff_t lock_end = path_find(path, anchor, review->decoded, FLAG_LOST);
	unsigned int unproven = path->flags[anchor] & FLAG_UNPROVEN;

	bool aliased = remove_aliases(review, anchor, lock_end);
	ptrdiff_t low = sweep(review, anchor, min_index(lock_end, anchor + LESSON), &sound);

	reconcile(review, low, anchor + 1);
	path_mark(path, sound, anchor + 1, unproven);
	path_unmark(path, sound, anchor + 1, FLAG_UNREVIEWED);
	if (path->first == 0 && low == 1)
		settle_first_sample(review);
	if (aliased && !unproven && anchor > path->first + 2 * ASTRAY)
		path_mark(path, max_index(anchor - ASTRAY, 0), anchor, UNFOLD_FLAG_DOUBTFUL);

	/* What the pass failed in stays as it is, but earlier stretches get a pass of their own. */
	return path_run_start(path, min_index(sound, limit - 1), UNFOLD_FLAG_DOUBTFUL);
}
