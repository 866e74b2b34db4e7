/* SPDX-License-Identifier: MIT */
/*
 * The recovery of one channel, or of a pair. Tracks share nothing that they change, so each can
 * have a thread.
 */
#ifndef PIPELINE_TRACK_H
#define PIPELINE_TRACK_H

#include "pipeline/job.h"
#include "pipeline/lambda.h"

/* Recovered samples of one channel that wait to be written. */
struct track_buffer {
	void *samples;
	int32_t *counts; /* NULL unless they are saved */
	size_t capacity, filled;
};

/* Set the first two members and zero the rest. */
struct track {
	const struct job *job;
	unsigned int channel; /* of the source; a partner is the next */

	struct unfold *stream; /* NULL if the samples pass unchanged */
	struct lambda_check check;
	uint64_t position;
};

/* Close it either way. */
int track_open(struct track *track, unsigned int threads);
void track_close(struct track *track);

size_t track_delay(const struct track *track);

/* Appends to the buffer. A block of no frames ends the stream. */
int track_process(struct track *track, const struct frames *frames, struct track_buffer *buffer);

/* The rest is for those who run streams of their own for a track, which then need not be open. */
int track_new_stream(const struct track *track, unsigned int threads, unfold_span_fn on_span,
		     void *user, struct unfold **stream);

/* Says why unfold_process() failed at frame `at` of these, the source's frame `index`. */
int track_refuse(const struct track *track, int error, const struct frames *frames, size_t at,
		 uint64_t index);

/* Shows the next input and output to the plot and to the check of lambda. */
void track_watch(struct track *track, const struct frames *frames, const void *out, size_t made);

#endif
