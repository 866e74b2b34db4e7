// SPDX-License-Identifier: MIT
#include "settle/join.h"

#include "auto/guard.h"
#include "auto/rest.h"
#include "core/logarithm.h"
#include "settle/tuning.h"

struct joiner {
	struct memory memory;
	struct guard guard;
	struct habits habits;
};

/* Doubt from start, and calm from anchor to end - 1. */
struct upset {
	ptrdiff_t start, anchor, end;
	ptrdiff_t block; /* samples, in the model that read it */
};

struct joiner *joiner_new(void)
{
	return malloc(sizeof(struct joiner));
}

void joiner_start(struct joiner *joiner, const struct window *window)
{
	joiner->memory.kernels = kernels_get();
	memory_restart(&joiner->memory, -(ptrdiff_t)window->history);
	joiner->habits = (struct habits){ .slow_folds = true, .last_break = LONG_AGO };
	guard_restart(&joiner->guard);
}

/* A lull too short to show a level is part of the upset. */
static struct upset find_upset(const struct path *path, ptrdiff_t start, ptrdiff_t cursor,
			       ptrdiff_t block)
{
	struct upset upset = { .start = start, .end = start, .block = block };
	ptrdiff_t shortest = max_index(QUIET_BLOCKS * block, SHORT_ANCHOR);

	do {
		upset.anchor = upset.end;
		while (upset.anchor < cursor && !path_is_sound(path, upset.anchor))
			upset.anchor++;
		upset.end = path_next_doubt(path, upset.anchor,
					    min_index(upset.anchor + SURVEY, cursor));
	} while (upset.end < cursor && upset.end - upset.anchor < shortest);
	return upset;
}

/* A line through the samples on one side of an upset. */
struct course {
	float time, level, slope;
};

static struct course course_of(const struct path *path, ptrdiff_t start, ptrdiff_t half,
			       int32_t base)
{
	float early = 0, late = 0, size = (float)half;

	for (ptrdiff_t n = start; n < start + half; n++) {
		early += path_value(path, n, base) / size;
		late += path_value(path, n + half, base) / size;
	}
	return (struct course){ (float)start + size, (early + late) / 2, (late - early) / size };
}

/* How the courses on the two sides of an upset meet. */
struct miss {
	float steps; /* by which the later lies above the earlier; NaN if either has none */
	float slack; /* how much of that a corner within the upset could explain */
	bool turned; /* their slopes differ, as at a pause or a gate */
};

static struct miss measure_miss(const struct path *path, struct upset upset)
{
	ptrdiff_t wanted = max_index(COURSE_BLOCKS * upset.block, upset.anchor - upset.start);
	ptrdiff_t room = min_index(upset.start - path->first, upset.end - upset.anchor);
	ptrdiff_t half = min_index(wanted, room) / 2;
	ptrdiff_t first = upset.start - 2 * half;

	if (!half || !path_is_sound(path, upset.start - 1))
		return (struct miss){ .steps = NAN, .turned = true };

	struct course from = course_of(path, first, half, path->k[first]);
	struct course to = course_of(path, upset.anchor, half, path->k[first]);
	float time = to.time - from.time, travel = (fabsf(to.slope) + fabsf(from.slope)) * time;
	float turn = fabsf(to.slope - from.slope);

	return (struct miss){
		.steps = to.level - from.level - (from.slope + to.slope) / 2 * time,
		.slack = turn * (float)(upset.anchor - upset.start) / 2,
		.turned = turn * time > TURN_SHARE * travel + LEAST_TURN,
	};
}

/* The signal is likeliest to go on unbroken, or else to come back to where it has been. */
static int32_t choose_shift(const struct level_evidence *level, struct miss miss, bool breaks)
{
	if (isnan(miss.steps))
		return level->likeliest;

	int32_t unbroken = count_sum(0, -llrintf(miss.steps)), best = 0;
	int32_t shifts[] = { 0, unbroken, level->likeliest };
	float least = INFINITY, weight = breaks ? 1 : FIRST_JUMP_WEIGHT;

	if (!miss.turned && !breaks && fabsf(miss.steps + (float)unbroken) < SEAMLESS)
		return unbroken;
	for (size_t i = 0; i < sizeof(shifts) / sizeof(shifts[0]); i++) {
		float jump = (miss.steps + (float)shifts[i]) / SMALL_JUMP;
		float cost = level_cost(level, shifts[i]) +
			     weight * quick_log(1 + fminf(jump * jump, JUMP_CAP));

		best = cost < least ? shifts[i] : best;
		least = fminf(cost, least);
	}
	return best;
}

static ptrdiff_t steepest(const struct path *path, struct upset upset)
{
	ptrdiff_t at = upset.anchor;

	for (ptrdiff_t n = max_index(upset.start, path->first + 1); n < upset.anchor; n++)
		at = fabsf(path_difference(path, n)) > fabsf(path_difference(path, at)) ? n : at;
	return at;
}

/* An overruled count means nothing, so the upset is kept to the values on its two sides. */
static void confine(const struct path *path, struct upset upset)
{
	ptrdiff_t length = upset.anchor - upset.start;
	int32_t base = path->k[upset.anchor];
	float low = INFINITY, high = -INFINITY;

	for (ptrdiff_t n = max_index(upset.start - length, path->first);
	     n < min_index(upset.anchor + length, upset.end); n++) {
		if (path_is_sound(path, n)) {
			low = fminf(low, path_value(path, n, base));
			high = fmaxf(high, path_value(path, n, base));
		}
	}
	for (ptrdiff_t n = upset.start; n < upset.anchor; n++) {
		float value = path_value(path, n, base);

		path->k[n] = count_sum(path->k[n], llrintf(fminf(fmaxf(value, low), high) - value));
	}
}

static void join(struct joiner *joiner, const struct path *path, struct upset upset,
		 ptrdiff_t cursor)
{
	struct memory *memory = &joiner->memory;
	struct habits *habits = &joiner->habits;
	ptrdiff_t first = max_index(path->first, upset.start - SURVEY);
	struct level_evidence level;

	path_doubt(path, upset.start, upset.anchor, UNFOLD_CAUSE_SLOW_FOLDS);
	if (upset.anchor == upset.end)
		return;
	habits->breaks = upset.start - habits->last_break < HISTORY;
	memory_extend(memory, path, upset.start);
	if (isnan(memory->axis) && first < upset.start && !path_doubts(path, first, upset.start))
		memory_note_axis(memory, path, first, upset.start);
	level_weigh(&level, memory, path, upset.anchor, upset.end);

	struct miss miss = measure_miss(path, upset);
	int32_t shift = choose_shift(&level, miss, habits->breaks);

	if (shift) {
		path_shift(path, steepest(path, upset), cursor, shift);
		confine(path, upset);
	}
	memory_note_axis(memory, path, upset.anchor, upset.end);

	/* Neither a corner nor a small step is a break. */
	if (miss.turned && !(fabsf(miss.steps + (float)shift) < SEAMLESS + miss.slack)) {
		habits->leaps = true;
		habits->last_break = upset.start;
	}
}

/* Returns the first sample that has to wait. */
static ptrdiff_t join_all(struct joiner *joiner, const struct path *path, ptrdiff_t cursor,
			  ptrdiff_t block, bool full, bool last)
{
	for (ptrdiff_t start = 0; (start = path_next_doubt(path, start, cursor)) < cursor;) {
		struct upset upset = find_upset(path, start, cursor, block);

		if (upset.end == cursor && !last && (start || !full))
			return start;
		if (upset.end == cursor && !last && upset.anchor > cursor / 2) {
			path_doubt(path, 0, cursor / 2 + 1, UNFOLD_CAUSE_SLOW_FOLDS);
			return cursor / 2;
		}
		join(joiner, path, upset, cursor);
		start = upset.end;
	}
	return cursor;
}

size_t joiner_join(struct joiner *joiner, const struct window *window, size_t cursor, size_t block,
		   bool full)
{
	struct path path = path_of(window, &joiner->habits);
	ptrdiff_t done =
		join_all(joiner, &path, (ptrdiff_t)cursor, (ptrdiff_t)block, full, window->last);

	if (!done)
		return 0;
	guard_release(&joiner->guard, &path, window->marks, done, done, done);
	memory_shift(&joiner->memory, done);
	joiner->habits.last_break = max_index(joiner->habits.last_break - done, LONG_AGO);
	return (size_t)done;
}
