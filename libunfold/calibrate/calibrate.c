// SPDX-License-Identifier: MIT
/*
 * Finds the step of a folding circuit: decodes a few stretches with each step on a ladder, refines
 * each by fit.c, and keeps the one that makes the signal likeliest, if it behaves like a fold.
 */
#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include <unfold-calibrate.h>

#include "calibrate/fit.h"
#include "calibrate/statistics.h"

/* The struct of the first release ends here. */
#define OLDEST_SIZE (offsetof(struct unfold_calibration, folds) + sizeof(size_t))

#define MIN_SAMPLES 24
#define MAX_STRETCHES (UNFOLD_CALIBRATE_SAMPLES / STRETCH)
#define LADDER_STRETCHES 6

/*
 * In ranges. Noise, overshoot and hysteresis make the step smaller than the range. Decoding with a
 * step that is off by half a rung is like decoding in noise at 28 dB.
 */
#define TOP_RUNG 1.08
#define RUNG_RATIO 0.92
#define RUNGS 10

/* A stretch cannot fold without a jump of this many ranges. */
#define LEAST_JUMP 0.3

/* In nats: what chance and a free step can gain on a signal that never folds is well below. */
#define LEAST_EVIDENCE 25

/* A step that is less certain than this share of itself is of no use. */
#define WORST_ERROR 0.03

struct survey {
	const double *samples;
	size_t count;
	struct range range;
	struct range sustained; /* in ranges, about the middle */
	struct stretch stretches[MAX_STRETCHES];
	size_t used;
	double scratch[MAX_STRETCHES * STRETCH * 2];
};

/* The folds in the clear cells of the explained stretches. */
struct tally {
	size_t folds;
	size_t rising;
	size_t at_edge; /* those where the signal was about to leave the range */
};

/* Wild outliers are clipped, so that no sum overflows. */
static double normalised(const struct survey *survey, double sample)
{
	double value = (sample - range_middle(survey->range)) / range_width(survey->range);

	return fmax(-2, fmin(2, value));
}

/* Stretches overlap by a little, so that they cover every sample and are all equally long. */
static size_t stretch_start(const struct survey *survey, size_t index, size_t total)
{
	return total > 1 ? (size_t)((double)(survey->count - STRETCH) * (double)index /
				    (double)(total - 1)) :
			   0;
}

/* A jump that comes straight back is an outlier. */
static bool may_fold(const struct survey *survey, size_t start, size_t count)
{
	const double *y = survey->samples + start;
	double least = LEAST_JUMP * range_width(survey->range);

	for (size_t n = 1; n + 1 < count; n++) {
		if (fabs(y[n] - y[n - 1]) > least && fabs(y[n + 1] - y[n - 1]) > least &&
		    (n < 2 || fabs(y[n] - y[n - 2]) > least))
			return true;
	}
	return false;
}

/* Takes evenly from the stretches that may fold, or from all if none does; returns which. */
static bool choose_stretches(struct survey *survey)
{
	size_t total = (survey->count + STRETCH - 1) / STRETCH;
	size_t length = total > 1 ? STRETCH : survey->count;
	size_t folding = 0;

	for (size_t i = 0; i < total; i++)
		folding += may_fold(survey, stretch_start(survey, i, total), length);

	size_t eligible = folding ? folding : total;
	size_t wanted = eligible < MAX_STRETCHES ? eligible : MAX_STRETCHES;

	for (size_t i = 0, seen = 0; i < total && survey->used < wanted; i++) {
		size_t start = stretch_start(survey, i, total);
		struct stretch *stretch = &survey->stretches[survey->used];

		if ((folding && !may_fold(survey, start, length)) ||
		    seen++ * wanted < survey->used * eligible)
			continue;
		stretch->count = length;
		for (size_t n = 0; n < length; n++)
			stretch->y[n] = normalised(survey, survey->samples[start + n]);
		stretch_prepare(stretch);
		survey->used++;
	}
	return folding != 0;
}

static double mean_folded_variance(const struct stretch *stretch)
{
	double sum = 0;

	for (size_t cell = 0; cell < stretch->cells; cell++)
		sum += stretch->folded_variance[cell];
	return sum / (double)stretch->cells;
}

static int compare_roughness(const void *a, const void *b)
{
	double first = mean_folded_variance(a), second = mean_folded_variance(b);

	return (first > second) - (first < second);
}

/*
 * Brings the stretches for the ladder to the front, from calm to wild: the calm ones may hardly
 * fold, and the wild ones may be hopeless.
 */
static size_t choose_for_ladder(struct survey *survey)
{
	if (survey->used <= LADDER_STRETCHES)
		return survey->used;
	qsort(survey->stretches, survey->used, sizeof(struct stretch), compare_roughness);
	for (size_t i = 0; i < LADDER_STRETCHES; i++) {
		struct stretch *chosen =
			&survey->stretches[(2 * i + 1) * survey->used / LADDER_STRETCHES / 2];
		struct stretch held = survey->stretches[i];

		survey->stretches[i] = *chosen;
		*chosen = held;
	}
	return LADDER_STRETCHES;
}

/* Finds the fold counts for the circuit's step, and then refines it. */
static int decode_and_fit(struct circuit *circuit, struct stretch *stretches, size_t count)
{
	struct unfold_options options;
	struct unfold *stream = NULL;

	unfold_options_init(&options, sizeof(options));
	options.lambda = circuit->step / 2;

	int error = unfold_new(&options, &stream);

	for (size_t i = 0; i < count && !error; i++) {
		struct unfold_block block = {
			.size = sizeof(block),
			.in = stretches[i].y,
			.in_count = stretches[i].count,
			.in_format = UNFOLD_FORMAT_F64,
			.boundary = UNFOLD_BOUNDARY_END,
			.folds = stretches[i].k,
			.out_capacity = STRETCH,
		};

		unfold_reset(stream);
		error = unfold_process(stream, &block);
	}
	unfold_delete(stream);
	if (!error)
		circuit_fit(circuit, stretches, count);
	return error;
}

static bool is_plausible(const struct circuit *circuit)
{
	return circuit->evidence > LEAST_EVIDENCE && circuit->step > 0.45 && circuit->step < 1.5;
}

/* Half the step explains the samples as well as the step, so a lower rung must do much better. */
static int climb_ladder(struct survey *survey, struct circuit *best)
{
	size_t count = choose_for_ladder(survey);

	for (int rung = 0; rung < RUNGS; rung++) {
		struct circuit circuit = { .step = TOP_RUNG * pow(RUNG_RATIO, rung) };
		int error = decode_and_fit(&circuit, survey->stretches, count);
		double handicap = circuit.step < 0.6 * best->step ? 1.5 : 1;

		if (error)
			return error;
		if (is_plausible(&circuit) && circuit.evidence > handicap * best->evidence)
			*best = circuit;
	}
	return 0;
}

/* Overshoot looks like a larger step. Its terms cost precision, so they must prove themselves. */
static void allow_for_overshoot(struct survey *survey, struct circuit *circuit)
{
	struct circuit settling = *circuit;

	settling.settling = SETTLING;
	circuit_fit(&settling, survey->stretches, survey->used);
	circuit_fit(&settling, survey->stretches, survey->used);
	if (is_plausible(&settling) &&
	    settling.evidence > 1.02 * circuit->evidence + LEAST_EVIDENCE &&
	    fabs(settling.step - circuit->step) > 4 * settling.step_error)
		*circuit = settling;
	else
		circuit_fit(circuit, survey->stretches, survey->used);
}

/* Also leaves the two samples of each fold in the scratch array. */
static void tally_cell(struct survey *survey, const struct stretch *stretch, size_t cell,
		       double step, struct tally *tally)
{
	const double slack = 0.15;
	size_t start = stretch_cell_start(stretch, cell);

	for (size_t n = start; n < start + CELL; n++) {
		int32_t change = stretch->k[n] - stretch->k[n - 1];
		double before = stretch->y[n - 1], unfolded = stretch->y[n] + step * change;

		if (change == 0)
			continue;
		survey->scratch[2 * tally->folds] = before;
		survey->scratch[2 * tally->folds + 1] = stretch->y[n];
		tally->folds++;
		tally->rising += change > 0;
		tally->at_edge += change > 0 ?
					  fmax(before, unfolded) > survey->sustained.high - slack :
					  fmin(before, unfolded) < survey->sustained.low + slack;
	}
}

static struct tally tally_folds(struct survey *survey, double step)
{
	struct tally tally = { 0 };

	for (size_t i = 0; i < survey->used; i++) {
		const struct stretch *stretch = &survey->stretches[i];

		for (size_t cell = 0; stretch->explained && cell < stretch->cells; cell++) {
			if (stretch_cell_is_clear(stretch, cell, step))
				tally_cell(survey, stretch, cell, step, &tally);
		}
	}
	return tally;
}

/*
 * Folds that cannot be followed leave unpredictable samples that fill the range evenly, with a
 * kurtosis of 1.8. Noise that never folds has 3 or more.
 */
static bool looks_scrambled(const struct survey *survey)
{
	double count = 0, squares = 0, fourth_powers = 0;

	for (size_t i = 0; i < survey->used; i++) {
		const struct stretch *stretch = &survey->stretches[i];

		for (size_t cell = 0; cell < stretch->cells; cell++) {
			const double *y = stretch->y + stretch_cell_start(stretch, cell);

			for (size_t n = 0; stretch->folded_variance[cell] > 0.03 && n < CELL; n++) {
				count++;
				squares += y[n] * y[n];
				fourth_powers += y[n] * y[n] * y[n] * y[n];
			}
		}
	}
	return count >= 2 * CELL && fourth_powers * count < 2.35 * squares * squares;
}

static void judge_circuit(struct survey *survey, const struct circuit *circuit,
			  struct unfold_calibration *result)
{
	struct tally tally = tally_folds(survey, circuit->step);
	double width = range_width(survey->range);

	/* Steps that the signal takes anywhere in its range are its own. */
	if (4 * tally.at_edge <= 3 * tally.folds)
		return;

	/* With folds in one direction only, a folded ramp cannot be told from a sawtooth. */
	result->fit = UNFOLD_FIT_UNCLEAR;
	if (tally.rising == 0 || tally.rising == tally.folds ||
	    circuit->step_error > WORST_ERROR * circuit->step)
		return;

	struct range ends = { quantile(survey->scratch, 2 * tally.folds, 0.03),
			      quantile(survey->scratch, 2 * tally.folds, 0.97) };

	result->fit = UNFOLD_FIT_FOUND;
	result->step = circuit->step * width;
	result->step_error = circuit->step_error * width;
	result->offset += range_middle(ends) * width;
	result->folds = tally.folds;
}

static int find_step(struct survey *survey, struct unfold_calibration *result)
{
	struct circuit circuit = { .step = 0 };
	int error = climb_ladder(survey, &circuit);

	if (!error && is_plausible(&circuit))
		error = decode_and_fit(&circuit, survey->stretches, survey->used);
	if (error)
		return error;
	if (looks_scrambled(survey))
		result->fit = UNFOLD_FIT_UNCLEAR;
	if (is_plausible(&circuit)) {
		allow_for_overshoot(survey, &circuit);
		judge_circuit(survey, &circuit, result);
	}
	for (size_t i = 0; result->fit != UNFOLD_FIT_FOUND && i < survey->used; i++)
		stretch_prepare(&survey->stretches[i]);
	return 0;
}

/* The stretch with the lowest floor has the least signal in it; a quartile is steadier. */
static double noise_level(struct survey *survey, bool folds)
{
	size_t count = 0;

	for (size_t i = 0; i < survey->used; i++) {
		if (survey->stretches[i].explained || !folds)
			survey->scratch[count++] = stretch_noise_variance(&survey->stretches[i]);
	}
	return sqrt(quantile(survey->scratch, count, 0.25)) * range_width(survey->range);
}

static int measure(const double *samples, size_t count, struct unfold_calibration *result)
{
	struct range sustained = sustained_range(samples, count);
	struct range range = full_range(samples, count, sustained);

	result->offset = range_middle(range);
	if (count < MIN_SAMPLES || !isnormal(range_width(range)))
		return 0;

	struct survey *survey = calloc(1, sizeof(*survey));
	int error = 0;

	if (!survey)
		return -ENOMEM;
	survey->samples = samples;
	survey->count = count;
	survey->range = range;
	survey->sustained = (struct range){ normalised(survey, sustained.low),
					    normalised(survey, sustained.high) };
	if (choose_stretches(survey) && visits_middle(samples, count, range))
		error = find_step(survey, result);
	if (!error)
		result->noise = noise_level(survey, result->fit == UNFOLD_FIT_FOUND);
	free(survey);
	return error;
}

int unfold_calibrate(const double *samples, size_t count, struct unfold_calibration *calibration)
{
	if (!calibration || calibration->size < OLDEST_SIZE || (count && !samples))
		return -EINVAL;
	if (!all_finite(samples, count))
		return -EDOM;

	struct unfold_calibration result = { .size = calibration->size,
					     .fit = UNFOLD_FIT_NO_FOLDS };
	int error = count ? measure(samples, count, &result) : 0;

	if (!error)
		*calibration = result;
	return error;
}
