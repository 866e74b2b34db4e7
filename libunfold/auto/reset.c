// SPDX-License-Identifier: MIT
/*
 * Folded, a sawtooth's fall is a small kink in an endless ramp, and one seam cannot tell the two
 * apart. But after each kink a sawtooth lands on the same folded value, which a ramp does by chance.
 */
#include "auto/reset.h"

#include "core/logarithm.h"
#include "core/spans.h"

/* Between the bends that are averaged. */
#define STRIDE 13

/* Bends that stand out, from the sample at first to the one before landing. */
struct kink {
	ptrdiff_t first, landing;
};

static float bend_at(const struct path *path, ptrdiff_t n)
{
	float bend = path->y[n] - 2 * path->y[n - 1] + path->y[n - 2];

	return fabsf(bend - round_quickly(bend));
}

/* The second round leaves the kinks themselves out of the mean. */
static float least_kink(const struct path *path, ptrdiff_t end)
{
	float least = 1;

	for (int round = 0; round < 2; round++) {
		float sum = 0;

		for (ptrdiff_t n = path->first + 2; n < end; n += STRIDE)
			sum += bend_at(path, n) < least ? bend_at(path, n) : 0;
		least = LEAST_STARTLING +
			STANDOUT_SIGMAS * STRIDE * sum / (float)(end - path->first);
	}
	return least;
}

/* Returns false if no further one lands before end. */
static bool next_kink(struct kink *kink, const struct path *path, ptrdiff_t end, float least)
{
	ptrdiff_t n = kink->landing + 1;

	while (n < end && bend_at(path, n) < least)
		n++;
	for (kink->first = kink->landing = n; n < end && n < kink->landing + NEAR / 2; n++)
		kink->landing = bend_at(path, n) < least ? kink->landing : n + 1;
	return n < end;
}

/*
 * It is brief, and displaces what follows. A spike or a corner in a wrapped phase does not. Only the
 * middle bend of a small spike stands out, so the sample before the kink may be the spike itself.
 */
static bool is_fall(const struct path *path, struct kink kink, float least)
{
	ptrdiff_t from = kink.first - 2, to = kink.landing - 1;
	float before = path_folded_move(path, from), after = path_folded_move(path, to + 1);
	float length = (float)(to - from);
	float step = path->y[to] - path->y[from] - length * (before + after) / 2;

	return kink.landing - kink.first <= NEAR &&
	       fabsf(step - rintf(step)) > FALL_SHARE * least + length * fabsf(after - before) / 2;
}

static long steps_between(const struct path *path, struct kink kink, struct kink later)
{
	return lrintf(path_value(path, later.landing, path->k[kink.landing]) -
		      path->y[kink.landing]);
}

/* The odds against all landings being so alike by chance, in nats, if the reading has them climb. */
static float evidence(const struct path *path, ptrdiff_t settled, ptrdiff_t end, float least)
{
	struct kink last = { .landing = path->first + 1 };
	bool climbs = false;
	float odds = 0;

	if (!next_kink(&last, path, end, least) || last.landing - last.first > NEAR)
		return 0;
	for (struct kink kink = last; next_kink(&kink, path, end, least); last = kink) {
		float slack = LANDING_SLACK + 2 * fabsf(path_folded_move(path, kink.landing));
		float apart = path->y[kink.landing] - path->y[last.landing];

		if (!is_fall(path, kink, least) || fabsf(apart - rintf(apart)) > slack)
			return 0;
		climbs |= kink.first < settled && steps_between(path, last, kink) != 0;
		odds -= quick_log(2 * slack);
	}
	return climbs ? odds : 0;
}

/* Lowers what follows a kink by whole steps, along a straight line. The history stays as it is. */
static void fall(const struct path *path, struct kink kink, ptrdiff_t end, long steps)
{
	ptrdiff_t from = kink.first - 1, to = max_index(kink.landing - 2, kink.first);
	float move = path->y[to] - path->y[from] +
		     (float)(count_difference(path->k[to], path->k[from]) - steps);

	if (to < 0 || steps == 0)
		return;
	for (ptrdiff_t n = max_index(kink.first, 0); n < to; n++) {
		float value = path->y[from] + move * (float)(n - from) / (float)(to - from);

		path->k[n] = count_sum(path->k[from], lrintf(value - path->y[n]));
	}
	path_shift(path, to, end, (int32_t)-steps);
	for (ptrdiff_t n = max_index(from, 0); n <= kink.landing; n++)
		path_judge(path, n, UNFOLD_CAUSE_BREAK);
}

bool reset_overrule(const struct path *path, ptrdiff_t settled, ptrdiff_t end)
{
	if (end < PROBE || !(flags_union(path->flags, (size_t)end) & UNFOLD_FLAG_DOUBTFUL) ||
	    path->k[end - 1] == path->k[path->first])
		return false;

	float least = least_kink(path, end);

	if (evidence(path, settled, end, least) < LANDING_EVIDENCE)
		return false;
	path_overrule(path, end);

	/* The first kink has no landing before it, so it falls as far as the second has to. */
	struct kink kink = { .landing = path->first + 1 };

	next_kink(&kink, path, end, least);

	struct kink next = kink;

	for (bool is_first = true; next_kink(&next, path, end, least); is_first = false) {
		long steps = steps_between(path, kink, next);

		if (is_first)
			fall(path, kink, end, steps);
		fall(path, next, end, steps);
		kink = next;
	}
	return true;
}
