// SPDX-License-Identifier: MIT
#include "unfoldd/recoverer.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/message.h"

/* Emitted samples that are kept for the method to learn from. */
#define HISTORY 4096

/* The last emitted samples, which vote on how a new result joins them. */
#define OVERLAP 64

/* Kept samples, oldest first: the emitted ones, and then the waiting ones. */
struct record {
	size_t emitted, count;
	double *input;
	int32_t *device_folds;
	int32_t *emitted_folds;

	/* The latest recovery of all of them. */
	double *signal;
	int32_t *folds;
	uint8_t *flags;
};

struct recoverer {
	struct unfold *stream;
	struct unfold_options options;
	enum unfold_effort effort;

	size_t max_delay; /* 0 if the stream is prompt enough as it is */
	struct record record;
	bool started;
	bool after_gap;
	double last_value;
};

struct recoverer *recoverer_new(const struct unfold_options *options, double max_delay)
{
	struct unfold *stream;

	if (unfold_new(options, &stream))
		return NULL;

	struct recoverer *made = allocate(1, sizeof(*made));

	made->stream = stream;
	made->options = *options;
	made->effort = options->effort;
	if ((double)unfold_delay(stream) <= max_delay)
		return made;
	made->max_delay = (size_t)fmax(1, max_delay);

	size_t capacity = HISTORY + recoverer_delay(made) + RECOVERER_BLOCK;

	made->record = (struct record){
		.input = allocate(capacity, sizeof(double)),
		.device_folds = allocate(capacity, sizeof(int32_t)),
		.emitted_folds = allocate(capacity, sizeof(int32_t)),
		.signal = allocate(capacity, sizeof(double)),
		.folds = allocate(capacity, sizeof(int32_t)),
		.flags = allocate(capacity, sizeof(uint8_t)),
	};
	return made;
}

void recoverer_free(struct recoverer *recoverer)
{
	if (!recoverer)
		return;
	free(recoverer->record.input);
	free(recoverer->record.device_folds);
	free(recoverer->record.emitted_folds);
	free(recoverer->record.signal);
	free(recoverer->record.folds);
	free(recoverer->record.flags);
	unfold_delete(recoverer->stream);
	free(recoverer);
}

size_t recoverer_delay(const struct recoverer *recoverer)
{
	return recoverer->max_delay ? recoverer->max_delay + HISTORY :
				      unfold_delay(recoverer->stream);
}

void recoverer_set_effort(struct recoverer *recoverer, enum unfold_effort effort)
{
	recoverer->effort = effort;
	unfold_set_effort(recoverer->stream, effort);
}

static void append(struct record *record, const struct unfold_block *block)
{
	for (size_t i = 0; i < block->in_count; i++, record->count++) {
		record->input[record->count] = ((const double *)block->in)[i * block->in_stride];
		if (block->in_folds)
			record->device_folds[record->count] = block->in_folds[i * block->in_stride];
	}
}

static void forget_old(struct record *record)
{
	size_t old = record->emitted > HISTORY ? record->emitted - HISTORY : 0;

	record->emitted -= old;
	record->count -= old;
	memmove(record->input, record->input + old, record->count * sizeof(double));
	memmove(record->device_folds, record->device_folds + old, record->count * sizeof(int32_t));
	memmove(record->emitted_folds, record->emitted_folds + old,
		record->emitted * sizeof(int32_t));
}

static int recover_record(struct recoverer *recoverer)
{
	struct record *record = &recoverer->record;
	struct unfold_block whole = {
		.size = sizeof(whole),
		.in = record->input,
		.in_count = record->count,
		.in_folds = record->device_folds,
		.in_format = UNFOLD_FORMAT_F64,
		.boundary = UNFOLD_BOUNDARY_END,
		.out = record->signal,
		.out_capacity = record->count,
		.folds = record->folds,
		.flags = record->flags,
		.out_format = UNFOLD_FORMAT_F64,
	};

	unfold_reset(recoverer->stream);
	unfold_set_effort(recoverer->stream, recoverer->effort);
	return unfold_process(recoverer->stream, &whole);
}

/* What was emitted has settled the level: Boyer and Moore's majority vote finds it in the overlap. */
static int32_t vote_on_shift(const struct record *record, size_t first)
{
	int32_t leader = 0;
	size_t lead = 0;

	for (size_t i = first; i < record->emitted; i++) {
		int32_t shift = record->emitted_folds[i] - record->folds[i];

		if (lead == 0)
			leader = shift;
		lead = shift == leader ? lead + 1 : lead - 1;
	}
	return leader;
}

/* The steps to add to the latest recovery. As in libunfold, doubt lets the policy choose anew. */
static int32_t choose_shift(const struct recoverer *recoverer)
{
	const struct record *record = &recoverer->record;
	size_t first = record->emitted > OVERLAP ? record->emitted - OVERLAP : 0;
	bool zero_mean = recoverer->options.offset == UNFOLD_OFFSET_ZERO_MEAN;

	if (record->emitted == 0 && recoverer->started && !zero_mean)
		return (int32_t)rint((recoverer->last_value - record->signal[0]) /
				     (2 * recoverer->options.lambda));
	for (size_t i = first; zero_mean && i < record->emitted; i++) {
		if (record->flags[i] & UNFOLD_FLAG_DOUBTFUL)
			return 0;
	}
	return vote_on_shift(record, first);
}

static void emit(struct recoverer *recoverer, struct unfold_block *block, size_t count)
{
	struct record *record = &recoverer->record;
	size_t first = record->emitted;
	int32_t shift = choose_shift(recoverer);

	/* Hindsight has changed the sample before, so the reader sees a slip here. */
	if (first && record->emitted_folds[first - 1] != record->folds[first - 1] + shift)
		record->flags[first] |= UNFOLD_FLAG_DOUBTFUL;
	if (recoverer->after_gap)
		record->flags[first] |= UNFOLD_FLAG_DOUBTFUL | UNFOLD_FLAG_AFTER_GAP;
	for (size_t i = 0; i < count; i++) {
		double value = record->signal[first + i] + 2 * recoverer->options.lambda * shift;
		double held = fmax(INT32_MIN, fmin(value, INT32_MAX));

		((int32_t *)block->out)[i * block->out_stride] = (int32_t)lrint(held);
		block->flags[i * block->out_stride] =
			record->flags[first + i] | (held == value ? 0 : UNFOLD_FLAG_DOUBTFUL);
		record->emitted_folds[first + i] = record->folds[first + i] + shift;
		recoverer->last_value = value;
	}
	record->emitted += count;
	recoverer->started = true;
	recoverer->after_gap = false;
	block->out_made = count;
}

int recoverer_process(struct recoverer *recoverer, struct unfold_block *block, bool more)
{
	struct record *record = &recoverer->record;
	bool closing = block->boundary != UNFOLD_BOUNDARY_NONE;

	if (!recoverer->max_delay)
		return unfold_process(recoverer->stream, block);
	append(record, block);
	block->out_made = 0;

	size_t waiting = record->count - record->emitted;
	size_t due = more ? recoverer_delay(recoverer) : recoverer->max_delay;

	if (waiting >= (closing ? 1 : due)) {
		int error = recover_record(recoverer);

		if (error)
			return error;

		/* Half of the delay is look-ahead, and half lets output gather. */
		emit(recoverer, block, closing ? waiting : waiting - recoverer->max_delay / 2);
		forget_old(record);
	}
	if (closing) {
		record->emitted = record->count = 0;
		recoverer->after_gap = true;
	}
	return 0;
}
