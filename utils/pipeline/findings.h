/* SPDX-License-Identifier: MIT */
/* What a run learned about its samples, for the warnings, the report, the plot and SigMF. */
#ifndef PIPELINE_FINDINGS_H
#define PIPELINE_FINDINGS_H

#include "formats/source.h"
#include "io/pairs.h"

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

/* As in unfold_options. The partner is the next channel, and has its lambda there. */
struct partner_findings {
	enum unfold_partner kind; /* none if it is not used, even if there is one */
	double gain, offset, skew;
};

/* One for each channel of the source. */
struct channel_findings {
	double lambda;
	enum lambda_origin origin;
	bool rough; /* it was fitted, with too large an error to measure by */
	bool contradicted;
	bool is_partner; /* it has no output, and nothing below applies */

	struct partner_findings partner;
	int32_t level_steps; /* what the first pass has found the level to need */
	struct span_list doubtful, repaired;
	struct unfold_summary tally;
	bool partner_told, level_told; /* warned of before the stream ended */
};

struct findings {
	bool keep_lists;
	bool keep_missing; /* a NaN is no error */
	bool fits_untold; /* what was found of each lambda has not been said */
	bool complete; /* the source did not fail */
	uint64_t frames;
	uint64_t gap_count, lost;
	uint64_t first_gap;
	bool lost_unknown; /* some gap has no known length */
	bool effort_lowered;
	struct pairs gaps; /* the frame after the gap, frames lost; only if keep_lists */
	unsigned int channel_count;
	struct channel_findings channels[MAX_CHANNELS];
};

/* Only doubtful and repaired spans are kept. */
void findings_add_span(struct findings *findings, unsigned int channel, enum unfold_flag flag,
		       uint64_t start, uint64_t end);
void findings_add_gap(struct findings *findings, uint64_t at, uint64_t lost);

/* True if a list could not be stored or read back, which has been reported. */
bool findings_failed(const struct findings *findings);

/* True if a sample is doubtful or lost. */
bool findings_have_doubt(const struct findings *findings);

/* The steps that a stream's output has turned out to be short of, or 0. */
int32_t findings_level_error(const struct channel_findings *channel);

/* Forgets what decoding has found, and keeps what it starts from. */
void findings_restart(struct findings *findings);

/* Lends some channels, from the first on, to a job of their own. Returning them frees the part. */
struct findings *findings_borrow(const struct findings *whole, unsigned int first,
				 unsigned int count);
void findings_return(struct findings *whole, unsigned int first, struct findings *part);

void findings_free(struct findings *findings);

#endif
