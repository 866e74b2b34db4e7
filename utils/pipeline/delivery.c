// SPDX-License-Identifier: MIT
#include "pipeline/delivery.h"

#include <stdlib.h>
#include <string.h>

/* A longer record is decoded twice instead, which needs no room anywhere. */
#define MOST_HELD_BYTES (32 << 20)

static size_t channels_of(const struct delivery *delivery)
{
	return delivery->destination->sample_shape.channel_count;
}

static int deliver(struct outlet *outlet, void *samples, const int32_t *counts, size_t count)
{
	struct delivery *delivery = (struct delivery *)outlet;
	size_t channels = channels_of(delivery), size = format_size(outlet->format);
	size_t at = delivery->held * channels;

	if (!delivery->holding)
		return destination_write(delivery->destination, samples, counts, count);
	outlet->spoiled |= count > delivery->capacity - delivery->held;
	if (outlet->spoiled)
		return 0;
	memcpy(delivery->samples + at * size, samples, count * channels * size);
	if (outlet->with_counts)
		memcpy(delivery->counts + at, counts, count * channels * sizeof(*counts));
	delivery->held += count;
	return 0;
}

static void deliver_gap(struct outlet *outlet, uint64_t lost)
{
	struct delivery *delivery = (struct delivery *)outlet;

	if (!delivery->holding)
		destination_gap(delivery->destination, lost);
	else if (!outlet->spoiled)
		pairs_add(&delivery->gaps, delivery->held, lost);
}

static int restart(struct outlet *outlet)
{
	struct delivery *delivery = (struct delivery *)outlet;

	outlet->spoiled = false;
	if (!delivery->holding)
		return destination_reopen(delivery->destination);
	delivery->holding = false;
	return 0;
}

void delivery_open(struct delivery *delivery, struct destination *destination, bool provisional)
{
	*delivery = (struct delivery){
		.outlet = {
			.format = destination->samples->format,
			.with_counts = destination->counts,
			.write = deliver,
			.gap = deliver_gap,
			.restart = restart,
		},
		.destination = destination,
		.holding = provisional && !destination_takes_drafts(destination),
	};
	if (!delivery->holding)
		return;

	size_t channels = channels_of(delivery), size = format_size(delivery->outlet.format);

	delivery->capacity =
		MOST_HELD_BYTES / (channels * (size + (destination->counts ? sizeof(int32_t) : 0)));
	delivery->samples = allocate_buffer(delivery->capacity * channels, size);
	if (destination->counts)
		delivery->counts = allocate(delivery->capacity * channels, sizeof(int32_t));
}

static int write_held(struct delivery *delivery, size_t first, size_t end)
{
	size_t at = first * channels_of(delivery);

	return destination_write(delivery->destination,
				 delivery->samples + at * format_size(delivery->outlet.format),
				 delivery->counts ? delivery->counts + at : NULL, end - first);
}

int delivery_finish(struct delivery *delivery)
{
	struct pair gap;
	size_t written = 0;

	if (!delivery->holding)
		return 0;
	for (pairs_rewind(&delivery->gaps); pairs_next(&delivery->gaps, &gap);
	     written = gap.first) {
		if (write_held(delivery, written, gap.first))
			return -1;
		destination_gap(delivery->destination, gap.second);
	}
	return delivery->gaps.failed ? -1 : write_held(delivery, written, delivery->held);
}

void delivery_close(struct delivery *delivery)
{
	free(delivery->samples);
	free(delivery->counts);
	pairs_free(&delivery->gaps);
}
