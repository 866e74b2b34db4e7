/* SPDX-License-Identifier: MIT */
/* Finds each channel's lambda, and watches whether the samples agree with it. */
#ifndef PIPELINE_LAMBDA_H
#define PIPELINE_LAMBDA_H

#include "pipeline/findings.h"

/*
 * Reads as much as it needs to fit lambda. Returns a source that gives those frames again and then
 * the rest; closing it leaves the original open.
 */
struct source *lambda_fit(struct source *source, struct findings *findings, bool with_folds);

/* Zero is the initial state. */
struct lambda_check {
	double *run;
	size_t filled;
	uint64_t position, next_run;
};

/* Looks at a few runs of the channel and warns, once, if they contradict a given lambda. */
void lambda_check_feed(struct lambda_check *check, const struct source *source,
		       unsigned int channel, const struct frames *frames,
		       struct channel_findings *findings);
void lambda_check_free(struct lambda_check *check);

#endif
