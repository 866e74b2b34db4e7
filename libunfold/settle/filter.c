// SPDX-License-Identifier: MIT
#include "settle/filter.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "settle/tuning.h"

void filter_start(struct filter *filter, double level, double spread, double slope)
{
	double curvature = PRIOR_CURVATURE / PRIOR_SLOPE * slope;

	*filter = (struct filter){
		.mean = { level },
		.covariance = { { spread * spread },
				{ 0, slope * slope },
				{ 0, 0, curvature * curvature } },
		.boost = 1,
	};
}

static void age_folds(struct filter *filter)
{
	for (int i = 0; i < filter->recent_count; i++) {
		filter->recent[i] =
			(int16_t)(filter->recent[i] + (filter->recent[i] > 0 ? PHASES : -PHASES));
		if (abs(filter->recent[i]) >= OLDEST)
			filter->recent_count = (int16_t)i;
	}
}

void filter_advance(struct filter *filter, const struct model *model)
{
	double jerk = filter->boost * model->variances[VARIANCE_JERK], p[ORDER][ORDER];

	extrapolate(filter->mean);
	for (int i = 0; i < ORDER; i++) {
		for (int j = 0; j < ORDER; j++)
			p[i][j] = filter->covariance[i < j ? i : j][i < j ? j : i];
		extrapolate(p[i]);
	}
	for (int j = 0; j < ORDER; j++) {
		p[0][j] += p[1][j] + p[2][j] / 2;
		p[1][j] += p[2][j];
	}
	for (int i = 0; i < ORDER; i++) {
		for (int j = i; j < ORDER; j++)
			filter->covariance[i][j] = filter->covariance[j][i] =
				p[i][j] + jerk * (jerk_row[i] * jerk_row[j]);
	}
	filter->boost = 1 + (filter->boost - 1) * BOOST_DECAY;
	age_folds(filter);
	filter->shock_age = (int16_t)(filter->shock ? filter->shock_age + PHASES : 0);
	if (filter->shock_age >= model->span || filter->shock_age >= OLDEST) {
		filter->shock = 0;
		filter->shock_age = 0;
	}
}

static inline struct update expect_crossing(const struct filter *filter, const struct model *model,
					    double threshold, int age)
{
	const double(*p)[ORDER] = filter->covariance;
	double ago = (double)age / PHASES + model->terms[TERM_DELAY];
	double phase = filter->mean[1] / PHASES;
	struct update update = { .row = { 1, -ago, ago * ago / 2 } };
	double shared[ORDER] = { dot(p[0], update.row), dot(p[1], update.row),
				 dot(p[2], update.row) };

	update.error = threshold - dot(update.row, filter->mean);
	update.variance = dot(update.row, shared) + model->variances[VARIANCE_THRESHOLD] +
			  phase * phase * (1.0 / 12);
	return update;
}

static double threshold_of(const struct model *model, int fold)
{
	return model->terms[fold > 0 ? TERM_UPPER : TERM_LOWER];
}

struct update filter_expect_fold(const struct filter *filter, const struct model *model, int fold)
{
	return expect_crossing(filter, model, threshold_of(model, fold), abs(fold));
}

struct update filter_expect_block(const struct filter *filter, const struct model *model,
				  double block)
{
	struct update update = { .row = { 1 } };

	if (isnan(block))
		return update;
	update.error = block - filter->mean[0];
	update.variance = filter->covariance[0][0] + model->variances[VARIANCE_NOISE] +
			  filter->shock * model->envelope[filter->shock_age];
	for (int i = 0; i < filter->recent_count; i++) {
		int age = abs(filter->recent[i]);

		update.error -=
			filter->recent[i] > 0 ? model->remainder[age] : -model->remainder[age];
		update.variance += model->scatter[age];
	}
	return update;
}

static void apply(struct filter *filter, struct update *update)
{
	double shared[ORDER], weight = 1 / update->variance;

	for (int i = 0; i < ORDER; i++) {
		shared[i] = dot(filter->covariance[i], update->row);
		update->gain[i] = shared[i] * weight;
		filter->mean[i] += update->gain[i] * update->error;
	}
	for (int i = 0; i < ORDER; i++) {
		for (int j = 0; j < ORDER; j++)
			filter->covariance[i][j] -= update->gain[i] * shared[j];
	}
}

/* A fold far from its threshold must not drag the signal along. */
static double cautious_variance(const struct update *crossing)
{
	double least = crossing->error * crossing->error * (1 / (SURPRISE * SURPRISE));

	return crossing->variance < least ? least : crossing->variance;
}

void filter_foresee(const struct filter *restrict filter, const struct model *restrict model,
		    int side, const struct update *restrict unfolded,
		    struct outlook *restrict outlook)
{
	double threshold = threshold_of(model, side);

	/* The compiler turns this loop into vector code. */
#pragma GCC unroll 1
	for (int i = 0; i < PHASES; i++) {
		struct update crossing = expect_crossing(filter, model, threshold, i + 1);
		double shared = dot(filter->covariance[0], crossing.row);
		double gain = shared / cautious_variance(&crossing);
		double fallen = model->terms[TERM_STEP] - model->remainder[i + 1];

		outlook->crossing_errors[i] = (float)crossing.error;
		outlook->crossing_variances[i] = (float)crossing.variance;
		outlook->errors[i] =
			(float)(unfolded->error - gain * crossing.error + side * fallen);
		outlook->variances[i] = (float)(unfolded->variance - gain * shared +
						model->step_variance + model->scatter[i + 1]);
	}
}

static void take_fold(struct filter *filter, const struct model *model, int fold,
		      struct update *update)
{
	*update = filter_expect_fold(filter, model, fold);
	update->variance = cautious_variance(update);
	apply(filter, update);
	filter->mean[0] -= fold > 0 ? model->terms[TERM_STEP] : -model->terms[TERM_STEP];
	filter->covariance[0][0] += model->step_variance;
	memmove(filter->recent + 1, filter->recent, (RECENT - 1) * sizeof(filter->recent[0]));
	filter->recent[0] = (int16_t)fold;
	filter->recent_count = (int16_t)(filter->recent_count + (filter->recent_count < RECENT));
}

/* The error may be the start of a step, of a corner or of a bend. */
static void loosen(struct filter *filter, struct update *update)
{
	double size = update->error * update->error;

	filter->covariance[0][0] += size;
	filter->covariance[1][1] += size;
	filter->covariance[2][2] += size / 16;
	filter->boost = fmin(filter->boost * JOLT_BOOST, 1 / (LEAST_JERK * LEAST_JERK));
	update->variance += size;
}

/*
 * A step of the signal sets off any number of folds at once, and a pause can end amid one. So a break
 * is like one fold of unknown size, which hides the signal until it has settled.
 */
static void start_in_shock(struct filter *filter, const struct model *model, double block)
{
	double middle = model_middle(model);
	double slope = BREAK_SLOPE * model->pace + LEAST_NOISE;

	filter_start(filter, middle, BREAK_LEVEL, slope);
	filter->shock = (float)((block - middle) * (block - middle) + LEG * LEG);
}

void filter_take(struct filter *filter, const struct model *model, double block, struct event event,
		 struct update *crossing, struct update *update)
{
	enum surprise surprise = event.surprise;

	crossing->variance = 0;
	if (event.fold)
		take_fold(filter, model, event.fold, crossing);
	*update = filter_expect_block(filter, model, block);
	if (surprise == SURPRISE_BREAK)
		start_in_shock(filter, model, block);
	if (surprise == SURPRISE_BREAK || surprise == SURPRISE_OUTLIER)
		update->variance = 0;
	if (surprise == SURPRISE_JOLT)
		loosen(filter, update);
	if (update->variance != 0)
		apply(filter, update);
}
