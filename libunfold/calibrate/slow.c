// SPDX-License-Identifier: MIT
#include "calibrate/slow.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include "calibrate/tuning.h"
#include "settle/learn.h"

struct bench {
	const double *samples;
	size_t count;
	double middle, unit;
	struct sighting sighting;
	struct reader reader;
	struct learner learner;
	float y[]; /* the samples, about the middle and in that unit */
};

/* Wild outliers are clipped, so that no sum overflows. */
static bool look(struct bench *bench, double unit)
{
	bench->unit = unit;
	for (size_t n = 0; n < bench->count; n++)
		bench->y[n] = (float)fmax(-4, fmin(4, (bench->samples[n] - bench->middle) / unit));
	bench->sighting = sight(bench->y, 0, (ptrdiff_t)bench->count);
	return bench->sighting.likely;
}

/* Takes enough samples, from a little before the first fold. */
static enum verdict study(struct bench *bench)
{
	const struct sighting *sighting = &bench->sighting;
	size_t start =
		sighting->first > LESSON_HISTORY ? (size_t)sighting->first - LESSON_HISTORY : 0;
	double share = fmin(1, (double)SLOW_FOLDS / (double)sighting->slow);
	double most = UNFOLD_CALIBRATE_SAMPLES * fmax(1, sighting->width / FOLD_BLOCKS);
	size_t count = (size_t)fmin(most, LESSON_HISTORY + share * (double)(bench->count - start));
	struct samples samples = {
		.y = bench->y + start,
		.count = count < bench->count - start ? count : bench->count - start,
		.last = true,
	};

	return learn(&bench->learner, &bench->reader, samples, sighting);
}

static void report(const struct bench *bench, struct unfold_calibration *result)
{
	const struct learner *learner = &bench->learner;
	const struct model *model = &learner->model;
	const struct outcome *outcome = &learner->outcome;
	double crowding = fmin(1, 2 * (double)outcome->unsettled / (double)outcome->blocks);

	result->fit = UNFOLD_FIT_FOUND;
	result->step = bench->unit * model->terms[TERM_STEP];
	result->step_error = hypot(bench->unit * learner->step_error,
				   CROWDING_ERROR * crowding * crowding * result->step);
	result->offset = bench->middle +
			 bench->unit * (model->terms[TERM_LOWER] + model->terms[TERM_UPPER]) / 2;
	result->noise = bench->unit * sqrt(model->variances[VARIANCE_NOISE] * (double)model->block);
	result->folds = outcome_folds(outcome);
	result->settling = model_settling(model);
}

static void measure(struct bench *bench, double unit, struct unfold_calibration *result)
{
	/* Ringing widens the range far beyond the step. */
	if ((!look(bench, unit) && !look(bench, SLOW_RUNG_RATIO * unit)) ||
	    !look(bench, bench->unit * sighting_step(&bench->sighting)))
		return;

	enum verdict verdict = study(bench);
	const struct learner *learner = &bench->learner;
	double step = learner->model.terms[TERM_STEP];

	/* The first rounds have held the step at the unit. */
	if (verdict != VERDICT_UNEXPLAINED && look(bench, step * bench->unit))
		verdict = study(bench);
	if (verdict == VERDICT_SLOW && learner->outcome.folds[0] && learner->outcome.folds[1])
		report(bench, result);
	else if (verdict == VERDICT_SLOW || bench->sighting.convincing)
		result->fit = UNFOLD_FIT_UNCLEAR;
}

int fit_slow_folds(const double *samples, size_t count, struct range range,
		   struct unfold_calibration *result)
{
	struct bench *bench = calloc(1, sizeof(*bench) + count * sizeof(float));

	if (!bench)
		return -ENOMEM;
	bench->samples = samples;
	bench->count = count;
	bench->middle = range_middle(range);
	measure(bench, SLOW_RUNG * range_width(range), result);
	free(bench);
	return 0;
}
