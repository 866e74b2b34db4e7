// SPDX-License-Identifier: MIT
#include "auto/direct.h"

#define CONFINED_SPAN 0.46f

#define MAX_ORDER 12

/* Limits on a difference's distance from whole steps. */
#define MAX_REMAINDER 0.3
#define MAX_RMS_REMAINDER 0.1
#define CONVINCING_RMS 0.005

/* Beyond a safe size, a remainder that stands out may be an outlier's, and short of a whole step. */
#define SAFE_REMAINDER 0.1
#define MAX_CREST 4

bool is_confined(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	float low = path->y[start], high = low;

	for (ptrdiff_t n = start; n < end && high - low < CONFINED_SPAN; n++) {
		low = path->y[n] < low ? path->y[n] : low;
		high = path->y[n] > high ? path->y[n] : high;
	}
	return high - low < CONFINED_SPAN;
}

/* In place, and less whole steps: values[order] on become the differences of that order. */
static void differentiate(double *values, int order, int count)
{
	for (int i = count - 1; i >= order; i--) {
		values[i] -= values[i - 1];
		values[i] -= rint(values[i]);
	}
}

/* Returns the rms of the values, or infinity if they are not all tiny. */
static double tiny_rms(const double *values, int count)
{
	double squares = 0, largest = 0;

	for (int i = 0; i < count; i++) {
		squares += values[i] * values[i];
		largest = fabs(values[i]) > largest ? fabs(values[i]) : largest;
	}

	double rms = sqrt(squares / count);
	bool tiny =
		largest < SAFE_REMAINDER ||
		(largest < MAX_REMAINDER && rms < MAX_RMS_REMAINDER && largest < MAX_CREST * rms);

	return tiny ? rms : INFINITY;
}

static void load(double *values, const float *y, int count)
{
	for (int i = 0; i < count; i++)
		values[i] = y[i];
}

/*
 * Returns the order with the smallest differences, or 0 if none has tiny ones. A few samples, or a
 * short period, can be fairly small at some order by chance.
 */
static int choose_order(double *values, int count)
{
	double least = INFINITY;
	int best = 0;

	for (int order = 1; order <= MAX_ORDER && count >= 4 * order + 12 && least > CONVINCING_RMS;
	     order++) {
		differentiate(values, order, count);

		double rms = tiny_rms(values + order, count - order);

		if (rms < least) {
			least = rms;
			best = order;
		}
	}
	return best;
}

/* Sums down to the given order. Its first value lacks whole steps, which its mean of zero gives. */
static void integrate(double *values, int order, int count)
{
	double sum = 0, weights = 0;

	for (int i = order; i < count; i++) {
		double parabola = (double)(i - order + 1) * (count - i);

		if (i > order)
			values[i] += values[i - 1];
		sum += parabola * parabola * values[i];
		weights += parabola * parabola;
	}

	double whole = rint(sum / weights);

	for (int i = order; i < count; i++)
		values[i] -= whole;
}

/* Finds the signal's first differences, from values[1] on. */
static bool unfold_differences(double *values, const float *y, int count)
{
	load(values, y, count);

	int best = choose_order(values, count);

	if (!best)
		return false;
	load(values, y, count);
	for (int order = 1; order <= best; order++)
		differentiate(values, order, count);
	for (int order = best - 1; order > 0; order--)
		integrate(values, order, count);
	return true;
}

bool read_directly(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	const float *y = path->y + start;
	int count = (int)(end - start);
	double values[MAX_DIRECT];
	bool confined = is_confined(path, start, end);

	if (!confined && !unfold_differences(values, y, count))
		return false;
	for (int i = 1; i < count; i++) {
		double jump = confined ? 0 : rint(values[i] - ((double)y[i] - y[i - 1]));

		if (fabs(jump) > MAX_JUMP)
			return false;
		path->k[start + i] = (int32_t)jump;
	}
	return true;
}
