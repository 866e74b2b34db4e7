// SPDX-License-Identifier: MIT
#include "pipeline/warnings.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "cli/message.h"

/* Further channels are only counted. */
#define MOST_CHANNELS_TOLD 8

/* A cause is told if it has at least this share of a channel's doubt, or the most. */
#define LEAST_CAUSE_SHARE 0.2

struct teller {
	const struct findings *findings;
	const struct source *source;
	const struct unfold_options *options;
	double gain;
	bool causes[UNFOLD_CAUSE_SLOTS]; /* to be explained at the end */
	bool wrong_lambda; /* the cause of some doubt, whatever the decoder took it for */
};

static const char *plural(uint64_t count)
{
	return count == 1 ? "" : "s";
}

static bool partner_has_failed(const struct channel_findings *channel)
{
	return channel->tally.partner_state > UNFOLD_PARTNER_STATE_GOOD;
}

static const char *partner_trouble(enum unfold_partner_state state)
{
	switch (state) {
	case UNFOLD_PARTNER_STATE_DEAD:
		return "is dead: it stands still while this channel moves; check its wiring and supply";
	case UNFOLD_PARTNER_STATE_SATURATED:
		return "is saturated: it clips; lower its gain, or widen its range";
	default:
		return "does not see the same input; check the wiring, the order of the channels and both thresholds, or try --lambda auto";
	}
}

static void warn_of_partner(const struct channel_findings *channel, const struct source *source,
			    unsigned int index)
{
	char subject[SUBJECT_SIZE], label[64];

	warning("%s: recovered alone from sample %" PRIu64 " on, because its partner, %s, %s",
		channel_subject(source, index, subject), channel->tally.partner_failed_at,
		channel_label(source, index + 1, label),
		partner_trouble(channel->tally.partner_state));
}

void warn_while_streaming(struct findings *findings, const struct source *source,
			  unsigned int index)
{
	struct channel_findings *channel = &findings->channels[index];
	int32_t steps = findings_level_error(channel);
	char subject[SUBJECT_SIZE];

	if (partner_has_failed(channel) && !channel->partner_told) {
		channel->partner_told = true;
		warn_of_partner(channel, source, index);
	}
	if (steps && source->live && !channel->level_told) {
		channel->level_told = true;
		warning("%s: the mean so far is %" PRId32
			" step%s from zero, so the level may be wrong; the correction follows at the end",
			channel_subject(source, index, subject), -steps,
			plural((uint64_t)labs(steps)));
	}
}

static void warn_of_level(const struct teller *teller, unsigned int index, const char *subject)
{
	const struct channel_findings *channel = &teller->findings->channels[index];
	const char *unit = teller->gain == 1 ? teller->source->channels[index].unit : "";
	int32_t steps = findings_level_error(channel);

	warning("%s: the level is wrong, because a stream has to choose it from its first samples: for zero mean, add %.10g%s%s (%" PRId32
		" step%s) to the output; to avoid this, recover from a file, or give --level or --offset first-sample",
		subject, steps * 2 * channel->lambda * teller->gain, *unit ? " " : "", unit, steps,
		plural((uint64_t)labs(steps)));
}

static void warn_of_gaps(const struct findings *findings, const struct source *source)
{
	char amount[48] = "samples";

	if (findings->lost)
		snprintf(amount, sizeof(amount), "%s%" PRIu64 " sample%s",
			 findings->lost_unknown ? "over " : "", findings->lost,
			 plural(findings->lost));
	warning("%s: %s lost in %" PRIu64 " gap%s, the first before sample %" PRIu64
		"; recovery starts again after a gap, so the level may be off by whole steps; to lose none, %s",
		source->name, amount, findings->gap_count, plural(findings->gap_count),
		findings->first_gap, unfold_cause_advice(UNFOLD_CAUSE_GAP)->remedy);
}

/* Marks the channel's main causes of doubt for explaining, and returns the name of the first. */
static const char *find_causes(struct teller *teller, const struct channel_findings *channel)
{
	const uint64_t *counts = channel->tally.by_cause;
	enum unfold_cause most = UNFOLD_CAUSE_NONE;

	if (channel->origin == LAMBDA_UNCLEAR)
		return "no lambda";
	if (channel->contradicted) {
		teller->wrong_lambda = true;
		return "lambda";
	}
	for (enum unfold_cause cause = UNFOLD_CAUSE_UNKNOWN; unfold_cause_advice(cause); cause++) {
		if (counts[cause] > counts[most])
			most = cause;
		if ((double)counts[cause] >= LEAST_CAUSE_SHARE * (double)channel->doubtful.samples)
			teller->causes[cause] = true;
	}
	most = most == UNFOLD_CAUSE_NONE ? UNFOLD_CAUSE_UNKNOWN : most;
	teller->causes[most] = true;
	return unfold_cause_advice(most)->name;
}

static void warn_of_doubt(struct teller *teller, unsigned int index, const char *subject)
{
	const struct channel_findings *channel = &teller->findings->channels[index];
	const struct span_list *doubtful = &channel->doubtful;
	uint64_t frames = teller->findings->frames;

	warning("%s: %" PRIu64 " of %" PRIu64 " samples (%.3g%%) are doubtful, in %" PRIu64
		" span%s from sample %" PRIu64 " on (%s)",
		subject, doubtful->samples, frames,
		100 * (double)doubtful->samples / (double)frames, doubtful->spans,
		plural(doubtful->spans), doubtful->first, find_causes(teller, channel));
}

static void note_repairs(const struct channel_findings *channel, const char *subject)
{
	const struct span_list *repaired = &channel->repaired;

	if (channel->tally.settling != 0)
		note("%s: a fold takes %.3g samples to settle; estimated %" PRIu64
		     " sample%s in %" PRIu64 " span%s, the first at sample %" PRIu64,
		     subject, channel->tally.settling, repaired->samples, plural(repaired->samples),
		     repaired->spans, plural(repaired->spans), repaired->first);
	else
		note("%s: repaired %" PRIu64 " outlier%s, the first at sample %" PRIu64, subject,
		     repaired->samples, plural(repaired->samples), repaired->first);
}

static bool needs_warning(const struct channel_findings *channel)
{
	return channel->doubtful.spans || findings_level_error(channel) ||
	       (partner_has_failed(channel) && !channel->partner_told);
}

static void warn_of_channel(struct teller *teller, unsigned int index)
{
	const struct channel_findings *channel = &teller->findings->channels[index];
	char buffer[SUBJECT_SIZE];
	const char *subject = channel_subject(teller->source, index, buffer);

	if (partner_has_failed(channel) && !channel->partner_told)
		warn_of_partner(channel, teller->source, index);
	if (channel->doubtful.spans)
		warn_of_doubt(teller, index, subject);
	if (findings_level_error(channel))
		warn_of_level(teller, index, subject);
}

static void tell_channels(struct teller *teller)
{
	unsigned int warned = 0, noted = 0;
	char subject[SUBJECT_SIZE];

	for (unsigned int i = 0; i < teller->findings->channel_count; i++) {
		const struct channel_findings *channel = &teller->findings->channels[i];

		if (channel->repaired.spans && noted++ < MOST_CHANNELS_TOLD)
			note_repairs(channel, channel_subject(teller->source, i, subject));
		if (needs_warning(channel) && warned++ < MOST_CHANNELS_TOLD)
			warn_of_channel(teller, i);
		else if (channel->doubtful.spans)
			find_causes(teller, channel);
	}
	if (noted > MOST_CHANNELS_TOLD)
		note("%s: %u channels in all have repaired samples", teller->source->name, noted);
	if (warned > MOST_CHANNELS_TOLD)
		warning("%s: %u channels in all have such trouble; --report lists them",
			teller->source->name, warned);
}

static void sum_up_fits(const struct findings *findings, const char *name)
{
	unsigned int origins[LAMBDA_UNCLEAR + 1] = { 0 }, rough = 0, contradicted = 0, unused = 0;

	for (unsigned int i = 0; i < findings->channel_count; i++) {
		const struct channel_findings *channel = &findings->channels[i];

		origins[channel->origin] += !channel->is_partner;
		rough += channel->rough;
		contradicted += channel->contradicted;
		unused += channel->is_partner && channel[-1].partner.kind == UNFOLD_PARTNER_NONE;
	}
	if (origins[LAMBDA_FITTED])
		note("%s: fitted lambda to %u of the channels", name, origins[LAMBDA_FITTED]);
	if (rough)
		warning("%s: %u of those fits have a large standard error; 'unfold calibrate' lists them",
			name, rough);
	if (origins[LAMBDA_NO_FOLDS])
		warning("%s: %u of the channels never fold, so there is no lambda to fit; they are left unchanged",
			name, origins[LAMBDA_NO_FOLDS]);
	if (origins[LAMBDA_UNCLEAR])
		warning("%s: no fold step explains the jumps in %u of the channels, so they are left unchanged; if they fold, give --lambda",
			name, origins[LAMBDA_UNCLEAR]);
	if (contradicted)
		warning("%s: %u of the channels contradict their lambda, which is used as given; check its unit, or try --lambda auto",
			name, contradicted);
	if (unused)
		warning("%s: %u of the partners are not used, because they fit no pair; 'unfold calibrate --combine' says why",
			name, unused);
}

/* The library's remedies name no option. These are the ones that bear on each cause. */
static const char *options_for(enum unfold_cause cause, const struct unfold_options *options)
{
	bool by_auto = options->method == UNFOLD_METHOD_AUTO;

	switch (cause) {
	case UNFOLD_CAUSE_UNKNOWN:
	case UNFOLD_CAUSE_BREAK:
		return by_auto ? "" : ", or try --method auto";
	case UNFOLD_CAUSE_NOISE:
	case UNFOLD_CAUSE_TOO_FAST:
		if (!by_auto)
			return ", or try --method auto";
		return options->effort == UNFOLD_EFFORT_THOROUGH ?
			       "" :
			       "; --effort thorough may help too";
	case UNFOLD_CAUSE_PATTERN:
		return " (--peak)";
	case UNFOLD_CAUSE_STILL_FOLDED:
	case UNFOLD_CAUSE_PARTNER:
		return " (--lambda auto)";
	default:
		return "";
	}
}

static void explain_causes(const struct teller *teller)
{
	if (teller->wrong_lambda)
		warning("likely cause (lambda): the samples fold by another step; first try --lambda auto");
	for (enum unfold_cause cause = UNFOLD_CAUSE_UNKNOWN; unfold_cause_advice(cause); cause++) {
		const struct unfold_advice *advice = unfold_cause_advice(cause);

		/* Gaps have a warning of their own. */
		if (teller->causes[cause] && cause != UNFOLD_CAUSE_GAP)
			warning("likely cause (%s): %s; %s%s", advice->name, advice->reason,
				advice->remedy, options_for(cause, teller->options));
	}
}

void warn_of_findings(const struct findings *findings, const struct source *source,
		      const struct unfold_options *options, double gain)
{
	struct teller teller = {
		.findings = findings,
		.source = source,
		.options = options,
		.gain = gain != 0 ? gain : 1,
	};

	if (findings->fits_untold)
		sum_up_fits(findings, source->name);
	if (findings->gap_count)
		warn_of_gaps(findings, source);
	tell_channels(&teller);
	explain_causes(&teller);
	if (findings_have_doubt(findings) && !findings->keep_lists)
		note("--report and --plot show where the doubt is");
}
