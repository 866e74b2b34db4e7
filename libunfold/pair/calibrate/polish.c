// SPDX-License-Identifier: MIT
#include "pair/calibrate/polish.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "pair/vernier.h"
#include "pair/tuning.h"

#define PASSES 2
#define ROUNDS 4
#define MOST_POINTS 8192

/* Taps to each side of the interpolator that moves the signal by the skew. */
#define REACH 12

/* In deviations: the residuals that are fitted, and a skew that is believed. */
#define FITTED 4
#define SKEW_EVIDENCE 5

/* Likewise, the steepest slope of noise. Any skew smooths that, and so seems to fit better. */
#define NOISE_SLOPE 7

/* The share of the points that a true model fits, and its most noise, in steps. */
#define LEAST_SHARE 0.5
#define MOST_NOISE 0.035
#define MOST_PLAIN_NOISE 0.5

/* A vernier is searched in this many parts for two that the signal never enters. */
#define ARCS 256

enum term {
	OFFSET,
	GAIN,
	RISE,
	STEP,
	SKEW
};

struct point {
	size_t n;
	double signal, slope; /* in the unit of y, when the partner samples */
	double j, error;
};

struct work {
	const struct record *record;
	double first_step, partner_step; /* if known */
	int32_t k[MOST_SAMPLES];
	uint8_t flags[MOST_SAMPLES];
	struct point points[MOST_POINTS];
	size_t count;
	bool sure; /* they were recovered without doubt */
	double *scratch;
};

double model_ratio(const struct model *model)
{
	return model->step != 0 ? fabs(model->rise) / model->step : PLAIN_RATIO;
}

double model_noise(const struct model *model)
{
	return model->noise / fabs(model->rise) * model_ratio(model);
}

/* The middle of the vernier's longest unused stretch, in its turns, or NaN. */
static double unused_arc(const struct record *record, const struct model *model,
			 const struct vernier *vernier)
{
	bool used[ARCS] = { false };
	size_t run = 0, longest = 1;
	double middle = NAN;

	for (size_t i = 0; i < record->move_count; i++) {
		size_t n = record->moves[i];
		double a = record->y.samples[n] * model->gain / model->rise;
		double b =
			(record->z.samples[n] - model->offset) / copysign(model->step, model->gain);

		used[(size_t)fmin(ARCS - 1, fmax(0, (wrap(vernier_sample(vernier, a, b)) + 0.5) *
							    ARCS))] = true;
	}
	for (size_t i = 0; i < (size_t)2 * ARCS; i++) {
		run = used[i % ARCS] ? 0 : run + 1;
		if (run > longest) {
			longest = run;
			middle = ((double)i + 1 - (double)run / 2) / ARCS - 0.5;
		}
	}
	return middle;
}

/* If a vernier holds the signal, moves the offset to its middle and returns its range. */
static double enclose(const struct record *record, struct model *model)
{
	struct vernier verniers[MAX_VERNIERS];
	size_t count = model->step != 0 && model->skew == 0 ?
			       verniers_list(model_ratio(model), verniers) :
			       0;

	for (size_t i = 1; i < count && model_noise(model) <= SAFE_NOISE * verniers[i].gap; i++) {
		double unused = unused_arc(record, model, &verniers[i]);

		if (isnan(unused))
			continue;
		model->offset += model->rise * nearest(wrap(unused + 0.5) / verniers[i].gap);
		return model->rise / model->gain * 0.4999 / verniers[i].gap;
	}
	return 0;
}

/* Returns how many samples the partner served, or a negative errno. */
static ptrdiff_t decode(struct work *work, const struct model *model, double peak)
{
	struct unfold_summary summary = { .size = sizeof(summary) };
	struct unfold_options options;
	struct unfold *stream;
	struct unfold_block block = {
		.size = sizeof(block),
		.in = work->record->y.samples,
		.in_partner = work->record->z.samples,
		.in_count = work->record->count,
		.in_format = UNFOLD_FORMAT_F64,
		.boundary = UNFOLD_BOUNDARY_END,
		.out_capacity = work->record->count,
		.folds = work->k,
		.flags = work->flags,
	};

	unfold_options_init(&options, sizeof(options));
	options.effort = UNFOLD_EFFORT_FAST;
	options.missing = UNFOLD_MISSING_KEEP;
	options.peak = peak;
	options.lambda = model->rise / model->gain / 2;
	options.partner = model->step != 0 ? UNFOLD_PARTNER_FOLDING : UNFOLD_PARTNER_PLAIN;
	options.partner_lambda = model->step / 2;
	options.partner_gain = model->gain;
	options.partner_offset = model->offset;
	options.partner_skew = model->skew;

	int error = unfold_new(&options, &stream);

	if (error)
		return error == -ENOMEM ? error : 0;
	error = unfold_process(stream, &block);
	unfold_summarize(stream, &summary);
	unfold_delete(stream);
	if (error)
		return 0;

	/* A plain partner that clips still serves between the peaks. */
	bool failed = summary.partner_state != UNFOLD_PARTNER_STATE_GOOD && model->step != 0;

	return (ptrdiff_t)(failed && summary.partner_failed_at >= INSPECTION ?
				   summary.partner_failed_at :
				   work->record->count);
}

static bool is_usable(const struct work *work, size_t n, bool choosy)
{
	if (n < REACH || n + REACH >= work->record->count || isnan(work->record->z.samples[n]))
		return false;
	for (size_t i = n - REACH; i <= n + REACH; i++) {
		if ((work->flags[i] & UNFOLD_FLAG_MISSING) ||
		    (choosy && (work->flags[i] & (UNFOLD_FLAG_DOUBTFUL | UNFOLD_FLAG_REPAIRED))))
			return false;
	}
	return true;
}

/* Takes the sample after each move, whose noise had no say. Doubtful ones are a last resort. */
static void choose_points(struct work *work, size_t end)
{
	const struct record *record = work->record;
	size_t moves = 0, sure = 0;

	for (; moves < record->move_count && record->moves[moves] < end; moves++)
		sure += is_usable(work, record->moves[moves] + 1, true);

	bool choosy = 4 * sure > moves;
	size_t stride = 1 + (choosy ? sure : moves) / MOST_POINTS, seen = 0;

	work->sure = choosy;
	work->count = 0;
	for (size_t i = 0; i < moves; i++) {
		if (is_usable(work, record->moves[i] + 1, choosy) && seen++ % stride == 0)
			work->points[work->count++].n = record->moves[i] + 1;
	}
}

/* A sinc under a raised cosine squared. */
static double kernel(double distance)
{
	double window = (1 + cos(M_PI * fmin(1, fabs(distance) / REACH))) / 2;

	return distance == 0 ? 1 : sin(M_PI * distance) / (M_PI * distance) * window * window;
}

static void evaluate(struct work *work, const struct model *model)
{
	double taps[2 * REACH + 1], slopes[2 * REACH + 1], step = model->rise / model->gain;
	const double *y = work->record->y.samples;

	for (int i = -REACH; i <= REACH; i++) {
		taps[i + REACH] = kernel(model->skew - i);
		slopes[i + REACH] =
			(kernel(model->skew + 1e-4 - i) - kernel(model->skew - 1e-4 - i)) / 2e-4;
	}
	for (struct point *point = work->points; point < work->points + work->count; point++) {
		size_t n = point->n;

		point->signal = y[n] + step * work->k[n];
		point->slope = 0;
		for (size_t i = 0, at = n - REACH; i <= (size_t)2 * REACH; i++, at++) {
			double rise = y[at] - y[n] + step * ((double)work->k[at] - work->k[n]);

			point->signal += taps[i] * rise;
			point->slope += slopes[i] * rise;
		}
		point->error =
			work->record->z.samples[n] - model->gain * point->signal - model->offset;
		point->j = model->step != 0 ? -nearest(point->error / model->step) : 0;
		point->error += model->step * point->j;
	}
}

/* The level of k is the stream's choice, so the offset has to follow it first. */
static void recentre(struct work *work, struct model *model)
{
	double sine = 0, cosine = 0;

	evaluate(work, model);
	for (size_t i = 0; model->step != 0 && i < work->count; i++) {
		sine += sin(2 * M_PI * work->points[i].error / model->step);
		cosine += cos(2 * M_PI * work->points[i].error / model->step);
	}
	model->offset += atan2(sine, cosine) / (2 * M_PI) * model->step;
	evaluate(work, model);
	for (size_t i = 0; i < work->count; i++)
		work->scratch[i] = work->points[i].error;
	model->offset += sorted_quantile(work->scratch, work->count, 0.5);
}

/* One round of Gauss and Newton. Returns the folds between the points that fit, or 0. */
static size_t fit(struct work *work, struct model *model, bool skewed)
{
	struct regression regression = { 0 };
	double changes[TERMS], errors[TERMS], squares = 0, count = 0, last = 0, steepest = 0;
	double step = model->rise / model->gain;
	size_t folds = 0;

	evaluate(work, model);
	for (size_t i = 0; i < work->count; i++)
		work->scratch[i] = fabs(work->points[i].error);

	double limit = FITTED * 1.48 * sorted_quantile(work->scratch, work->count, 0.5) +
		       work->record->z.code;

	for (const struct point *point = work->points; point < work->points + work->count;
	     point++) {
		double k = work->k[point->n], known = work->first_step != 0;
		double terms[TERMS] = { 1, point->signal - (1 - known) * step * k, (1 - known) * k,
					work->partner_step != 0 ? 0 : -point->j,
					skewed * model->gain * point->slope };

		if (fabs(point->error) > limit)
			continue;
		regression_add(&regression, terms, point->error);
		squares += point->error * point->error;
		steepest = fmax(steepest, fabs(terms[SKEW]));
		folds += count++ && k != last;
		last = k;
	}
	if (count < 4 * TERMS || count < LEAST_SHARE * (double)work->count)
		return 0;
	regression_solve(&regression, changes, errors);
	model->noise =
		sqrt(fmax(squares - pow(changes[SKEW] / errors[SKEW], 2), squares / 100) / count);
	model->offset += changes[OFFSET];
	model->gain += changes[GAIN];
	model->rise += work->first_step != 0 ? changes[GAIN] * step : changes[RISE];
	model->step += changes[STEP];
	model->skew = fmax(-1, fmin(1, model->skew + changes[SKEW]));

	/* A skew costs delay, so one that would never show in a residual is dropped. */
	if (fabs(model->skew) < SKEW_EVIDENCE * errors[SKEW] * model->noise ||
	    fabs(model->skew) * steepest < model->noise / 2 ||
	    steepest < NOISE_SLOPE * model->noise)
		model->skew = 0;
	return model->rise / model->gain > 0 && model->step >= 0 ? folds : 0;
}

/* A folding partner cannot tell the level, so the signal is taken to lie around zero. */
static void settle_level(const struct work *work, struct model *model)
{
	double sum = 0, count = 0;

	if (model->step == 0) {
		model->offset = remainder(model->offset, model->rise);
		return;
	}
	for (size_t n = 0; n < work->record->count; n++) {
		if (work->flags[n] & UNFOLD_FLAG_MISSING)
			continue;
		sum += work->record->y.samples[n] * model->gain / model->rise + work->k[n];
		count++;
	}
	model->offset = remainder(model->offset + model->rise * nearest(sum / count), model->step);
}

static int attempt(struct work *work, struct model *model, bool enclosing, size_t *folds)
{
	double most_noise =
		model->step != 0 ? MOST_NOISE * model->step : MOST_PLAIN_NOISE * fabs(model->rise);

	for (int pass = 0; pass < PASSES; pass++) {
		ptrdiff_t end = decode(work, model, enclosing ? enclose(work->record, model) : 0);

		*folds = 0;
		if (end <= 0)
			return (int)end;
		choose_points(work, (size_t)end);
		recentre(work, model);
		for (int round = 0; round < ROUNDS; round++) {
			*folds = fit(work, model, round + 1 < ROUNDS || model->skew != 0);
			if (!*folds)
				return 0;
		}
		settle_level(work, model);
	}
	if (model->noise > most_noise)
		*folds = 0;
	return 0;
}

int polish(struct record *record, double first_step, double partner_step, struct model *model,
	   size_t *folds)
{
	struct work *work = malloc(sizeof(*work));

	if (!work)
		return -ENOMEM;
	work->record = record;
	work->scratch = record->scratch;
	work->first_step = first_step;
	work->partner_step = partner_step;
	if (first_step != 0)
		model->gain = model->rise / first_step;
	if (partner_step != 0)
		model->step = partner_step;

	struct model enclosed = *model;
	int error = attempt(work, model, false, folds);

	/* A signal that prediction cannot follow may still lie within a vernier. */
	if (!error && (!*folds || !work->sure) && enclose(record, &enclosed) != 0) {
		size_t other_folds;

		error = attempt(work, &enclosed, true, &other_folds);
		if (other_folds && (!*folds || enclosed.noise < 1.1 * model->noise)) {
			*model = enclosed;
			*folds = other_folds;
		}
	}
	free(work);
	return error;
}
