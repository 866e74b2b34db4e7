// SPDX-License-Identifier: MIT
/*
 * A review sees one seam, and a corner or an edge is often smoother with a leap than without. But
 * moves that went beyond half a step would also come close to it. So a gap between the largest
 * folded move and half a step is evidence that there are no leaps. A few glitches may lie in it.
 */
#include "auto/plain.h"

#include "auto/likelihood.h"
#include "core/spans.h"
#include "kernels/kernels.h"

/* Enough for two tones. */
#define SMOOTHNESS_ORDER 4

#define MAX_PIECES 256

/* The moves of the window and its history, in pieces of one length. */
struct pieces {
	const struct path *path;
	ptrdiff_t length, count, end;
	float largest[MAX_PIECES]; /* folded move */
	float glitch; /* a piece with a larger move is one */
};

/* Of the pieces that are no glitches. */
struct census {
	float gap;
	int glitches; /* runs of them */
	ptrdiff_t near_gap; /* folded moves within GAP_EDGE of it */
	ptrdiff_t kinks; /* those of them that are abrupt, as a decay's are not */
	ptrdiff_t leaps, sure_leaps;
	ptrdiff_t hidden,
		shown; /* runs of leaps, by whether the first displaces the folded samples */
	float climb; /* the steps that the leaps add up to */
};

static ptrdiff_t piece_start(const struct pieces *pieces, ptrdiff_t i)
{
	return min_index(pieces->path->first + 1 + i * pieces->length, pieces->end);
}

static bool is_glitch(const struct pieces *pieces, ptrdiff_t i)
{
	return i >= 0 && pieces->largest[i] > pieces->glitch;
}

static float largest_move(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	float largest = 0;

	for (ptrdiff_t n = start; n < end; n++) {
		float move = fabsf(path_folded_move(path, n));

		largest = move > largest ? move : largest;
	}
	return largest;
}

static bool is_exceeded_by_at_most(const struct pieces *pieces, ptrdiff_t i, ptrdiff_t most)
{
	for (ptrdiff_t j = 0; j < pieces->count && most >= 0; j++)
		most -= pieces->largest[j] > pieces->largest[i];
	return most >= 0;
}

/* A glitch has a move that goes over halfway from the largest of most pieces to half a step. */
static void find_glitches(struct pieces *pieces, float share)
{
	ptrdiff_t moves = pieces->end - pieces->path->first - 1;
	float usual = 0.5f;

	pieces->length = max_index((moves + MAX_PIECES - 1) / MAX_PIECES, CHUNK);
	pieces->count = (moves + pieces->length - 1) / pieces->length;
	for (ptrdiff_t i = 0; i < pieces->count; i++)
		pieces->largest[i] = largest_move(pieces->path, piece_start(pieces, i),
						  piece_start(pieces, i + 1));

	ptrdiff_t most = (ptrdiff_t)(share * (float)pieces->count);

	for (ptrdiff_t i = 0; i < pieces->count; i++) {
		if (pieces->largest[i] < usual && is_exceeded_by_at_most(pieces, i, most))
			usual = pieces->largest[i];
	}
	pieces->glitch = (usual + 0.5f) / 2;
}

static void count_move(struct census *census, const struct path *path, ptrdiff_t n, ptrdiff_t end)
{
	float folded = path_folded_move(path, n), move = path_difference(path, n);
	float before = path_folded_move(path, max_index(n - 1, path->first + 1));

	if (fabsf(folded) > 0.5f - LEAST_GAP - census->gap - GAP_EDGE) {
		census->near_gap++;
		census->kinks += fabsf(folded - before) > ABRUPT_BEND;
	}
	if (fabsf(move) <= 0.5f)
		return;

	census->leaps++;
	census->sure_leaps += !(path->flags[n] & UNFOLD_FLAG_DOUBTFUL);
	census->climb += move - folded;
	if (n > path->first + 1 && fabsf(path_difference(path, n - 1)) > 0.5f)
		return;

	float after = path_folded_move(path, min_index(n + 1, end - 1));

	if (fabsf(2 * folded - before - after) < fabsf(after - before) + ABRUPT_BEND)
		census->hidden++;
	else
		census->shown++;
}

/* Counts no moves where there is no gap, as for most signals that leap. */
static struct census take_census(const struct pieces *pieces)
{
	struct census census = { .gap = 0.5f };

	for (ptrdiff_t i = 0; i < pieces->count; i++) {
		if (is_glitch(pieces, i))
			census.glitches += !is_glitch(pieces, i - 1);
		else
			census.gap = fminf(census.gap, 0.5f - LEAST_GAP - pieces->largest[i]);
	}
	for (ptrdiff_t i = 0; census.gap > 0 && i < pieces->count; i++) {
		ptrdiff_t end = piece_start(pieces, i + 1);

		for (ptrdiff_t n = piece_start(pieces, i); n < end && !is_glitch(pieces, i); n++)
			count_move(&census, pieces->path, n, pieces->end);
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

static bool is_favoured(const struct pieces *pieces, bool is_adrift)
{
	const struct path *path = pieces->path;
	const ptrdiff_t end = pieces->end;
	struct census census = take_census(pieces);

	/* Where little else leaps, the glitches may be attacks. */
	if (census.gap <= 0 || census.leaps < census.glitches)
		return false;

	/*
	 * The reading is contrived if it has made breaks of a few kinks, to hold back a phase that climbs.
	 * So it is if its leaps leave no trace, as where it has put a break or a ramp at each corner.
	 */
	bool climbs = path_climbs(path, path->first, end);
	bool is_contrived = climbs ? census.kinks > 2 * census.leaps :
				     census.hidden >= HIDDEN_LEAPS * (1 + census.shown);
	float leaps = (float)census.leaps, density = 4 * leaps;

	/* Regular pauses are leaps beyond question, and too few to fill a gap. */
	if (path->habits->rhythm && !is_contrived)
		return false;

	/*
	 * Ordinary moves say nothing of a few breaks. Without them, the reading stands if it is sure of
	 * its leaps, or if they keep pulses from climbing.
	 */
	if (leaps == 0 || is_adrift || is_contrived)
		density += (float)census.near_gap / GAP_EDGE;
	else if (2 * census.sure_leaps > census.leaps || 2 * fabsf(census.climb) > leaps + 1)
		return false;
	return density * census.gap >= GAP_EVIDENCE * (float)(1 + census.glitches) &&
	       !is_far_smoother(path, end);
}

/* Unwrapped garbage wanders, so from its first large move to its last a glitch keeps its level. */
static void hold_level(const struct pieces *pieces, ptrdiff_t start, ptrdiff_t end)
{
	const struct path *path = pieces->path;

	while (start < end && fabsf(path_folded_move(path, start)) <= pieces->glitch)
		start++;
	while (start < end && fabsf(path_folded_move(path, end - 1)) <= pieces->glitch)
		end--;
	if (start == end)
		return;

	/* Garbage may begin and end with small moves. */
	ptrdiff_t margin = min_index((end - start) / 4, NEAR);

	start = max_index(start - margin, max_index(path->first + 1, 0));
	end = min_index(end + margin, pieces->end);

	int32_t last = path->k[end - 1];

	for (ptrdiff_t n = start; n < end; n++)
		path->k[n] = count_near(path->y[n], path->y[start - 1], path->k[start - 1]);
	path_shift(path, end, pieces->end, count_difference(path->k[end - 1], last));
	path_doubt(path, start, end, path_general_cause(path));
}

static bool unwrap(const struct pieces *pieces)
{
	if (!path_overrule(pieces->path, 0, pieces->end, pieces->end))
		return false;
	for (ptrdiff_t i = 0, next; i < pieces->count; i = next + 1) {
		for (next = i; next < pieces->count && is_glitch(pieces, next);)
			next++;
		hold_level(pieces, max_index(piece_start(pieces, i), 0),
			   max_index(piece_start(pieces, next), 0));
	}
	return true;
}

bool plain_overrule(const struct path *path, ptrdiff_t end)
{
	ptrdiff_t doubts = 0;

	if (end < PROBE || !(flags_union(path->flags, (size_t)end) & UNFOLD_FLAG_DOUBTFUL) ||
	    path_leaps(path, path->first, 0))
		return false;
	for (ptrdiff_t n = 0; n < end; n++)
		doubts += !!(path->flags[n] & UNFOLD_FLAG_DOUBTFUL);

	/* A census takes several times as long as coasting does, and here it would change little. */
	if (doubts < PROBE && !path_leaps(path, max_index(path->first, -1), end))
		return false;

	struct pieces pieces = { .path = path, .end = end };

	/* A reading that is seldom in doubt has dealt with any glitch, or knows it for an attack. */
	bool is_adrift = (float)doubts > ADRIFT_SHARE * (float)end;

	find_glitches(&pieces, is_adrift ? GLITCH_SHARE : 0);
	return is_favoured(&pieces, is_adrift) && unwrap(&pieces);
}
