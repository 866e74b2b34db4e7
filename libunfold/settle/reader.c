// SPDX-License-Identifier: MIT
#include "settle/reader.h"

#include <math.h>
#include <stdlib.h>

#include <unfold.h>

/* The mean of part of a block would belong to another time, so one hole makes it missing. */
static float average(struct samples samples, size_t start, size_t count)
{
	float sum = 0;

	for (size_t n = start; n < start + count; n++) {
		if (samples.flags && (samples.flags[n] & UNFOLD_FLAG_MISSING))
			return NAN;
		sum += samples.y[n];
	}
	return sum / (float)count;
}

static void replay(struct reader *reader, const struct model *model, size_t count)
{
	struct filter filter = reader->start;

	for (size_t m = 0; m < count; m++) {
		struct reading *reading = &reader->readings[m];

		filter_advance(&filter, model);
		filter_take(&filter, model, reader->blocks[m], reader->events[m],
			    &reading->crossing, &reading->update);
		reading->filter = filter;
	}
}

/* What the later blocks say of a state: Durbin and Koopman's r and N. */
struct hindsight {
	double pull[ORDER];
	double weight[ORDER][ORDER];
};

static struct residual project(const struct hindsight *later, const double *row)
{
	struct residual residual = { .score = dot(row, later->pull) };

	for (int i = 0; i < ORDER; i++)
		residual.weight += row[i] * dot(later->weight[i], row);
	return residual;
}

/* Takes hindsight back to before a measurement, and returns the residual of that. */
static struct residual undo_update(struct hindsight *later, const struct update *update)
{
	if (update->variance == 0)
		return (struct residual){ 0 };

	struct residual residual = project(later, update->gain);
	const double *row = update->row;
	double shared[ORDER];

	residual.score = update->error / update->variance - residual.score;
	residual.weight += 1 / update->variance;
	for (int i = 0; i < ORDER; i++)
		shared[i] = dot(later->weight[i], update->gain);
	for (int i = 0; i < ORDER; i++) {
		later->pull[i] += row[i] * residual.score;
		for (int j = 0; j < ORDER; j++)
			later->weight[i][j] += row[i] * row[j] * residual.weight -
					       row[i] * shared[j] - shared[i] * row[j];
	}
	return residual;
}

/* The transpose of extrapolate(). */
static void retract(double *state)
{
	state[2] += state[1] + state[0] / 2;
	state[1] += state[0];
}

static void undo_advance(struct hindsight *later)
{
	retract(later->pull);
	for (int i = 0; i < ORDER; i++)
		retract(later->weight[i]);
	for (int j = 0; j < ORDER; j++) {
		later->weight[2][j] += later->weight[1][j] + later->weight[0][j] / 2;
		later->weight[1][j] += later->weight[0][j];
	}
}

static void smooth(struct reader *reader, size_t count)
{
	struct hindsight later = { 0 };

	for (size_t m = count; m-- > 0;) {
		struct reading *reading = &reader->readings[m];
		const struct filter *filter = &reading->filter;

		for (int i = 0; i < ORDER; i++)
			reading->estimate[i] =
				filter->mean[i] + dot(filter->covariance[i], later.pull);
		reading->spread =
			filter->covariance[0][0] - project(&later, filter->covariance[0]).weight;
		if (reader->events[m].surprise == SURPRISE_BREAK)
			later = (struct hindsight){ 0 };
		reading->noise = undo_update(&later, &reading->update);
		reading->threshold = undo_update(&later, &reading->crossing);
		reading->jerk = project(&later, jerk_row);
		undo_advance(&later);
	}
}

size_t reader_read(struct reader *reader, const struct model *model, struct samples samples)
{
	size_t available = samples.count / model->block, count = available < RUN ? available : RUN;
	size_t undecided = samples.last && count == available ? 0 : LAG;

	if (count <= undecided)
		return 0;
	reader->count = count;
	for (size_t m = 0; m < count; m++)
		reader->blocks[m] = average(samples, m * model->block, model->block);
	track(&reader->tracker, model, &reader->start, reader->blind, reader->blocks, count,
	      reader->events);
	replay(reader, model, count);
	smooth(reader, count);
	reader->start = reader->readings[count - undecided - 1].filter;
	reader->blind = false;
	return count - undecided;
}

float estimate_at(const double *state, size_t block, size_t sample)
{
	double size = (double)block, time = ((double)sample - (size - 1) / 2) / size;

	/* A block's mean lies off the curve by its bend. */
	double bend = time * time - (1 - 1 / (size * size)) / 12;

	return (float)(state[0] + state[1] * time + state[2] * bend / 2);
}

bool reading_is_unsettled(const struct reading *reading, const struct model *model)
{
	return reading->filter.recent_count && abs(reading->filter.recent[0]) < model->span;
}
