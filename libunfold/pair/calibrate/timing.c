// SPDX-License-Identifier: MIT
#include "pair/calibrate/timing.h"

#include <math.h>

#include "pair/vernier.h"

#define MOST_JUMPS 2048
#define LEAST_JUMPS 20

/* In ranges. Beyond these, the least jump may not be the true one. */
#define CALM_JUMP 0.3
#define CALM_BEND 0.1

/* A skew is believed if it shrinks the typical error to this share. */
#define EVIDENCE 0.85

/* How far y moves from sample n to the partner's, by a parabola through the least jumps. */
struct motion {
	double slope, bend;
};

static struct motion motion_at(const struct record *record, size_t n)
{
	const double *y = record->y.samples, width = record->y.width;

	if (n == 0 || n + 1 == record->count)
		return (struct motion){ NAN, NAN };

	double before = wrap((y[n] - y[n - 1]) / width), after = wrap((y[n + 1] - y[n]) / width);

	if (!(fabs(before + after) < 2 * CALM_JUMP && fabs(after - before) < CALM_BEND))
		return (struct motion){ NAN, NAN };
	return (struct motion){ width * (before + after) / 2, width * (after - before) };
}

static double travel(struct motion motion, double skew)
{
	return skew * (motion.slope + skew * motion.bend / 2);
}

/* A geometric mean, which neither outliers nor an unknown scale disturb. */
static double typical_error(const double *errors, const double *bends, size_t count, double floor,
			    double skew)
{
	double sum = 0;

	for (size_t i = 0; i < count; i++)
		sum += log(floor + fabs(errors[i] - skew * bends[i]));
	return exp(sum / (double)count);
}

double timing_estimate(struct record *record, double gain)
{
	const double *y = record->y.samples, *z = record->z.samples;
	double *errors = record->scratch, *bends = errors + MOST_JUMPS, best = 0;
	size_t count = 0, stride = 1 + record->move_count / MOST_JUMPS;

	for (size_t move = 1; move < record->move_count; move += stride) {
		size_t from = record->moves[move - 1], to = record->moves[move];

		errors[count] = (z[to] - z[from]) / gain - (y[to] - y[from]);
		bends[count] = motion_at(record, to).slope - motion_at(record, from).slope;
		count += fabs(y[to] - y[from]) < CALM_JUMP * record->y.width &&
			 fabs(errors[count]) < CALM_JUMP * record->y.width && !isnan(bends[count]);
	}
	if (count < LEAST_JUMPS)
		return 0;

	double floor = record->y.code + 1e-4 * record->y.width;
	double least = EVIDENCE * typical_error(errors, bends, count, floor, 0);

	for (int i = -100; i <= 100; i++) {
		double error = typical_error(errors, bends, count, floor, i / 100.0);

		if (error < least) {
			least = error;
			best = i / 100.0;
		}
	}
	return best;
}

void timing_align(const struct record *record, double gain, double skew, double *aligned)
{
	for (size_t n = 0; n < record->count; n++)
		aligned[n] = record->z.samples[n] - gain * travel(motion_at(record, n), skew);
}
