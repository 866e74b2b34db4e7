// SPDX-License-Identifier: MIT
#include "pipeline/lambda.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <unfold-calibrate.h>

#include "cli/message.h"
#include "pipeline/replay.h"
#include "pipeline/fitting.h"

/* Runs are checked back to back at first, then further apart, up to this many samples. */
#define WIDEST_CHECK_SPACING (UINT64_C(1) << 20)

/* Folded samples have a deviation of 0.58 lambda, and 0.82 lambda under as much noise. */
#define WIDEST_DEVIATION 1.25

/* The standard error, as a share of the step, beyond which a user has to be told. */
#define ROUGH_FIT 0.01

static void adopt_fit(const struct source *source, unsigned int index,
		      const struct unfold_calibration *fit, struct channel_findings *channel)
{
	const char *unit = source->channels[index].unit;
	char buffer[SUBJECT_SIZE];
	const char *subject = channel_subject(source, index, buffer);

	if (fit->fit == UNFOLD_FIT_FOUND) {
		channel->origin = LAMBDA_FITTED;
		channel->lambda = fit->step / 2;
		channel->rough = fit->step_error > ROUGH_FIT * fit->step;
		if (fit->step_error == 0)
			note("%s: these are integers that overflowed: lambda = %.10g", subject,
			     channel->lambda);
		else
			note("%s: fitted lambda = %.6g%s%s to %zu folds", subject, channel->lambda,
			     *unit ? " " : "", unit, fit->folds);
		if (channel->rough)
			warning("%s: that lambda has a standard error of %.1f%%, which each fold adds to the output; give --lambda, or calibrate on a slower, cleaner signal",
				subject, 100 * fit->step_error / fit->step);
	} else if (fit->fit == UNFOLD_FIT_NO_FOLDS) {
		channel->origin = LAMBDA_NO_FOLDS;
		warning("%s: the signal never folds%s, so there is no lambda to fit; it is left unchanged",
			subject, source->live ? " in its first samples" : "");
	} else {
		channel->origin = LAMBDA_UNCLEAR;
		warning("%s: no fold step explains the jumps in the signal, so it is left unchanged; if it folds, give --lambda",
			subject);
	}
}

struct source *lambda_fit(struct source *source, struct findings *findings, bool with_folds)
{
	struct unfold_calibration *fits = allocate(source->channel_count, sizeof(*fits));
	struct source *replay = replay_new(source, with_folds);
	int error = fit_source(replay, source->live ? FIT_START : FIT_UNTIL_FOUND,
			       findings->keep_missing, fits) ||
		    replay_rewind(replay);

	for (unsigned int i = 0; !error && i < source->channel_count; i++) {
		struct channel_findings *channel = &findings->channels[i];

		/* A pair has been fitted as a whole. */
		if (!channel->is_partner && channel->partner.kind == UNFOLD_PARTNER_NONE)
			adopt_fit(source, i, &fits[i], channel);
	}
	free(fits);
	if (!error)
		return replay;
	replay->close(replay);
	return NULL;
}

/* The mean absolute deviation, scaled to match a Gaussian's, is not swayed by a few outliers. */
static double deviation(const double *samples, size_t count)
{
	double mean = 0, distance = 0;

	for (size_t i = 0; i < count; i++)
		mean += samples[i];
	mean /= (double)count;
	for (size_t i = 0; i < count; i++)
		distance += fabs(samples[i] - mean);
	return sqrt(M_PI / 2) * distance / (double)count;
}

static void judge_run(const double *run, size_t count, const char *subject,
		      struct channel_findings *findings)
{
	double lambda = findings->lambda, step;

	if (unfold_contradicts_lambda(run, count, lambda, &step) == 1) {
		findings->contradicted = true;
		warning("%s: the samples contradict lambda = %g: they fold as if it were about %.3g; it is used as given, and --lambda auto would fit it",
			subject, lambda, step / 2);
	} else if (count >= 32 && deviation(run, count) > WIDEST_DEVIATION * lambda) {
		findings->contradicted = true;
		warning("%s: the samples contradict lambda = %g: they spread far beyond it; check its unit, or try --lambda auto",
			subject, lambda);
	}
}

/* A hole then looks like a pause, which the check allows for. */
static size_t drop_missing(double *samples, size_t count)
{
	size_t kept = 0;

	for (size_t i = 0; i < count; i++) {
		if (!isnan(samples[i]))
			samples[kept++] = samples[i];
	}
	return kept;
}

static void finish_run(struct lambda_check *check, const struct source *source,
		       unsigned int channel, struct channel_findings *findings)
{
	char subject[SUBJECT_SIZE];
	uint64_t pause = check->next_run;

	judge_run(check->run, drop_missing(check->run, check->filled),
		  channel_subject(source, channel, subject), findings);
	check->next_run +=
		check->filled + (pause < WIDEST_CHECK_SPACING ? pause : WIDEST_CHECK_SPACING);
	check->filled = 0;
}

void lambda_check_feed(struct lambda_check *check, const struct source *source,
		       unsigned int channel, const struct frames *frames,
		       struct channel_findings *findings)
{
	uint64_t end = check->position + frames->count;

	if (findings->origin != LAMBDA_GIVEN && findings->origin != LAMBDA_FROM_SOURCE)
		return;
	if (!check->run)
		check->run = allocate(UNFOLD_CHECK_SAMPLES, sizeof(double));
	while (!findings->contradicted && check->next_run + check->filled < end) {
		size_t first = check->next_run + check->filled - check->position;
		size_t count = UNFOLD_CHECK_SAMPLES - check->filled;

		if (count > frames->count - first)
			count = frames->count - first;
		samples_to_doubles(check->run + check->filled, frames->samples, source->format,
				   first * source->channel_count + channel, source->channel_count,
				   count);
		check->filled += count;
		if (check->filled == UNFOLD_CHECK_SAMPLES)
			finish_run(check, source, channel, findings);
	}
	if (frames->count == 0 && check->filled)
		finish_run(check, source, channel, findings);
	check->position = end;
}

void lambda_check_free(struct lambda_check *check)
{
	free(check->run);
}
