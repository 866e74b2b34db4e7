// SPDX-License-Identifier: MIT
/*
 * A review sees one seam, and a corner or an edge is often smoother with a leap than without. But
 * moves that went beyond half a step would also come close to it. So a gap between the largest
 * folded move and half a step is evidence that there are no leaps.
 */
#include "auto/plain.h"

#include "auto/likelihood.h"
#include "core/spans.h"
#include "kernels/kernels.h"

/* Enough for two tones. */
#define SMOOTHNESS_ORDER 4

/* Of the window and its history. */
struct census {
	float gap;
	ptrdiff_t near_gap; /* folded moves within GAP_EDGE of it */
	ptrdiff_t leaps, sure_leaps;
	float climb; /* the steps that the leaps add up to */
};

/* Returns early, with no gap, for most signals that leap. */
static struct census take_census(const struct path *path, ptrdiff_t end)
{
	struct census census = { .gap = 0.5f };

	for (ptrdiff_t n = path->first + 1; n < end; n++) {
		float gap = 0.5f - LEAST_GAP - fabsf(path_folded_move(path, n));

		if (gap <= 0)
			return (struct census){ 0 };
		census.gap = gap < census.gap ? gap : census.gap;
	}
	for (ptrdiff_t n = path->first + 1; n < end; n++) {
		float folded = path_folded_move(path, n), move = path_difference(path, n);

		census.near_gap += fabsf(folded) > 0.5f - LEAST_GAP - census.gap - GAP_EDGE;
		if (fabsf(move) <= 0.5f)
			continue;
		census.leaps++;
		census.sure_leaps += !(path->flags[n] & UNFOLD_FLAG_DOUBTFUL);
		census.climb += move - folded;
	}
	return census;
}

/* The variance that a short predictor leaves of PROBE moves, as read or as folded. */
static float roughness(const struct path *path, ptrdiff_t start, bool folded)
{
	float moves[PROBE], copy[PROBE];
	struct burg burg = { moves, copy, PROBE, VARIANCE_FLOOR, INFINITY };

	for (ptrdiff_t i = 0, n = start; i < PROBE; i++, n++)
		copy[i] = moves[i] = folded ? path_folded_move(path, n) : path_difference(path, n);
	for (int order = 0; order <= SMOOTHNESS_ORDER; order++)
		kernels_plain.burg_step(&burg);
	return burg.variance + VARIANCE_FLOOR;
}

/* A tone near a round frequency has so few different moves that it leaves a gap by chance. */
static bool is_far_smoother(const struct path *path, ptrdiff_t end)
{
	int leaping = 0, smoother = 0;

	for (ptrdiff_t n = 1; n + PROBE <= end; n += PROBE) {
		if (!path_leaps(path, n - 1, n + PROBE))
			continue;
		leaping++;
		smoother += roughness(path, n, true) > SMOOTHER_GAIN * roughness(path, n, false);
	}
	return 8 * smoother > leaping;
}

static bool is_favoured(const struct path *path, ptrdiff_t doubts, ptrdiff_t end)
{
	struct census census = take_census(path, end);
	float leaps = (float)census.leaps, density = 4 * leaps;

	/*
	 * Ordinary moves say nothing of a few breaks, so they count only if the reading is in doubt at
	 * large, or has made breaks of a few of them to hold back a phase that climbs. Otherwise it
	 * stands if it is sure of its leaps, or if they keep pulses from climbing.
	 */
	if (leaps == 0 || (float)doubts > ADRIFT_SHARE * (float)end ||
	    (census.near_gap > 2 * census.leaps && path_climbs(path, path->first, end)))
		density += (float)census.near_gap / GAP_EDGE;
	else if (2 * census.sure_leaps > census.leaps || 2 * fabsf(census.climb) > leaps + 1)
		return false;
	return density * census.gap >= GAP_EVIDENCE && !is_far_smoother(path, end);
}

bool plain_overrule(const struct path *path, ptrdiff_t end)
{
	ptrdiff_t doubts = 0;

	/* Regular pauses are leaps beyond question, and too few to fill a gap. */
	if (end < PROBE || path->habits->rhythm ||
	    !(flags_union(path->flags, (size_t)end) & UNFOLD_FLAG_DOUBTFUL) ||
	    path_leaps(path, path->first, 0))
		return false;
	for (ptrdiff_t n = 0; n < end; n++)
		doubts += !!(path->flags[n] & UNFOLD_FLAG_DOUBTFUL);

	/* A census takes several times as long as coasting does, and here it would change little. */
	if (doubts < PROBE && !path_leaps(path, max_index(path->first, -1), end))
		return false;
	return is_favoured(path, doubts, end) && path_overrule(path, 0, end);
}
