// SPDX-License-Identifier: MIT
#include "pipeline/findings.h"

#include <stdlib.h>
#include <string.h>

#include "cli/message.h"

void findings_add_span(struct findings *findings, unsigned int channel, enum unfold_flag flag,
		       uint64_t start, uint64_t end)
{
	if (flag != UNFOLD_FLAG_DOUBTFUL && flag != UNFOLD_FLAG_REPAIRED)
		return;

	struct span_list *list = flag == UNFOLD_FLAG_DOUBTFUL ?
					 &findings->channels[channel].doubtful :
					 &findings->channels[channel].repaired;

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

	for (unsigned int i = 0; i < findings->channel_count; i++)
		failed |= findings->channels[i].doubtful.pairs.failed ||
			  findings->channels[i].repaired.pairs.failed;
	return failed;
}

bool findings_have_doubt(const struct findings *findings)
{
	bool doubt = findings->gap_count;

	for (unsigned int i = 0; i < findings->channel_count; i++)
		doubt |= findings->channels[i].doubtful.spans != 0;
	return doubt;
}

int32_t findings_level_error(const struct channel_findings *channel)
{
	return channel->tally.level_contradicted ? channel->tally.level_correction : 0;
}

void findings_restart(struct findings *findings)
{
	findings_free(findings);
	findings->frames = findings->gap_count = findings->lost = 0;
	findings->lost_unknown = false;
	for (unsigned int i = 0; i < findings->channel_count; i++) {
		struct channel_findings *channel = &findings->channels[i];

		channel->doubtful = channel->repaired = (struct span_list){ 0 };
		channel->tally = (struct unfold_summary){ 0 };
	}
}

struct findings *findings_borrow(const struct findings *whole, unsigned int first,
				 unsigned int count)
{
	struct findings *part = allocate(1, sizeof(*part));

	part->keep_lists = whole->keep_lists;
	part->keep_missing = whole->keep_missing;
	part->channel_count = count;
	memcpy(part->channels, whole->channels + first, count * sizeof(part->channels[0]));
	return part;
}

void findings_return(struct findings *whole, unsigned int first, struct findings *part)
{
	memcpy(whole->channels + first, part->channels,
	       part->channel_count * sizeof(part->channels[0]));
	pairs_free(&part->gaps);
	free(part);
}

void findings_free(struct findings *findings)
{
	pairs_free(&findings->gaps);
	for (unsigned int i = 0; i < findings->channel_count; i++) {
		pairs_free(&findings->channels[i].doubtful.pairs);
		pairs_free(&findings->channels[i].repaired.pairs);
	}
}
