// SPDX-License-Identifier: MIT
/* It is written as it goes, because the lists can be longer than memory allows. */
#include "pipeline/report.h"

#include <inttypes.h>

#include "io/escape.h"

/* Members may be added without a new version; none changes its meaning. */
#define REPORT_VERSION 1

static const char *const origin_names[] = {
	[LAMBDA_GIVEN] = "given",	[LAMBDA_FROM_SOURCE] = "source", [LAMBDA_FITTED] = "fitted",
	[LAMBDA_NO_FOLDS] = "no-folds", [LAMBDA_UNCLEAR] = "unclear",
};

static const char *const partner_states[] = {
	[UNFOLD_PARTNER_STATE_NONE] = "unused",
	[UNFOLD_PARTNER_STATE_GOOD] = "good",
	[UNFOLD_PARTNER_STATE_DEAD] = "dead",
	[UNFOLD_PARTNER_STATE_SATURATED] = "saturated",
	[UNFOLD_PARTNER_STATE_UNRELATED] = "unrelated",
};

static const char *boolean(bool value)
{
	return value ? "true" : "false";
}

static void write_spans(struct output *output, const char *name, struct span_list *list)
{
	struct pair span;

	output_printf(output, ",\n      \"%s_samples\": %" PRIu64 ",\n      \"%s\": [", name,
		      list->samples, name);
	pairs_rewind(&list->pairs);
	for (const char *comma = ""; pairs_next(&list->pairs, &span); comma = ", ")
		output_printf(output, "%s[%" PRIu64 ", %" PRIu64 "]", comma, span.first,
			      span.second);
	output_printf(output, "]");
}

static void write_causes(struct output *output, const struct channel_findings *channel)
{
	const char *comma = "";

	output_printf(output, ",\n      \"causes\": {");
	if (channel->origin == LAMBDA_UNCLEAR)
		output_printf(output, "\"%s\": %" PRIu64,
			      unfold_cause_advice(UNFOLD_CAUSE_STILL_FOLDED)->name,
			      channel->doubtful.samples);
	for (enum unfold_cause cause = UNFOLD_CAUSE_UNKNOWN; unfold_cause_advice(cause); cause++) {
		if (channel->tally.by_cause[cause] == 0)
			continue;
		output_printf(output, "%s\"%s\": %" PRIu64, comma, unfold_cause_advice(cause)->name,
			      channel->tally.by_cause[cause]);
		comma = ", ";
	}
	output_printf(output, "}");
}

static void write_partner(struct output *output, const struct source *source, unsigned int index,
			  const struct channel_findings *first)
{
	enum unfold_partner_state state = first->tally.partner_state;
	char label[64];

	output_printf(output, "{\"name\": ");
	write_json_string(output, channel_label(source, index + 1, label));
	output_printf(output, ", \"lambda\": ");
	write_json_known(output, first[1].lambda);
	output_printf(output, ", \"gain\": %.9g, \"offset\": %.9g, \"skew\": %.6g",
		      first->partner.gain, first->partner.offset, first->partner.skew);
	output_printf(output, ", \"state\": \"%s\", \"failed_at\": ", partner_states[state]);
	if (state > UNFOLD_PARTNER_STATE_GOOD)
		output_printf(output, "%" PRIu64 "}", first->tally.partner_failed_at);
	else
		output_printf(output, "null}");
}

static void write_channel(struct output *output, const struct source *source, unsigned int index,
			  struct channel_findings *channel)
{
	char label[64];

	output_printf(output, "%s\n    {\n      \"name\": ", index ? "," : "");
	write_json_string(output, channel_label(source, index, label));
	output_printf(output, ",\n      \"unit\": ");
	write_json_string(output, source->channels[index].unit);
	output_printf(output, ",\n      \"lambda\": ");
	write_json_known(output, channel->lambda);
	output_printf(output, ",\n      \"lambda_origin\": \"%s\"", origin_names[channel->origin]);
	output_printf(output, ",\n      \"lambda_contradicted\": %s",
		      boolean(channel->contradicted));
	write_spans(output, "doubtful", &channel->doubtful);
	write_causes(output, channel);
	write_spans(output, "repaired", &channel->repaired);
	output_printf(output, ",\n      \"missing_samples\": %" PRIu64, channel->tally.missing);
	output_printf(output, ",\n      \"settling\": ");
	write_json_known(output, channel->tally.settling);
	output_printf(output, ",\n      \"level_correction\": %.17g",
		      findings_level_error(channel) * 2 * channel->lambda);
	output_printf(output, ",\n      \"partner\": ");
	if (index + 1 < source->channel_count && channel[1].is_partner)
		write_partner(output, source, index, channel);
	else
		output_printf(output, "null");
	output_printf(output, "\n    }");
}

static void write_gaps(struct output *output, struct findings *findings)
{
	struct pair gap;

	output_printf(output, "  \"lost\": %" PRIu64 ",\n  \"gaps\": [", findings->lost);
	pairs_rewind(&findings->gaps);
	for (const char *comma = ""; pairs_next(&findings->gaps, &gap); comma = ", ") {
		output_printf(output, "%s{\"at\": %" PRIu64 ", \"lost\": ", comma, gap.first);
		if (gap.second)
			output_printf(output, "%" PRIu64 "}", gap.second);
		else
			output_printf(output, "null}");
	}
	output_printf(output, "],\n");
}

int report_write(struct output *output, const struct source *source,
		 const struct unfold_options *options, struct findings *findings)
{
	output_printf(output, "{\n  \"version\": %d,\n  \"generator\": \"unfold %s\",\n",
		      REPORT_VERSION, unfold_version());
	output_printf(output, "  \"input\": ");
	write_json_string(output, source->name);
	output_printf(output, ",\n  \"method\": \"%s\",\n  \"rate\": ",
		      unfold_method_name(options->method));
	write_json_known(output, source->rate);
	output_printf(output, ",\n  \"samples\": %" PRIu64 ",\n", findings->frames);
	output_printf(output, "  \"complete\": %s,\n  \"effort_lowered\": %s,\n",
		      boolean(findings->complete), boolean(findings->effort_lowered));
	write_gaps(output, findings);
	output_printf(output, "  \"channels\": [");
	for (unsigned int i = 0; i < source->channel_count; i++) {
		if (!findings->channels[i].is_partner)
			write_channel(output, source, i, &findings->channels[i]);
	}
	output_printf(output, "\n  ]\n}\n");
	return findings_failed(findings) ? -1 : output_complete(output);
}
