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

/* Moves the waiting frames to the front of room for count more. */
static int32_t *make_room(struct outlet *outlet, size_t count)
{
	size_t frame_bytes = outlet->width * sizeof(int32_t);
	bool fits = outlet->frames && outlet->count + count <= outlet->capacity;

	if (!fits)
		outlet->capacity = RESERVE_FRAMES + outlet->count + count;

	int32_t *room = fits ? outlet->frames : allocate(outlet->capacity, frame_bytes);

	if (outlet->frames)
		memmove(room, outlet->frames + outlet->first * outlet->width,
			outlet->count * frame_bytes);
	if (!fits)
		free(outlet->frames);
	outlet->frames = room;
	outlet->first = 0;
	return room + outlet->count * outlet->width;
}

int32_t *outlet_add(struct outlet *outlet, const int32_t *frames, size_t count)
{
	int32_t *end = make_room(outlet, count);

	outlet->count += count;
	return memcpy(end, frames, count * outlet->width * sizeof(*frames));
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
