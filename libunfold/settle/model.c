// SPDX-License-Identifier: MIT
#include "settle/model.h"

#include <math.h>

#include "settle/tuning.h"

#define SETTLING_BAND 0.05

/* Knots lie close where a fold is steep, and wider apart where it only rings. */
static const struct {
	int age, knot, spacing;
} zones[] = { { 96, 22, 16 }, { 48, 16, 8 }, { 16, 8, 4 }, { 0, 0, 2 } };

struct between knot_before(int age)
{
	size_t zone = 0;

	while (age < zones[zone].age)
		zone++;

	int into = age - zones[zone].age, spacing = zones[zone].spacing;

	return (struct between){ zones[zone].knot + into / spacing,
				 (double)(into % spacing) / spacing };
}

static double square(double value)
{
	return value * value;
}

/* A second-order amplifier overshoots by exp(-pi damping / sqrt(1 - damping^2)). */
static double damping_of(double overshoot)
{
	double decrement = -log(fmax(overshoot, SETTLED));

	return decrement / hypot(M_PI, decrement);
}

/* The guess is such an amplifier, with the pace and the overshoot that were sighted. */
void model_guess(struct model *model, double *doubts, const struct sighting *sighting)
{
	double samples = fmaxf(sighting->width, sighting->chatter);
	size_t block = (size_t)fmin(fmax(samples / FOLD_BLOCKS, 1), LONGEST_BLOCK);
	double width = samples / (double)block;
	double damping = damping_of(sighting->move - 1), ringing = sqrt(1 - square(damping));
	double steepest = exp(-damping * acos(damping) / ringing);

	*model = (struct model){ .block = block,
				 .break_price = EARLY_BREAK_PRICE,
				 .step_variance = square(PRIOR_STEP) };
	for (int age = 0; age < OLDEST; age++) {
		struct between at = knot_before(age);
		double time = age / (width * PHASES * steepest), decay = exp(-damping * time);

		if (at.share != 0)
			continue;
		model->terms[at.knot] =
			decay * (cos(ringing * time) + damping / ringing * sin(ringing * time));
		model->variances[at.knot] = square(PRIOR_SCATTER * fmin(1, 3 * pow(decay, 0.6)));
		doubts[at.knot] = square(PRIOR_SHAPE * pow(decay, 0.4)) + square(LEAST_NOISE / 8);
	}
	model->terms[TERM_LOWER] = sighting->threshold[0];
	model->terms[TERM_UPPER] = sighting->threshold[1];
	model->variances[VARIANCE_THRESHOLD] = square(PRIOR_THRESHOLD);
	model->variances[VARIANCE_NOISE] =
		square(fmax(sighting->noise, LEAST_NOISE)) / (double)block;
	model->variances[VARIANCE_JERK] = square(PRIOR_JERK);
	model->pace = fabsf(sighting->slope) * (double)block;
	doubts[TERM_STEP] = square(PRIOR_STEP);
	doubts[TERM_LOWER] = doubts[TERM_UPPER] = square(PRIOR_THRESHOLD);
	doubts[TERM_DELAY] = square(PRIOR_DELAY);
	model_tabulate(model);
}

static double interpolate(const double *knots, struct between at)
{
	return (1 - at.share) * knots[at.knot] +
	       (at.knot + 1 < KNOTS ? at.share * knots[at.knot + 1] : 0);
}

void model_tabulate(struct model *model)
{
	double tolerance = square(SETTLED) + model->variances[VARIANCE_NOISE];

	for (int age = 0; age < OLDEST; age++) {
		struct between at = knot_before(age);

		model->remainder[age] = (float)interpolate(model->terms, at);
		model->scatter[age] = (float)interpolate(model->variances, at);
		if (age < PHASES + 1 ||
		    square(model->remainder[age]) + model->scatter[age] > tolerance)
			model->span = age + 1 + (model->block > 1 ? PHASES : 0);
	}

	for (int age = OLDEST; age-- > 0;)
		model->envelope[age] = fmaxf(model->remainder[age] * model->remainder[age],
					     age + 1 < OLDEST ? model->envelope[age + 1] : 0);

	/* A fold's time is known only to a phase. */
	for (int age = 1; age + 1 < OLDEST; age++)
		model->scatter[age] +=
			(float)square((model->remainder[age + 1] - model->remainder[age - 1]) / 2) /
			12;
}

/* Averaging has drawn the fold out, as if a ramp of one block had been added in quadrature. */
double model_settling(const struct model *model)
{
	double step = model->terms[TERM_STEP], block = (double)model->block;
	int start = 0, end = OLDEST - 1;

	while (start < end && model->remainder[start + 1] > (1 - SETTLING_BAND) * step)
		start++;
	while (end > start + 1 && fabsf(model->remainder[end - 1]) < SETTLING_BAND * step)
		end--;

	double samples = (end - start) * block / PHASES;

	return sqrt(fmax(square(samples) - square(block - 1), square(samples / 2)));
}
