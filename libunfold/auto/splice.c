// SPDX-License-Identifier: MIT
#include "auto/splice.h"

#include <stdlib.h>

#include "auto/likelihood.h"

static int32_t jump_of(const struct readings *readings, enum direction reading, ptrdiff_t n)
{
	return path_jump(readings->paths[reading], n);
}

/* Whether the reading has nothing to say of the jump to n. */
static bool is_blank(const struct readings *readings, enum direction reading, ptrdiff_t n)
{
	return path_is_lost(readings->paths[reading], reading == FORWARDS ? n : n - 1);
}

bool is_disputed(const struct readings *readings, ptrdiff_t n)
{
	return is_blank(readings, FORWARDS, n) || is_blank(readings, BACKWARDS, n) ||
	       jump_of(readings, FORWARDS, n) != jump_of(readings, BACKWARDS, n);
}

static float miss(const struct readings *readings, enum direction reading, ptrdiff_t n,
		  int32_t jump)
{
	float change = (float)count_difference(jump, jump_of(readings, reading, n));

	if (is_blank(readings, reading, n))
		return 0;
	return fabsf(reading == FORWARDS ? readings->traces[n].errors[FORWARDS] + change :
					   readings->traces[n - 1].errors[BACKWARDS] - change);
}

float least_miss(const struct readings *readings, ptrdiff_t n, int32_t jump)
{
	return fminf(miss(readings, FORWARDS, n, jump), miss(readings, BACKWARDS, n, jump));
}

bool stands_out(const struct readings *readings, ptrdiff_t n, int32_t jump)
{
	float least = least_miss(readings, n, jump), squares = 0;

	if (least < LEAST_STARTLING)
		return false;
	for (ptrdiff_t i = 0; i < NEAR; i++) {
		const struct trace *traces = readings->traces;
		float before = traces[max_index(n - 1 - i, readings->low)].errors[FORWARDS];
		float after = traces[min_index(n + i, readings->high - 1)].errors[BACKWARDS];

		squares += (before * before + after * after) / (2 * NEAR);
	}
	return least * least > STANDOUT_SIGMAS * STANDOUT_SIGMAS * squares;
}

/* A break's own jump may fold to nothing, but then the next one in either direction is off. */
static bool shows_break(const struct readings *readings, ptrdiff_t at)
{
	ptrdiff_t n = max_index(at - 1, readings->low), last = min_index(at + 1, readings->anchor);

	while (n <= last && !is_disputed(readings, n) &&
	       !stands_out(readings, n, jump_of(readings, FORWARDS, n)))
		n++;
	return n <= last;
}

/* Minus the log of the chance that the signal breaks off at n, whatever it does then. */
static float break_price(const struct readings *readings, ptrdiff_t n)
{
	const struct habits *habits = readings->paths[FORWARDS]->habits;
	ptrdiff_t due = next_pause(habits, n - NEAR);

	if (due < n + NEAR)
		return (float)labs(n - due);

	/* The level alone is too weak a witness: a break has to show in the samples. */
	bool shows = !path_is_sound(readings->paths[FORWARDS], n) || shows_break(readings, n);

	return shows ? BREAK_COST : HIDDEN_COST;
}

static float roughness(float bend)
{
	return ROUGHNESS_WEIGHT * quick_log(1 + bend * bend / ROUGHNESS_FLOOR);
}

/* A small break is a kink. Beyond that its size matters less, and among pauses hardly. */
static float size_cost(const struct readings *readings, ptrdiff_t n, int32_t jump)
{
	float kink = roughness(miss(readings, FORWARDS, n, jump)) +
		     roughness(miss(readings, BACKWARDS, n, jump));

	if (readings->paths[FORWARDS]->habits->breaks)
		return kink * PAUSE_SHARE;

	/* A tall jump that leaves no trace in a smooth reading would be too much of a coincidence. */
	int32_t own = jump_of(readings, FORWARDS, n);
	float least = shows_break(readings, n) ?
			      0 :
			      JUMP_COST * fabsf((float)count_difference(jump, own));

	return fmaxf(fminf(kink, JUMP_COST + kink / 3), least);
}

/*
 * A burst is a few samples that neither predictor can follow, but that are smooth. Given the sum of
 * its jumps, they are rounded from the cubic through two samples on each side. Returns its cost.
 */
static float fill_burst(const struct readings *readings, struct splice *burst, int32_t sum)
{
	const struct path *forward = readings->paths[FORWARDS];
	const float *y = forward->y + burst->at - 1;
	float span = (float)burst->count, rise = y[burst->count] - y[0] + (float)sum;
	float entry = burst->at - 1 > forward->first ? path_difference(forward, burst->at - 1) : 0;
	float exit = path_difference(readings->paths[BACKWARDS], burst->at + burst->count);
	float slope = entry, cost = 0;

	if (!(fabsf(rise) + fabsf(entry) + fabsf(exit) < MAX_JUMP))
		return INFINITY;
	for (int i = 1, done = 0; i <= burst->count; done += burst->jumps[i++ - 1]) {
		float t = (float)i, left = span - t;
		float value = rise * (t + 1) * (3 * left + t + 2) / span +
			      left * (entry * (left + 1) - exit * (t + 1));

		value *= t / ((span + 1) * (span + 2));
		burst->jumps[i - 1] = (int32_t)lrintf(value - (y[i] - y[0])) - done;

		float next = y[i] - y[i - 1] + (float)burst->jumps[i - 1];

		cost += roughness(next - slope);
		slope = next;
	}
	return cost + roughness(exit - slope) + BURST_COST;
}

/* The search for the cheapest splice, whose cost includes the level's if that is set. */
struct contest {
	const struct readings *readings;
	const struct level_evidence *level;
	struct splice best;
};

static float shift_cost(const struct contest *contest, int32_t shift)
{
	return contest->level ? level_cost(contest->level, shift) : 0;
}

static void enter(struct contest *contest, struct splice splice)
{
	splice.cost += shift_cost(contest, splice.shift);
	if (splice.cost < contest->best.cost)
		contest->best = splice;
}

/*
 * Enters the breaks and bursts that end with the jump to n. sides is the cost of the forward
 * reading before n and the backward one from n on, and shift is what the jumps after n change.
 */
static void enter_junctions(struct contest *contest, ptrdiff_t n, float sides, int32_t shift)
{
	const struct readings *readings = contest->readings;
	const struct level_evidence *level = contest->level;
	float least = level ? level_cost(level, level->likeliest) : 0;
	int32_t sums[3] = { 0 }; /* by reading, and then the sum that gives the likeliest level */

	/* A burst skips samples that may be dear, so only the level can call for one. */
	sides += break_price(readings, n);
	for (ptrdiff_t at = n; at >= readings->low && n - at < (level ? MAX_BURST : 1); at--) {
		sides -= at < n ? readings->traces[at].costs[FORWARDS][FORWARDS] : 0;
		for (int i = 0; i < 2; i++)
			sums[i] = count_sum(sums[i], jump_of(readings, i, at));
		if (level)
			sums[2] = count_sum(sums[FORWARDS], (int64_t)level->likeliest - shift);
		for (int i = 0; i < (level ? 3 : 2) && sides + least < contest->best.cost; i++) {
			struct splice splice = { at, (int)(n - at) + 1, { sums[i] }, 0, sides };

			splice.shift = count_sum(shift, (int64_t)sums[i] - sums[FORWARDS]);
			if ((i && sums[i] == sums[i - 1]) ||
			    sides + shift_cost(contest, splice.shift) >= contest->best.cost)
				continue;
			splice.cost += at < n ? fill_burst(readings, &splice, sums[i]) :
						size_cost(readings, n, sums[i]);
			enter(contest, splice);
		}
	}
}

/*
 * A reading that goes on unbroken costs the mean of its two directions. Forwards, though, a segment's
 * start has no past, and next to those costs any break would look cheap.
 */
static float unbroken_cost(const struct readings *readings, enum direction reading)
{
	const struct path *path = readings->paths[reading];
	float ahead = 0, behind = 0, breaks = 0;

	for (ptrdiff_t n = readings->low; n < readings->high; n++) {
		ahead += readings->traces[n].costs[reading][FORWARDS];
		behind += readings->traces[n].costs[reading][BACKWARDS];
		breaks += path_is_lost(path, n) != path_is_lost(path, n - 1) ? BREAK_COST : 0;
	}

	float cost = (ahead + behind) / 2;

	if (reading == BACKWARDS && readings->low - 1 == path->first)
		cost = fminf(cost,
			     behind + readings->traces[path->first].costs[reading][BACKWARDS]);
	return cost + breaks;
}

/* With a break, each side is predicted only from its own far end. All pay for joining the calm. */
static struct splice choose(const struct readings *readings, const struct level_evidence *level)
{
	struct contest contest = { readings, level, { .cost = INFINITY } };
	ptrdiff_t start = readings->low, end = readings->anchor + 1;
	float sides = 0;
	int32_t shift = 0;

	for (ptrdiff_t n = start; n < readings->high; n++)
		sides += readings->traces[n].costs[n < end][n < end];
	contest.best.at = end;
	enter(&contest, (struct splice){ .at = end, .cost = unbroken_cost(readings, FORWARDS) });
	for (ptrdiff_t n = end - 1; n >= start; n--) {
		sides += readings->traces[n].costs[BACKWARDS][BACKWARDS] -
			 readings->traces[n].costs[FORWARDS][FORWARDS];
		enter_junctions(&contest, n, sides, shift);
		shift = count_sum(shift, (int64_t)jump_of(readings, BACKWARDS, n) -
						 jump_of(readings, FORWARDS, n));
	}
	enter(&contest,
	      (struct splice){ start, 0, { 0 }, shift, unbroken_cost(readings, BACKWARDS) });
	return contest.best;
}

/* Whether the trouble has a few estimated samples, and both readings cross it alike. */
static bool is_bridged(const struct readings *readings)
{
	const struct path *const *paths = readings->paths;
	ptrdiff_t low = readings->low, anchor = readings->anchor;
	ptrdiff_t estimated = path_estimates(paths[FORWARDS], low, anchor + 1);

	return estimated && estimated < MAX_BURST &&
	       count_difference(paths[FORWARDS]->k[anchor], paths[FORWARDS]->k[low - 1]) ==
		       count_difference(paths[BACKWARDS]->k[anchor], paths[BACKWARDS]->k[low - 1]);
}

struct splice splice_by_samples(const struct readings *readings)
{
	return choose(readings, NULL);
}

struct splice splice_with_level(const struct readings *readings, struct splice by_samples)
{
	by_samples.cost += level_cost(&readings->level, by_samples.shift);
	if (by_samples.shift == readings->level.likeliest)
		return by_samples;

	struct splice other = choose(readings, &readings->level);

	/* An estimate spoils the next predictions, which makes any break there look cheap. */
	if (is_bridged(readings))
		other.cost += BREAK_COST / 2;
	return other.cost < by_samples.cost ? other : by_samples;
}
