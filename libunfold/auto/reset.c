// SPDX-License-Identifier: MIT
/*
 * Folded, a sawtooth's fall is a small kink in an endless ramp, and one seam cannot tell the two
 * apart. But after each kink a sawtooth lands on the same folded value, which a ramp does by chance.
 */
#include "auto/reset.h"

#include <string.h>

#include "core/logarithm.h"
#include "core/spans.h"

#define SAMPLED_BENDS 128

/* The moves on each side of a kink that give its slopes. */
#define FLANK 3

/* More would add nothing to the evidence. */
#define MAX_FALLS 128

struct falls {
	struct fall all[MAX_FALLS];
	int count;
};

/* Goes from kink to kink. Each is a run of bends that stand out, between two clean samples. */
struct walk {
	const struct path *path;
	ptrdiff_t end;
	float least; /* bend that stands out */
	ptrdiff_t from, to; /* those two samples */
	float travel; /* what the slopes beside the kink would add between them */
	bool falls;
	struct fall fall;
	float climb; /* since the last fall; NaN once the signal has turned */
	float reach; /* the furthest that it has been */
};

static float unwrapped_move(const struct path *path, ptrdiff_t from, ptrdiff_t to)
{
	float sum = 0;

	while (from < to)
		sum += path_folded_move(path, ++from);
	return sum;
}

static float bend_at(const struct path *path, ptrdiff_t n)
{
	return fabsf(off_whole_steps(path->y[n] - 2 * path->y[n - 1] + path->y[n - 2]));
}

/* It rises until it holds the noise, and so leaves the kinks out however many there are. */
static float least_kink(const struct path *path, ptrdiff_t end)
{
	float bends[SAMPLED_BENDS], least = 0, next = LEAST_KINK;

	/* Squares do not lock to a period. */
	for (ptrdiff_t i = 0; i < SAMPLED_BENDS; i++)
		bends[i] = bend_at(path, 2 + 37 * i * i % (end - 2));
	while (next > 1.05f * least) {
		float sum = 0, count = 0;

		least = next;
		for (int i = 0; i < SAMPLED_BENDS; i++) {
			sum += bends[i] < least ? bends[i] : 0;
			count += (float)(bends[i] < least);
		}
		next = LEAST_KINK + KINK_RATIO * sum / fmaxf(count, 1);
	}
	return least;
}

static void climb_from(struct walk *walk, ptrdiff_t n)
{
	float climb = walk->climb, reach = walk->reach, tolerance = 1.5f * walk->least;

	while (n < walk->from && reach - fabsf(climb) <= tolerance) {
		climb += path_folded_move(walk->path, ++n);
		reach = fabsf(climb) > reach ? fabsf(climb) : reach;
	}
	walk->climb = reach - fabsf(climb) <= tolerance ? climb : NAN;
	walk->reach = reach;
}

/* A tooth goes one way, and by too much for unwrapping to fall back. */
static void measure_kink(struct walk *walk)
{
	const struct path *path = walk->path;
	float before = unwrapped_move(path, walk->from - FLANK, walk->from) / FLANK;
	float after = unwrapped_move(path, walk->to, walk->to + FLANK) / FLANK;
	float length = (float)(walk->to - walk->from);

	walk->travel = length * (before + after) / 2;

	float move = unwrapped_move(path, walk->from, walk->to) - walk->travel;
	float height = walk->climb + walk->travel;
	float drop = path->y[walk->from] + walk->travel - path->y[walk->to];

	/* A circuit whose step is a little off 2 lambda makes such a kink at each fold. */
	bool is_fold = fabsf(drop - copysignf(1, height)) < STEP_ERROR;

	/* A spike displaces nothing, and a corner only seems to, by where it lies in the kink. */
	float least_fall = FALL_SHARE * walk->least + length * fabsf(after - before) / 4;

	walk->falls = fabsf(move) > least_fall;
	walk->fall = (struct fall){
		.landing = path->y[walk->to],
		.count = path->k[walk->to],
		.slack = walk->least / 2 + fabsf(after),
		.height = !is_fold && fabsf(height) > 0.5f ? height : 0,
	};
	walk->climb = walk->falls ? 0 : height + move;
	walk->reach = walk->falls ? 0 : walk->reach;
}

/* The loop has no branch, so the compiler turns it into vector code. */
static bool has_kink(const struct walk *walk, ptrdiff_t start)
{
	int kinks = 0;

#pragma GCC unroll 1
	for (ptrdiff_t i = 0; i < CHUNK; i++)
		kinks |= !(bend_at(walk->path, start + i) < walk->least);
	return kinks;
}

/* Returns false if no further one ends in view. Those of the history are passed over. */
static bool next_kink(struct walk *walk)
{
	do {
		ptrdiff_t start = walk->to, n = start + FLANK + 1;

		while (n + CHUNK <= walk->end && !has_kink(walk, n))
			n += CHUNK;
		while (n < walk->end && bend_at(walk->path, n) < walk->least)
			n++;
		walk->from = n - 2;
		for (walk->to = n; n < walk->end && n <= walk->to + FLANK + 1; n++)
			walk->to = bend_at(walk->path, n) < walk->least ? walk->to : n;
		if (n >= walk->end)
			return false;
		climb_from(walk, start);
		measure_kink(walk);
	} while (walk->to < 0);
	return true;
}

static struct walk start_walk(const struct resets *resets, const struct path *path, ptrdiff_t end)
{
	struct walk walk = { .path = path,
			     .end = end,
			     .least = least_kink(path, end),
			     .to = max_index(path->first + 1, -2 * CHUNK) };

	if (resets->count) {
		const struct fall *last = &resets->falls[resets->count - 1];

		walk.climb = path_value(path, walk.to, last->count) - last->landing;
	}
	return walk;
}

static bool lands_on(const struct fall *fall, float floor)
{
	return fabsf(off_whole_steps(fall->landing - floor)) < fall->slack;
}

static float mean_landing(const struct fall *falls, int count)
{
	float cosines = 0, sines = 0;

	for (int i = 0; i < count; i++) {
		cosines += cosf(2 * (float)M_PI * falls[i].landing);
		sines += sinf(2 * (float)M_PI * falls[i].landing);
	}
	return atan2f(sines, cosines) / (2 * (float)M_PI);
}

/*
 * The height of the teeth, if most falls end one that goes the same way and land on the floor, and
 * that is no chance; or 0. The first landing only shows where the floor is.
 */
static float tooth_height(const struct fall *falls, int count, float floor)
{
	float odds = 0, height = 0;
	int rising = 0;

	for (int i = 1; i < count; i++) {
		if (falls[i].height == 0 || !lands_on(&falls[i], floor))
			continue;
		odds -= quick_log(fminf(2 * falls[i].slack, 1));
		odds += fabsf(falls[i].height - falls[i - 1].height) < 2 * falls[i].slack ?
				LIKE_TEETH :
				0;
		height = height != 0 ? height : falls[i].height;
		rising += falls[i].height > 0 ? 1 : -1;
	}
	return (float)abs(rising) >= TOOTH_SHARE * (float)(count - 1) && odds >= LANDING_EVIDENCE ?
		       height :
		       0;
}

/* Shares steps among the kink's moves, but for the outer two, so that they come out most alike. */
static void deepen_fall(const struct walk *walk, int32_t steps)
{
	const struct path *path = walk->path;
	ptrdiff_t last = max_index(walk->to - 1, 0),
		  first = min_index(max_index(walk->from + 2, 0), last);
	int32_t moves = (int32_t)(last - first + 1), sign = steps < 0 ? -1 : 1;

	for (ptrdiff_t n = first; n <= last; n++)
		path_shift(path, n, walk->end, steps / moves);
	for (int i = 0; i < abs(steps % moves); i++) {
		ptrdiff_t least = first;

		for (ptrdiff_t n = first; n <= last; n++) {
			float excess = path_difference(path, n) - path_difference(path, least);

			least = (float)sign * excess < 0 ? n : least;
		}
		path_shift(path, least, walk->end, sign);
	}
}

/*
 * Unwraps between the kinks, and returns whether anything had to change. What awaits review is left
 * to that, unless the samples before it were misread. With no landing behind it, the first fall is
 * as high as the others.
 */
static bool rewrite(struct walk walk, const struct resets *resets, float floor, float height,
		    ptrdiff_t settled)
{
	const struct path *path = walk.path;
	const struct fall *kept = resets->falls + resets->count;

	while (kept > resets->falls && !lands_on(kept - 1, floor))
		kept--;

	bool has_base = kept > resets->falls, changed = false;
	int32_t base = has_base ? count_near(floor, kept[-1].landing, kept[-1].count) : 0;
	ptrdiff_t tooth = 0;

	for (; next_kink(&walk) && (changed || walk.from < settled); tooth = walk.to + 1) {
		changed |= path_overrule(path, tooth, walk.from + 1, walk.end);
		if (!walk.falls)
			continue;
		if (lands_on(&walk.fall, floor)) {
			if (!has_base)
				base = count_near(floor, path->y[walk.from] + walk.travel - height,
						  path->k[walk.from]);
			has_base = true;

			int32_t count = count_near(walk.fall.landing, floor, base);

			if (count != path->k[walk.to]) {
				path_overrule(path, walk.from + 1, walk.to + 1, walk.end);
				deepen_fall(&walk, count_difference(count, path->k[walk.to]));
				changed = true;
			}
		}
		for (ptrdiff_t n = max_index(walk.from, 0); changed && n <= walk.to; n++)
			path_judge(path, n, UNFOLD_CAUSE_BREAK);
	}
	if (changed)
		path_overrule(path, tooth, walk.end, walk.end);
	return changed;
}

/* Lists the kept falls and then those of the window, and returns how many end before due. */
static int list_falls(struct falls *falls, const struct resets *resets, struct walk walk,
		      ptrdiff_t due)
{
	int committed = falls->count = resets->count;

	memcpy(falls->all, resets->falls, sizeof(resets->falls));
	while (falls->count < MAX_FALLS && next_kink(&walk)) {
		falls->all[falls->count] = walk.fall;
		falls->count += walk.falls;
		committed += walk.falls && walk.to < due;
	}
	return committed;
}

bool reset_overrule(struct resets *resets, const struct path *path, ptrdiff_t due,
		    ptrdiff_t settled, ptrdiff_t end)
{
	/* Kinks that come often enough draw no doubt, but they show at the start. */
	if (end < PROBE ||
	    (path->first < 0 && !(flags_union(path->flags, (size_t)end) & UNFOLD_FLAG_DOUBTFUL)))
		return false;

	const struct walk start = start_walk(resets, path, end);
	struct falls falls;
	int committed = list_falls(&falls, resets, start, due);

	if (falls.count == resets->count)
		return false;

	float floor = mean_landing(falls.all, falls.count);
	float height = tooth_height(falls.all, falls.count, floor);
	bool changed = height != 0 && rewrite(start, resets, floor, height, settled);

	if (changed)
		committed = list_falls(&falls, resets, start, due);
	resets->count = committed < KEPT_FALLS ? committed : KEPT_FALLS;
	memcpy(resets->falls, falls.all + committed - resets->count,
	       (size_t)resets->count * sizeof(*falls.all));
	return changed;
}
