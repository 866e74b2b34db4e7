// SPDX-License-Identifier: MIT
#include "unfoldd/findings.h"

#include <inttypes.h>

#include "cli/message.h"

static void log_causes(struct said *said, const struct unfold_summary *summary,
		       unsigned int channel)
{
	for (unsigned int cause = 0; cause < UNFOLD_CAUSE_SLOTS; cause++) {
		const struct unfold_advice *advice = unfold_cause_advice(cause);

		/* A gap has been logged as a loss. */
		if (!advice || !summary->by_cause[cause] || said->causes & 1U << cause ||
		    cause == UNFOLD_CAUSE_GAP)
			continue;
		said->causes |= 1U << cause;
		warning("voltage%u: samples are in doubt, probably because %s; %s", channel,
			advice->reason, advice->remedy);
	}
}

static const char *partner_fault(enum unfold_partner_state state)
{
	if (state == UNFOLD_PARTNER_STATE_DEAD)
		return "has stood still";
	return state == UNFOLD_PARTNER_STATE_SATURATED ? "has clipped" :
							 "has not seen the same input";
}

static void log_partner(struct said *said, const struct unfold_summary *summary,
			unsigned int channel)
{
	enum unfold_partner_state now = summary->partner_state;

	if (now > UNFOLD_PARTNER_STATE_GOOD && now != said->partner_state)
		warning("voltage%u: its partner %s since sample %" PRIu64
			"; going on with one channel, which reaches less far",
			channel, partner_fault(now), summary->partner_failed_at);
	else if (now == UNFOLD_PARTNER_STATE_GOOD && said->partner_state > now)
		note("voltage%u: its partner is in use again", channel);
	said->partner_state = now;
}

static void log_level(struct said *said, const struct unfold_summary *summary, unsigned int channel,
		      double lambda_volts)
{
	int32_t steps = summary->level_correction;

	if (!summary->level_contradicted || steps == said->level_correction)
		return;
	said->level_correction = steps;
	warning("voltage%u: the mean contradicts the level that was chosen at the start; for zero mean, add %+g V (%+" PRId32
		" x 2 lambda) to its samples, or give --level or --offset first-sample",
		channel, steps * 2 * lambda_volts, steps);
}

void findings_log(struct findings *findings, const struct framer *framer,
		  const struct modadc_feed_config *shown)
{
	for (unsigned int i = 0; i < shown->channels; i++) {
		const struct unfold_summary *summary = framer_summary(framer, i);

		if (!summary)
			continue;
		log_partner(&findings->channels[i], summary, i);
		log_causes(&findings->channels[i], summary, i);
		log_level(&findings->channels[i], summary, i, shown->lambda_microvolt[i] / 1e6);
	}
	if (framer_totals(framer)->clipped && !findings->clipped) {
		findings->clipped = true;
		warning("samples do not fit %s, and are clipped; with --bits 16, --peak sets the range",
			shown->name);
	}
}
