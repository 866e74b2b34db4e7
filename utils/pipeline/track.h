/* SPDX-License-Identifier: MIT */
/* The recovery of one channel. Tracks share nothing that they change, so each can have a thread. */
#ifndef PIPELINE_TRACK_H
#define PIPELINE_TRACK_H

#include "pipeline/findings.h"
#include "pipeline/lambda.h"
#include "pipeline/plot.h"

/* Recovered samples of one channel that wait to be written. */
struct track_buffer {
	void *samples;
	int32_t *counts; /* NULL unless they are saved */
	size_t capacity, filled;
};

struct track {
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
int track_open(struct track *track, const struct unfold_options *options);
void track_close(struct track *track);

size_t track_delay(const struct track *track);

/* Appends to the buffer. A block of no frames ends the stream. */
int track_process(struct track *track, const struct frames *frames, struct track_buffer *buffer);

#endif
