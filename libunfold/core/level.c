// SPDX-License-Identifier: MIT
#include "core/level.h"

#include <math.h>

#include "core/spans.h"

#define LEVEL_BREAKS (MARK_NEW_LEVEL | MARK_TRUE_LEVEL)
#define LEVEL_MARKS (LEVEL_BREAKS | MARK_CHECK_LEVEL)

/* Fewer samples than this say little about the mean of a signal. */
#define MIN_EVIDENCE 1024

/* Means that agree within this many steps are steady. */
#define STEADY 0.25

#define MAX_OFFSET 0x1p30

struct stretch {
	size_t start, count;
};

/* Of a stretch, in steps and before the offset. */
struct moments {
	double mean, deviation;
	struct range trusted;
};

void level_init(struct level *level, const struct unfold_options *options,
		const struct window_limits *limits)
{
	double step = 2 * options->lambda;

	*level = (struct level){
		.policy = options->offset,
		.absolute = limits->sets_level && options->offset == UNFOLD_OFFSET_ZERO_MEAN,
		.decodes_ahead = limits->decodes_ahead,
		.peak = options->peak / step,
		.steps = options->level_steps,
		.due = MARK_NEW_LEVEL,
		.last = options->offset == UNFOLD_OFFSET_LEVEL ? options->level / step : 0,
	};
	mean_init(&level->mean);
}

static bool takes_means(const struct level *level)
{
	return level->policy == UNFOLD_OFFSET_ZERO_MEAN && !level->absolute;
}

size_t level_delay(const struct level *level)
{
	return takes_means(level) && !level->decodes_ahead ? LEVEL_WINDOW : 0;
}

/* Counts the samples from the next to be levelled up to a later one that has one of the marks. */
static size_t length_to_mark(const struct queue *queue, size_t count, enum mark marks)
{
	return flags_find((const uint8_t *)queue->marks + queue->levelled, 1, count, marks);
}

static double value_at(const struct queue *queue, size_t index)
{
	return (double)queue->y[index] + queue->k[index];
}

/* A taper keeps the unfinished period of a large slow component from passing for an offset. */
static struct moments measure(const struct queue *queue, struct stretch stretch, bool taper)
{
	double origin = value_at(queue, stretch.start), sum = 0, squares = 0, weights = 0;
	struct range trusted = { INFINITY, -INFINITY };

	for (size_t i = 0; i < stretch.count; i++) {
		double parabola = ((double)i + 0.5) * ((double)(stretch.count - i) - 0.5);
		double weight = taper ? parabola * parabola : 1;
		double value = value_at(queue, stretch.start + i);

		/* Doubtful samples may be far out, and count only if there are no others. */
		if (queue->flags[stretch.start + i] & UNTRUSTED)
			weight *= 1e-12;
		else if (!(queue->flags[stretch.start + i] & UNFOLD_FLAG_REPAIRED))
			range_widen(&trusted, value, value);
		sum += weight * (value - origin);
		squares += weight * (value - origin) * (value - origin);
		weights += weight;
	}
	sum /= weights;
	return (struct moments){ origin + sum, sqrt(fmax(0, squares / weights - sum * sum)),
				 trusted };
}

/* The whole steps that bring the values within the peak; there may be none. */
static struct range steps_that_fit(const struct level *level, struct range values, double slack)
{
	double peak = level->peak ? level->peak + slack : INFINITY;

	return (struct range){ ceil(-peak - values.low), floor(peak - values.high) };
}

/* The number nearest to steps that fits, or steps itself if none does. */
static double fit_peak(const struct level *level, struct range values, double steps)
{
	struct range fit = steps_that_fit(level, values, 1.0 / TICKS_PER_STEP);

	if (fit.low > fit.high)
		fit = steps_that_fit(level, values, PEAK_SLACK);
	return fit.low > fit.high ? steps : fmax(fit.low, fmin(fit.high, steps));
}

/*
 * A correction where nothing slipped would itself be a slip, so it takes evidence: a steady mean
 * that has moved by whole steps, or one so far out that the signal is no longer around zero.
 */
static bool has_slipped(const struct level *level, const struct queue *queue, struct stretch ahead)
{
	if (ahead.count < MIN_EVIDENCE || mean_is_slow(&level->mean))
		return false;

	struct moments all = measure(queue, ahead, true);
	double error = all.mean + level->offset;

	if (fabs(error) < 1 - STEADY || fabs(error - total_mean(level->mean.total)) < 1 - STEADY)
		return false;

	struct stretch early = { ahead.start, ahead.count / 2 };
	struct stretch late = { ahead.start + early.count, early.count };
	double trend = fabs(measure(queue, early, true).mean - measure(queue, late, true).mean);

	if (fabs(error) > 1.5 + 3 * all.deviation)
		return trend < STEADY + all.deviation;
	return fabs(error - rint(error)) < STEADY && trend < STEADY;
}

static void set_offset(struct level *level, double steps)
{
	level->offset = (int32_t)fmax(-MAX_OFFSET, fmin(MAX_OFFSET, steps));
}

static void centre_on(struct level *level, struct moments ahead)
{
	set_offset(level, fit_peak(level, ahead.trusted, rint(-ahead.mean)));
	level->push = 0;
}

/* The best guess for a signal that is not around zero is that it stayed where it was. */
static void carry_on(struct level *level, const struct queue *queue)
{
	set_offset(level, rint(level->last - value_at(queue, queue->levelled)));
}

/* Whether the signal is slow, and has no fast part that would make carry_on() a wild guess. */
static bool stays_put(const struct level *level, const struct queue *queue, struct stretch ahead)
{
	struct stretch near = { ahead.start, ahead.count < MEAN_PIECE ? ahead.count : MEAN_PIECE };

	return mean_is_slow(&level->mean) &&
	       measure(queue, near, false).deviation < level->mean.wander / 4;
}

/* Returns false if the choice has to wait for more samples. */
static bool centre(struct level *level, const struct queue *queue, bool final)
{
	size_t available =
		(level->decodes_ahead ? queue->filled : queue->decided) - queue->levelled;
	size_t in_view = available < LEVEL_WINDOW ? available : LEVEL_WINDOW;
	struct stretch ahead = { queue->levelled, length_to_mark(queue, in_view, LEVEL_BREAKS) };

	if (ahead.count == available && available < level_delay(level) && !final)
		return false;
	if (!(level->due & MARK_NEW_LEVEL)) {
		if (has_slipped(level, queue, ahead))
			centre_on(level, measure(queue, ahead, true));
	} else if (stays_put(level, queue, ahead)) {
		carry_on(level, queue);
	} else {
		size_t unbroken = length_to_mark(queue, ahead.count, LEVEL_MARKS);

		/* A whole record has a plain mean, which is what the policy speaks of. */
		bool whole = ahead.count < LEVEL_WINDOW;

		if (!whole && unbroken >= MIN_EVIDENCE)
			ahead.count = unbroken;
		centre_on(level, measure(queue, ahead, !whole));
	}
	return true;
}

static bool choose_offset(struct level *level, const struct queue *queue, bool final)
{
	if (takes_means(level))
		return centre(level, queue, final);
	if (!(level->due & MARK_NEW_LEVEL) || level->absolute)
		return true;
	if (level->policy == UNFOLD_OFFSET_FIRST_SAMPLE && !level->started)
		level->offset = -queue->k[queue->levelled];
	else
		carry_on(level, queue);
	return true;
}

/* Returns false if it has to wait for more samples. */
static bool follow_marks(struct level *level, const struct queue *queue, bool final)
{
	if (!(level->due & MARK_TRUE_LEVEL)) {
		level->known &= !(level->due & MARK_NEW_LEVEL);
		return level->known || choose_offset(level, queue, final);
	}
	if (!level->ever_known && level->policy != UNFOLD_OFFSET_ZERO_MEAN) {
		choose_offset(level, queue, final);
		level->known_offset = level->offset;
	}
	level->known = level->ever_known = true;
	level->offset = level->known_offset;
	level->push = 0;
	return true;
}

bool level_advance(struct level *level, struct queue *queue, bool final)
{
	size_t available = queue->decided - queue->levelled;

	if (available == 0)
		return false;
	level->due |= queue->marks[queue->levelled] & LEVEL_MARKS;
	if (level->due && isnan(*queue_input(queue, queue->levelled))) {
		queue->levelled++;
		return true;
	}
	if (level->due && !follow_marks(level, queue, final))
		return false;
	level->due = 0;
	level->started = true;
	queue->levelled += length_to_mark(queue, available, LEVEL_MARKS);
	return true;
}

void level_observe(struct level *level, const struct sample_loops *loops, struct decided from,
		   const uint8_t *flags, size_t count)
{
	/* Under zero mean, doubt must not lead the level away step by step. */
	unsigned int skipped = takes_means(level) ? UNTRUSTED : UNFOLD_FLAG_MISSING;
	size_t end = count;

	while (end > 0 && (flags[end - 1] & skipped))
		end--;
	if (end > 0)
		level->last = (double)from.y[end - 1] + from.k[end - 1] + from.offset;
	if (takes_means(level) && !level->known)
		mean_add(&level->mean, loops, from, flags, count);
}

void level_summarize(const struct level *level, bool ended, struct unfold_summary *summary)
{
	const struct mean *mean = &level->mean;

	/* A correction would move the samples whose level is known as well. */
	if (level->ever_known)
		return;
	summary->level_sum = mean->total.sum + (double)level->steps * (double)mean->total.count;
	summary->level_count = mean->total.count;
	if (level->steps || !mean->total.count)
		return;

	double steps = fit_peak(level, mean->values, mean_correction(mean));

	summary->level_correction = (int32_t)steps;
	summary->level_contradicted = steps != 0 && (level->push || mean_is_off(mean, ended));
}
