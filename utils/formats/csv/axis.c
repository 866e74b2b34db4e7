// SPDX-License-Identifier: MIT
#include "formats/csv/axis.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#define MOST_MEASURED_ROWS 4096
#define SECONDS_PER_DAY 86400

/* With a larger share of odd steps, they are jitter and not gaps. */
#define MOST_ODD_SHARE 0.1

/* In an uneven column, a step is a gap only if it is this many times the longest in the head. */
#define UNEVEN_GAP_FACTOR 4

#define FEWEST_IN_PATTERN 6

struct step {
	double size, resolution;
};

bool axis_parse(const struct axis *axis, struct cell cell, struct number *number)
{
	return (axis->is_clock ? cell_clock(cell, number) :
				 cell_number(cell, axis->mark, number)) &&
	       isfinite(number->value);
}

/* Dates are not read, so a clock that goes far back has passed midnight. */
static double take_step(struct axis *axis, const struct number *number)
{
	double step = number->value - axis->previous;

	axis->previous = number->value;
	axis->place = number->place < axis->place ? number->place : axis->place;
	axis->digits = number->digits > axis->digits ? number->digits : axis->digits;
	return axis->is_clock && step < -SECONDS_PER_DAY / 2.0 ? step + SECONDS_PER_DAY : step;
}

/*
 * What the last printed digit is worth, in the step that was just taken. A column has either a
 * fixed number of decimals or a fixed number of significant digits, and may drop trailing zeros.
 */
static double resolution(const struct axis *axis, double step)
{
	double size = fmax(fabs(axis->previous), fabs(axis->previous - step));
	double place = fmax(floor(log10(size)) + 1 - axis->digits, axis->place);

	return fmax(pow(10, place), 4 * DBL_EPSILON * size);
}

/* Rounding both ends changes a step by less than the resolution. */
static bool is_odd(struct step step, double usual)
{
	return fabs(step.size - usual) > fmax(usual / 2, 0.999 * step.resolution);
}

static int compare_steps(const void *a, const void *b)
{
	double first = ((const struct step *)a)->size, second = ((const struct step *)b)->size;

	return (first > second) - (first < second);
}

/* Averages the steps that are near `usual`. They are sorted. */
static bool try_step(struct axis *axis, const struct step *steps, size_t count, double usual)
{
	double sum = 0, shortest = INFINITY, longest = 0;
	size_t even = 0;

	for (size_t i = 0; i < count; i++) {
		if (is_odd(steps[i], usual))
			continue;
		even++;
		sum += steps[i].size;
		shortest = fmin(shortest, steps[i].size);
		longest = steps[i].size;
	}
	if (!(sum > 0) || (double)(count - even) > ceil(MOST_ODD_SHARE * (double)count))
		return false;
	axis->step = sum / (double)even;
	axis->step_error = (longest - shortest) / sum;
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
	if (!axis->rising)
		return;
	axis->step = rise / (double)count;
	axis->step_error = 1e-4;

	bool rounded = is_rounded_line(steps, count, axis->step);

	qsort(steps, count, sizeof(*steps), compare_steps);
	axis->longest_step = steps[count - 1].size;

	/* The median ignores gaps. The mean is for times that are printed coarsely, or jitter. */
	double median = steps[(count - 1) / 2].size;

	axis->regular = (!rounded && median > 0 && try_step(axis, steps, count, median)) ||
			try_step(axis, steps, count, axis->step);
}

struct axis axis_measure(const struct table *table, size_t column)
{
	struct axis axis = {
		.column = column,
		.mark = table->dialect.mark,
		.is_clock = !table->numeric[column],
		.whole = true,
		.place = DBL_MAX_10_EXP,
	};
	struct step *steps = allocate(MOST_MEASURED_ROWS, sizeof(*steps));
	size_t count = 0, index = table->first_row;
	struct number number;
	struct row row;

	while (count < MOST_MEASURED_ROWS && table_next_row(table, &index, &row)) {
		if (!axis_parse(&axis, row_cell(&row, column), &number))
			continue;

		double size = take_step(&axis, &number);

		axis.whole &= number.value == rint(number.value);
		if (axis.started)
			steps[count++] = (struct step){ size, resolution(&axis, size) };
		else
			axis.first = number.value;
		axis.started = true;
	}
	judge_steps(&axis, steps, count);
	free(steps);
	axis.started = false;
	return axis;
}

void axis_refine(struct axis *axis, double step)
{
	if (axis->rising && fabs(step / axis->step - 1) <= 2 * axis->step_error + 1e-9) {
		axis->step = step;
		axis->step_error = 0;
	}
}

bool axis_advance(struct axis *axis, const struct number *number, uint64_t *lost)
{
	double size = take_step(axis, number);
	bool first = !axis->started;

	axis->started = true;
	if (first || !axis->rising || fabs(size - axis->step) <= axis->step / 2)
		return false;
	if (axis->regular ? !is_odd((struct step){ size, resolution(axis, size) }, axis->step) :
			    size >= 0 && size <= UNEVEN_GAP_FACTOR * axis->longest_step)
		return false;

	double missing = rint(size / axis->step) - 1;

	*lost = missing >= 1 && missing <= 0x1p48 ? (uint64_t)missing : 0;

	/* A time stamp that comes early has lost nothing, unless it goes back. */
	return size > axis->step || size < 0;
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
