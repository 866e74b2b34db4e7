// SPDX-License-Identifier: MIT
/* Fits a pair: first its lines, then the leaps between them, then the recovered signal. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include <unfold-calibrate.h>
#include <unfold-pair.h>

#include "pair/calibrate/jumps.h"
#include "pair/calibrate/lines.h"
#include "pair/calibrate/polish.h"
#include "pair/calibrate/timing.h"
#include "pair/skew.h"
#include "pair/tuning.h"

/* The struct of the first release ends here. */
#define OLDEST_SIZE (offsetof(struct unfold_pair_calibration, folds) + sizeof(size_t))

#define LEAST_MOVES 32

/* A partner is saturated if this share of its samples lie at its extremes. */
#define MOSTLY 0.9

/* One that spreads less than this share of the first channel, and only by noise, is dead. */
#define FAINT 0.1

/* Unless it rests beyond this share of the first channel's threshold. */
#define RAIL 0.75

/* In deviations of the noise: steps that are closer are equal. */
#define DISTINCT 0.5

/* A plain partner that spans fewer steps than this has seen no fold. */
#define ONE_LINE 1.2

/* In nats a jump. Aligning adds noise, and the last fit drops a needless skew anyway. */
#define SKEW_FAVOUR 0.3

/* Likewise. The even levels of a coarse generator fit lines of other slopes nearly as well. */
#define GAIN_FAVOUR 1

struct workspace {
	struct record record;
	double aligned[MOST_SAMPLES];
};

static const struct unfold_advice advice[] = {
	[UNFOLD_PAIR_NO_FOLDS] = {
		"no-folds",
		"the channels agree, but they do not both fold",
		"apply a signal of several times lambda, or say that the partner does not fold",
	},
	[UNFOLD_PAIR_UNCLEAR] = {
		"unclear",
		"the channels move together, but no two steps explain their jumps",
		"apply a slower and cleaner signal of several times lambda, or give both thresholds",
	},
	[UNFOLD_PAIR_EQUAL] = {
		"equal",
		"the thresholds are equal, so both channels say the same thing",
		"make them differ by a few per cent",
	},
	[UNFOLD_PAIR_UNRELATED] = {
		"unrelated",
		"the channels do not see the same input",
		"check the wiring and the order of the channels",
	},
	[UNFOLD_PAIR_DEAD] = {
		"dead",
		"the partner is dead: it stands still while the first channel moves",
		"check its wiring and its supply",
	},
	[UNFOLD_PAIR_SATURATED] = {
		"saturated",
		"the partner is saturated: it stays at the end of its range",
		"lower its gain or its offset",
	},
};

const struct unfold_advice *unfold_pair_advice(enum unfold_pair_fit fit)
{
	return fit != UNFOLD_PAIR_FOUND && (size_t)fit < sizeof(advice) / sizeof(advice[0]) ?
		       &advice[fit] :
		       NULL;
}

void unfold_options_set_pair(struct unfold_options *options,
			     const struct unfold_pair_calibration *calibration)
{
	options->lambda = calibration->lambda;
	options->partner = calibration->partner;
	options->partner_lambda = calibration->partner_lambda;
	options->partner_gain = calibration->partner_gain;
	options->partner_offset = calibration->partner_offset;
	options->partner_skew = calibration->partner_skew;
}

/* Of a long run, the stretch in which the first channel travels furthest. */
static size_t liveliest_start(const double *y, size_t count)
{
	size_t best = 0;
	double most = -1;

	for (size_t start = 0; start + MOST_SAMPLES <= count; start += MOST_SAMPLES / 2) {
		double energy = 0;

		/* The last stretch takes in the end. */
		if (start + MOST_SAMPLES + MOST_SAMPLES / 2 > count && start)
			start = count - MOST_SAMPLES;
		for (size_t n = start + 1; n < start + MOST_SAMPLES; n++)
			energy +=
				isnan(y[n] - y[n - 1]) ? 0 : (y[n] - y[n - 1]) * (y[n] - y[n - 1]);
		if (energy > most) {
			most = energy;
			best = start;
		}
	}
	return best;
}

static bool is_lively(const struct record *record)
{
	return record->move_count >= LEAST_MOVES && isnormal(record->y.width) &&
	       isnormal(record->z.width);
}

static bool is_pinned(const struct channel *channel, size_t count)
{
	size_t at_ends = 0;

	for (size_t n = 0; n < count; n++)
		at_ends +=
			channel->samples[n] <= channel->low || channel->samples[n] >= channel->high;
	return (double)at_ends > MOSTLY * (double)count;
}

/* Why a partner would not follow the first channel. */
static enum unfold_pair_fit diagnose(const struct record *record)
{
	const struct channel *z = &record->z;
	double first_range = record->y.high - record->y.low;

	if (z->high - z->low > z->code && is_pinned(z, record->count) &&
	    !is_pinned(&record->y, record->count))
		return UNFOLD_PAIR_SATURATED;
	if (z->high - z->low > FAINT * first_range)
		return UNFOLD_PAIR_UNRELATED;
	return fabs(z->low + z->high) > RAIL * first_range ? UNFOLD_PAIR_SATURATED :
							     UNFOLD_PAIR_DEAD;
}

/* Channels on one line either never fold, or always fold together. */
static int judge_one_line(struct record *record, enum unfold_pair_fit *fit)
{
	struct unfold_calibration single = { .size = sizeof(single) };
	size_t count = 0;

	for (size_t n = 0; n < record->count; n++) {
		if (!isnan(record->y.samples[n]))
			record->scratch[count++] = record->y.samples[n];
	}

	int error = unfold_calibrate(record->scratch, count, &single);

	*fit = single.fit == UNFOLD_FIT_NO_FOLDS ? UNFOLD_PAIR_NO_FOLDS : UNFOLD_PAIR_EQUAL;
	return error;
}

static bool are_equal(const struct model *model)
{
	return model->step != 0 &&
	       fabs(fabs(model->rise) - model->step) < DISTINCT * model->noise + 1e-5 * model->step;
}

/* In steps of the first channel. */
static double range_of(const struct model *model)
{
	struct vernier verniers[MAX_VERNIERS];
	double ratio = model_ratio(model), range = 0.5;
	size_t count = verniers_list(ratio, verniers);

	for (size_t i = 1; i < count && model_noise(model) <= SAFE_NOISE * verniers[i].gap; i++) {
		double own = 0.5 / (verniers[i].gap * skew_gain(&verniers[i], ratio, model->skew));

		range = model->step == 0 ? INFINITY : fmax(range, own);
	}
	return range;
}

static void publish(const struct model *model, struct unfold_pair_calibration *result)
{
	double step = model->rise / model->gain;

	result->fit = UNFOLD_PAIR_FOUND;
	result->lambda = result->lambda != 0 ? result->lambda : step / 2;
	result->partner_lambda = model->step / 2;
	result->partner_gain = model->gain;
	result->partner_offset = model->offset;
	result->partner_skew = model->skew;
	result->noise = model->noise / fabs(model->gain);
	result->range = range_of(model) * step;
}

/* Returns how many slopes the lines have, and sets the model for the best. Its rise may be 0. */
static size_t fit_steps(struct record *record, const struct unfold_pair_calibration *known,
			struct model *model, double *least)
{
	struct model slopes[MOST_SLOPES];
	size_t count = lines_find(record, slopes);

	*model = slopes[0];
	*least = INFINITY;
	if (!jumps_leave_line(record, model))
		return count;
	for (size_t i = 0; i == 0 || i < count; i++) {
		double cost =
			jumps_fit(record, 2 * known->lambda, 2 * known->partner_lambda, &slopes[i]);

		cost -= fabs(slopes[i].gain - 1) < USUAL_GAIN ? GAIN_FAVOUR : 0;
		if (cost < *least) {
			*least = cost;
			*model = slopes[i];
		}
	}
	return count;
}

/* Returns whether the channels are related. The model's rise is 0 if no steps were found. */
static bool sketch(struct workspace *space, const struct unfold_pair_calibration *known,
		   struct model *model)
{
	struct record *record = &space->record;

	if (known->partner == UNFOLD_PARTNER_PLAIN)
		return lines_find_plain(
			record, known->lambda != 0 ? 2 * known->lambda : record->y.width, model);

	double cost, aligned_cost;
	bool related = fit_steps(record, known, model, &cost);
	double skew = timing_estimate(record, model->gain);
	const double *partner = record->z.samples;
	struct model aligned;

	if (skew == 0)
		return related;
	timing_align(record, model->gain, skew, space->aligned);
	record_init(record, record->y.samples, space->aligned, record->count, false);
	if (is_lively(record)) {
		related |= fit_steps(record, known, &aligned, &aligned_cost) != 0;
		aligned.skew = skew;
		if (aligned_cost < cost + SKEW_FAVOUR)
			*model = aligned;
	}
	record_init(record, record->y.samples, partner, record->count, false);
	return related;
}

static int measure(struct workspace *space, struct unfold_pair_calibration *result)
{
	bool plain = result->partner == UNFOLD_PARTNER_PLAIN;
	struct record *record = &space->record;
	struct model model = { 0 };

	result->fit = diagnose(record);
	if (result->fit == UNFOLD_PAIR_SATURATED && is_pinned(&record->z, record->count))
		return 0;
	if (!is_lively(record)) {
		if (result->fit == UNFOLD_PAIR_UNRELATED || record->y.high == record->y.low)
			result->fit = UNFOLD_PAIR_NO_FOLDS;
		return 0;
	}
	if (sketch(space, result, &model)) {
		result->fit = UNFOLD_PAIR_UNCLEAR;
		result->partner_gain = model.gain;
		if (plain && record->z.high - record->z.low < ONE_LINE * fabs(model.rise))
			result->fit = UNFOLD_PAIR_NO_FOLDS;
		if (!plain && !jumps_leave_line(record, &model))
			return judge_one_line(record, &result->fit);
	} else if (plain) {
		return 0;
	}
	if (model.rise == 0)
		return 0;

	bool equal = are_equal(&model) && model.skew == 0;
	int error = polish(record, 2 * result->lambda, 2 * result->partner_lambda, &model,
			   &result->folds);

	bool holds = !error && result->folds >= 2 && jumps_plausible(record, &model);

	if (holds ? are_equal(&model) : equal && result->fit == UNFOLD_PAIR_UNCLEAR)
		result->fit = UNFOLD_PAIR_EQUAL;
	else if (holds)
		publish(&model, result);
	return error;
}

static bool is_lambda(double value)
{
	return value == 0 || (value >= 1e-30 && value <= 1e30);
}

int unfold_calibrate_pair(const double *samples, const double *partner, size_t count,
			  struct unfold_pair_calibration *calibration)
{
	if (!calibration || calibration->size < OLDEST_SIZE || (count && (!samples || !partner)) ||
	    (calibration->partner != UNFOLD_PARTNER_FOLDING &&
	     calibration->partner != UNFOLD_PARTNER_PLAIN) ||
	    !is_lambda(calibration->lambda) || !is_lambda(calibration->partner_lambda))
		return -EINVAL;
	for (size_t n = 0; n < count; n++) {
		if (fabs(samples[n]) > 1e100 || fabs(partner[n]) > 1e100)
			return -EDOM;
	}

	bool plain = calibration->partner == UNFOLD_PARTNER_PLAIN;
	struct unfold_pair_calibration result = {
		.size = calibration->size,
		.partner = calibration->partner,
		.fit = UNFOLD_PAIR_NO_FOLDS,
		.lambda = calibration->lambda,
		.partner_lambda = plain ? 0 : calibration->partner_lambda,
	};
	struct workspace *space = count ? malloc(sizeof(*space)) : NULL;
	int error = count && !space ? -ENOMEM : 0;

	if (space) {
		size_t start = liveliest_start(samples, count);

		record_init(&space->record, samples + start, partner + start,
			    count < MOST_SAMPLES ? count : MOST_SAMPLES, plain);
		error = measure(space, &result);
		free(space);
	}
	if (!error)
		*calibration = result;
	return error;
}
