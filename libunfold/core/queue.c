// SPDX-License-Identifier: MIT
#include "core/queue.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "core/spans.h"

int queue_init(struct queue *queue, size_t capacity, size_t unemitted, bool device_folds,
	       bool partner)
{
	*queue = (struct queue){
		.ring = calloc(unemitted, sizeof(*queue->ring)),
		.ring_size = unemitted,
		.y = calloc(capacity, sizeof(*queue->y)),
		.k = calloc(capacity, sizeof(*queue->k)),
		.flags = calloc(capacity, sizeof(*queue->flags)),
		.cause = calloc(capacity, sizeof(*queue->cause)),
		.marks = calloc(capacity, sizeof(*queue->marks)),
		.partner = partner ? calloc(capacity, sizeof(*queue->partner)) : NULL,
		.repair = calloc(capacity, sizeof(*queue->repair)),
		.device_folds =
			device_folds ? calloc(capacity, sizeof(*queue->device_folds)) : NULL,
		.capacity = capacity,
	};
	if (!queue->ring || !queue->y || !queue->k || !queue->flags || !queue->repair ||
	    !queue->cause || !queue->marks || (partner && !queue->partner) ||
	    (device_folds && !queue->device_folds))
		return -ENOMEM;
	return 0;
}

void queue_free(struct queue *queue)
{
	free(queue->ring);
	free(queue->y);
	free(queue->k);
	free(queue->flags);
	free(queue->cause);
	free(queue->marks);
	free(queue->partner);
	free(queue->repair);
	free(queue->device_folds);
}

static void shift(void *array, size_t item_size, size_t from, size_t count)
{
	if (array)
		memmove(array, (char *)array + from * item_size, count * item_size);
}

void queue_drop(struct queue *queue, size_t count)
{
	size_t kept = queue->filled - count;

	if (flags_union(queue->flags + count, kept) ||
	    flags_union((const uint8_t *)queue->marks + count, kept))
		shift(queue->repair, sizeof(*queue->repair), count, kept);
	queue->ring_start = (queue->ring_start + count) % queue->ring_size;
	shift(queue->y, sizeof(*queue->y), count, kept);
	shift(queue->k, sizeof(*queue->k), count, kept);
	shift(queue->flags, sizeof(*queue->flags), count, kept);
	shift(queue->cause, sizeof(*queue->cause), count, kept);
	shift(queue->marks, sizeof(*queue->marks), count, kept);
	shift(queue->partner, sizeof(*queue->partner), count, kept);
	shift(queue->device_folds, sizeof(*queue->device_folds), count, kept);
	queue->emitted -= count;
	queue->levelled -= count;
	queue->decided -= count;
	queue->filled = kept;
}
