// SPDX-License-Identifier: MIT
#include "auto/trend.h"

#define TERMS 3

/* The trend's share of the jump at index i: the terms are its first three differences. */
static double trend_jump(const double *terms, ptrdiff_t i)
{
	return terms[0] + terms[1] * (double)i + terms[2] * (double)(i * (i - 1) / 2);
}

/* The tapered mean of a difference of the signal, of order term + 1, with the trend taken off. */
static double mean_difference(const struct path *path, ptrdiff_t start, ptrdiff_t count,
			      const double *terms, int term)
{
	double last[TERMS] = { 0 }, sum = 0, weights = 0;

	for (ptrdiff_t i = 0; i < count; i++) {
		double value = path_difference(path, start + i) - trend_jump(terms, i);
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
		       const double *terms)
{
	double value = 0, sum = 0, squares = 0;

	for (ptrdiff_t i = 0; i < count; i++) {
		value += path_difference(path, start + i) - trend_jump(terms, i);
		sum += value;
		squares += value * value;
	}
	return (squares - sum * sum / (double)count) / (double)count;
}

bool is_running_away(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	const double none[TERMS] = { 0 };
	ptrdiff_t quarter = (end - start) / 4;

	if (quarter == 0)
		return false;

	double whole = variance(path, start, end - start, none);

	return whole > 4 && whole > 4 * variance(path, start, quarter, none);
}

bool remove_trend(const struct path *path, ptrdiff_t start, ptrdiff_t end, double factor)
{
	const double none[TERMS] = { 0 };
	double terms[TERMS] = { 0 };
	ptrdiff_t count = end - start;
	bool found = false;

	for (int term = TERMS - 1; term >= 0; term--) {
		terms[term] = rint(mean_difference(path, start, count, terms, term));
		found |= terms[term] != 0;
	}
	if (!found || variance(path, start, count, none) <=
			      factor * factor * variance(path, start, count, terms))
		return false;
	for (ptrdiff_t i = 0; i < count; i++)
		path->k[start + i] = (int32_t)(path->k[start + i] - (int64_t)trend_jump(terms, i));
	return true;
}
