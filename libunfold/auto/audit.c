// SPDX-License-Identifier: MIT
#include "auto/audit.h"

#include "auto/pattern.h"
#include "auto/trend.h"

/* A reading that drifts for this long is false; a shorter one may be part of a slow wave. */
#define LONG_DRIFT 2048

/* A doubtful stretch may swing by this many steps, and this many times as far as a trusted one. */
#define FREE_SWING 12
#define SWING_RATIO 4

/* Next to doubt, trusted samples are examined this many at a time. */
#define FRINGE 128

static void give_up(struct forward *forward, ptrdiff_t start, ptrdiff_t end)
{
	path_lose(forward->path, start, end);
	if (end == forward->cursor)
		forward_unlock(forward);
}

static void audit_blind_starts(struct forward *forward, ptrdiff_t limit)
{
	const struct path *path = forward->path;
	ptrdiff_t start, end = 0;

	while ((start = path_find(path, end, limit, FLAG_UNPROVEN)) < limit) {
		for (end = start + 1; end < forward->cursor; end++) {
			if ((path->flags[end] & (FLAG_UNPROVEN | FLAG_LOST)) != FLAG_UNPROVEN)
				break;
		}
		if (!may_hide_pattern(path, start + 1, end)) {
			path_unmark(path, start, end, FLAG_UNPROVEN);
			forward->unproven &= end < forward->cursor;
		} else if (is_running_away(path, start + 1, end)) {
			give_up(forward, start, end);
		}
	}
}

/* The stretch is treated like one that began blind, and so is what is read on from it. */
static void demand_proof(struct forward *forward, ptrdiff_t start, ptrdiff_t end)
{
	path_mark(forward->path, start, end, FLAG_UNPROVEN);
	forward->unproven |= end == forward->cursor;
}

/*
 * Between stumbles that come close together, a trend or a pattern cannot be measured well enough
 * to remove. Nor can a pattern under a loud signal.
 */
static void audit_stumbles(struct forward *forward, ptrdiff_t limit, bool after_doubt)
{
	const struct path *path = forward->path;
	ptrdiff_t start = after_doubt ? 0 : path_find(path, 0, limit, UNFOLD_FLAG_DOUBTFUL);

	for (ptrdiff_t end; start < limit; start = end + 1) {
		end = path_find(path, start, forward->cursor, UNFOLD_FLAG_DOUBTFUL);
		if (end == start)
			continue;
		if (!is_drifting(path, start, end)) {
			if (may_hide_pattern(path, start, end))
				demand_proof(forward, start, end);
		} else if (end - start < LONG_DRIFT) {
			path_mark(path, start, end, UNFOLD_FLAG_DOUBTFUL);
		} else {
			give_up(forward, start, end);
		}
	}
}

/* A segment that starts with a false trend shows it only by stumbling out of it. */
static void audit_first_stretch(const struct forward *forward)
{
	const struct path *path = forward->path;

	if (path->first != 0)
		return;

	ptrdiff_t end = path_find(path, 1, forward->cursor, UNFOLD_FLAG_DOUBTFUL);

	if (end > 1 && end < forward->cursor && is_drifting(path, 1, end))
		path_mark(path, 0, end, UNFOLD_FLAG_DOUBTFUL);
}

/* From the lowest sample to the highest, in steps. */
static float swing(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	float value = 0, low = 0, high = 0;

	for (ptrdiff_t n = start + 1; n < end; n++) {
		value += path_difference(path, n);
		low = value < low ? value : low;
		high = value > high ? value : high;
	}
	return high - low;
}

/* Returns the end of the run of samples that are all doubtful, or all not, like the first. */
static ptrdiff_t run_end(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	ptrdiff_t n = start + 1;

	while (n < end && !((path->flags[n] ^ path->flags[start]) & UNFOLD_FLAG_DOUBTFUL))
		n++;
	return n;
}

/* A pass can slide into a pattern unawares, and stumble only where the pattern ends. */
static void audit_fringes(const struct forward *forward, ptrdiff_t limit)
{
	const struct path *path = forward->path;

	for (ptrdiff_t start = 0, end; start < limit; start = end) {
		end = run_end(path, start, forward->cursor);
		if (path->flags[start] & UNFOLD_FLAG_DOUBTFUL)
			continue;

		ptrdiff_t low = start, high = end;

		while (start > 0 && shows_pattern(path, low, min_index(low + FRINGE, high)))
			low = min_index(low + FRINGE, high);
		while (end < forward->cursor &&
		       shows_pattern(path, max_index(high - FRINGE, low), high))
			high = max_index(high - FRINGE, low);

		/* It began somewhere in the first piece that does not show it. */
		if (low > start)
			path_mark(path, start, min_index(low + FRINGE, end), UNFOLD_FLAG_DOUBTFUL);
		if (high < end)
			path_mark(path, max_index(high - FRINGE, start), end, UNFOLD_FLAG_DOUBTFUL);
	}
}

/* Keeps the output bounded: a guess that dwarfs all that is trusted is worse than none. */
static void audit_guesses(struct forward *forward, ptrdiff_t limit)
{
	const struct path *path = forward->path;
	float trusted = 0;

	for (ptrdiff_t start = path->first, end; start < forward->cursor; start = end) {
		end = run_end(path, start, forward->cursor);
		if (!(path->flags[start] & UNFOLD_FLAG_DOUBTFUL))
			trusted = fmaxf(trusted, swing(path, start, end));
	}
	for (ptrdiff_t start = 0, end; start < limit; start = end) {
		end = run_end(path, start, forward->cursor);
		if ((path->flags[start] & UNFOLD_FLAG_DOUBTFUL) &&
		    swing(path, start, end) > FREE_SWING + SWING_RATIO * trusted)
			give_up(forward, start, end);
	}
}

void audit(struct forward *forward, ptrdiff_t limit, bool after_doubt)
{
	audit_blind_starts(forward, limit);
	audit_stumbles(forward, limit, after_doubt);
	audit_guesses(forward, limit);
	audit_first_stretch(forward);
	audit_fringes(forward, limit);
}
