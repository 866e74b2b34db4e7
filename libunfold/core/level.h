/* SPDX-License-Identifier: MIT */
/* The offset policy: chooses the multiple of 2 lambda that no method can observe. */
#ifndef UNFOLD_LEVEL_H
#define UNFOLD_LEVEL_H

#include "core/queue.h"

/* The zero-mean policy holds back this many samples to take their mean. */
#define LEVEL_WINDOW 4096

/* It also looks back over this many that are already levelled. */
#define LEVEL_HISTORY 2048

struct level {
	enum unfold_offset policy;
	bool keep_method_level;
	double step;
	double target; /* what the next anchor should be near, in steps */
	bool started;
	size_t held; /* samples since the offset was chosen, up to LEVEL_HISTORY */
	int32_t offset; /* added to the method's fold counts */
};

void level_init(struct level *level, const struct unfold_options *options, bool method_sets_level);

/* The most decided samples that level_advance() holds back. */
size_t level_delay(const struct level *level);

/*
 * Moves queue->levelled over the next decided samples that share one level->offset, and returns
 * whether it could. All samples levelled before must have been emitted. final says that no more
 * samples of this segment will be decided.
 */
bool level_advance(struct level *level, struct queue *queue, bool final);

#endif
