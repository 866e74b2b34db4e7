// SPDX-License-Identifier: MIT
#include "auto/ramp.h"

ptrdiff_t ramp_escape(struct swing *envelope, const struct path *path, ptrdiff_t start,
		      ptrdiff_t end)
{
	const int32_t *k = path->k;

	for (ptrdiff_t n = start; n < end; n += CHUNK) {
		ptrdiff_t first = max_index(n - HISTORY, path->first);

		if (count_distance(k[n], envelope->centre) <= envelope->span || n - CHUNK < first ||
		    count_distance(k[n], k[n - CHUNK]) < CHUNK / 2)
			continue;
		*envelope = path_swing(path, first, n - RAMP_LEAD);
		if (count_distance(k[n], envelope->centre) > envelope->span) {
			envelope->span = 2 * count_distance(k[n], envelope->centre);
			return n;
		}
	}
	return end;
}

ptrdiff_t ramp_at_rest(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	for (ptrdiff_t n = start; n < end; n += PROBE) {
		if (n - PROBE >= path->first &&
		    count_distance(path->k[n], path->k[n - PROBE]) >= PROBE &&
		    path_range(path, n - PROBE, n + 1) < REST_SPAN)
			return n;
	}
	return end;
}

bool ramp_runs_away(const struct path *path, ptrdiff_t start, ptrdiff_t end, int64_t swing)
{
	return swing > 2 && end > start &&
	       count_distance(path->k[end - 1], path->k[start]) > 2 * swing;
}

bool ramp_explodes(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	return path_swing(path, start, end).span >
	       EXPLOSION * path_swing(path, start, (start + end) / 2).span;
}

bool ramp_lasts(const struct path *path, ptrdiff_t end)
{
	ptrdiff_t start = end - 1 - HISTORY;

	return start >= path->first &&
	       count_distance(path->k[end - 1], path->k[start]) >= 2 * HISTORY / 3;
}
