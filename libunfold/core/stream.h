/* SPDX-License-Identifier: MIT */
/* The parts of a stream. Samples pass through intake.c, the method, level.c and output.c. */
#ifndef UNFOLD_STREAM_H
#define UNFOLD_STREAM_H

#include "core/level.h"
#include "core/method.h"
#include "core/queue.h"
#include "core/samples.h"
#include "core/spans.h"

/* Output is made in pieces that stay in the first-level cache. */
#define OUTPUT_PIECE 1024

/* The struct of the first release ends here. */
#define OLDEST_BLOCK_SIZE (offsetof(struct unfold_block, out_made) + sizeof(size_t))

struct unfold {
	struct unfold_options options;
	const struct sample_loops *loops;
	const struct method *method;
	void *state;
	struct window_limits limits;
	struct queue queue;
	struct level level;
	struct spans spans;
	struct unfold_summary summary; /* only the counts of samples */
	bool after_gap;
	bool after_hole; /* the last sample emitted was missing, and some before it were not */
	bool ended;
};

/*
 * Moves count samples from the block to the queue, which has room. Returns false if it had to stop
 * at a bad one. Here and below, the samples are adjacent in the ring, and the block has this release's size and strides of 1 or more.
 */
bool intake(struct unfold *stream, struct unfold_block *block, size_t count);

/* Moves count levelled samples, at most OUTPUT_PIECE, from the queue to the block. */
void output(struct unfold *stream, struct unfold_block *block, size_t count);

#endif
