// SPDX-License-Identifier: MIT
#include "unfoldd/framer.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "cli/message.h"

#define TRAILER_WORDS (sizeof(struct modadc_feed_trailer) / sizeof(int32_t))
#define COUNTER_WORD (offsetof(struct modadc_feed_trailer, counter) / sizeof(int32_t))
#define STATUS_WORD (offsetof(struct modadc_feed_trailer, status) / sizeof(int32_t))

#define PIECE 512

/* One channel. Each recovers at its own pace, so a frame is whole when the slowest has made it. */
struct lane {
	struct recoverer *recoverer;
	unsigned int channel;
	size_t made;
};

struct framer {
	struct lane lanes[MODADC_FEED_MAX_CHANNELS];
	unsigned int lane_count;

	size_t width, capacity;
	int32_t *frames;
	uint8_t *flags; /* laid out like the frames */
	size_t consumed, sealed;

	uint32_t counter; /* of the next frame to be sealed */
	bool after_gap;
	struct framer_totals totals;
};

static void mark_gap(struct framer *framer, uint64_t lost)
{
	framer->counter += (uint32_t)lost;
	framer->after_gap = true;
	framer->totals.lost += lost;
	framer->totals.gaps++;
}

struct framer *framer_new(const struct framer_config *config, const struct framer *previous)
{
	struct framer *framer = allocate(1, sizeof(*framer));
	struct unfold_options options = config->options;

	for (unsigned int channel = 0; channel < config->channels; channel++) {
		if (!(config->mask & 1U << channel))
			continue;

		struct lane *lane = &framer->lanes[framer->lane_count++];

		options.lambda = config->lambdas[channel];
		lane->channel = channel;
		lane->recoverer = recoverer_new(&options, config->max_delay);
		if (!lane->recoverer) {
			framer_free(framer);
			return NULL;
		}
		framer->capacity =
			MAX(framer->capacity, RECOVERER_BLOCK + recoverer_delay(lane->recoverer));
	}
	framer->width = config->channels + TRAILER_WORDS;
	framer->frames = allocate(framer->capacity * framer->width, sizeof(int32_t));
	framer->flags = allocate(framer->capacity * framer->width, sizeof(uint8_t));
	if (previous) {
		framer->counter = previous->counter;
		framer->totals = previous->totals;
		mark_gap(framer, 0);
	}
	return framer;
}

void framer_free(struct framer *framer)
{
	if (!framer)
		return;
	for (unsigned int i = 0; i < framer->lane_count; i++)
		recoverer_free(framer->lanes[i].recoverer);
	free(framer->frames);
	free(framer->flags);
	free(framer);
}

static uint32_t status_of(const struct framer *framer, size_t frame, bool after_gap)
{
	const uint8_t *flags = framer->flags + frame * framer->width;
	uint32_t status = after_gap ? MODADC_STATUS_LOSS : 0;

	for (unsigned int i = 0; i < framer->lane_count; i++) {
		unsigned int channel = framer->lanes[i].channel;

		if (after_gap || flags[channel] & UNFOLD_FLAG_DOUBTFUL)
			status |= MODADC_STATUS_DOUBT | MODADC_STATUS_CHANNEL_DOUBT(channel);
		if (flags[channel] & UNFOLD_FLAG_REPAIRED)
			status |= MODADC_STATUS_REPAIRED;
	}
	return status;
}

static bool any_flag(const uint8_t *flags, size_t count)
{
	uint8_t all = 0;

	for (size_t i = 0; i < count; i++)
		all |= flags[i];
	return all;
}

/* Flags are rare, so a piece without any is not looked at frame by frame. */
static void seal_piece(struct framer *framer, size_t count)
{
	size_t first = framer->sealed, width = framer->width;
	uint32_t *trailers = (uint32_t *)framer->frames + first * width + width - TRAILER_WORDS;
	uint32_t counter = framer->counter;
	bool flagged = framer->after_gap || any_flag(framer->flags + first * width, count * width);

	for (size_t i = 0; i < count; i++) {
		trailers[i * width + COUNTER_WORD] = counter++;
		trailers[i * width + STATUS_WORD] = 0;
	}
	for (size_t i = 0; flagged && i < count; i++) {
		uint32_t status = status_of(framer, first + i, framer->after_gap && i == 0);

		trailers[i * width + STATUS_WORD] = status;
		framer->totals.doubtful += status & MODADC_STATUS_DOUBT;
	}
	framer->counter = counter;
	framer->after_gap = false;
	framer->totals.frames += count;
	framer->sealed += count;
}

/* Gives their trailers to the frames that every lane has made. */
static void seal(struct framer *framer)
{
	size_t whole = framer->capacity;

	for (unsigned int i = 0; i < framer->lane_count; i++)
		whole = MIN(whole, framer->lanes[i].made);
	while (framer->sealed < whole)
		seal_piece(framer, MIN(whole - framer->sealed, PIECE));
}

static int run_lanes(struct framer *framer, const struct unfold_iio_block *input,
		     enum unfold_boundary boundary, bool more)
{
	int error = 0;

	for (unsigned int i = 0; !error && i < framer->lane_count; i++) {
		struct lane *lane = &framer->lanes[i];
		size_t at = lane->made * framer->width + lane->channel;
		struct unfold_block block = {
			.size = sizeof(block),
			.in = input ? input->samples + i : NULL,
			.in_count = input ? input->count : 0,
			.in_stride = framer->lane_count,
			.in_folds = input && input->folds ? input->folds + i : NULL,
			.in_format = UNFOLD_FORMAT_F64,
			.boundary = boundary,
			.out = framer->frames + at,
			.out_capacity = framer->capacity - lane->made,
			.out_stride = framer->width,
			.flags = framer->flags + at,
			.out_format = UNFOLD_FORMAT_S32,
		};

		error = recoverer_process(lane->recoverer, &block, more);
		lane->made += block.out_made;
	}
	seal(framer);
	return error;
}

int framer_add(struct framer *framer, const struct unfold_iio_block *block, bool more)
{
	if (block->after_gap) {
		int error = run_lanes(framer, NULL, UNFOLD_BOUNDARY_GAP, false);

		if (error)
			return error;
		mark_gap(framer, block->lost);
	}
	return run_lanes(framer, block, UNFOLD_BOUNDARY_NONE, more);
}

void framer_finish(struct framer *framer)
{
	run_lanes(framer, NULL, UNFOLD_BOUNDARY_END, false);
}

size_t framer_width(const struct framer *framer)
{
	return framer->width;
}

size_t framer_ready(const struct framer *framer, const int32_t **frames)
{
	if (frames)
		*frames = framer->frames + framer->consumed * framer->width;
	return framer->sealed - framer->consumed;
}

void framer_consume(struct framer *framer, size_t count)
{
	size_t unsealed = 0;

	framer->consumed += count;
	if (framer->consumed < framer->sealed)
		return;
	for (unsigned int i = 0; i < framer->lane_count; i++) {
		framer->lanes[i].made -= framer->sealed;
		unsealed = MAX(unsealed, framer->lanes[i].made);
	}

	size_t from = framer->sealed * framer->width, words = unsealed * framer->width;

	memmove(framer->frames, framer->frames + from, words * sizeof(int32_t));
	memmove(framer->flags, framer->flags + from, words);
	framer->consumed = framer->sealed = 0;
}

void framer_set_effort(struct framer *framer, enum unfold_effort effort)
{
	for (unsigned int i = 0; i < framer->lane_count; i++)
		recoverer_set_effort(framer->lanes[i].recoverer, effort);
}

const struct framer_totals *framer_totals(const struct framer *framer)
{
	return &framer->totals;
}
