/* SPDX-License-Identifier: MIT */
/* What a run learned about its samples, for the warnings, the report, the plot and SigMF. */
#ifndef PIPELINE_FINDINGS_H
#define PIPELINE_FINDINGS_H

#include "io/pairs.h"
#include "formats/source.h"

enum lambda_origin {
	LAMBDA_GIVEN,
	LAMBDA_FROM_SOURCE,
	LAMBDA_FITTED,
	LAMBDA_NO_FOLDS, /* from here on there is no lambda, and the samples pass unchanged */
	LAMBDA_UNCLEAR,
};

struct span_list {
	uint64_t spans, samples;
	uint64_t first; /* where the first span starts */
	struct pairs pairs; /* start, end; only if findings.keep_lists */
};

struct channel_findings {
	double lambda;
	enum lambda_origin origin;
	bool contradicted;
	struct span_list doubtful, repaired;
};

struct findings {
	bool keep_lists;
	bool keep_missing; /* a NaN is no error */
	bool complete; /* the source did not fail */
	uint64_t frames;
	uint64_t gap_count, lost;
	uint64_t first_gap;
	bool lost_unknown; /* some gap has no known length */
	bool effort_lowered;
	struct pairs gaps; /* the frame after the gap, frames lost; only if keep_lists */
	struct channel_findings channels[MAX_CHANNELS];
};

void findings_add_span(const struct findings *findings, struct span_list *list, uint64_t start,
		       uint64_t end);
void findings_add_gap(struct findings *findings, uint64_t at, uint64_t lost);

/* True if a list could not be stored or read back, which has been reported. */
bool findings_failed(const struct findings *findings);

/* True if a sample is doubtful or lost. */
bool findings_have_doubt(const struct findings *findings);

/* Says on stderr what is doubtful, repaired or lost, and what would help. */
void findings_warn(const struct findings *findings, const struct source *source,
		   const struct unfold_options *options);

void findings_free(struct findings *findings);

#endif
