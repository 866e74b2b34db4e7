// SPDX-License-Identifier: MIT
#include "core/level.h"

#include <math.h>

#include "core/method.h"
#include "core/spans.h"

void level_init(struct level *level, const struct unfold_options *options, bool method_sets_level)
{
	*level = (struct level){
		.policy = options->offset,
		.keep_method_level =
			method_sets_level && options->offset == UNFOLD_OFFSET_ZERO_MEAN,
		.step = 2 * options->lambda,
		.target = options->offset == UNFOLD_OFFSET_LEVEL ? options->level : 0,
	};
}

size_t level_delay(const struct level *level)
{
	return level->policy == UNFOLD_OFFSET_ZERO_MEAN && !level->keep_method_level ?
		       LEVEL_WINDOW :
		       0;
}

/* Counts the samples from the first up to the next that asks for a new level. */
static size_t stretch_length(const uint8_t *flags, size_t count)
{
	size_t length = 1;

	if (!(flags_union(flags + 1, count - 1) & FLAG_NEW_LEVEL))
		return count;
	while (!(flags[length] & FLAG_NEW_LEVEL))
		length++;
	return length;
}

static double value_at(const struct level *level, const struct queue *queue, size_t index)
{
	return queue->input[index] + level->step * queue->k[index];
}

/*
 * A whole record has a plain mean. The start of a longer one is tapered, so that the unfinished
 * period of a large slow component does not pass for an offset.
 */
static double mean(const struct level *level, const struct queue *queue, size_t count, bool taper)
{
	double sum = 0, weights = 0;

	for (size_t i = 0; i < count; i++) {
		double place = ((double)i + 0.5) / (double)count;
		double parabola = place * (1 - place);
		double weight = taper ? parabola * parabola : 1;

		sum += weight * value_at(level, queue, queue->levelled + i);
		weights += weight;
	}
	return sum / weights;
}

static int32_t steps_to_target(const struct level *level, double value)
{
	return (int32_t)rint((level->target - value) / level->step);
}

/* Returns false if the choice has to wait for more samples. */
static bool choose_offset(struct level *level, const struct queue *queue, size_t length,
			  bool complete)
{
	size_t first = queue->levelled;

	if (level->keep_method_level) {
		level->offset = 0;
	} else if (level->policy == UNFOLD_OFFSET_ZERO_MEAN) {
		bool long_stretch = length >= LEVEL_WINDOW;

		if (!long_stretch && !complete)
			return false;
		level->offset = steps_to_target(
			level,
			mean(level, queue, long_stretch ? LEVEL_WINDOW : length, long_stretch));
	} else if (level->policy == UNFOLD_OFFSET_FIRST_SAMPLE && !level->started) {
		level->offset = -queue->k[first];
	} else {
		level->offset = steps_to_target(level, value_at(level, queue, first));
	}
	level->started = true;
	return true;
}

bool level_advance(struct level *level, struct queue *queue, bool final)
{
	uint8_t *flags = queue->flags + queue->levelled;
	size_t available = queue->decided - queue->levelled;

	if (available == 0)
		return false;

	size_t length = stretch_length(flags, available);

	if (queue->levelled == 0 || (flags[0] & FLAG_NEW_LEVEL)) {
		if (!choose_offset(level, queue, length, final || length < available))
			return false;
		flags[0] &= ~FLAG_NEW_LEVEL;
	}
	queue->levelled += length;

	/* With DC coupling, the best guess after a loss is that the signal stayed where it was. */
	if (level->policy != UNFOLD_OFFSET_ZERO_MEAN)
		level->target =
			value_at(level, queue, queue->levelled - 1) + level->step * level->offset;
	return true;
}
