// SPDX-License-Identifier: MIT
#include "settle/learn.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "calibrate/cholesky.h"

/* Blocks after a fold by which the filter has forgotten it. */
#define MEMORY 96

/* The guess of each variance weighs as much as this many observations. */
#define GUESS_WEIGHT 0.3

/* One reading of all the samples. */
struct pass {
	struct learner *learner;
	const struct model *model;
	size_t since_fold; /* blocks */
	double steps; /* taken so far */
	bool glitched; /* the newest fold has been counted */
};

/*
 * Adds one measurement to the regression. direct holds each term's effect on the prediction; the
 * filter has carried its earlier effects into the state, which makes this generalised least squares.
 */
static void regress(struct learner *learner, const struct update *update, double *direct)
{
	if (update->variance == 0)
		return;
	for (int i = 0; i < TERMS; i++) {
		direct[i] += dot(update->row, learner->effects[i]);
		for (int j = 0; j < ORDER; j++)
			learner->effects[i][j] -= update->gain[j] * direct[i];

		double weighted = direct[i] / update->variance;

		for (int j = 0; j <= i; j++)
			learner->normal[i][j] += weighted * direct[j];
		learner->target[i] += weighted * update->error;
	}
}

static void regress_block(struct learner *learner, const struct reading *reading,
			  struct event event)
{
	double direct[TERMS] = { 0 };

	for (int i = 0; i < TERMS; i++)
		extrapolate(learner->effects[i]);
	if (event.fold) {
		direct[event.fold > 0 ? TERM_UPPER : TERM_LOWER] = -1;
		direct[TERM_DELAY] =
			-reading->estimate[1] - reading->crossing.row[1] * reading->estimate[2];
		regress(learner, &reading->crossing, direct);
		learner->effects[TERM_STEP][0] -= event.fold > 0 ? 1 : -1;
		memset(direct, 0, sizeof(direct));
	}
	for (int i = 0; i < reading->filter.recent_count; i++) {
		struct between at = knot_before(abs(reading->filter.recent[i]));
		double sign = reading->filter.recent[i] > 0 ? 1 : -1;

		direct[at.knot] += sign * (1 - at.share);
		if (at.knot + 1 < KNOTS)
			direct[at.knot + 1] += sign * at.share;
	}
	regress(learner, &reading->update, direct);
	if (event.surprise == SURPRISE_BREAK)
		memset(learner->effects, 0, sizeof(learner->effects));
}

/* MacKay's update: a variance is its term's squared estimates over the freedom that they took. */
static void add_scatter(struct pass *pass, int index, double share, struct residual residual)
{
	struct scatter *scatter = &pass->learner->scatters[index];
	double variance = pass->model->variances[index];

	scatter->squares += share * variance * variance * residual.score * residual.score;
	scatter->freedom += share * variance * residual.weight;
}

static void add_scatters(struct pass *pass, const struct reading *reading)
{
	add_scatter(pass, VARIANCE_THRESHOLD, 1, reading->threshold);
	add_scatter(pass, VARIANCE_NOISE, 1, reading->noise);
	add_scatter(pass, VARIANCE_JERK, reading->filter.boost, reading->jerk);
	for (int i = 0; i < reading->filter.recent_count; i++) {
		struct between at = knot_before(abs(reading->filter.recent[i]));

		add_scatter(pass, at.knot, 1 - at.share, reading->noise);
		if (at.knot + 1 < KNOTS)
			add_scatter(pass, at.knot + 1, at.share, reading->noise);
	}
}

/* Whether a sample of the block lies neither before a fold nor after it. */
static bool has_glitch(const struct model *model, const struct reading *reading, const float *y)
{
	double variance = model->variances[VARIANCE_NOISE] * (double)model->block + reading->spread;

	for (size_t i = 0; i < model->block; i++) {
		double error = y[i] - estimate_at(reading->estimate, model->block, i);

		if (fabs(remainder(error, model->terms[TERM_STEP])) >
		    GLITCH + SURPRISE * sqrt(variance))
			return true;
	}
	return false;
}

static void tally(struct pass *pass, const struct reading *reading, struct event event,
		  const float *y)
{
	struct outcome *outcome = &pass->learner->outcome;
	const struct filter *filter = &reading->filter;
	double side = event.fold > 0 ? 1 : -1;

	/* A comparator that chatters folds against the slope too. */
	if (event.fold && (filter->recent_count == 1 || side * filter->recent[1] > 0)) {
		/* A false run of folds at a break is steep, and must not outweigh the rest. */
		double slope = fmin(fabs(reading->estimate[1]), pass->model->pace + LEAST_JERK);

		outcome->slope += slope;
		outcome->outward_slope += copysign(slope, side * reading->estimate[1]);
	}
	if (event.fold) {
		outcome->folds[event.fold > 0]++;
		pass->steps += side * pass->model->terms[TERM_STEP];
		pass->glitched = false;
	}
	if (reading_is_unsettled(reading, pass->model) && !pass->glitched &&
	    has_glitch(pass->model, reading, y)) {
		outcome->glitches++;
		pass->glitched = true;
	}
	outcome->blocks++;
	outcome->unsettled += reading_is_unsettled(reading, pass->model);
	outcome->upsets += event.surprise && reading_is_unsettled(reading, pass->model) &&
			   fabs(reading->update.error) > GLITCH;
	outcome->lowest = fmin(outcome->lowest, pass->steps + reading->estimate[0]);
	outcome->highest = fmax(outcome->highest, pass->steps + reading->estimate[0]);
}

static void read_all(struct learner *learner, struct reader *reader, struct samples samples)
{
	struct pass pass = { .learner = learner, .model = &learner->model, .since_fold = MEMORY };
	size_t count;

	learner->outcome = (struct outcome){ .lowest = INFINITY, .highest = -INFINITY };
	memset(learner->effects, 0, sizeof(learner->effects));
	memset(learner->normal, 0, sizeof(learner->normal));
	memset(learner->target, 0, sizeof(learner->target));
	memset(learner->scatters, 0, sizeof(learner->scatters));
	reader->blind = true;
	while ((count = reader_read(reader, pass.model, samples))) {
		for (size_t m = 0; m < count; m++) {
			const struct reading *reading = &reader->readings[m];

			pass.since_fold = reader->events[m].fold ? 0 : pass.since_fold + 1;
			if (pass.since_fold < MEMORY)
				regress_block(learner, reading, reader->events[m]);
			else if (pass.since_fold == MEMORY)
				memset(learner->effects, 0, sizeof(learner->effects));
			add_scatters(&pass, reading);
			tally(&pass, reading, reader->events[m], samples.y + m * pass.model->block);
		}
		count *= pass.model->block;
		samples.y += count;
		samples.flags = samples.flags ? samples.flags + count : NULL;
		samples.count -= count;
	}
}

static void refit_variances(struct learner *learner)
{
	double *variances = learner->model.variances;

	for (int i = 0; i < VARIANCES; i++) {
		/* Nothing is known of the jerk beforehand, and every block tells of it. */
		double guess = i == VARIANCE_JERK ? variances[i] : learner->guess.variances[i];

		variances[i] = (learner->scatters[i].squares + GUESS_WEIGHT * guess) /
			       (learner->scatters[i].freedom + GUESS_WEIGHT);
	}
	variances[VARIANCE_THRESHOLD] = fmax(variances[VARIANCE_THRESHOLD],
					     LEAST_THRESHOLD_SCATTER * LEAST_THRESHOLD_SCATTER);
	variances[VARIANCE_NOISE] = fmax(variances[VARIANCE_NOISE], LEAST_NOISE * LEAST_NOISE);
	variances[VARIANCE_JERK] = fmax(variances[VARIANCE_JERK], LEAST_JERK * LEAST_JERK);
}

/*
 * Folds are timed by the shape, and the shape is fitted to their times, so a kink would feed on
 * itself. This adds equations that keep the shape's departure from the guess straight at a knot.
 */
static void stiffen(struct learner *learner, int knot, double stiffness)
{
	static const double bend[3] = { -0.5, 1, -0.5 };
	double weight = stiffness * learner->normal[knot][knot], error = 0;

	for (int i = 0; i < 3; i++)
		error += bend[i] *
			 (learner->guess.terms[knot - 1 + i] - learner->model.terms[knot - 1 + i]);
	for (int i = 0; i < 3; i++) {
		for (int j = 0; j <= i; j++)
			learner->normal[knot - 1 + i][knot - 1 + j] += weight * bend[i] * bend[j];
		learner->target[knot - 1 + i] += weight * bend[i] * error;
	}
}

/* While folds are badly timed, regression makes the step too small. So at first it is held. */
static bool refit_terms(struct learner *learner, bool early)
{
	struct model *model = &learner->model;
	double step_only[TERMS] = { [TERM_STEP] = 1 };

	for (int knot = KNOTS - 2; knot > 0; knot--)
		stiffen(learner, knot, early ? EARLY_STIFFNESS : STIFFNESS);
	learner->doubts[TERM_STEP] = early ? 1e-12 : PRIOR_STEP * PRIOR_STEP;
	for (int i = 0; i < TERMS; i++) {
		learner->normal[i][i] += 1 / learner->doubts[i];
		learner->target[i] +=
			(learner->guess.terms[i] - model->terms[i]) / learner->doubts[i];
	}
	if (!cholesky_factor(learner->normal, TERMS, TERMS))
		return false;
	cholesky_solve(learner->normal, TERMS, TERMS, learner->target);
	cholesky_solve(learner->normal, TERMS, TERMS, step_only);
	for (int i = 0; i < TERMS; i++)
		model->terms[i] += learner->target[i];
	learner->step_error = sqrt(step_only[TERM_STEP]);
	model->break_price = early ? EARLY_BREAK_PRICE : BREAK_PRICE;
	model->step_variance =
		early ? model->step_variance / 2 :
			LEAST_STEP_SCATTER * LEAST_STEP_SCATTER + step_only[TERM_STEP] +
				learner->target[TERM_STEP] * learner->target[TERM_STEP];
	return true;
}

static bool is_sharp(const struct model *model)
{
	return model->variances[VARIANCE_NOISE] < MOST_NOISE * MOST_NOISE &&
	       model->variances[VARIANCE_JERK] < MOST_JERK * MOST_JERK &&
	       fabs(model->terms[TERM_STEP] - 1) < 1 - LEAST_MOVE;
}

static bool may_be_sawtooth(const struct model *model, const struct outcome *outcome)
{
	return (!outcome->folds[0] || !outcome->folds[1]) &&
	       fabs(model->terms[TERM_STEP] - 1) > STEP_TOLERANCE;
}

/*
 * A peak about a step tall, such as a heartbeat, fits as a fold and a fold back. But it turns
 * smoothly at the top, so only its rise is ever sighted.
 */
static bool may_be_peaks(const struct outcome *outcome, const struct sighting *sighting)
{
	size_t unseen = outcome->folds[sighting->sides[0]];

	return sighting->sides[0] != sighting->sides[1] && unseen > 1 &&
	       (double)unseen > UPSET_SHARE * (double)outcome_folds(outcome);
}

static bool may_be_wave(const struct outcome *outcome, const struct sighting *sighting)
{
	bool clear = (sighting->abrupt || sighting->convincing) &&
		     (double)sighting->slow > SIGHTED_SHARE * (double)outcome_folds(outcome);

	return !clear && (double)outcome->unsettled > UNSETTLED_SHARE * (double)outcome->blocks;
}

static enum verdict judge(const struct learner *learner, const struct sighting *sighting)
{
	const struct model *model = &learner->model;
	const struct outcome *outcome = &learner->outcome;
	double folds = (double)outcome_folds(outcome);

	if (2 * sighting->instant > sighting->slow &&
	    (sighting->chatter == 0 || sighting->instant > sighting->slow) &&
	    (model_settling(model) > BRIEF_SETTLING ||
	     fabs(model->terms[TERM_STEP] - 1) > STEP_TOLERANCE))
		return VERDICT_NOT_SLOW;
	if (model->span >= OLDEST || (double)outcome->upsets > UPSET_SHARE * folds ||
	    folds < (1 - UPSET_SHARE) * (double)sighting->slow ||
	    model->variances[VARIANCE_THRESHOLD] > MOST_THRESHOLD_SCATTER * MOST_THRESHOLD_SCATTER)
		return VERDICT_UNEXPLAINED;
	if ((double)outcome->glitches <= GLITCHY_SHARE * folds ||
	    outcome->highest - outcome->lowest < LEAST_TRAVEL ||
	    outcome->outward_slope < OUTWARD_SHARE * outcome->slope ||
	    may_be_sawtooth(model, outcome) || may_be_peaks(outcome, sighting) ||
	    may_be_wave(outcome, sighting))
		return VERDICT_NOT_SLOW;
	return VERDICT_SLOW;
}

static enum verdict refine(struct learner *learner, struct reader *reader, struct samples samples,
			   const struct sighting *sighting)
{
	model_guess(&learner->guess, learner->doubts, sighting);
	learner->model = learner->guess;
	for (int round = 0; round < ROUNDS; round++) {
		read_all(learner, reader, samples);
		refit_variances(learner);
		if (!outcome_folds(&learner->outcome) || !refit_terms(learner, 2 * round < ROUNDS))
			return VERDICT_UNEXPLAINED;
		model_tabulate(&learner->model);
		if (!is_sharp(&learner->model) ||
		    (round && 2 * learner->outcome.upsets > outcome_folds(&learner->outcome)))
			return VERDICT_UNEXPLAINED;
	}
	return judge(learner, sighting);
}

/* Chatter can last far longer than its first edge suggests. If there is room, longer blocks fit. */
enum verdict learn(struct learner *learner, struct reader *reader, struct samples samples,
		   const struct sighting *sighting)
{
	enum verdict verdict = refine(learner, reader, samples, sighting);
	struct sighting longer = *sighting;

	longer.chatter = SECOND_GUESS * fmaxf(sighting->width, sighting->chatter);
	if (verdict != VERDICT_UNEXPLAINED ||
	    longer.chatter * (float)(LAG * (sighting->slow + sighting->instant)) >
		    (float)samples.count)
		return verdict;
	return refine(learner, reader, samples, &longer);
}
