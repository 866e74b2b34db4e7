// SPDX-License-Identifier: MIT
#include "pair/skew.h"

#include <complex.h>
#include <math.h>

#include "pair/tuning.h"

/* No short filter delays a signal at Nyquist, so the response fades there. In shares of pi. */
#define FADE_CENTRE 0.85
#define FADE_WIDTH 0.05

/* The fade needs these taps, and the inverse this many of its time constants. */
#define LEAST_REACH 32
#define TIME_CONSTANTS 10

/* In gaps: how far and how finely the error at an end is sought. */
#define END_RANGE 40
#define END_STEP 0.05

/* In nats for each gap by which it differs from that of a straight continuation. */
#define END_PRICE 2

static double time_constant(const struct vernier *vernier, double ratio, double skew)
{
	return fabs(vernier->beta * ratio / vernier->gap * skew);
}

size_t skew_reach(const struct vernier *vernier, double ratio, double skew)
{
	if (skew == 0)
		return 0;
	return LEAST_REACH +
	       (size_t)fmin(TIME_CONSTANTS * time_constant(vernier, ratio, skew), MAX_REACH);
}

double skew_gain(const struct vernier *vernier, double ratio, double skew)
{
	return 1 + M_PI * time_constant(vernier, ratio, skew);
}

static double complex response(const struct vernier *vernier, double ratio, double phase)
{
	double complex lead = ratio * (cexp(I * phase) - 1);

	return lead / (vernier->gap * (vernier->gap + vernier->beta * lead));
}

void skew_design(struct skew_filter *filter, const struct vernier *vernier, double ratio,
		 double skew, size_t reach)
{
	double taps[2 * MAX_REACH + 1] = { 0 };
	double top = creal(response(vernier, ratio, M_PI * skew * FADE_CENTRE));
	size_t points = 2 * reach;

	for (size_t point = 0; point < points; point++) {
		double share = ((double)point + 0.5) / (double)points, omega = M_PI * share;
		double kept = erfc((share - FADE_CENTRE) / (FADE_WIDTH * M_SQRT2)) / 2;
		double complex term =
			(kept * response(vernier, ratio, omega * skew) + (1 - kept) * top) *
			cexp(I * omega * (double)reach);
		double complex turn = cexp(-I * omega);

		for (size_t i = 0; i <= 2 * reach; i++, term *= turn)
			taps[i] += creal(term) / (double)points;
	}
	filter->reach = reach;
	for (size_t i = 0; i <= 2 * reach; i++)
		filter->taps[i] = (float)taps[i];
}

void skew_remove(const struct skew_filter *filter, struct vernier_view view, double *phase,
		 size_t count)
{
	ptrdiff_t reach = (ptrdiff_t)filter->reach;

	if (!reach)
		return;

	float near[SPAN + 2 * MAX_REACH] = { 0 }, sums[SPAN] = { 0 };

	for (ptrdiff_t n = -reach; n < SPAN + reach; n++) {
		ptrdiff_t at = n < view.first ? view.first : n < view.end ? n : view.end - 1;

		near[n + reach] = (float)(view.value[at] - view.value[0]);
	}

	/* Differences from the sample itself leave no trace of the level. */
	for (ptrdiff_t i = 0; i <= 2 * reach; i++) {
		for (ptrdiff_t n = 0; n < SPAN; n++)
			sums[n] += filter->taps[i] * (near[n + i] - near[n + reach]);
	}
	for (size_t n = 0; n < count; n++)
		phase[n] -= sums[n];
}

/* The filter's output if the vernier had a slope of 1 past the end, which lies to that side. */
static double echo(const struct skew_filter *filter, ptrdiff_t distance, ptrdiff_t side)
{
	ptrdiff_t reach = (ptrdiff_t)filter->reach;
	double sum = 0;

	for (ptrdiff_t i = distance + 1; i <= reach; i++)
		sum += (double)filter->taps[reach + side * i] * (double)(i - distance);
	return sum;
}

/* The inverse has one long tail, so whatever lay past the end leaves an error of one shape. */
static void settle_end(const struct skew_filter *filter, struct vernier_view view, ptrdiff_t side,
		       const double *residual, double noise, double *phase, size_t count)
{
	ptrdiff_t end = side < 0 ? view.first : view.end - 1;
	double slope = view.value[end] - view.value[end - side];
	double shape[SPAN], largest = 0, best = slope, least = INFINITY;

	for (size_t n = 0; n < count; n++) {
		shape[n] = echo(filter, side * (end - (ptrdiff_t)n), side);
		largest = fmax(largest, fabs(shape[n]));
	}
	if (largest < END_STEP)
		return;
	for (int i = 0; i < 2 * END_RANGE / END_STEP; i++) {
		double change = END_STEP * (i % 2 ? (i + 1) / 2.0 : -i / 2.0);
		double tried = slope + change / largest, cost = END_PRICE * fabs(change);

		for (size_t n = 0; n < count && cost < least; n++) {
			double error = wrap(residual[n] - tried * shape[n]) / noise;

			cost += isnan(error) ? 0 : error * error / 2;
		}
		if (cost < least) {
			least = cost;
			best = tried;
		}
	}
	for (size_t n = 0; n < count; n++)
		phase[n] -= best * shape[n];
}

bool skew_settle(const struct skew_filter *filter, struct vernier_view view, const double *residual,
		 double noise, double *phase, size_t count)
{
	ptrdiff_t reach = (ptrdiff_t)filter->reach;

	bool at_start = -view.first < reach, at_end = view.end < (ptrdiff_t)count + reach;

	if (view.end - view.first < 2)
		return false;
	if (at_start)
		settle_end(filter, view, -1, residual, noise, phase, count);
	if (at_end)
		settle_end(filter, view, 1, residual, noise, phase, count);
	return at_start || at_end;
}
