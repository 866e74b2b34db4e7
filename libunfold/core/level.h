/* SPDX-License-Identifier: MIT */
/* The offset policy: chooses the multiple of 2 lambda that no method can observe. */
#ifndef UNFOLD_LEVEL_H
#define UNFOLD_LEVEL_H

#include "core/mean.h"
#include "core/queue.h"

/* The zero-mean policy holds back this many samples to take their mean. */
#define LEVEL_WINDOW MEAN_BLOCK

/* Noise may carry the output this many steps beyond the peak without the level being wrong. */
#define PEAK_SLACK 0.25

struct level {
	enum unfold_offset policy;
	bool absolute; /* the method knows the level, and the policy leaves it alone */
	bool decodes_ahead;
	double peak; /* in steps, or 0 */
	int32_t steps; /* unfold_options.level_steps */

	enum mark due; /* what the next sample that is not missing must have done */
	bool started;
	bool known; /* MARK_TRUE_LEVEL is in force */
	bool ever_known;
	int32_t known_offset; /* which all such stretches share */
	double last; /* where the signal was, in steps, to carry on from after a loss */
	struct mean mean; /* of the fold counts plus offset */

	/* The output's fold count is the method's, plus offset, steps and push. */
	int32_t offset;
	int32_t push; /* what it took to stay within the peak since the level was last chosen */
};

void level_init(struct level *level, const struct unfold_options *options,
		const struct window_limits *limits);

/* The most decided samples that level_advance() holds back. */
size_t level_delay(const struct level *level);

/*
 * Moves queue->levelled over the next decided samples that share one level->offset, and returns
 * whether it could. All samples levelled before must have been emitted. final says that no more
 * samples of this segment will be decided.
 */
bool level_advance(struct level *level, struct queue *queue, bool final);

/* Learns from samples as they are emitted. from.offset is level->offset. */
void level_observe(struct level *level, const struct sample_loops *loops, struct decided from,
		   const uint8_t *flags, size_t count);

void level_summarize(const struct level *level, bool ended, struct unfold_summary *summary);

#endif
