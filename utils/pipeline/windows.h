/* SPDX-License-Identifier: MIT */
/* A stretch of each channel of a source, as doubles, for a fit. */
#ifndef PIPELINE_WINDOWS_H
#define PIPELINE_WINDOWS_H

#include "formats/source.h"

struct windows {
	struct source *source;
	bool keep_missing; /* a NaN is no error */
	struct frames block;
	double *samples;
	size_t capacity, filled; /* of each channel */
	uint64_t frames_read;
};

/* A window is shorter for very many channels, and holds at most ten seconds if it is brief. */
void windows_open(struct windows *windows, struct source *source, bool keep_missing, bool brief);
void windows_close(struct windows *windows);

/* Reads on from windows->filled. Returns 1 if more may follow, 0 at the end, or -1. */
int windows_fill(struct windows *windows);

static inline double *windows_channel(const struct windows *windows, unsigned int channel)
{
	return windows->samples + channel * windows->capacity;
}

#endif
