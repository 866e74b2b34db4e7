// SPDX-License-Identifier: MIT
/* Takes the caller's samples into the queue, in steps. */
#include <math.h>
#include <string.h>

#include "core/stream.h"

/* Fills y and the queue's input, and returns how many samples come before the first bad one. */
static size_t load(struct unfold *stream, const struct unfold_block *block, const void *samples,
		   float *y, struct scale scale, size_t count)
{
	struct layout layout = { block->in_format, block->in_stride };
	size_t skipped = block->in_used * layout.stride * sample_size(layout.format);
	bool keeps_missing = stream->options.missing == UNFOLD_MISSING_KEEP;

	if (stream->loops->load(queue_input(&stream->queue, stream->queue.filled), y,
				(const char *)samples + skipped, layout, scale, count))
		return count;
	for (size_t i = 0; i < count; i++) {
		if (isnan(y[i]) ? !keeps_missing : fabsf(y[i]) > INPUT_LIMIT_STEPS)
			return i;
	}
	return count;
}

static void hold_missing(struct queue *queue, size_t start, size_t end)
{
	for (size_t i = start; i < end; i++) {
		if (isnan(queue->y[i])) {
			queue->y[i] = i ? queue->y[i - 1] : 0;
			queue->flags[i] = UNFOLD_FLAG_MISSING;
		}
	}
}

bool intake(struct unfold *stream, struct unfold_block *block, size_t count)
{
	const struct unfold_options *options = &stream->options;
	struct queue *queue = &stream->queue;
	double step = 2 * options->lambda;
	size_t at = queue->filled, valid = count;

	if (queue->partner) {
		struct scale scale = { options->partner_offset,
				       1 / (options->partner_gain * step) };

		valid = load(stream, block, block->in_partner, queue->partner + at, scale, valid);
	}
	valid = load(stream, block, block->in, queue->y + at, (struct scale){ 0, 1 / step }, valid);
	memset(queue->flags + at, 0, valid);
	memset(queue->cause + at, 0, valid);
	memset(queue->marks + at, 0, valid);
	if (options->missing == UNFOLD_MISSING_KEEP &&
	    !stream->loops->within(queue_input(queue, at), INFINITY, valid))
		hold_missing(queue, at, at + valid);
	for (size_t i = 0; queue->device_folds && i < valid; i++)
		queue->device_folds[at + i] =
			block->in_folds[(block->in_used + i) * block->in_stride];
	queue->filled += valid;
	block->in_used += valid;
	return valid == count;
}
