// SPDX-License-Identifier: MIT
#include "pipeline/pairing.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/message.h"
#include "pipeline/replay.h"
#include "pipeline/windows.h"

#define ENOUGH_FOLDS 100

/* A fit takes far longer than reading, so a window must jump this much more than all before. */
#define LIVELIER 1.25

static bool is_settled(const struct unfold_pair_calibration *fit)
{
	return fit->partner == UNFOLD_PARTNER_NONE ||
	       (fit->fit == UNFOLD_PAIR_FOUND && fit->folds >= ENOUGH_FOLDS);
}

/* What is kept of one channel from window to window. */
struct attempts {
	struct unfold_pair_calibration given;
	double liveliest;
};

static int fit_window(const struct windows *windows, unsigned int channel,
		      struct attempts *attempts, struct unfold_pair_calibration *best)
{
	const double *first = windows_channel(windows, channel);
	struct unfold_pair_calibration fit = attempts->given;
	double energy = 0;

	for (size_t n = 1; n < windows->filled; n++)
		energy += fmax(0, (first[n] - first[n - 1]) * (first[n] - first[n - 1]));
	if (energy <= LIVELIER * attempts->liveliest)
		return 0;
	attempts->liveliest = energy;

	int error = unfold_calibrate_pair(first, windows_channel(windows, channel + 1),
					  windows->filled, &fit);

	if (error)
		return fail("%s: cannot fit the pair: %s", windows->source->name, strerror(-error));
	if (best->fit != UNFOLD_PAIR_FOUND ||
	    (fit.fit == UNFOLD_PAIR_FOUND && fit.folds > best->folds))
		*best = fit;
	return 0;
}

static int fit_all(struct windows *windows, struct attempts *attempts,
		   struct unfold_pair_calibration *fits)
{
	for (;; windows->filled = 0) {
		int more = windows_fill(windows);
		bool settled = true;

		for (unsigned int i = 0; more >= 0 && i < windows->source->channel_count; i++) {
			if (!is_settled(&fits[i]) && fit_window(windows, i, &attempts[i], &fits[i]))
				return -1;
			settled &= is_settled(&fits[i]);
		}
		if (more <= 0 || settled || windows->source->live)
			return more < 0 ? -1 : 0;
	}
}

int pairing_measure(struct source *source, bool keep_missing, struct unfold_pair_calibration *fits)
{
	struct attempts *attempts = allocate(source->channel_count, sizeof(*attempts));
	struct windows windows;

	for (unsigned int i = 0; i < source->channel_count; i++) {
		fits[i].size = sizeof(fits[i]);
		fits[i].fit = UNFOLD_PAIR_NO_FOLDS;
		attempts[i].given = fits[i];
	}
	windows_open(&windows, source, keep_missing, source->live);

	int error = fit_all(&windows, attempts, fits);

	windows_close(&windows);
	free(attempts);
	return error;
}

/* A plain partner's gain can be anything, unless a device has told it. */
static bool needs_fit(const struct channel_findings *first, bool unknown)
{
	return first->partner.kind != UNFOLD_PARTNER_NONE &&
	       (unknown ||
		(first->partner.kind == UNFOLD_PARTNER_PLAIN && first->origin == LAMBDA_GIVEN));
}

bool pairing_needed(const struct findings *findings, bool unknown)
{
	for (unsigned int i = 0; i < findings->channel_count; i++) {
		if (needs_fit(&findings->channels[i], unknown))
			return true;
	}
	return false;
}

static void adopt(const char *subject, const struct unfold_pair_calibration *fit, bool unknown,
		  struct channel_findings *first)
{
	first->partner.gain = fit->partner_gain;
	first->partner.offset = fit->partner_offset;
	first->partner.skew = fit->partner_skew;
	first[0].lambda = fit->lambda;
	first[1].lambda = fit->partner_lambda;
	if (unknown)
		first->origin = LAMBDA_FITTED;
	if (fit->partner == UNFOLD_PARTNER_FOLDING) {
		first[1].origin = LAMBDA_FITTED;
		note("%s: fitted lambda = %.6g, and %.6g for its partner, to %zu folds", subject,
		     fit->lambda, fit->partner_lambda, fit->folds);
	} else if (unknown) {
		note("%s: fitted lambda = %.6g to %zu folds", subject, fit->lambda, fit->folds);
	}
	note("%s: its partner has a gain of %.6g, an offset of %.3g and a skew of %.3g samples",
	     subject, fit->partner_gain, fit->partner_offset, fit->partner_skew);
}

/* With lambda known, a partner that is not proven faulty may still serve as it is. */
static void give_up(const struct source *source, const char *subject, enum unfold_pair_fit fit,
		    bool unknown, struct channel_findings *first)
{
	const struct unfold_advice *advice = unfold_pair_advice(fit);

	if (!unknown &&
	    (fit == UNFOLD_PAIR_UNCLEAR || (fit == UNFOLD_PAIR_NO_FOLDS && source->live)))
		return;
	first->partner.kind = UNFOLD_PARTNER_NONE;
	first[1].lambda = 0;
	first[1].origin = LAMBDA_UNCLEAR;
	(unknown || fit != UNFOLD_PAIR_NO_FOLDS ? warning : note)(
		"%s: its partner is not used, because %s; %s", subject, advice->reason,
		advice->remedy);
}

struct source *pairing_fit(struct source *source, struct findings *findings, bool unknown,
			   bool with_folds)
{
	struct unfold_pair_calibration *fits = allocate(source->channel_count, sizeof(*fits));
	struct source *replay = replay_new(source, with_folds);
	char subject[SUBJECT_SIZE];

	for (unsigned int i = 0; i < source->channel_count; i++) {
		if (!needs_fit(&findings->channels[i], unknown))
			continue;
		fits[i].partner = findings->channels[i].partner.kind;
		fits[i].lambda = unknown ? 0 : findings->channels[i].lambda;
	}
	if (pairing_measure(replay, findings->keep_missing, fits) || replay_rewind(replay)) {
		replay->close(replay);
		replay = NULL;
	}
	for (unsigned int i = 0; replay && i < source->channel_count; i++) {
		if (fits[i].partner == UNFOLD_PARTNER_NONE)
			continue;
		channel_subject(source, i, subject);
		if (fits[i].fit == UNFOLD_PAIR_FOUND)
			adopt(subject, &fits[i], unknown, &findings->channels[i]);
		else
			give_up(source, subject, fits[i].fit, unknown, &findings->channels[i]);
	}
	free(fits);
	return replay;
}
