// SPDX-License-Identifier: MIT
#include "auto/path.h"

#include "core/spans.h"

/* Samples that are passed over together. */
#define GROUP 128

bool path_folds(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	ptrdiff_t n = start + 1;

	while (n < end && path->k[n] == path->k[start])
		n++;
	return n < end;
}

/* The loop has no branch, so the compiler turns it into vector code. */
static bool may_leap(const struct path *path, ptrdiff_t first)
{
	int found = flags_union(path->flags + first - 1, GROUP + 1) & ESTIMATED;

	for (ptrdiff_t n = first; n < first + GROUP; n++)
		found |=
			!(fabsf((path->y[n] - path->y[n - 1]) + (float)path_jump(path, n)) <= 0.5f);
	return found;
}

bool path_leaps(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	ptrdiff_t n = start + 1;

	while (n + GROUP <= end && !may_leap(path, n))
		n += GROUP;
	while (n < end && fabsf(path_difference(path, n)) <= 0.5f)
		n++;
	return n < end;
}

bool path_climbs(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	float travel = 0, squares = 0;

	for (ptrdiff_t n = start + 1; n < end; n++) {
		float move = path_folded_move(path, n);

		travel += move;
		squares += move * move;
	}
	return fabsf(travel) > STARTLING_SIGMAS * sqrtf(squares);
}

bool path_is_gentle(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	ptrdiff_t steep = 0;

	for (ptrdiff_t n = start + 1; n < end; n++)
		steep += fabsf(path_folded_move(path, n)) > MAX_FOLLOW_ERROR;
	return (float)steep <= STEEP_SHARE * (float)(end - start) && !path_climbs(path, start, end);
}

ptrdiff_t path_estimates(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	ptrdiff_t count = 0;

	for (ptrdiff_t n = start; n < end; n++)
		count += !!(path->flags[n] & ESTIMATED);
	return count;
}

ptrdiff_t path_doubts(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	ptrdiff_t count = 0;

	for (ptrdiff_t n = start; n < end; n++)
		count += !path_is_sound(path, n);
	return count;
}

float path_range(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	float low = path->y[start], high = low;

	for (ptrdiff_t n = start; n < end; n++) {
		low = path->y[n] < low ? path->y[n] : low;
		high = path->y[n] > high ? path->y[n] : high;
	}
	return high - low;
}

struct swing path_swing(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	int32_t low = 0, high = 0, base = path->k[start];

	for (ptrdiff_t n = start; n < end; n++) {
		int32_t count = path_is_sound(path, n) ? count_difference(path->k[n], base) : 0;

		low = count < low ? count : low;
		high = count > high ? count : high;
	}
	return (struct swing){ (int64_t)high - low + 1,
			       count_sum(base, ((int64_t)low + high) / 2) };
}

static void unwrap_keeping_doubt(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	for (ptrdiff_t n = start; n < end; n++) {
		path->k[n] = count_sum(path->k[n - 1], -llrintf(path->y[n] - path->y[n - 1]));
		path->flags[n] &= ~UNFOLD_FLAG_REPAIRED;
	}
}

void path_unwrap(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	unwrap_keeping_doubt(path, start, end);
	for (ptrdiff_t n = start; n < end; n++)
		path->flags[n] &= UNFOLD_FLAG_MISSING;
}

bool path_overrule(const struct path *path, ptrdiff_t start, ptrdiff_t end, ptrdiff_t cursor)
{
	start = max_index(start, 0);
	if (end <= start)
		return false;

	ptrdiff_t first_move = max_index(path->first + 1, start);
	int32_t last = path->k[end - 1];
	bool leaps = path_leaps(path, first_move - 1, end);

	for (ptrdiff_t n = start; n < end; n++) {
		bool doubtful = (path->flags[n] & UNFOLD_FLAG_DOUBTFUL) ||
				(n >= first_move && fabsf(path_difference(path, n)) > 0.5f);

		/* That cause tells a user more. */
		if (doubtful && !path_has_cause(path, n, UNFOLD_CAUSE_MISSING))
			path_judge(path, n, (enum unfold_cause)CAUSE_PLAIN);
	}
	if (leaps)
		unwrap_keeping_doubt(path, first_move, end);
	path_shift(path, end, cursor, count_difference(path->k[end - 1], last));
	return leaps;
}

void path_shift(const struct path *path, ptrdiff_t start, ptrdiff_t end, int32_t steps)
{
	assert(start >= 0);
	for (ptrdiff_t n = start; steps && n < end; n++)
		path->k[n] = count_sum(path->k[n], steps);
}

void path_doubt(const struct path *path, ptrdiff_t start, ptrdiff_t end, enum unfold_cause cause)
{
	for (ptrdiff_t n = max_index(start, 0); n < end; n++) {
		if (!(path->flags[n] & UNFOLD_FLAG_DOUBTFUL))
			path_judge(path, n, cause);
	}
}

void path_lose(const struct path *path, ptrdiff_t start, ptrdiff_t end, int32_t count)
{
	for (ptrdiff_t n = start; n < end; n++) {
		path->k[n] = count;
		path->repair[n] = 0;
		path->flags[n] = (path->flags[n] & UNFOLD_FLAG_MISSING) | UNFOLD_FLAG_DOUBTFUL;
		path->cause[n] = CAUSE_LOST;
	}
}

enum unfold_cause path_general_cause(const struct path *path)
{
	if (path->habits->slow_folds)
		return UNFOLD_CAUSE_SLOW_FOLDS;
	return path->habits->noise > 0 ? UNFOLD_CAUSE_NOISE : UNFOLD_CAUSE_TOO_FAST;
}

static inline void add_tapered(float sums[2][8], const float *values, int first, int count,
			       float scale)
{
#pragma GCC unroll 1
	for (int i = 0; i < count; i++) {
		float weight = taper(((float)(first + i) + 0.5f) * scale);

		sums[0][i] += weight * values[first + i];
		sums[1][i] += weight;
	}
}

float tapered_mean(const float *values, ptrdiff_t count)
{
	float sums[2][8] = { { 0 } }, sum = 0, weights = 0, scale = 1 / (float)count;
	int whole = (int)count / 8 * 8;

	/* The compiler turns whole groups into vector code. */
	for (int first = 0; first < whole; first += 8)
		add_tapered(sums, values, first, 8, scale);
	add_tapered(sums, values, whole, (int)count % 8, scale);
	for (int i = 0; i < 8; i++) {
		sum += sums[0][i];
		weights += sums[1][i];
	}
	return sum / weights;
}
