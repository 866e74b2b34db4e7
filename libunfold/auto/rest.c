// SPDX-License-Identifier: MIT
#include "auto/rest.h"

#include <stdlib.h>
#include <string.h>

#include "auto/likelihood.h"

/* A shape is taken from smoothed values, a stride apart. A stretch shows VOTES of them. */
#define STRIDES SAMPLES(SHAPE_SPACING)
#define VOTES 8
#define MAX_STRIDE 16

/* The memory's mean is taken over this many windows. */
#define WINDOWS 17

void memory_restart(struct memory *memory, ptrdiff_t first)
{
	memory->count = memory->swing = memory->distrust = 0;
	memory->until = first;
	memory->axis = NAN;
}

void memory_shift(struct memory *memory, ptrdiff_t count)
{
	memory->until = max_index(memory->until - count, LONG_AGO);
}

void memory_extend(struct memory *memory, const struct path *path, ptrdiff_t end)
{
	ptrdiff_t start = max_index(max_index(memory->until, path->first), end - MEMORY), fresh = 0;

	/* What came before a stretch that was never offered no longer says where the signal is. */
	if (start > memory->until) {
		memory->count = 0;
		memory->axis = NAN;
	}
	for (ptrdiff_t n = start; n < end; n++)
		fresh += !(path->flags[n] & UNFOLD_FLAG_DOUBTFUL);

	ptrdiff_t kept = min_index(memory->count, MEMORY - fresh);

	memmove(memory->values, memory->values + memory->count - kept,
		(size_t)kept * sizeof(float));
	memory->count = kept;
	for (ptrdiff_t n = start; n < end; n++) {
		if (path->flags[n] & UNFOLD_FLAG_DOUBTFUL)
			continue;
		if (memory->count == 0)
			memory->base = path->k[n];
		memory->values[memory->count++] = path_value(path, n, memory->base);
	}
	memory->until = max_index(memory->until, end);
}

void memory_seed(struct memory *memory, const struct path *path, ptrdiff_t end)
{
	ptrdiff_t n = 0;

	memory->base = path->k[0];
	for (; n < min_index(end, MEMORY) &&
	       fabsf(path_value(path, n, memory->base) - path->y[0]) < REST_SPAN;
	     n++)
		memory->values[n] = path->y[n];
	memory->count = n < NEAR / 2 ? 0 : n;
}

/* How far the mean of the first two thirds is from that of the last, squared. */
static float unsteadiness(const float *values, ptrdiff_t count)
{
	ptrdiff_t part = count - count / 3;
	float change = tapered_mean(values, part) - tapered_mean(values + count - part, part);

	return change * change;
}

static float tapered_variance(const float *values, ptrdiff_t count, float mean)
{
	float squares[MEMORY];

	for (ptrdiff_t i = 0; i < count; i++)
		squares[i] = (values[i] - mean) * (values[i] - mean);
	return tapered_mean(squares, count);
}

/* The memory knows nothing of how waves larger than its own move a mean. The fewer, the more. */
static float new_wave_scatter(const float *values, ptrdiff_t count, float mean, float known)
{
	float variance = tapered_variance(values, count, mean), hysteresis = sqrtf(variance) / 2;
	float half_waves = 1, side = values[0] > mean ? 1 : -1;

	for (ptrdiff_t i = 0; i < count; i++) {
		if (side * (mean - values[i]) > hysteresis) {
			side = -side;
			half_waves++;
		}
	}
	return fmaxf(variance - 2 * known, 0) / (half_waves * half_waves);
}

/* Returns how many smoothed values there are, a stride apart. */
static ptrdiff_t smooth(const struct kernels *kernels, float *smoothed, const float *values,
			ptrdiff_t count, ptrdiff_t stride)
{
	ptrdiff_t width = 2 * STRIDES * stride, made = 0;
	float weights[2 * STRIDES * MAX_STRIDE], total = 0;

	for (ptrdiff_t i = 0; i < width; i++)
		total += weights[i] = taper(((float)i + 0.5f) / (float)width);
	for (ptrdiff_t first = 0; first + width <= count; first += stride)
		smoothed[made++] = kernels->dot(weights, values + first, (size_t)width) / total;
	return made;
}

/*
 * Sums how well the known shapes match one, by the shift from first_shift at which they do. Each
 * shift has four partial sums, so that no addition waits for the one before.
 */
static void count_votes(float totals[SHIFTS][4], const struct kernels *kernels, const float *shape,
			const float *known, ptrdiff_t count, int32_t first_shift)
{
	for (; count > 0; count -= SHAPE_GROUP, known += SHAPE_GROUP) {
		struct matches matches;
		uint64_t near = kernels->match_shape(shape, known, SHAPE_MISFIT, &matches);

		for (near &= UINT64_MAX >> max_index(SHAPE_GROUP - count, 0); near;
		     near &= near - 1) {
			int i = __builtin_ctzll(near);
			float shift = matches.steps[i] - (float)first_shift;

			if (shift >= 0 && shift < SHIFTS)
				totals[(int)shift][i % 4] +=
					1 - matches.misfits[i] * (1 / SHAPE_MISFIT);
		}
	}
}

/* Each shape of the stretch votes for the shifts at which the signal has had that shape before. */
static void weigh_shapes(struct level_evidence *evidence, const struct memory *memory,
			 const float *values, ptrdiff_t count, float discount)
{
	ptrdiff_t stride = min_index(min_index(count, memory->count) / 128 + 1, MAX_STRIDE);
	ptrdiff_t recalled = min_index(memory->count, stride * SURVEY);
	float past[SURVEY + SHAPE_GROUP] = { 0 }, own[SURVEY];
	ptrdiff_t known = smooth(memory->kernels, past, memory->values + memory->count - recalled,
				 recalled, stride) -
			  2 * STRIDES;
	ptrdiff_t shown = smooth(memory->kernels, own, values, count, stride) - 2 * STRIDES;

	if (known < 1 || shown < 1)
		return;

	float weight = SHAPE_WEIGHT * fminf((float)count / PROBE, 1) / discount;

	for (ptrdiff_t vote = 0; vote < VOTES; vote++) {
		const float *shape = own + (shown - 1) * vote / (VOTES - 1);
		float totals[SHIFTS][4] = { 0 };

		count_votes(totals, memory->kernels, shape, past, known, evidence->first_shift);
		for (int i = 0; i < SHIFTS; i++) {
			float total = (totals[i][0] + totals[i][1]) + (totals[i][2] + totals[i][3]);

			if (total > 0)
				evidence->shape_costs[i] -=
					weight *
					quick_log(1 + total / (NOVELTY * (float)known + 0.5f));
		}
	}
}

/* The least of the values, once they are multiplied by side. */
static float least_on(float side, const float *values, ptrdiff_t count)
{
	float least = INFINITY;

	for (ptrdiff_t i = 0; i < count; i++)
		least = side * values[i] < least ? side * values[i] : least;
	return least;
}

/* Pulses of one sign rest on a floor, and no shift is likely that takes them through it. */
static void weigh_floor(struct level_evidence *evidence, const struct memory *memory,
			const float *values, ptrdiff_t count)
{
	float floors[2], side;
	bool rests[2];

	for (int i = 0; i < 2; i++) {
		ptrdiff_t near = 0;

		side = i ? -1 : 1;
		floors[i] = least_on(side, memory->values, memory->count);
		for (ptrdiff_t n = 0; n < memory->count; n++)
			near += side * memory->values[n] < floors[i] + REST_SPAN;
		rests[i] = 4 * near > memory->count;
	}
	if (rests[0] == rests[1])
		return;
	side = rests[1] ? -1 : 1;

	float room = least_on(side, values, count) - floors[rests[1]] + REST_SPAN;

	for (int i = 0; i < SHIFTS; i++) {
		if (room + side * (float)count_sum(evidence->first_shift, i) < 0)
			evidence->shape_costs[i] += FLOOR_COST;
	}
}

static int ascending(const void *a, const void *b)
{
	return (*(const float *)a > *(const float *)b) - (*(const float *)a < *(const float *)b);
}

/*
 * The median of the memory's means over stretches of this length, and their variance by the
 * quartiles: a stretch that was given a wrong level must not mislead the next.
 */
static float usual_mean(const struct memory *memory, ptrdiff_t length, float *variance)
{
	float means[WINDOWS];

	length = min_index(length, memory->count - memory->count / 3);
	for (ptrdiff_t i = 0; i < WINDOWS; i++)
		means[i] = tapered_mean(
			memory->values + (memory->count - length) * i / (WINDOWS - 1), length);
	qsort(means, WINDOWS, sizeof(*means), ascending);

	float spread = (means[WINDOWS - 1 - WINDOWS / 4] - means[WINDOWS / 4]) / 1.35f;

	*variance = spread * spread;
	return means[WINDOWS / 2];
}

/* The median square by which the mean moves from one stretch of this length to the next. */
static float usual_drift(const struct memory *memory, ptrdiff_t length)
{
	float squares[WINDOWS];

	length = min_index(length, memory->count / 2);
	for (ptrdiff_t i = 0; i < WINDOWS; i++) {
		const float *first =
			memory->values + (memory->count - 2 * length) * i / (WINDOWS - 1);
		float drift = tapered_mean(first + length, length) - tapered_mean(first, length);

		squares[i] = drift * drift;
	}
	qsort(squares, WINDOWS, sizeof(*squares), ascending);
	return squares[WINDOWS / 2];
}

/*
 * Even a part of one wave, or of a decay, shows its axis: the bend at each point is in proportion to
 * the distance from it. Returns the axis of the samples, from base, or NaN if they show none.
 * That of a wave has to lie amid them.
 */
static float find_axis(const struct path *path, ptrdiff_t start, ptrdiff_t end, int32_t base,
		       bool of_wave)
{
	enum {
		BLOCKS = 16,
		LAG = 4,
		POINTS = BLOCKS - 2 * LAG
	};
	ptrdiff_t length = (end - start) / BLOCKS;
	double means[BLOCKS] = { 0 }, level = 0, bend = 0, xx = 0, xy = 0, yy = 0;

	for (ptrdiff_t i = 0; i < BLOCKS * length; i++)
		means[i / length] += path_value(path, start + i, base) / (double)length;
	for (int i = LAG; i < BLOCKS - LAG; i++) {
		level += means[i] / POINTS;
		bend += (means[i - LAG] - 2 * means[i] + means[i + LAG]) / POINTS;
	}
	for (int i = LAG; i < BLOCKS - LAG; i++) {
		double x = means[i] - level,
		       y = means[i - LAG] - 2 * means[i] + means[i + LAG] - bend;

		xx += x * x;
		xy += x * y;
		yy += y * y;
	}

	double slope = xy / xx, distance = bend / slope;
	double variance =
		(yy - slope * xy) / (slope * slope) * (1.0 / POINTS + distance * distance / xx);

	if (of_wave && 4 * distance * distance > xx / POINTS)
		return NAN;
	return variance < LEAST_SCATTER ? (float)(level - distance) : NAN;
}

/*
 * A break that did not show hides the axis of the whole, but not that of a wave before it. The start
 * of a decay would mislead, since a slower one may follow.
 */
static float find_first_axis(const struct path *path, ptrdiff_t start, ptrdiff_t end, int32_t base)
{
	float axis = find_axis(path, start, end, base, false);

	return isnan(axis) && end - start > PROBE ?
		       find_axis(path, start, start + PROBE, base, true) :
		       axis;
}

void memory_note_axis(struct memory *memory, const struct path *path, ptrdiff_t start,
		      ptrdiff_t end)
{
	double axis = (double)path->k[start] + find_first_axis(path, start, end, path->k[start]);

	/* Between pauses, one that disagrees has been given a wrong level. */
	if (!isnan(axis) && (!path->habits->breaks || isnan(memory->axis)))
		memory->axis = axis;
}

/* Where values come to lie still in the end, and how fast they creep there. */
struct plateau {
	float level, creep; /* NaN if they do not */
};

static struct plateau plateau_of(const float *values, ptrdiff_t count)
{
	const struct plateau none = { NAN, NAN };

	if (count < ANCHOR)
		return none;
	values += count - ANCHOR;

	float mean = tapered_mean(values, ANCHOR);

	if (!(tapered_variance(values, ANCHOR, mean) < CLEAN_RMS * CLEAN_RMS))
		return none;
	return (struct plateau){ mean, sqrtf(unsteadiness(values, ANCHOR)) * 3 / ANCHOR };
}

/*
 * A slip moves a plateau by whole steps, so a move by a fraction is the signal's own. The next moves
 * may be whole by chance.
 */
void memory_note_move(struct memory *memory, const struct path *path, ptrdiff_t start,
		      ptrdiff_t end)
{
	ptrdiff_t count = end - start, last = min_index(count, ANCHOR);
	float values[ANCHOR];

	for (ptrdiff_t i = 0; i < last; i++)
		values[i] = path_value(path, end - last + i, memory->base);

	struct plateau from = plateau_of(memory->values, memory->count),
		       to = plateau_of(values, last);
	float move = to.level - from.level, creep = fmaxf(from.creep, to.creep) * (float)count;

	if (fabsf(move - rintf(move)) > PLATEAU_MOVE + creep)
		memory->distrust = MOVE_MEMORY;
	else if (memory->distrust)
		memory->distrust--;
}

static void weigh_mean(struct level_evidence *evidence, const struct memory *memory,
		       const float *values, ptrdiff_t count, float unsteady, bool pauses)
{
	float wander, centre = usual_mean(memory, count, &wander);

	/* A signal that wanders by whole steps is likeliest to go on from where it was, if unpaused. */
	if (wander > 1 && memory->count >= SURVEY && !pauses) {
		ptrdiff_t near = min_index(min_index(count, memory->count), 2 * PROBE);

		evidence->centring = tapered_mean(memory->values + memory->count - near, near) -
				     tapered_mean(values, near);
		evidence->scatter =
			LEAST_SCATTER + 2 * usual_drift(memory, near) + unsteadiness(values, near);
		return;
	}

	float mean = tapered_mean(values, count);
	float known = tapered_variance(memory->values, memory->count, centre);

	evidence->centring = centre - mean;
	evidence->scatter =
		LEAST_SCATTER + wander + unsteady + new_wave_scatter(values, count, mean, known);
}

void level_weigh(struct level_evidence *evidence, const struct memory *memory,
		 const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	ptrdiff_t count = end - start;
	float values[SURVEY];

	assert(count > 0 && count <= SURVEY);
	*evidence = (struct level_evidence){ .scatter = INFINITY };
	if (memory->count == 0 || memory->distrust)
		return;
	for (ptrdiff_t i = 0; i < count; i++)
		values[i] = path_value(path, start + i, memory->base);

	float unsteady = unsteadiness(values, count);

	weigh_mean(evidence, memory, values, count, unsteady, path->habits->breaks);

	/* Only pauses call for the axis of a short part, which would not show a drift. */
	float axis = path->habits->breaks ? find_first_axis(path, start, end, memory->base) :
					    find_axis(path, start, end, memory->base, false);
	double centring = memory->axis - memory->base - axis;

	if (!isnan(centring) && evidence->scatter > 2 * LEAST_SCATTER) {
		evidence->centring = (float)centring;
		evidence->scatter = 2 * LEAST_SCATTER;
	}
	evidence->likeliest = count_sum(0, llrintf(evidence->centring));
	evidence->first_shift = count_sum(evidence->likeliest, -SHIFTS / 2);

	/* A slope looks alike at every level, so it cannot show that a signal has begun to leap. */
	weigh_shapes(evidence, memory, values, count,
		     path->habits->leaps ? 1 : 1 + unsteady / STEADY_MEAN);
	if (path->habits->leaps)
		weigh_floor(evidence, memory, values, count);
	for (int i = 0; i < SHIFTS; i++) {
		int32_t shift = count_sum(evidence->first_shift, i);

		if (level_cost(evidence, shift) < level_cost(evidence, evidence->likeliest))
			evidence->likeliest = shift;
	}
}

float level_cost(const struct level_evidence *evidence, int32_t shift)
{
	uint32_t index = (uint32_t)count_difference(shift, evidence->first_shift);
	float error = (float)shift - evidence->centring;

	return MEAN_WEIGHT * quick_log(1 + error * error /
						   (evidence->scatter + error * error / MEAN_CAP)) +
	       (index < SHIFTS ? evidence->shape_costs[index] : 0);
}

int32_t memory_tether(struct memory *memory, const struct path *path, ptrdiff_t start,
		      ptrdiff_t end)
{
	struct swing swing = path_swing(path, start, end);

	if (memory->swing == 0 || memory->distrust || end - start >= SURVEY - CHUNK) {
		/* Long doubt before the first calm goes out folded, and the calm has to be near it. */
		bool late =
			memory->swing == 0 && path_doubts(path, 0, start) - path->first >= GROWN;

		memory->home = late ? path->k[max_index(path->first, -1)] : swing.centre;
		memory->swing = swing.span;
	}
	memory->swing = swing.span > memory->swing ? swing.span : memory->swing;

	int32_t shift = count_difference(memory->home, swing.centre);

	return llabs(shift) > memory->swing ? shift : 0;
}
