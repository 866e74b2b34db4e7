// SPDX-License-Identifier: MIT
#include "auto/trend.h"

/* A trend is given by its first few differences, all whole steps, at its first sample. */
#define TERMS 5

/* Over fewer samples than this, a slow wave is too easily taken for a trend. */
#define MIN_SURVEY 2048
#define MIN_DRIFT 192

struct trend {
	double terms[TERMS];
};

static const struct trend none;

/* Returns the trend's jump at this sample, and moves it on to the next. */
static double next_jump(struct trend *trend)
{
	double jump = trend->terms[0];

	for (int term = 0; term + 1 < TERMS; term++)
		trend->terms[term] += trend->terms[term + 1];
	return jump;
}

/* The tapered mean of the signal's difference of order term + 1, with the trend taken off. */
static double mean_difference(const struct path *path, ptrdiff_t start, ptrdiff_t count,
			      struct trend trend, int term)
{
	double last[TERMS] = { 0 }, sum = 0, weights = 0;

	for (ptrdiff_t i = 0; i < count; i++) {
		double value = path_difference(path, start + i) - next_jump(&trend);
		double parabola = (double)((i - term + 1) * (count - i));

		for (int order = 0; order < term; order++) {
			double higher = value - last[order];

			last[order] = value;
			value = higher;
		}
		if (i >= term) {
			sum += parabola * value;
			weights += parabola;
		}
	}
	return sum / weights;
}

static double variance(const struct path *path, ptrdiff_t start, ptrdiff_t count,
		       struct trend trend)
{
	double value = 0, sum = 0, squares = 0;

	for (ptrdiff_t i = 0; i < count; i++) {
		value += path_difference(path, start + i) - next_jump(&trend);
		sum += value;
		squares += value * value;
	}
	return (squares - sum * sum / (double)count) / (double)count;
}

bool is_drifting(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	return fabs(mean_difference(path, start, end - start, none, 0)) >= 0.5;
}

bool remove_trend(const struct path *path, ptrdiff_t start, ptrdiff_t trusted_end, ptrdiff_t end)
{
	struct trend trend = none;
	ptrdiff_t trusted = trusted_end - start,
		  count = trusted < MIN_SURVEY ? end - start : trusted;

	/* Whatever its degree, a trend leaves the signal far from where it began. */
	if (!is_drifting(path, start, trusted_end))
		return false;
	for (int term = TERMS - 1; term >= 0; term--)
		trend.terms[term] = rint(mean_difference(path, start, count, trend, term));

	/* Part of a period of a large slow wave looks like a trend too, but a poorer one. */
	if (variance(path, start, count, none) <= 9 * variance(path, start, count, trend))
		return false;
	for (ptrdiff_t n = start; n < end; n++)
		path->k[n] =
			(int32_t)fmax(-MAX_JUMP, fmin(MAX_JUMP, path->k[n] - next_jump(&trend)));
	return true;
}

bool is_running_away(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	ptrdiff_t quarter = (end - start) / 4;

	if (quarter == 0)
		return false;

	if (quarter >= MIN_DRIFT && is_drifting(path, start, start + quarter) &&
	    is_drifting(path, end - quarter, end))
		return true;

	double whole = variance(path, start, end - start, none);

	return whole > 4 && whole > 4 * variance(path, start, quarter, none);
}
