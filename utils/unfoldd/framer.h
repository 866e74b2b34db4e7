/* SPDX-License-Identifier: MIT */
/* Turns blocks of folded samples into the feed's frames: recovered codes, a counter and a status. */
#ifndef UNFOLDD_FRAMER_H
#define UNFOLDD_FRAMER_H

#include <unfold-iio.h>

#include "modadc-feed.h"
#include "unfoldd/recoverer.h"

struct framer_config {
	unsigned int channels; /* in a frame */
	uint32_t mask; /* those of them that the blocks hold */
	double lambdas[MODADC_FEED_MAX_CHANNELS]; /* in codes, by the channel in the frame */
	struct unfold_options options;
	double max_delay; /* samples */
};

struct framer_totals {
	uint64_t frames, doubtful, lost, gaps;
};

struct framer;

/* previous, if any, is a finished framer whose stream goes on after a gap. NULL on failure. */
struct framer *framer_new(const struct framer_config *config, const struct framer *previous);
void framer_free(struct framer *framer);

/*
 * Takes up to RECOVERER_BLOCK frames, when none is ready. more says that further input is at hand.
 * Returns 0 or the error of unfold_process().
 */
int framer_add(struct framer *framer, const struct unfold_iio_block *block, bool more);

/* Makes every frame ready that is still held back. */
void framer_finish(struct framer *framer);

/* The number of 32-bit words in a frame. */
size_t framer_width(const struct framer *framer);

/* Returns how many frames are ready, and where. They stay until they are consumed. */
size_t framer_ready(const struct framer *framer, const int32_t **frames);
void framer_consume(struct framer *framer, size_t count);

void framer_set_effort(struct framer *framer, enum unfold_effort effort);
const struct framer_totals *framer_totals(const struct framer *framer);

#endif
