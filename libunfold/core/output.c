// SPDX-License-Identifier: MIT
/* Turns levelled samples into the caller's output, within the peak and the format's range. */
#include <math.h>
#include <string.h>

#include "core/stream.h"

/* Rounding alone may carry a sample at the peak this far beyond it, as a ratio. */
#define PEAK_ROUNDING (1 + 1e-6)

/* The most steps by which the peak may move the level, so that sums of counts cannot overflow. */
#define MAX_PUSH 0x1p29

/* The flags are copies: the method's history must not depend on the output's format. */
struct piece {
	size_t count;
	struct decided from;
	double signal[OUTPUT_PIECE];
	int32_t folds[OUTPUT_PIECE];
	uint8_t flags[OUTPUT_PIECE];
	uint8_t causes[OUTPUT_PIECE];
};

/* A cause that the method gave comes first, since the core's own doubt often follows from it. */
static void doubt(struct piece *piece, size_t i, enum unfold_cause cause)
{
	if (!(piece->flags[i] & UNFOLD_FLAG_DOUBTFUL) || !piece->causes[i])
		piece->causes[i] = cause;
	piece->flags[i] |= UNFOLD_FLAG_DOUBTFUL;
}

static void flag_holes(struct unfold *stream, struct piece *piece)
{
	if (!stream->after_hole && stream->loops->within(piece->from.input, INFINITY, piece->count))
		return;
	for (size_t i = 0; i < piece->count; i++) {
		bool missing = isnan(piece->from.input[i]);

		if (missing)
			piece->flags[i] =
				(piece->flags[i] & ~UNFOLD_FLAG_REPAIRED) | UNFOLD_FLAG_MISSING;
		else if (stream->after_hole && !stream->method->bridges_missing)
			doubt(piece, i, UNFOLD_CAUSE_MISSING);
		stream->after_hole = missing && stream->level.started;
	}
}

static void take_flags(struct unfold *stream, struct piece *piece)
{
	const struct queue *queue = &stream->queue;

	memcpy(piece->flags, queue->flags + queue->emitted, piece->count);
	memcpy(piece->causes, queue->cause + queue->emitted, piece->count);
	if (stream->options.missing == UNFOLD_MISSING_KEEP)
		flag_holes(stream, piece);
	if (stream->after_gap) {
		piece->flags[0] |= UNFOLD_FLAG_AFTER_GAP | UNFOLD_FLAG_DOUBTFUL;
		piece->causes[0] = UNFOLD_CAUSE_GAP;
	}
	stream->after_gap = false;
}

/* Returns the bytes that are not 0 where a sample has a repair, or NULL if none has. */
static const uint8_t *find_repairs(const struct queue *queue, const struct piece *piece,
				   uint8_t *room)
{
	const uint8_t *marks = (const uint8_t *)queue->marks + queue->emitted;
	uint8_t any = 0;

	for (size_t i = 0; i < piece->count; i++) {
		room[i] = (piece->flags[i] & UNFOLD_FLAG_REPAIRED) | (marks[i] & MARK_REFINED);
		any |= room[i];
	}
	return any ? room : NULL;
}

/* The largest value that the format holds and that does not exceed the peak. */
static double peak_in(enum unfold_format format, double peak)
{
	if (format == UNFOLD_FORMAT_F32)
		return (float)peak > peak ? nextafterf((float)peak, 0) : (float)peak;
	return format == UNFOLD_FORMAT_F64 ? peak : floor(peak);
}

/* The whole steps that take a value back to the peak, or at least nearer to it. */
static double steps_back(double value, double peak)
{
	return -copysign(fmin(ceil(fabs(value) - peak - PEAK_SLACK), rint(fabs(value))), value);
}

/* A trusted sample beyond the peak proves the level wrong, so what moves it moves all after it. */
static void confine(struct unfold *stream, struct piece *piece, double limit)
{
	struct level *level = &stream->level;
	const float *repair = stream->queue.repair + stream->queue.emitted;
	const enum mark *marks = stream->queue.marks + stream->queue.emitted;
	double step = piece->from.step;
	int32_t first_push = level->push;

	for (size_t i = 0; i < piece->count; i++) {
		bool estimated =
			(piece->flags[i] & UNFOLD_FLAG_REPAIRED) || (marks[i] & MARK_REFINED);
		double extra = estimated ? step * repair[i] : 0;
		double folds = (double)piece->folds[i] + (level->push - first_push);
		double value = piece->from.input[i] + step * folds + extra;

		if (fabs(value) > stream->options.peak * PEAK_ROUNDING) {
			double back = steps_back(value / step, level->peak);

			if (!piece->flags[i] && !level->absolute && !level->known &&
			    fabs(level->push + back) <= MAX_PUSH)
				level->push += (int32_t)back;
			folds += back;
			value = piece->from.input[i] + step * folds + extra;
			doubt(piece, i, UNFOLD_CAUSE_PEAK);
		}
		piece->folds[i] = (int32_t)fmax(INT32_MIN, fmin(INT32_MAX, folds));
		piece->signal[i] = fabs(value) > limit ? copysign(limit, value) : value;
	}
}

static void saturate(struct piece *piece, double largest)
{
	for (size_t i = 0; i < piece->count; i++) {
		double value = isnan(piece->signal[i]) ? 0 : rint(piece->signal[i]);

		piece->signal[i] = fmax(-1 - largest, fmin(largest, value));
		if (piece->signal[i] != value)
			doubt(piece, i, UNFOLD_CAUSE_SATURATED);
	}
}

static void count_folds(struct piece *piece)
{
	for (size_t i = 0; i < piece->count; i++)
		piece->folds[i] = piece->from.k[i] + piece->from.offset;
}

static void write_samples(struct unfold *stream, struct unfold_block *block, struct piece *piece)
{
	const struct sample_loops *loops = stream->loops;
	struct layout layout = { block->out_format, block->out_stride };
	size_t skipped = block->out_made * layout.stride * sample_size(layout.format);
	uint8_t room[OUTPUT_PIECE];
	const uint8_t *repairs = find_repairs(&stream->queue, piece, room);
	double peak = stream->options.peak;

	if (block->folds)
		count_folds(piece);
	if (!peak && !block->out)
		return;
	if (!peak && !repairs && layout.format == UNFOLD_FORMAT_F32 && layout.stride == 1) {
		loops->unfold_to_floats((float *)block->out + block->out_made, &piece->from,
					piece->count);
		return;
	}
	loops->unfold(piece->signal, &piece->from, piece->count);
	if (repairs)
		loops->repair(piece->signal, stream->queue.repair + stream->queue.emitted,
			      piece->from.step, repairs, piece->count);
	if (peak && !loops->within(piece->signal, peak_in(layout.format, peak), piece->count)) {
		count_folds(piece);
		confine(stream, piece, peak_in(layout.format, peak));
	}
	if (!block->out)
		return;
	if (layout.format == UNFOLD_FORMAT_S16 || layout.format == UNFOLD_FORMAT_S32) {
		double largest = layout.format == UNFOLD_FORMAT_S16 ? INT16_MAX : INT32_MAX;

		if (!loops->within(piece->signal, largest, piece->count))
			saturate(piece, largest);
	}
	loops->store((char *)block->out + skipped, layout, piece->signal, piece->count);
}

/* Leaves a cause on the doubtful samples, and on no others. */
static void tally(struct unfold_summary *summary, struct piece *piece)
{
	summary->samples += piece->count;
	if (!flags_union(piece->flags, piece->count)) {
		memset(piece->causes, UNFOLD_CAUSE_NONE, piece->count);
		return;
	}
	for (size_t i = 0; i < piece->count; i++) {
		summary->repaired += !!(piece->flags[i] & UNFOLD_FLAG_REPAIRED);
		summary->missing += !!(piece->flags[i] & UNFOLD_FLAG_MISSING);
		if (!(piece->flags[i] & UNFOLD_FLAG_DOUBTFUL)) {
			piece->causes[i] = UNFOLD_CAUSE_NONE;
			continue;
		}
		doubt(piece, i, UNFOLD_CAUSE_UNKNOWN);
		summary->doubtful++;
		summary->by_cause[piece->causes[i]]++;
	}
}

/* Writes to one of the block's optional arrays. */
static inline void scatter(const struct unfold_block *block, void *array, const void *from,
			   size_t size, size_t count)
{
	size_t stride = block->out_stride * size;

	if (!array)
		return;

	char *to = (char *)array + block->out_made * stride;

	if (stride == size) {
		memcpy(to, from, count * size);
		return;
	}
	for (size_t i = 0; i < count; i++)
		memcpy(to + i * stride, (const char *)from + i * size, size);
}

void output(struct unfold *stream, struct unfold_block *block, size_t count)
{
	struct queue *queue = &stream->queue;
	struct level *level = &stream->level;
	struct piece piece;

	piece.count = count;
	piece.from = (struct decided){
		.input = queue_input(queue, queue->emitted),
		.y = queue->y + queue->emitted,
		.k = queue->k + queue->emitted,
		.offset = level->offset,
		.step = 2 * stream->options.lambda,
	};
	take_flags(stream, &piece);
	level_observe(level, stream->loops, piece.from, piece.flags, count);
	piece.from.offset += level->steps + level->push;
	write_samples(stream, block, &piece);
	tally(&stream->summary, &piece);
	scatter(block, block->folds, piece.folds, sizeof(*block->folds), count);
	scatter(block, block->flags, piece.flags, sizeof(*block->flags), count);
	scatter(block, block->causes, piece.causes, sizeof(*block->causes), count);
	spans_add(&stream->spans, piece.flags, count);
	queue->emitted += count;
	block->out_made += count;
}
