// SPDX-License-Identifier: MIT
#include "unfoldd/framer.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/param.h>
#include <unistd.h>

#include "cli/message.h"
#include "core/pool.h"

#define TRAILER_WORDS (sizeof(struct modadc_feed_trailer) / sizeof(int32_t))
#define COUNTER_WORD (offsetof(struct modadc_feed_trailer, counter) / sizeof(int32_t))
#define STATUS_WORD (offsetof(struct modadc_feed_trailer, status) / sizeof(int32_t))

/* An abandoned framer stops after this many samples at most. */
#define PIECE 1024

/* One channel. Each recovers at its own pace, so a frame is whole when the slowest has made it. */
struct track {
	struct unfold_options options;
	struct unfold *stream; /* made with the first block, because that takes time too */
	unsigned int channel;
	unsigned int column; /* in a block */
	unsigned int shift;

	/* Its own, because threads that shared the frames would fight over every cache line. */
	int32_t *codes;
	uint8_t *flags;
	size_t made, made_before_gap;
	int error;
	struct unfold_summary summary;
};

struct framer {
	struct track tracks[MODADC_FEED_MAX_CHANNELS];
	unsigned int track_count, columns;
	bool narrow;

	/* A job of the pool takes the track of its slot through the block. */
	struct pool *pool;
	const struct unfold_iio_block *block;
	atomic_uint working;
	atomic_bool abandoned;
	int done_fd;

	size_t width, capacity;
	int32_t *frames;
	size_t consumed, sealed, taken; /* counted from the first of the frames */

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

static bool has_partner(const struct track *track)
{
	return track->options.partner != UNFOLD_PARTNER_NONE;
}

static int recover(const struct framer *framer, struct track *track, size_t first, size_t count,
		   enum unfold_boundary boundary)
{
	struct unfold_block block = {
		.size = sizeof(block),
		.in_count = count,
		.in_stride = framer->columns,
		.in_format = UNFOLD_FORMAT_F64,
		.boundary = boundary,
		.out = track->codes + track->made,
		.out_capacity = framer->capacity - track->made,
		.flags = track->flags + track->made,
		.out_format = UNFOLD_FORMAT_S32,
	};

	if (count) {
		const struct unfold_iio_block *input = framer->block;
		size_t at = first * framer->columns + track->column;

		block.in = input->samples + at;
		block.in_partner = has_partner(track) ? input->samples + at + 1 : NULL;
		block.in_folds = input->folds ? input->folds + at : NULL;
	}

	int error = unfold_process(track->stream, &block);

	track->made += block.out_made;
	return error;
}

static void run_track(void *context, unsigned int worker, size_t slot)
{
	struct framer *framer = context;
	struct track *track = &framer->tracks[slot];
	size_t count = framer->block->count;

	(void)worker;
	if (!track->stream && !framer->abandoned)
		track->error = unfold_new(&track->options, &track->stream);
	if (framer->block->after_gap && track->stream)
		track->error = recover(framer, track, 0, 0, UNFOLD_BOUNDARY_GAP);
	track->made_before_gap = track->made;
	for (size_t at = 0; at < count && !track->error && !framer->abandoned; at += PIECE)
		track->error =
			recover(framer, track, at, MIN(count - at, PIECE), UNFOLD_BOUNDARY_NONE);
	if (--framer->working == 0)
		eventfd_write(framer->done_fd, 1);
}

static void add_track(struct framer *framer, const struct framer_config *config,
		      unsigned int channel)
{
	struct track *track = &framer->tracks[framer->track_count++];

	*track = (struct track){
		.options = config->options[channel],
		.channel = channel,
		.column = framer->columns,
		.shift = config->shifts[channel],
		.summary.size = sizeof(track->summary),
	};
	framer->columns += has_partner(track) ? 2 : 1;
}

static void *enlarge(void *old, size_t used, size_t count, size_t size)
{
	void *larger = allocate(count, size);

	if (old)
		memcpy(larger, old, used * size);
	free(old);
	return larger;
}

/* No frame is ready. */
static void set_capacity(struct framer *framer, size_t capacity)
{
	for (unsigned int i = 0; i < framer->track_count; i++) {
		struct track *track = &framer->tracks[i];

		track->codes = enlarge(track->codes, track->made, capacity, sizeof(int32_t));
		track->flags = enlarge(track->flags, track->made, capacity, sizeof(uint8_t));
	}
	framer->frames = enlarge(framer->frames, 0, capacity * framer->width, sizeof(int32_t));
	framer->capacity = capacity;
}

static bool set_up(struct framer *framer, const struct framer_config *config)
{
	for (unsigned int channel = 0; channel < config->channels; channel++) {
		if (config->mask & 1U << channel)
			add_track(framer, config, channel);
	}
	set_capacity(framer, FRAMER_BLOCK);

	unsigned int workers = MIN(framer->track_count, MAX(1, sysconf(_SC_NPROCESSORS_ONLN)));

	/* The pool counts the caller's thread too, which here takes no job. */
	framer->pool = pool_new(workers + 1, framer->track_count, run_track, framer);
	return framer->pool && framer->done_fd >= 0;
}

struct framer *framer_new(const struct framer_config *config, const struct framer *previous)
{
	struct framer *framer = allocate(1, sizeof(*framer));

	framer->narrow = config->narrow;
	framer->width = config->channels + TRAILER_WORDS;
	framer->done_fd = eventfd(0, EFD_CLOEXEC);
	if (!set_up(framer, config)) {
		framer_free(framer);
		return NULL;
	}
	if (previous) {
		framer->counter = previous->counter;
		framer->totals = previous->totals;
		mark_gap(framer, 0);
	}
	return framer;
}

void framer_abandon(struct framer *framer)
{
	framer->abandoned = true;
}

void framer_free(struct framer *framer)
{
	if (!framer)
		return;
	pool_delete(framer->pool);
	for (unsigned int i = 0; i < framer->track_count; i++) {
		unfold_delete(framer->tracks[i].stream);
		free(framer->tracks[i].codes);
		free(framer->tracks[i].flags);
	}
	if (framer->done_fd >= 0)
		close(framer->done_fd);
	free(framer->frames);
	free(framer);
}

static uint32_t doubt_in(const struct track *track)
{
	return MODADC_STATUS_DOUBT | MODADC_STATUS_CHANNEL_DOUBT(track->channel);
}

/* The bits that hold for a stretch of time, and not for one sample. */
static uint32_t standing_status(const struct track *track)
{
	return (track->summary.partner_state > UNFOLD_PARTNER_STATE_GOOD ? MODADC_STATUS_UNPAIRED :
									   0) |
	       (track->summary.level_contradicted ? MODADC_STATUS_LEVEL : 0);
}

/* Copies a track's samples from framer->sealed up to end into the frames, with their status. */
static void weave(struct framer *framer, const struct track *track, size_t end)
{
	const size_t width = framer->width, status_word = width - TRAILER_WORDS + STATUS_WORD;
	const int64_t half = (INT64_C(1) << track->shift) / 2;
	const int64_t most = framer->narrow ? INT16_MAX : INT32_MAX;
	const uint32_t standing = standing_status(track);

	for (size_t i = framer->sealed; i < end; i++) {
		int32_t *frame = framer->frames + i * width;
		int64_t code = (track->codes[i] + half) >> track->shift;
		uint32_t status = standing;

		/* The library has saturated what lies beyond 32 bits, so the limit itself counts. */
		if (code >= most || code < -most) {
			code = code > 0 ? most : -most - 1;
			status |= MODADC_STATUS_CLIPPED | doubt_in(track);
		}
		if (track->flags[i] & UNFOLD_FLAG_DOUBTFUL)
			status |= doubt_in(track);
		if (track->flags[i] & UNFOLD_FLAG_REPAIRED)
			status |= MODADC_STATUS_REPAIRED;
		frame[track->channel] = (int32_t)code;
		frame[status_word] |= (int32_t)status;
	}
}

/* Completes the frames up to end, which every track has made. */
static void seal(struct framer *framer, size_t end)
{
	const size_t width = framer->width, first = framer->sealed;
	uint32_t *trailers = (uint32_t *)framer->frames + width - TRAILER_WORDS;

	if (end <= first)
		return;
	for (size_t i = first; i < end; i++) {
		trailers[i * width + COUNTER_WORD] = framer->counter + (uint32_t)(i - first);
		trailers[i * width + STATUS_WORD] = 0;
	}
	for (unsigned int i = 0; i < framer->track_count; i++) {
		weave(framer, &framer->tracks[i], end);
		if (framer->after_gap)
			trailers[first * width + STATUS_WORD] |=
				MODADC_STATUS_LOSS | doubt_in(&framer->tracks[i]);
	}
	for (size_t i = first; i < end; i++) {
		uint32_t status = trailers[i * width + STATUS_WORD];

		framer->totals.doubtful += (status & MODADC_STATUS_DOUBT) != 0;
		framer->totals.clipped += (status & MODADC_STATUS_CLIPPED) != 0;
	}
	framer->counter += (uint32_t)(end - first);
	framer->totals.frames += end - first;
	framer->after_gap = false;
	framer->sealed = end;
}

static void seal_all_made(struct framer *framer)
{
	size_t whole = framer->capacity;

	for (unsigned int i = 0; i < framer->track_count; i++) {
		unfold_summarize(framer->tracks[i].stream, &framer->tracks[i].summary);
		whole = MIN(whole, framer->tracks[i].made);
	}
	seal(framer, whole);
}

void framer_begin(struct framer *framer, const struct unfold_iio_block *block)
{
	framer->taken += block->count;
	if (framer->taken >= framer->capacity)
		set_capacity(framer, framer->taken + FRAMER_BLOCK);
	framer->block = block;
	framer->working = framer->track_count;
	for (unsigned int i = 0; i < framer->track_count; i++)
		pool_submit(framer->pool);
}

int framer_done_fd(const struct framer *framer)
{
	return framer->done_fd;
}

bool framer_is_done(const struct framer *framer)
{
	return framer->working == 0;
}

int framer_complete(struct framer *framer)
{
	eventfd_t ignored;
	int error = 0;

	while (pool_pending(framer->pool)) {
		const struct track *track = &framer->tracks[pool_collect(framer->pool)];

		error = error ? error : track->error;
	}
	eventfd_read(framer->done_fd, &ignored);

	/* A boundary brings out all that went in, so there the tracks are level. */
	if (!error && framer->block->after_gap) {
		seal(framer, framer->tracks[0].made_before_gap);
		mark_gap(framer, framer->block->lost);
	}
	seal_all_made(framer);
	return error;
}

void framer_finish(struct framer *framer)
{
	for (unsigned int i = 0; i < framer->track_count; i++)
		recover(framer, &framer->tracks[i], 0, 0, UNFOLD_BOUNDARY_END);
	seal_all_made(framer);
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
	framer->consumed += count;
	if (framer->consumed < framer->sealed)
		return;
	for (unsigned int i = 0; i < framer->track_count; i++) {
		struct track *track = &framer->tracks[i];

		track->made -= framer->sealed;
		memmove(track->codes, track->codes + framer->sealed, track->made * sizeof(int32_t));
		memmove(track->flags, track->flags + framer->sealed, track->made);
	}
	framer->taken -= framer->sealed;
	framer->consumed = framer->sealed = 0;
}

void framer_set_effort(struct framer *framer, enum unfold_effort effort)
{
	for (unsigned int i = 0; i < framer->track_count; i++) {
		if (framer->tracks[i].stream)
			unfold_set_effort(framer->tracks[i].stream, effort);
	}
}

const struct framer_totals *framer_totals(const struct framer *framer)
{
	return &framer->totals;
}

const struct unfold_summary *framer_summary(const struct framer *framer, unsigned int channel)
{
	for (unsigned int i = 0; i < framer->track_count; i++) {
		if (framer->tracks[i].channel == channel)
			return &framer->tracks[i].summary;
	}
	return NULL;
}
