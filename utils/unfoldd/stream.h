/* SPDX-License-Identifier: MIT */
/* The samples of one reader, from the converter through recovery into the feed. */
#ifndef UNFOLDD_STREAM_H
#define UNFOLDD_STREAM_H

#include "unfoldd/converter.h"

struct stream;

/* Starts the converter. Functions that return int say why they fail, and give a negative errno. */
int stream_start(struct converter *converter, struct feed *feed, uint32_t mask,
		 struct stream **stream);

/*
 * Frees the converter at once. Recovery may take seconds to stop: returns a descriptor that is
 * readable once stream_free() would not wait, or -1 if that is now.
 */
int stream_end(struct stream *stream);
void stream_free(struct stream *stream);

/* Until this call, which belongs after the reply to the START, nothing is written to the feed. */
void stream_open_feed(struct stream *stream);

/* Whether it has something for the reader: frames, or an error. */
bool stream_has_output(const struct stream *stream);

/* What must happen before stream_advance() has more to do: any one of these. */
struct stream_wait {
	int fd; /* is readable; or -1 */
	bool room; /* in the feed */
	double time; /* on the clock of monotonic_s(); or INFINITY */
};

struct stream_wait stream_wait(const struct stream *stream);

/* Takes the next step, and never waits. Returns false once the stream is over. */
bool stream_advance(struct stream *stream);

/* Restarts the converter at this rate in Hz. The reader sees a gap. */
int stream_set_rate(struct stream *stream, double rate);

/* The newest sample; -EBUSY unless the channel is in the stream and that sample is fresh. */
int stream_latest(const struct stream *stream, unsigned int channel, int32_t *value);

#endif
