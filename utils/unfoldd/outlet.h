/* SPDX-License-Identifier: MIT */
/*
 * The frames on their way to the feed. libiio gives up on a block after a second or two, and on a
 * slow processor a hard stretch of signal can take longer. So while recovery is behind, when delay
 * costs nothing, a reserve is kept back, and let out in drips that keep the reader waiting.
 */
#ifndef UNFOLDD_OUTLET_H
#define UNFOLDD_OUTLET_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Enough for iio_readdev's 256 frames in a second, and for pyadi-iio's 1024 in iiod's 2.5 s. */
#define DRIP_FRAMES 256
#define DRIP_SECONDS 0.4

#define RESERVE_FRAMES 2048

/* Zero it, then set width. Times are in seconds. */
struct outlet {
	size_t width; /* words in a frame */
	int32_t *frames;
	size_t first, count, capacity;
	size_t unbooked; /* frames written since drip_time was set */
	double drip_time; /* when the reader has waited long enough */
};

void outlet_free(struct outlet *outlet);

/* Returns where the copy is. */
int32_t *outlet_add(struct outlet *outlet, const int32_t *frames, size_t count);

/* How many frames to write now, and where they are. behind says that more input is at hand. */
size_t outlet_due(const struct outlet *outlet, double now, bool behind, const int32_t **frames);
void outlet_consume(struct outlet *outlet, size_t count, double now);

#endif
