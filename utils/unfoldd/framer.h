/* SPDX-License-Identifier: MIT */
/*
 * Turns blocks of folded samples into the feed's frames: recovered codes, a counter and a status.
 * Threads of its own recover the channels, so the caller stays free to answer the kernel.
 */
#ifndef UNFOLDD_FRAMER_H
#define UNFOLDD_FRAMER_H

#include <stdbool.h>

#include <unfold-iio.h>

#include "modadc-feed.h"

/* The most frames in one block. */
#define FRAMER_BLOCK 4096

struct framer_config {
	unsigned int channels; /* in a frame */
	uint32_t mask; /* those of them that the blocks hold, each followed by any partner */
	bool narrow; /* samples are held to 16 bits */

	/* By the channel in the frame. */
	struct unfold_options options[MODADC_FEED_MAX_CHANNELS]; /* in codes */
	unsigned int shifts[MODADC_FEED_MAX_CHANNELS]; /* the low bits that narrow rounds away */
};

struct framer_totals {
	uint64_t frames, doubtful, clipped, lost, gaps;
};

struct framer;

/* previous, if any, is a finished framer whose stream goes on after a gap. NULL on failure. */
struct framer *framer_new(const struct framer_config *config, const struct framer *previous);

/* A busy framer leaves the rest of its block undone. It can then only be freed, which waits for it. */
void framer_abandon(struct framer *framer);
void framer_free(struct framer *framer);

/*
 * Starts on a block, when no frame is ready. The framer is then busy, and reads the block, until
 * framer_complete(). The functions after that one are for a framer that is not busy.
 */
void framer_begin(struct framer *framer, const struct unfold_iio_block *block);

/* Readable, and true, once framer_complete() would not wait. */
int framer_done_fd(const struct framer *framer);
bool framer_is_done(const struct framer *framer);

/* Returns 0 or the error of unfold_new() or unfold_process(). */
int framer_complete(struct framer *framer);

/* Makes every frame ready that is still held back. */
void framer_finish(struct framer *framer);

/* The number of 32-bit words in a frame. */
size_t framer_width(const struct framer *framer);

/* Returns how many frames are ready, and where. They stay until they are consumed. */
size_t framer_ready(const struct framer *framer, const int32_t **frames);
void framer_consume(struct framer *framer, size_t count);

void framer_set_effort(struct framer *framer, enum unfold_effort effort);
const struct framer_totals *framer_totals(const struct framer *framer);

/* NULL for a channel that is not in the mask. */
const struct unfold_summary *framer_summary(const struct framer *framer, unsigned int channel);

#endif
