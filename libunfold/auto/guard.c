// SPDX-License-Identifier: MIT
#include "auto/guard.h"

#include "core/spans.h"

/* A few samples are enough for the extent, and a prime stride seldom locks to a tone. */
#define STRIDE 37

void guard_restart(struct guard *guard)
{
	*guard = (struct guard){ .trusted = { INFINITY, -INFINITY } };
}

static ptrdiff_t run_end(const struct path *path, ptrdiff_t n, ptrdiff_t end, bool sound)
{
	while (n < end && path_is_sound(path, n) == sound)
		n = sound ? path_next_doubt(path, n + 1, end) : n + 1;
	return n;
}

/*
 * A short stretch amid longer doubt may be sound only by luck, and has too little to test. Between
 * regular pauses, though, no stretch can be longer.
 */
static void flood_islands(const struct guard *guard, const struct path *path, ptrdiff_t settled,
			  ptrdiff_t cursor)
{
	ptrdiff_t n = run_end(path, 0, cursor, false), before = guard->doubt_length + n;

	while (n < settled) {
		ptrdiff_t end = run_end(path, n, cursor, true);
		ptrdiff_t next = run_end(path, end, cursor, false);
		bool flooded = before && end < next && !path->habits->rhythm &&
			       end - n < min_index(before + next - end, MAX_ISLAND);

		/* Amid plain unwrapping it keeps its level too. */
		for (ptrdiff_t i = n; flooded && i < min_index(end, settled); i++)
			path_judge(path, i,
				   path_has_cause(path, end, CAUSE_PLAIN) ?
					   (enum unfold_cause)CAUSE_PLAIN :
					   path_general_cause(path));
		before = flooded ? before + next - n : next - end;
		n = next;
	}
}

static bool has_its_level(const struct path *path, ptrdiff_t n)
{
	return path_is_sound(path, n) || path_has_cause(path, n, CAUSE_PLAIN);
}

static void widen(struct extent *extent, float value)
{
	extent->low = value < extent->low ? value : extent->low;
	extent->high = value > extent->high ? value : extent->high;
}

/* Noise can leave all of a signal in doubt, and still be no trouble to unwrapping. */
static bool is_plainly_unwrapped(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	return !path_leaps(path, start, end) && path_is_gentle(path, start, end);
}

/* Then a wider extent would hold them too, and need not be measured. */
static bool doubts_are_near(const struct guard *guard, const struct path *path, ptrdiff_t count)
{
	struct extent trusted = guard->trusted;
	float centre = (trusted.low + trusted.high) / 2;
	float reach = fmaxf(trusted.high - trusted.low, 1) / 2;
	ptrdiff_t n = path_next_doubt(path, 0, count);

	while (n < count && fabsf(path_value(path, n, guard->base) - centre) <= reach)
		n = path_next_doubt(path, n + 1, count);
	return n >= count;
}

/* Folds back those doubtful samples that dwarf all that is trusted. */
static void bound(const struct guard *guard, const struct path *path, ptrdiff_t count,
		  ptrdiff_t settled)
{
	struct extent trusted = guard->trusted, sound = trusted;
	int32_t base = trusted.low > trusted.high ? path->k[path->first] : guard->base;

	for (ptrdiff_t n = 0; n < settled; n++) {
		if (has_its_level(path, n))
			widen(path_has_cause(path, n, UNFOLD_CAUSE_PATTERN) ? &sound : &trusted,
			      path_value(path, n, base));
	}

	/* What may hide a pattern counts only if there is nothing better, and never was. */
	if (trusted.low > trusted.high && guard->doubt_length == 0)
		trusted = sound;
	if (trusted.low > trusted.high)
		widen(&trusted, path->y[path->first]);

	float centre = (trusted.low + trusted.high) / 2;
	float reach = SWING_RATIO * fmaxf(trusted.high - trusted.low, 1);
	float refuge = guard->trusted.low > guard->trusted.high ? centre : 0;

	for (ptrdiff_t start = 0, end; start < count; start = end) {
		bool is_sound = path_is_sound(path, start);

		end = run_end(path, start, count, is_sound);
		if (!is_sound && is_plainly_unwrapped(path, start, end))
			continue;
		for (ptrdiff_t n = start; n < end; n++) {
			if ((path->flags[n] & UNFOLD_FLAG_DOUBTFUL) &&
			    fabsf(path_value(path, n, base) - centre) > reach)
				path->k[n] = count_near(path->y[n], refuge, base);
		}
	}
}

static void publish(struct guard *guard, const struct path *path, enum mark *marks, ptrdiff_t count)
{
	for (ptrdiff_t n = 0; n < count; n++) {
		/* A doubtful start shares the level of what follows, if it is read and short. */
		guard->needs_level |= !guard->has_level &&
				      (path_is_lost(path, n) || guard->doubt_length == SURVEY);

		bool is_sound = has_its_level(path, n);

		if (path_has_cause(path, n, CAUSE_LOST) || path_has_cause(path, n, CAUSE_PLAIN))
			path_judge(path, n, path_general_cause(path));
		if (!is_sound) {
			guard->doubt_length = min_index(guard->doubt_length + 1, SURVEY);
			continue;
		}
		if (guard->doubt_length >= PROBE) {
			marks[n] = guard->needs_level ? MARK_NEW_LEVEL : MARK_CHECK_LEVEL;
			path_doubt(path, n, n + 1, path_general_cause(path));
		}
		guard->has_level = true;
		guard->needs_level = false;
		guard->doubt_length = 0;
		n = path_next_doubt(path, n + 1, count) - 1;
	}
}

static void remember(struct guard *guard, const struct path *path, ptrdiff_t count)
{
	ptrdiff_t n = count - 1;

	while (n >= 0 && (path->flags[n] & UNFOLD_FLAG_DOUBTFUL))
		n -= STRIDE;
	if (n < 0)
		return;

	float moved = (float)count_difference(path->k[n], guard->base);
	int32_t base = guard->base = path->k[n];
	struct extent seen = { guard->trusted.low - moved, guard->trusted.high - moved };

	for (; n >= 0; n -= STRIDE) {
		if (!(path->flags[n] & UNFOLD_FLAG_DOUBTFUL))
			widen(&seen, path->y[n] + (float)count_difference(path->k[n], base));
	}
	guard->trusted = seen;
}

void guard_release(struct guard *guard, const struct path *path, enum mark *marks, ptrdiff_t count,
		   ptrdiff_t settled, ptrdiff_t cursor)
{
	assert(count <= settled && settled <= cursor);
	if (guard->doubt_length ||
	    (flags_union(path->flags, (size_t)count) & UNFOLD_FLAG_DOUBTFUL)) {
		flood_islands(guard, path, settled, cursor);
		if (!doubts_are_near(guard, path, count))
			bound(guard, path, count, settled);
		publish(guard, path, marks, count);
	} else {
		guard->has_level = true;
	}
	remember(guard, path, count);
}
