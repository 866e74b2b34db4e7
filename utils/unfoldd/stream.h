/* SPDX-License-Identifier: MIT */
/* The samples of one reader, from the converter through recovery into the feed. */
#ifndef UNFOLDD_STREAM_H
#define UNFOLDD_STREAM_H

#include "unfoldd/converter.h"

struct stream;

/* Starts the converter. Functions that return int say why they fail, and give a negative errno. */
int stream_start(struct converter *converter, struct feed *feed, uint32_t mask,
		 struct stream **stream);
void stream_free(struct stream *stream);

/* The descriptor to wait on for input, or -1 if the stream waits for room in the feed. */
int stream_input_fd(const struct stream *stream);

/* Moves one block along. Returns false once the stream is over. */
bool stream_advance(struct stream *stream);

/* Restarts the converter at this rate in Hz. The reader sees a gap. */
int stream_set_rate(struct stream *stream, double rate);

/* The newest sample; -EBUSY unless the channel is in the stream and that sample is fresh. */
int stream_latest(const struct stream *stream, unsigned int channel, int32_t *value);

#endif
