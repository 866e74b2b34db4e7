// SPDX-License-Identifier: MIT
/* The stream: queues input, runs the method on windows of it, and emits the levelled result. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/level.h"
#include "core/method.h"
#include "core/options.h"
#include "core/queue.h"
#include "core/samples.h"
#include "core/spans.h"

/* Room beyond what must be held. The more there is, the less often the queue moves down. */
#define QUEUE_SLACK 8192

/* The output is made in pieces that stay in the first-level cache. */
#define PIECE 1024

#define INPUT_LIMIT_STEPS 0x1p30

/* The struct of the first release ends here. */
#define OLDEST_BLOCK_SIZE (offsetof(struct unfold_block, out_made) + sizeof(size_t))
#define OLDEST_SUMMARY_SIZE (offsetof(struct unfold_summary, level_correction) + sizeof(int32_t))

struct unfold {
	struct unfold_options options;
	const struct method *method;
	void *state;
	struct window_limits limits;
	struct queue queue;
	struct level level;
	struct spans spans;
	struct unfold_summary summary; /* the counts of samples */
	bool after_gap;
	bool after_hole; /* the last sample emitted was missing */
	bool ended;
};

static size_t min_size(size_t a, size_t b)
{
	return a < b ? a : b;
}

static void start_segment(struct unfold *stream)
{
	struct queue *queue = &stream->queue;

	queue->emitted = queue->levelled = queue->decided = queue->filled = 0;
	if (stream->method->restart)
		stream->method->restart(stream->state);
}

void unfold_reset(struct unfold *stream)
{
	unfold_set_effort(stream, stream->options.effort);
	if (stream->method->reset)
		stream->method->reset(stream->state);
	start_segment(stream);
	level_init(&stream->level, &stream->options,
		   stream->method->sets_level || stream->limits.sets_level);
	stream->spans = (struct spans){
		.report = stream->options.on_span,
		.user = stream->options.user,
	};
	stream->summary = (struct unfold_summary){ 0 };
	stream->after_gap = false;
	stream->after_hole = false;
	stream->ended = false;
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

	int error = made->method ?
			    made->method->create(&made->options, &made->state, &made->limits) :
			    -ENOTSUP;

	if (error) {
		free(made);
		return error;
	}
	unfold_reset(made);

	size_t held = LEVEL_HISTORY + LEVEL_WINDOW;

	if (held < made->limits.history)
		held = made->limits.history;
	error = queue_init(&made->queue, held + made->limits.count + QUEUE_SLACK,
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
	found.size = summary->size;
	memset(summary, 0, found.size);
	memcpy(summary, &found, min_size(found.size, sizeof(found)));
	return 0;
}

/* Converts to steps, and returns how many samples come before the first that is out of range. */
static size_t normalise(float *y, const double *input, double per_step, size_t count)
{
	int bad = 0;

	for (size_t i = 0; i < count; i++) {
		y[i] = (float)(input[i] * per_step);
		bad |= !(fabsf(y[i]) <= (float)INPUT_LIMIT_STEPS);
	}
	for (size_t i = 0; bad && i < count; i++) {
		if (!(fabsf(y[i]) <= (float)INPUT_LIMIT_STEPS))
			return i;
	}
	return count;
}

/* Samples stay for the offset policy, so index 0 is unlevelled only at a segment's start. */
static void make_room(struct unfold *stream, size_t count)
{
	struct queue *queue = &stream->queue;

	if (queue->filled + count > queue->capacity)
		queue_drop(queue, min_size(queue->emitted - LEVEL_HISTORY,
					   queue->decided - stream->limits.history));
}

/* Goes on from a sample that normalise() refused, and returns the index of the first bad one. */
static size_t hold_missing(struct queue *queue, size_t from, size_t end)
{
	for (size_t i = from; i < end; i++) {
		if (isnan(queue->input[i])) {
			queue->y[i] = i ? queue->y[i - 1] : 0;
			queue->flags[i] = UNFOLD_FLAG_MISSING;
		} else if (!(fabsf(queue->y[i]) <= (float)INPUT_LIMIT_STEPS)) {
			return i;
		}
	}
	return end;
}

/* Returns how many samples come before the first bad one. It borrows the room for the input. */
static size_t take_partner(struct unfold *stream, const void *from, enum unfold_format format,
			   size_t stride, size_t count)
{
	const struct unfold_options *options = &stream->options;
	double *raw = stream->queue.input + stream->queue.filled;
	float *partner = stream->queue.partner + stream->queue.filled;
	double per_step = 1 / (options->partner_gain * stream->level.step);

	samples_load(raw, from, format, stride, count);
	for (size_t i = 0; i < count; i++)
		raw[i] -= options->partner_offset;
	for (size_t i = normalise(partner, raw, per_step, count); i < count; i++) {
		if (isnan(raw[i]) ? options->missing != UNFOLD_MISSING_KEEP :
				    fabsf(partner[i]) > (float)INPUT_LIMIT_STEPS)
			return i;
	}
	return count;
}

static int take_input(struct unfold *stream, struct unfold_block *block, size_t count)
{
	struct queue *queue = &stream->queue;
	size_t stride = block->in_stride ? block->in_stride : 1;
	size_t first = block->in_used * stride;

	make_room(stream, count);

	size_t at = queue->filled, skipped = first * sample_size(block->in_format);
	size_t paired = queue->partner ?
				take_partner(stream, (const char *)block->in_partner + skipped,
					     block->in_format, stride, count) :
				count;

	samples_load(queue->input + at, (const char *)block->in + skipped, block->in_format, stride,
		     paired);

	size_t valid = normalise(queue->y + at, queue->input + at, 1 / stream->level.step, paired);

	memset(queue->flags + at, 0, paired);
	memset(queue->cause + at, 0, paired);
	memset(queue->marks + at, 0, paired);
	if (stream->options.missing == UNFOLD_MISSING_KEEP)
		valid = hold_missing(queue, at + valid, at + paired) - at;
	for (size_t i = 0; queue->device_folds && i < valid; i++)
		queue->device_folds[at + i] = block->in_folds[first + i * stride];
	queue->filled += valid;
	block->in_used += valid;
	return valid == count ? 0 : -EDOM;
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

static void unfold_piece(const struct unfold *stream, double *signal, const uint8_t *flags,
			 size_t count)
{
	const struct queue *queue = &stream->queue;
	const double *input = queue->input + queue->emitted;
	const int32_t *k = queue->k + queue->emitted;
	double step = stream->level.step;
	const enum mark *marks = queue->marks + queue->emitted;
	int32_t offset = stream->level.offset + stream->options.level_steps;

	for (size_t i = 0; i < count; i++)
		signal[i] = input[i] + step * (k[i] + offset);
	if (!(flags_union(flags, count) & UNFOLD_FLAG_REPAIRED) &&
	    !(flags_union((const uint8_t *)marks, count) & MARK_REFINED))
		return;
	for (size_t i = 0; i < count; i++) {
		if ((flags[i] & UNFOLD_FLAG_REPAIRED) || (marks[i] & MARK_REFINED))
			signal[i] += step * queue->repair[queue->emitted + i];
	}
}

static void doubt(uint8_t *flags, uint8_t *causes, size_t i, enum unfold_cause cause)
{
	flags[i] |= UNFOLD_FLAG_DOUBTFUL;
	causes[i] = cause;
}

static void flag_holes(struct unfold *stream, uint8_t *flags, uint8_t *causes, size_t count)
{
	const double *input = stream->queue.input + stream->queue.emitted;

	for (size_t i = 0; i < count; i++) {
		bool missing = isnan(input[i]);

		if (missing)
			flags[i] = (flags[i] & ~UNFOLD_FLAG_REPAIRED) | UNFOLD_FLAG_MISSING;
		else if (stream->after_hole && !stream->method->bridges_missing)
			doubt(flags, causes, i, UNFOLD_CAUSE_MISSING);
		stream->after_hole = missing;
	}
}

static void tally(struct unfold_summary *summary, const uint8_t *flags, uint8_t *causes,
		  size_t count)
{
	summary->samples += count;
	if (!flags_union(flags, count)) {
		memset(causes, UNFOLD_CAUSE_NONE, count);
		return;
	}
	for (size_t i = 0; i < count; i++) {
		summary->repaired += !!(flags[i] & UNFOLD_FLAG_REPAIRED);
		summary->missing += !!(flags[i] & UNFOLD_FLAG_MISSING);
		if (!(flags[i] & UNFOLD_FLAG_DOUBTFUL)) {
			causes[i] = UNFOLD_CAUSE_NONE;
			continue;
		}
		if (causes[i] == UNFOLD_CAUSE_NONE)
			causes[i] = UNFOLD_CAUSE_UNKNOWN;
		summary->doubtful++;
		summary->by_cause[causes[i]]++;
	}
}

static void emit_piece(struct unfold *stream, struct unfold_block *block, size_t count)
{
	struct queue *queue = &stream->queue;
	size_t stride = block->out_stride ? block->out_stride : 1;
	size_t first = block->out_made * stride;
	double signal[PIECE];
	uint8_t flags
		[PIECE]; /* a copy: the method's history must not depend on the output format */
	uint8_t causes[PIECE];

	memcpy(flags, queue->flags + queue->emitted, count);
	memcpy(causes, queue->cause + queue->emitted, count);
	if (stream->options.missing == UNFOLD_MISSING_KEEP)
		flag_holes(stream, flags, causes, count);
	if (stream->after_gap) {
		flags[0] |= UNFOLD_FLAG_AFTER_GAP;
		doubt(flags, causes, 0, UNFOLD_CAUSE_GAP);
	}
	stream->after_gap = false;
	if (block->out) {
		unfold_piece(stream, signal, flags, count);
		samples_store((char *)block->out + first * sample_size(block->out_format),
			      block->out_format, stride, signal, flags, causes, count);
	}
	tally(&stream->summary, flags, causes, count);
	for (size_t i = 0; block->folds && i < count; i++)
		block->folds[first + i * stride] = queue->k[queue->emitted + i] +
						   stream->level.offset +
						   stream->options.level_steps;
	for (size_t i = 0; block->flags && i < count; i++)
		block->flags[first + i * stride] = flags[i];
	for (size_t i = 0; block->causes && i < count; i++)
		block->causes[first + i * stride] = causes[i];
	spans_add(&stream->spans, flags, count);
	queue->emitted += count;
	block->out_made += count;
}

/* Returns false if the caller's room ran out first. */
static bool emit(struct unfold *stream, struct unfold_block *block, bool final)
{
	struct queue *queue = &stream->queue;

	while (queue->emitted < queue->levelled || level_advance(&stream->level, queue, final)) {
		size_t room = block->out_capacity - block->out_made;

		if (room == 0)
			return false;
		emit_piece(stream, block,
			   min_size(min_size(room, PIECE), queue->levelled - queue->emitted));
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

		/* A full window is never the last: the caller may announce the end only later. */
		if (waiting >= want) {
			decode(stream, want, false);
		} else if (unused) {
			int error = take_input(stream, block, min_size(unused, want - waiting));

			if (error)
				return error;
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
	if (block->size >= sizeof(*block))
		return process(stream, block);

	/* An older caller's block ends before the newer fields. */
	struct unfold_block whole = { 0 };

	memcpy(&whole, block, block->size);

	int error = process(stream, &whole);

	memcpy(block, &whole, whole.size);
	return error;
}
