// SPDX-License-Identifier: MIT
#include "formats/axis.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "cli/message.h"
#include "formats/timeline.h"

#define SECONDS_PER_DAY 86400

/* With a larger share of odd steps, they are jitter and not gaps. */
#define MOST_ODD_SHARE 0.1

/* In an uneven column, a step is a gap only if it is this many times the longest in the head. */
#define UNEVEN_GAP_FACTOR 4

#define FEWEST_IN_PATTERN 6
#define HARMLESS_JITTER 0.02
#define HARMLESS_RATE_ERROR 1e-3

struct step {
	double size, resolution;
};

/*
 * Dates are not read, so a clock that goes far back has passed midnight. The resolution is what the
 * last digit is worth: a series has either a fixed number of decimals or a fixed number of
 * significant digits, and may drop trailing zeros.
 */
static struct step take_step(struct axis *axis, struct stamp stamp)
{
	double size = stamp.value - axis->previous;
	double level = fmax(fabs(stamp.value), fabs(axis->previous));
	bool midnight = axis->is_clock && size < -SECONDS_PER_DAY / 2.0;

	axis->previous = stamp.value;
	axis->days += midnight;
	axis->place = stamp.place < axis->place ? stamp.place : axis->place;
	axis->digits = stamp.digits > axis->digits ? stamp.digits : axis->digits;
	size += midnight * SECONDS_PER_DAY;

	/* Most steps are the usual one, and the logarithm would take longer than all the rest. */
	if (fabs(size - axis->step) < HARMLESS_JITTER * axis->step)
		return (struct step){ size, 0 };

	double place = fmax(floor(log10(level)) + 1 - axis->digits, axis->place);

	return (struct step){ size, fmax(pow(10, place), 4 * DBL_EPSILON * level) };
}

/* Rounding both ends changes a step by less than the resolution. */
static bool is_odd(struct step step, double usual)
{
	return fabs(step.size - usual) > fmax(usual / 2, 0.999 * step.resolution);
}

/* A gap is a whole number of steps, or goes back. */
static bool is_uneven(const struct axis *axis, struct step step)
{
	double steps = axis->regular ? fmax(rint(step.size / axis->step), 1) : 1;
	double tolerance = axis->step * (HARMLESS_JITTER + 4 * (steps - 1) * axis->step_error);

	return step.size >= 0 && fabs(step.size - steps * axis->step) > tolerance + step.resolution;
}

static int compare_steps(const void *a, const void *b)
{
	double first = ((const struct step *)a)->size, second = ((const struct step *)b)->size;

	return (first > second) - (first < second);
}

/*
 * Fits lines of one slope to the runs of steps that are near `usual`, trusting finely printed stamps
 * most. Rounding errors are not independent, so the error is not divided by the root of their number.
 */
static bool try_step(struct axis *axis, const struct step *steps, size_t count, double usual)
{
	double xx = 0, xy = 0, yy = 0, total = 0, dx = 0, dy = 0;
	size_t odd = 0;

	for (size_t i = 0; i < count; i++) {
		double weight = pow(steps[i].resolution / usual + HARMLESS_JITTER, -2);

		if (is_odd(steps[i], usual)) {
			odd++;
			total = dx = dy = 0;
			continue;
		}
		total = total != 0 ? total : weight;

		/* dx and dy lead from the run's weighted mean to its newest point. */
		double kept = total / (total + weight);

		dx += 1;
		dy += steps[i].size / usual - 1;
		xx += weight * kept * dx * dx;
		xy += weight * kept * dx * dy;
		yy += weight * kept * dy * dy;
		dx *= kept;
		dy *= kept;
		total += weight;
	}
	if (!(xy / xx > -1) || (double)odd > ceil(MOST_ODD_SHARE * (double)count))
		return false;
	axis->step = usual * (1 + xy / xx);
	axis->step_error = sqrt(fmax(yy * xx - xy * xy, 0)) / (xx + xy) / 2;
	return true;
}

/*
 * Rounding lengthens steps in a regular pattern, so the column never strays from a straight line
 * by more than its resolution. Lost samples do not.
 */
static bool is_rounded_line(const struct step *steps, size_t count, double mean)
{
	double stray = 0, lowest = 0, highest = 0;
	size_t longer = 0, shorter = 0;

	for (size_t i = 0; i < count; i++) {
		stray += steps[i].size - mean;
		lowest = stray < lowest ? stray : lowest;
		highest = stray > highest ? stray : highest;
		longer += steps[i].size > mean;
		shorter += steps[i].size < mean;
	}
	return longer >= FEWEST_IN_PATTERN && shorter >= FEWEST_IN_PATTERN &&
	       highest - lowest <= 1.5 * steps[count - 1].resolution;
}

static void judge_steps(struct axis *axis, struct step *steps, size_t count)
{
	size_t falls = 0;
	double rise = 0;

	for (size_t i = 0; i < count; i++) {
		falls += steps[i].size < 0;
		rise += fmax(steps[i].size, 0);
	}
	axis->rising = rise > 0 && isfinite(rise) && 50 * falls <= count;
	axis->restarts = falls;
	if (!axis->rising)
		return;
	axis->step = rise / (double)count;
	axis->step_error = 1e-4;

	struct step *sorted = memcpy(steps + count, steps, count * sizeof(*steps));

	qsort(sorted, count, sizeof(*steps), compare_steps);
	axis->longest_step = sorted[count - 1].size;

	/* The median ignores gaps. The mean is for times that are printed coarsely, or jitter. */
	double median = sorted[(count - 1) / 2].size;

	axis->regular = (!is_rounded_line(steps, count, axis->step) && median > 0 &&
			 try_step(axis, steps, count, median)) ||
			try_step(axis, steps, count, axis->step);
	for (size_t i = 0; i < count; i++)
		axis->uneven |= !axis->regular || is_uneven(axis, steps[i]);
}

struct axis axis_measure(const struct stamp *stamps, size_t count, bool is_clock)
{
	struct axis axis = { .is_clock = is_clock, .whole = true, .place = DBL_MAX_10_EXP };
	struct step *steps = allocate(2 * count, sizeof(*steps));

	for (size_t i = 0; i < count; i++) {
		steps[i] = take_step(&axis, stamps[i]);
		axis.whole &= stamps[i].value == rint(stamps[i].value);
	}
	if (count) {
		axis.first = axis.previous = stamps->value;
		judge_steps(&axis, steps + 1, count - 1);
	}
	axis.days = 0;
	free(steps);
	return axis;
}

static void warn_of_unevenness(const struct source *source, uint64_t from)
{
	warning("%s: the time does not rise evenly from sample %" PRIu64
		" on; recovery needs evenly spaced samples, and takes them to be",
		source->name, from);
}

void axis_time_source(struct axis *axis, struct source *source, double per_second)
{
	if (fabs(per_second / source->rate / axis->step - 1) <= 4 * axis->step_error + 1e-9) {
		axis->step = per_second / source->rate;
		axis->step_error = 0;
	}
	axis->source = source;
	axis->per_second = per_second;
	source->rate = rate_of_period(axis->step / per_second, axis->step_error);
	source->start_time = axis->first / per_second;
	source->times = timeline_new();
	if (axis->uneven)
		warn_of_unevenness(source, 0);
	else if (axis->step_error > HARMLESS_RATE_ERROR)
		warning("%s: the times are so coarse that the rate may be %.2g%% off; --rate sets it",
			source->name, 200 * axis->step_error);
}

int axis_advance(struct axis *axis, struct stamp stamp, uint64_t *lost)
{
	struct step step = take_step(axis, stamp);
	uint64_t frame = axis->count++;

	if (axis->source && frame && !axis->uneven && is_uneven(axis, step)) {
		warn_of_unevenness(axis->source, frame);
		axis->uneven = true;
	}
	if (axis->source && axis->uneven &&
	    timeline_add(axis->source->times, frame,
			 stamp.value / axis->per_second + axis->days * SECONDS_PER_DAY))
		return -1;
	if (frame == 0 ||
	    (axis->regular ? !is_odd(step, axis->step) :
			     step.size >= 0 && step.size <= UNEVEN_GAP_FACTOR * axis->longest_step))
		return 0;

	double missing = rint(step.size / axis->step) - 1;

	*lost = missing >= 1 && missing <= 0x1p48 ? (uint64_t)missing : 0;

	/* A time stamp that comes early has lost nothing, unless it goes back. */
	return step.size > axis->step || step.size < 0;
}

double rate_of_period(double period, double error)
{
	double rate = 1 / period;
	char text[32];

	if (!(rate >= 1e-15 && rate <= 1e15))
		return 0;
	for (int digits = 1; digits <= 12; digits++) {
		snprintf(text, sizeof(text), "%.*g", digits, rate);
		if (fabs(strtod(text, NULL) / rate - 1) <= error + 1e-11)
			break;
	}
	return strtod(text, NULL);
}
