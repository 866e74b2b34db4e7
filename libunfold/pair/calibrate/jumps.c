// SPDX-License-Identifier: MIT
#include "pair/calibrate/jumps.h"

#include <math.h>
#include <string.h>

#include "pair/vernier.h"

/* Of those that leave the line, and again of those that stay on it. */
#define MOST_JUMPS 768

/* In deviations: a jump that leaves the line, and one that fits a pair of counts. */
#define OFF_LINE 6
#define FITS 3.5

/* A step lies between these shares of its channel's range: hysteresis makes it smaller. */
#define LEAST_STEP 0.55
#define MOST_STEP 1.1
#define STEP_BINS 4096
#define PEAKS 3
#define MOST_GUESSES (2 * PEAKS + 1)

#define MOST_FOLDS 256

/* The signal's jumps are sorted into octaves, from half a step up. */
#define OCTAVES 11
#define UNSEEN 0.02

/* In nats: how much worse than meaningless a jump is that fits no counts. */
#define UNEXPLAINED 3

/*
 * With thresholds of 64 and 63, white noise fits steps of 63 and 62 as well, so steps are drawn to
 * the ranges. In nats a jump for each unit of log(step / range); the pull eases past a firm one.
 */
#define RANGE_PULL 20
#define FIRM_PULL 0.5
#define FAR_PULL 3

struct jump {
	double y, z;
};

struct jumps {
	struct jump all[2 * MOST_JUMPS];
	size_t count;
};

/* What a guess has learned so far. Close lines would fit any noise, were folds not priced. */
struct habits {
	double noise; /* of a difference */
	int folds; /* the most that are tried beyond the least jump */
	double prices[OCTAVES]; /* of a jump, in nats */
};

struct reading {
	double k, j, error, cost;
	int octave;
};

static struct jump jump_at(const struct record *record, size_t move)
{
	size_t from = record->moves[move - 1], to = record->moves[move];

	return (struct jump){ record->y.samples[to] - record->y.samples[from],
			      record->z.samples[to] - record->z.samples[from] };
}

static double leap(struct jump jump, const struct model *model)
{
	return fabs(jump.z - model->gain * jump.y);
}

/* Takes evenly from the jumps that leave the line, or from the others. */
static void take(const struct record *record, const struct model *model, bool leaps,
		 struct jumps *jumps)
{
	double limit = OFF_LINE * model->noise;
	size_t total = 0, seen = 0, taken = 0;

	for (size_t move = 1; move < record->move_count; move++)
		total += (leap(jump_at(record, move), model) > limit) == leaps;
	for (size_t move = 1; move < record->move_count; move++) {
		struct jump jump = jump_at(record, move);

		if ((leap(jump, model) > limit) == leaps && seen++ * MOST_JUMPS >= taken * total)
			jumps->all[jumps->count + taken++] = jump;
	}
	jumps->count += taken;
}

/* Adds the sizes at which leaps pile up, the likeliest first. Returns how many. */
static size_t find_peaks(struct record *record, const struct model *model, double range,
			 double blur, double *sizes)
{
	double *heights = record->scratch, bin = (MOST_STEP - LEAST_STEP) * range / STEP_BINS;
	ptrdiff_t reach = (ptrdiff_t)fmin(2 + 2 * blur / bin, STEP_BINS / 16.0);
	size_t count = 0;

	memset(heights, 0, STEP_BINS * sizeof(*heights));
	for (size_t move = 1; move < record->move_count; move++) {
		double at = (leap(jump_at(record, move), model) - LEAST_STEP * range) / bin;

		for (ptrdiff_t i = -reach; at > 0 && at < STEP_BINS && i <= reach; i++) {
			if ((ptrdiff_t)at + i >= 0 && (ptrdiff_t)at + i < STEP_BINS)
				heights[(ptrdiff_t)at + i] +=
					(double)((reach + 1) * (reach + 1) - i * i);
		}
	}
	for (; count < PEAKS; count++) {
		ptrdiff_t best = -1;
		double most = 0;

		for (ptrdiff_t i = 0; i < STEP_BINS; i++) {
			double size = LEAST_STEP + bin * (double)i / range;
			double merit = heights[i] / (0.05 + fabs(size - 1));

			if (merit > most) {
				most = merit;
				best = i;
			}
		}
		if (best < 0)
			break;
		sizes[count] = LEAST_STEP * range + bin * ((double)best + 0.5);
		for (ptrdiff_t i = best - 2 * reach; i <= best + 2 * reach; i++) {
			if (i >= 0 && i < STEP_BINS)
				heights[i] = 0;
		}
	}
	return count;
}

/* Slow errors widen the lines more than they do the leaps, so a finer look is taken too. */
static size_t guess_steps(struct record *record, const struct model *model, double range,
			  double known, double *sizes)
{
	sizes[0] = known != 0 ? known : range;
	if (known != 0)
		return 1;

	size_t count = 1 + find_peaks(record, model, range, 2 * model->noise, sizes + 1);

	return count + find_peaks(record, model, range, model->noise / 3, sizes + count);
}

static int octave_of(double steps)
{
	int octave = fabs(steps) < 0.5 ? 0 : 2 + ilogb(steps);

	return octave < OCTAVES ? octave : OCTAVES - 1;
}

/* The likeliest counts. The error is NaN if none fit. */
static struct reading read_jump(struct jump jump, const struct model *model,
				const struct habits *habits)
{
	double steps = model->gain * jump.y / model->rise, least = nearest(-steps);
	double noise = habits->noise;
	struct reading best = { .error = NAN, .cost = log(model->step / noise) + UNEXPLAINED };

	for (int i = 0; i <= 2 * habits->folds; i++) {
		double k = least + (i % 2 ? (i + 1) >> 1 : -(i >> 1));
		double turns = (model->gain * jump.y + model->rise * k - jump.z) / model->step;
		double error = -wrap(turns) * model->step;

		if (fabs(error) > FITS * noise)
			continue;

		int octave = octave_of(steps + k);
		double cost = error * error / (2 * noise * noise) + habits->prices[octave];

		if (cost < best.cost)
			best = (struct reading){ k, nearest(turns), error, cost, octave };
	}
	return best;
}

/* Fits the model and the habits to the jumps that have counts. */
static void refit(const struct jumps *jumps, struct model *model, struct habits *habits)
{
	struct regression regression = { 0 };
	double changes[TERMS], errors[TERMS], seen[OCTAVES] = { 0 }, squares = 0, count = 0;

	for (size_t i = 0; i < jumps->count; i++) {
		struct reading reading = read_jump(jumps->all[i], model, habits);

		if (isnan(reading.error))
			continue;
		regression_add(&regression,
			       (double[TERMS]){ jumps->all[i].y, reading.k, -reading.j },
			       reading.error);
		squares += reading.error * reading.error;
		seen[reading.octave]++;
		count++;
	}
	if (count < 4 * TERMS)
		return;
	regression_solve(&regression, changes, errors);
	model->gain += changes[0];
	model->rise += changes[1];
	model->step += changes[2];
	habits->noise = fmax(sqrt(squares / count), 1e-6 * model->step);

	/* An octave that has not been tried gets a chance all the same. */
	for (int octave = 0; octave < OCTAVES; octave++)
		habits->prices[octave] =
			M_LN2 * (octave ? octave - 1 : 0) - log(seen[octave] / count + UNSEEN);
}

/* In nats a jump, over all of the record alike, so that models of any slope can be compared. */
static double judge(const struct record *record, const struct model *model,
		    const struct habits *habits)
{
	size_t stride = 1 + record->move_count / MOST_JUMPS / 2;
	double misfit = fabs(log(model->rise / model->gain / record->y.width)) +
			fabs(log(model->step / record->z.width));
	double cost = 0, count = 0;

	for (size_t move = 1; move < record->move_count; move += stride) {
		struct reading reading = read_jump(jump_at(record, move), model, habits);

		cost += reading.cost + log(habits->noise / model->step);
		if (reading.k != 0 || reading.j != 0)
			cost += fmin(RANGE_PULL * misfit, FIRM_PULL + FAR_PULL * misfit);
		count++;
	}
	return cost / count;
}

static bool is_step(double step, double range)
{
	return step > LEAST_STEP * range && step < MOST_STEP * range;
}

bool jumps_plausible(const struct record *record, const struct model *model)
{
	return is_step(model->rise / model->gain, record->y.width) &&
	       (model->step == 0 || is_step(model->step, record->z.width));
}

/* Steps that are roughly right explain the small counts, and those make them right for larger. */
static double grow(const struct record *record, const struct jumps *jumps, struct model *model)
{
	struct habits habits = { .noise = 2 * model->noise };

	for (int round = 0;; round++) {
		refit(jumps, model, &habits);
		if (!jumps_plausible(record, model))
			return INFINITY;
		if (round < 2)
			continue;
		if (habits.folds >= MOST_FOLDS ||
		    4 * FITS * habits.noise * habits.folds > model->step)
			break;
		habits.folds = habits.folds ? 2 * habits.folds : 1;
	}
	model->noise = habits.noise / M_SQRT2;
	return judge(record, model, &habits);
}

bool jumps_leave_line(const struct record *record, const struct model *model)
{
	double least = LEAST_STEP * fmin(fabs(model->gain) * record->y.width, record->z.width);
	size_t far = 0;

	for (size_t move = 1; move < record->move_count; move++)
		far += leap(jump_at(record, move), model) > least;
	return far >= 2;
}

double jumps_fit(struct record *record, double first_step, double partner_step, struct model *model)
{
	double rises[MOST_GUESSES], steps[MOST_GUESSES], least = INFINITY;
	double gain = fabs(model->gain);
	size_t rise_count =
		guess_steps(record, model, gain * record->y.width, gain * first_step, rises);
	size_t step_count = guess_steps(record, model, record->z.width, partner_step, steps);
	struct jumps jumps = { .count = 0 };
	struct model lines = *model;

	take(record, model, true, &jumps);
	take(record, model, false, &jumps);
	for (size_t i = 0; i < rise_count * step_count; i++) {
		struct model tried = lines;

		tried.rise = copysign(rises[i / step_count], lines.gain);
		tried.step = steps[i % step_count];

		double cost = grow(record, &jumps, &tried);

		if (cost < least) {
			least = cost;
			*model = tried;
		}
	}
	return least;
}
