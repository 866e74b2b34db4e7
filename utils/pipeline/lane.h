/* SPDX-License-Identifier: MIT */
/* The recovery of one channel. Lanes share nothing that they change, so each can have a thread. */
#ifndef PIPELINE_LANE_H
#define PIPELINE_LANE_H

#include "pipeline/findings.h"
#include "pipeline/lambda.h"
#include "pipeline/plot.h"

/* Recovered samples of one channel that wait to be written. */
struct lane_buffer {
	void *samples;
	int32_t *counts; /* NULL unless they are saved */
	size_t capacity, filled;
};

struct lane {
	const struct source *source;
	struct findings *findings;
	unsigned int channel;
	enum unfold_format out_format;
	struct trace *trace; /* NULL without a plot */

	struct unfold *stream; /* NULL if the samples pass unchanged */
	struct lambda_check check;
	uint64_t position;
};

/* Call with the members up to `trace` set. Close it either way. */
int lane_open(struct lane *lane, const struct unfold_options *options);
void lane_close(struct lane *lane);

size_t lane_delay(const struct lane *lane);

/* Appends to the buffer. A block of no frames ends the stream. */
int lane_process(struct lane *lane, const struct frames *frames, struct lane_buffer *buffer);

#endif
