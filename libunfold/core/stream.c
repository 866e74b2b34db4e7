// SPDX-License-Identifier: MIT
/* The stream: queues input, runs the method on windows of it, and emits the levelled result. */
#include "core/stream.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "core/hurry.h"
#include "core/options.h"

/* Room beyond what must be held. The more there is, the less often the queue moves down. */
#define QUEUE_SLACK 4096

/* The struct ends here in the first release that has it. */
#define OLDEST_SUMMARY_SIZE (offsetof(struct unfold_summary, reserved) + sizeof(unsigned int))

static size_t min_size(size_t a, size_t b)
{
	return a < b ? a : b;
}

static size_t max_size(size_t a, size_t b)
{
	return a > b ? a : b;
}

static void start_segment(struct unfold *stream)
{
	struct queue *queue = &stream->queue;

	queue->emitted = queue->levelled = queue->decided = queue->filled = 0;
	stream->level.due = MARK_NEW_LEVEL;
	if (stream->method->restart)
		stream->method->restart(stream->state);
}

void unfold_reset(struct unfold *stream)
{
	unfold_set_effort(stream, stream->options.effort);
	if (stream->method->reset)
		stream->method->reset(stream->state);
	start_segment(stream);
	level_init(&stream->level, &stream->options, &stream->limits);
	stream->spans = (struct spans){
		.report = stream->options.on_span,
		.user = stream->options.user,
	};
	stream->summary = (struct unfold_summary){ 0 };
	stream->after_gap = false;
	stream->after_hole = false;
	stream->ended = false;
}

static int limit_delay(struct unfold *stream)
{
	double most = stream->options.max_delay;

	if (most == 0 || (double)unfold_delay(stream) <= most)
		return 0;

	int error = hurry_wrap(&stream->method, &stream->state, &stream->limits, (size_t)most);

	unfold_reset(stream);
	return error;
}

int unfold_new(const struct unfold_options *options, struct unfold **stream)
{
	if (!stream || unfold_options_check(options))
		return -EINVAL;

	struct unfold *made = calloc(1, sizeof(*made));

	if (!made)
		return -ENOMEM;
	made->options = options_complete(options);
	made->method = method_choose(&made->options);

	int error = made->method->create(&made->options, &made->state, &made->limits);

	if (error) {
		free(made);
		return error;
	}
	made->limits.sets_level |= made->method->sets_level;
	made->loops = sample_loops_get();
	unfold_reset(made);
	error = limit_delay(made);

	size_t window = max_size(made->limits.count, made->limits.batch);
	size_t held = max_size(LEVEL_WINDOW, made->limits.history) + window;

	if (!error)
		error = queue_init(&made->queue, held + QUEUE_SLACK, LEVEL_WINDOW + window,
				   made->method->needs_device_folds,
				   made->options.partner != UNFOLD_PARTNER_NONE);
	if (error) {
		unfold_delete(made);
		return error;
	}
	*stream = made;
	return 0;
}

void unfold_delete(struct unfold *stream)
{
	if (!stream)
		return;
	stream->method->destroy(stream->state);
	queue_free(&stream->queue);
	free(stream);
}

size_t unfold_delay(const struct unfold *stream)
{
	return stream->limits.count + level_delay(&stream->level);
}

size_t unfold_locked_delay(const struct unfold *stream)
{
	return stream->limits.locked_count ? stream->limits.locked_count : stream->limits.count;
}

int unfold_set_effort(struct unfold *stream, enum unfold_effort effort)
{
	if ((unsigned int)effort > (unsigned int)stream->options.effort)
		return -EINVAL;
	if (stream->method->set_effort)
		stream->method->set_effort(stream->state, effort);
	return 0;
}

int unfold_summarize(const struct unfold *stream, struct unfold_summary *summary)
{
	if (!stream || !summary || summary->size < OLDEST_SUMMARY_SIZE)
		return -EINVAL;

	struct unfold_summary found = stream->summary;

	if (stream->method->summarize)
		stream->method->summarize(stream->state, &found);
	level_summarize(&stream->level, stream->ended, &found);
	found.size = summary->size;
	memset(summary, 0, found.size);
	memcpy(summary, &found, min_size(found.size, sizeof(found)));
	return 0;
}

/* One sample stays in any case, for a missing one to repeat. */
static void make_room(struct unfold *stream, size_t count)
{
	struct queue *queue = &stream->queue;

	if (queue->filled + count > queue->capacity)
		queue_drop(queue,
			   min_size(queue->emitted - 1, queue->decided - stream->limits.history));
}

static void decode(struct unfold *stream, size_t count, bool last)
{
	struct queue *queue = &stream->queue;
	size_t at = queue->decided;
	struct window window = {
		.y = queue->y + at,
		.device_folds = queue->device_folds ? queue->device_folds + at : NULL,
		.partner = queue->partner ? queue->partner + at : NULL,
		.k = queue->k + at,
		.cause = queue->cause + at,
		.marks = queue->marks + at,
		.flags = queue->flags + at,
		.repair = queue->repair + at,
		.history = min_size(at, stream->limits.history),
		.count = count,
		.last = last,
	};

	queue->decided += stream->method->decode(stream->state, &window);
}

/* Returns false if the caller's room ran out first. */
static bool emit(struct unfold *stream, struct unfold_block *block, bool final)
{
	struct queue *queue = &stream->queue;

	while (queue->emitted < queue->levelled || level_advance(&stream->level, queue, final)) {
		size_t room = block->out_capacity - block->out_made;

		if (room == 0)
			return false;

		size_t ready = min_size(queue->levelled - queue->emitted,
					queue_input_run(queue, queue->emitted));

		output(stream, block, min_size(min_size(room, OUTPUT_PIECE), ready));
	}
	return true;
}

static void cross_boundary(struct unfold *stream, enum unfold_boundary boundary)
{
	if (boundary == UNFOLD_BOUNDARY_END) {
		spans_close(&stream->spans);
		stream->ended = true;
	} else if (boundary == UNFOLD_BOUNDARY_GAP) {
		start_segment(stream);
		stream->after_gap = true;
	}
}

static bool block_is_valid(const struct unfold *stream, const struct unfold_block *block)
{
	return sample_size(block->in_format) && sample_size(block->out_format) &&
	       (unsigned int)block->boundary <= UNFOLD_BOUNDARY_GAP &&
	       (block->in_count == 0 ||
		(block->in && (block->in_partner || !stream->queue.partner) &&
		 (block->in_folds || !stream->method->needs_device_folds)));
}

static int process(struct unfold *stream, struct unfold_block *block)
{
	block->in_used = block->out_made = 0;
	block->done = 0;
	if (!block_is_valid(stream, block))
		return -EINVAL;
	if (stream->ended && block->in_count)
		return -EPIPE;

	const struct method *method = stream->method;
	struct queue *queue = &stream->queue;

	for (;;) {
		size_t unused = block->in_count - block->in_used;
		size_t waiting = queue->filled - queue->decided;
		bool closing = unused == 0 && block->boundary != UNFOLD_BOUNDARY_NONE;

		if (!emit(stream, block, closing && waiting == 0))
			return 0;

		size_t want = method->want ? method->want(stream->state) : stream->limits.count;
		size_t most = max_size(want, stream->limits.batch);

		/* A full window is never the last: the caller may announce the end only later. */
		if (unused && waiting < most) {
			size_t count = min_size(min_size(unused, most - waiting),
						queue_input_run(queue, queue->filled));

			make_room(stream, count);
			if (!intake(stream, block, count))
				return -EDOM;
		} else if (waiting >= want) {
			decode(stream, min_size(waiting, most), false);
		} else if (closing && waiting) {
			decode(stream, waiting, true);
		} else {
			cross_boundary(stream, block->boundary);
			block->done = 1;
			return 0;
		}
	}
}

int unfold_process(struct unfold *stream, struct unfold_block *block)
{
	if (!stream || !block || block->size < OLDEST_BLOCK_SIZE)
		return -EINVAL;

	/* An older caller's block ends before the newer fields. */
	struct unfold_block own = { 0 };

	memcpy(&own, block, min_size(block->size, sizeof(own)));
	own.in_stride = max_size(own.in_stride, 1);
	own.out_stride = max_size(own.out_stride, 1);

	int error = process(stream, &own);

	block->done = own.done;
	block->in_used = own.in_used;
	block->out_made = own.out_made;
	return error;
}
