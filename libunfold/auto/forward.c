// SPDX-License-Identifier: MIT
#include "auto/forward.h"

#include "auto/direct.h"
#include "auto/trend.h"

/* The calm samples that it takes to hand over to the fixed predictor, at first. */
#define MIN_CALM 256

/* The distance between attempts at acquisition grows by RETRY_GROWTH with each failure. */
#define MIN_RETRY 32
#define RETRY_GROWTH 8
#define MAX_RETRY 256

/* The first samples of a lock are read by an untrained predictor, so they are always reviewed. */
#define UNTRAINED 64

/* A start that costs less than this a sample had no choices to get wrong. */
#define EASY_START_COST (-1.2f)
#define EASY_START_SAMPLES (2 * CHUNK)

/* Older than any sample in view. */
#define LONG_AGO (-2 * (ptrdiff_t)HISTORY)

void forward_restart(struct forward *forward)
{
	forward->mode = ACQUIRING;
	forward->cursor = forward->lock_start = 0;
	forward->unproven = false;
	forward->retry = MIN_RETRY;
	forward->calm_needed = MIN_CALM;
}

void forward_shift(struct forward *forward, ptrdiff_t count)
{
	forward->cursor -= count;
	forward->pass.next -= count;
	forward->lock_start = max_index(forward->lock_start - count, LONG_AGO);
}

void forward_relearn(struct forward *forward)
{
	ptrdiff_t first = max_index(forward->cursor - HISTORY, forward->lock_start);

	pass_start(&forward->pass, forward->neutral, first, 1);
	pass_learn(&forward->pass, forward->path, forward->cursor);
	forward->mode = SEARCHING;
}

void forward_unlock(struct forward *forward)
{
	forward->mode = ACQUIRING;
	forward->unproven = false;
}

static void mark_unproven(const struct forward *forward)
{
	if (forward->unproven)
		path_mark(forward->path, max_index(forward->lock_start, 0), forward->cursor,
			  FLAG_UNPROVEN);
}

static void lock(struct forward *forward)
{
	ptrdiff_t start = forward->cursor++;

	/* Nothing ties the first sample to those before it, if there are any. */
	path_lose(forward->path, start, start + 1);
	if (start == forward->path->first)
		forward->path->flags[start] = FLAG_UNREVIEWED;
	forward->lock_start = start;
}

static bool lock_directly(struct forward *forward, ptrdiff_t end)
{
	if (!read_directly(forward->path, forward->cursor, end))
		return false;
	lock(forward);
	path_unmark(forward->path, forward->cursor, end, UINT8_MAX);
	forward->cursor = end;
	forward_relearn(forward);
	return true;
}

static bool lock_by_search(struct forward *forward, ptrdiff_t end)
{
	const struct prior *prior =
		acquire(&forward->ladder, forward->scout, forward->scratch, forward->cursor, end,
			budget_acquisition_beam(forward->budget));

	if (!prior)
		return false;
	lock(forward);
	pass_start(&forward->pass, prior, forward->lock_start, 1);
	forward->unproven = true;
	forward->mode = SEARCHING;
	return true;
}

/* Each of the three steps returns false when it needs samples beyond the window. */
static bool step_acquiring(struct forward *forward, ptrdiff_t count, bool last)
{
	ptrdiff_t start = forward->cursor, end = min_index(start + PROBE, count);

	if (end - start < PROBE && !last)
		return false;

	/* A short record gets its chance; the tail of a lost one would only be guessed at. */
	if (end - start == PROBE || start == forward->path->first) {
		/* The more samples a direct reading has, the surer its slope. */
		if (read_directly(forward->scratch, start, end) &&
		    (lock_directly(forward, min_index(start + MAX_DIRECT, count)) ||
		     lock_directly(forward, end)))
			return true;
		if (budget_allows_acquisition(forward->budget) && lock_by_search(forward, end))
			return true;
	}
	forward->cursor = min_index(start + forward->retry, count);
	forward->retry = min_index(forward->retry + RETRY_GROWTH, MAX_RETRY);
	path_lose(forward->path, start, forward->cursor);
	return true;
}

static void judge_start(struct forward *forward, bool finished)
{
	ptrdiff_t read = forward->cursor - forward->lock_start - 1;

	if ((read == EASY_START_SAMPLES || (read < EASY_START_SAMPLES && finished)) &&
	    forward->pass.total_cost < EASY_START_COST * (float)read)
		forward->unproven = false;
	if (read > 4 * PROBE)
		forward->retry = MIN_RETRY;
}

static void give_up(struct forward *forward)
{
	const struct path *path = forward->path;
	ptrdiff_t start = max_index(forward->cursor - forward->pass.trouble, 0);
	ptrdiff_t stumble = path_last_end(path, start, FLAG_UNREVIEWED);

	/* A steep trend, gained in an earlier stumble, looks fine until it outgrows a float. */
	if (stumble > 0 && start - stumble < HISTORY && is_running_away(path, stumble, start))
		start = path_run_start(path, stumble, FLAG_UNREVIEWED);
	mark_unproven(forward);
	path_lose(path, start, forward->cursor);
	forward_unlock(forward);
}

static bool step_searching(struct forward *forward, ptrdiff_t count, bool last)
{
	struct pass *pass = &forward->pass;

	if (!pass_decide(pass, forward->path, count, last, budget_beam(forward->budget)))
		return false;
	if (forward->cursor < forward->lock_start + UNTRAINED)
		path_mark(forward->path, forward->cursor, pass->next, FLAG_UNREVIEWED);
	forward->cursor = pass->next;
	judge_start(forward, forward->cursor == count);
	if (pass_is_lost(pass)) {
		give_up(forward);
	} else if (pass->calm >= forward->calm_needed) {
		if (follower_fit(&forward->follower, forward->path, pass->next,
				 forward->calm_needed - 1))
			forward->mode = FOLLOWING;
		forward->followed = pass->calm = 0;
		forward->refitted = false;
	}
	return true;
}

static bool step_following(struct forward *forward, ptrdiff_t count)
{
	/* The first fit had only the few calm samples, and a better one hands over less often. */
	if (!forward->refitted && forward->followed >= MAX_FIT) {
		follower_fit(&forward->follower, forward->path, forward->cursor, MAX_FIT - 1);
		forward->refitted = true;
	}

	ptrdiff_t reached = follow(&forward->follower, forward->path, forward->cursor, count);

	forward->followed += (size_t)(reached - forward->cursor);
	forward->cursor = reached;
	if (reached == count)
		return false;

	/* Learning again costs as much as searching HISTORY samples, so it must stay rare. */
	if (forward->followed < HISTORY && forward->calm_needed < MAX_FIT)
		forward->calm_needed *= 2;
	else if (forward->followed > 8 * (size_t)HISTORY && forward->calm_needed > MIN_CALM)
		forward->calm_needed /= 2;

	/* A slip shows only in the errors after it. */
	forward->cursor = max_index(reached - SEARCH_LAG, 0);
	forward_relearn(forward);
	return true;
}

void forward_read(struct forward *forward, ptrdiff_t count, bool last)
{
	for (bool going = true; going && forward->cursor < count;) {
		if (forward->mode == ACQUIRING)
			going = step_acquiring(forward, count, last);
		else if (forward->mode == SEARCHING)
			going = step_searching(forward, count, last);
		else
			going = step_following(forward, count);
	}
	mark_unproven(forward);
}
