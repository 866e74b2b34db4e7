// SPDX-License-Identifier: MIT
#include "pipeline/findings.h"

#include <inttypes.h>

#include "cli/message.h"

void findings_add_span(const struct findings *findings, struct span_list *list, uint64_t start,
		       uint64_t end)
{
	if (list->spans++ == 0)
		list->first = start;
	list->samples += end - start;
	if (findings->keep_lists)
		pairs_add(&list->pairs, start, end);
}

void findings_add_gap(struct findings *findings, uint64_t at, uint64_t lost)
{
	if (findings->gap_count++ == 0)
		findings->first_gap = at;
	findings->lost += lost;
	findings->lost_unknown |= lost == 0;
	if (findings->keep_lists)
		pairs_add(&findings->gaps, at, lost);
}

bool findings_failed(const struct findings *findings)
{
	bool failed = findings->gaps.failed;

	for (unsigned int i = 0; i < MAX_CHANNELS; i++)
		failed |= findings->channels[i].doubtful.pairs.failed ||
			  findings->channels[i].repaired.pairs.failed;
	return failed;
}

bool findings_have_doubt(const struct findings *findings)
{
	bool doubt = findings->gap_count;

	for (unsigned int i = 0; i < MAX_CHANNELS; i++)
		doubt |= findings->channels[i].doubtful.spans != 0;
	return doubt;
}

static const char *plural(uint64_t count)
{
	return count == 1 ? "" : "s";
}

static void warn_of_gaps(const struct findings *findings, const struct source *source)
{
	char amount[48] = "samples";

	if (findings->lost)
		snprintf(amount, sizeof(amount), "%s%" PRIu64 " sample%s",
			 findings->lost_unknown ? "over " : "", findings->lost,
			 plural(findings->lost));
	warning("%s: %s lost in %" PRIu64 " gap%s, the first before sample %" PRIu64
		"; recovery starts again after a gap, so the level may be off by whole steps",
		source->name, amount, findings->gap_count, plural(findings->gap_count),
		findings->first_gap);
}

static void warn_of_channel(const struct findings *findings, const struct source *source,
			    unsigned int index)
{
	const struct span_list *doubtful = &findings->channels[index].doubtful;
	const struct span_list *repaired = &findings->channels[index].repaired;
	char buffer[SUBJECT_SIZE];
	const char *subject = channel_subject(source, index, buffer);

	if (doubtful->spans)
		warning("%s: %" PRIu64 " of %" PRIu64 " samples (%.3g%%) are doubtful, in %" PRIu64
			" span%s from sample %" PRIu64 " on",
			subject, doubtful->samples, findings->frames,
			100 * (double)doubtful->samples / (double)findings->frames, doubtful->spans,
			plural(doubtful->spans), doubtful->first);
	if (repaired->spans)
		note("%s: repaired %" PRIu64 " outlier%s, the first at sample %" PRIu64, subject,
		     repaired->samples, plural(repaired->samples), repaired->first);
}

static const char *software_remedy(const struct unfold_options *options, bool contradicted)
{
	if (contradicted)
		return "; first try --lambda auto";
	if (options->method != UNFOLD_METHOD_AUTO)
		return "; so may --method auto";
	if (options->effort != UNFOLD_EFFORT_THOROUGH)
		return "; so may --effort thorough";
	return "";
}

void findings_warn(const struct findings *findings, const struct source *source,
		   const struct unfold_options *options)
{
	bool hard = false, contradicted = false;

	if (findings->gap_count)
		warn_of_gaps(findings, source);
	for (unsigned int i = 0; i < source->channel_count; i++) {
		const struct channel_findings *channel = &findings->channels[i];

		warn_of_channel(findings, source, i);
		/* Every gap makes one sample doubtful, however easy the signal. */
		hard |= channel->lambda != 0 && channel->doubtful.samples > findings->gap_count;
		contradicted |= channel->contradicted;
	}
	if (hard)
		warning("a higher sample rate, a larger lambda or less noise would help%s%s",
			software_remedy(options, contradicted),
			findings->keep_lists ? "" : " (--report and --plot show the spans)");
}

void findings_free(struct findings *findings)
{
	pairs_free(&findings->gaps);
	for (unsigned int i = 0; i < MAX_CHANNELS; i++) {
		pairs_free(&findings->channels[i].doubtful.pairs);
		pairs_free(&findings->channels[i].repaired.pairs);
	}
}
