// SPDX-License-Identifier: MIT
#include "unfoldd/outlet.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "cli/message.h"

void outlet_free(struct outlet *outlet)
{
	free(outlet->frames);
}

int32_t *outlet_add(struct outlet *outlet, const int32_t *frames, size_t count)
{
	size_t frame_bytes = outlet->width * sizeof(*frames);
	int32_t *old = outlet->frames;

	if (!old || outlet->count + count > outlet->capacity) {
		outlet->capacity = RESERVE_FRAMES + outlet->count + count;
		outlet->frames = allocate(outlet->capacity, frame_bytes);
	}
	if (old)
		memmove(outlet->frames, old + outlet->first * outlet->width,
			outlet->count * frame_bytes);
	if (old != outlet->frames)
		free(old);

	int32_t *end = outlet->frames + outlet->count * outlet->width;

	outlet->first = 0;
	outlet->count += count;
	return memcpy(end, frames, count * frame_bytes);
}

size_t outlet_due(const struct outlet *outlet, double now, bool behind, const int32_t **frames)
{
	size_t spare = outlet->count - (behind ? MIN(outlet->count, RESERVE_FRAMES) : 0);

	if (frames && outlet->count)
		*frames = outlet->frames + outlet->first * outlet->width;
	return now >= outlet->drip_time ? MAX(spare, MIN(outlet->count, DRIP_FRAMES)) : spare;
}

void outlet_consume(struct outlet *outlet, size_t count, double now)
{
	outlet->first += count;
	outlet->count -= count;

	/* A few frames do not complete the reader's block, so they buy it no more time. */
	outlet->unbooked += count;
	if (outlet->unbooked >= DRIP_FRAMES) {
		outlet->unbooked = 0;
		outlet->drip_time = now + DRIP_SECONDS;
	}
}
