// SPDX-License-Identifier: MIT
#include "core/level.h"

#include <math.h>

#include "core/method.h"
#include "core/spans.h"

#define LEVEL_MARKS (MARK_NEW_LEVEL | MARK_CHECK_LEVEL)

/* Fewer samples than this say little about the mean of a signal. */
#define MIN_EVIDENCE 1024

/* Means that agree within this many steps are steady. */
#define STEADY 0.25

#define MAX_OFFSET 0x1p30

struct stretch {
	size_t start, count;
};

void level_init(struct level *level, const struct unfold_options *options, bool method_sets_level)
{
	*level = (struct level){
		.policy = options->offset,
		.keep_method_level =
			method_sets_level && options->offset == UNFOLD_OFFSET_ZERO_MEAN,
		.step = 2 * options->lambda,
		.target = options->offset == UNFOLD_OFFSET_LEVEL ?
				  options->level / (2 * options->lambda) :
				  0,
	};
}

static bool takes_means(const struct level *level)
{
	return level->policy == UNFOLD_OFFSET_ZERO_MEAN && !level->keep_method_level;
}

size_t level_delay(const struct level *level)
{
	return takes_means(level) ? LEVEL_WINDOW : 0;
}

/* Counts the samples from the first up to the next that has one of the marks. */
static size_t length_to_mark(const uint8_t *flags, size_t count, unsigned int marks)
{
	size_t length = 1;

	if (!(flags_union(flags + 1, count - 1) & marks))
		return count;
	while (!(flags[length] & marks))
		length++;
	return length;
}

/* In steps, before the offset. */
static double value_at(const struct queue *queue, size_t index)
{
	return (double)queue->y[index] + queue->k[index];
}

/* A taper keeps the unfinished period of a large slow component from passing for an offset. */
static double mean(const struct queue *queue, struct stretch stretch, bool taper)
{
	double sum = 0, weights = 0;

	for (size_t i = 0; i < stretch.count; i++) {
		double parabola = ((double)i + 0.5) * ((double)(stretch.count - i) - 0.5);
		double weight = taper ? parabola * parabola : 1;

		/* Doubtful samples may be far out, and count only if there are no others. */
		if (queue->flags[stretch.start + i] & (UNFOLD_FLAG_DOUBTFUL | UNFOLD_FLAG_MISSING))
			weight *= 1e-12;
		sum += weight * value_at(queue, stretch.start + i);
		weights += weight;
	}
	return sum / weights;
}

static double deviation(const struct queue *queue, struct stretch stretch, double centre)
{
	double sum = 0;

	for (size_t i = stretch.start; i < stretch.start + stretch.count; i++)
		sum += (value_at(queue, i) - centre) * (value_at(queue, i) - centre);
	return sqrt(sum / (double)stretch.count);
}

static bool is_steady(const struct queue *queue, struct stretch stretch)
{
	struct stretch early = { stretch.start, stretch.count / 2 };
	struct stretch late = { stretch.start + early.count, early.count };

	return fabs(mean(queue, early, true) - mean(queue, late, true)) < STEADY;
}

/* The trusted samples before the doubtful span that ends at queue->levelled. */
static struct stretch before_doubt(const struct level *level, const struct queue *queue)
{
	size_t oldest = queue->levelled - level->held, end = queue->levelled;

	while (end > oldest && (queue->flags[end - 1] & UNFOLD_FLAG_DOUBTFUL))
		end--;
	return (struct stretch){ oldest, end - oldest };
}

/*
 * A correction where nothing slipped would itself be a slip, so it takes evidence: a steady mean
 * that has moved by whole steps, or one so far out that the signal is no longer around zero.
 */
static bool has_slipped(const struct level *level, const struct queue *queue, struct stretch after)
{
	if (after.count < MIN_EVIDENCE)
		return false;

	double centre = mean(queue, after, true), error = centre + level->offset;

	if (fabs(error) < 1 - STEADY)
		return false;
	if (fabs(error) > 1.5 + 3 * deviation(queue, after, centre))
		return true;
	if (fabs(error - rint(error)) > STEADY || !is_steady(queue, after))
		return false;

	struct stretch before = before_doubt(level, queue);

	return before.count < MIN_EVIDENCE / 4 ||
	       (fabs(mean(queue, before, true) - centre) > 1 - STEADY && is_steady(queue, before));
}

static void anchor(struct level *level, double value)
{
	level->offset = (int32_t)fmax(-MAX_OFFSET, fmin(MAX_OFFSET, rint(level->target - value)));
	level->held = 0;
}

/* Returns false if the choice has to wait for more samples. */
static bool centre(struct level *level, const struct queue *queue, bool is_new, bool final)
{
	const uint8_t *flags = (uint8_t *)queue->marks + queue->levelled;
	size_t available = queue->decided - queue->levelled;
	size_t in_view = available < LEVEL_WINDOW ? available : LEVEL_WINDOW;
	struct stretch ahead = { queue->levelled, length_to_mark(flags, in_view, MARK_NEW_LEVEL) };

	if (ahead.count == available && available < LEVEL_WINDOW && !final)
		return false;
	if (is_new) {
		size_t unbroken = length_to_mark(flags, ahead.count, LEVEL_MARKS);

		/* A whole record has a plain mean, which is what the policy speaks of. */
		bool whole = ahead.count < LEVEL_WINDOW;

		if (!whole && unbroken >= MIN_EVIDENCE)
			ahead.count = unbroken;
		anchor(level, mean(queue, ahead, !whole));
	} else if (has_slipped(level, queue, ahead)) {
		anchor(level, mean(queue, ahead, true));
	}
	return true;
}

static bool choose_offset(struct level *level, const struct queue *queue, bool final)
{
	size_t first = queue->levelled;
	bool is_new = first == 0 || (queue->marks[first] & MARK_NEW_LEVEL);

	if (takes_means(level))
		return centre(level, queue, is_new, final);
	if (!is_new || level->keep_method_level)
		return true;
	if (level->policy == UNFOLD_OFFSET_FIRST_SAMPLE && !level->started)
		level->offset = -queue->k[first];
	else
		anchor(level, value_at(queue, first));
	return true;
}

bool level_advance(struct level *level, struct queue *queue, bool final)
{
	uint8_t *flags = (uint8_t *)queue->marks + queue->levelled;
	size_t available = queue->decided - queue->levelled;

	if (available == 0)
		return false;
	if ((queue->levelled == 0 || (flags[0] & LEVEL_MARKS)) &&
	    !choose_offset(level, queue, final))
		return false;

	size_t length = length_to_mark(flags, available, LEVEL_MARKS);

	flags[0] &= ~LEVEL_MARKS;
	queue->levelled += length;
	level->started = true;
	level->held = level->held + length < LEVEL_HISTORY ? level->held + length : LEVEL_HISTORY;

	/* With DC coupling, the best guess after a loss is that the signal stayed where it was. */
	if (level->policy != UNFOLD_OFFSET_ZERO_MEAN)
		level->target = value_at(queue, queue->levelled - 1) + level->offset;
	return true;
}
