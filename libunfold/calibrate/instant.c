// SPDX-License-Identifier: MIT
/*
 * Finds the step of a circuit that folds at once: decodes a few stretches with each step on a ladder, refines
 * each by fit.c, and keeps the one that makes the signal likeliest, if it behaves like a fold.
 */
#include "calibrate/instant.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include "calibrate/edges.h"
#include "calibrate/tuning.h"

#define MAX_STRETCHES (UNFOLD_CALIBRATE_SAMPLES / STRETCH)

struct stretch_set {
	const double *samples;
	size_t count;
	struct range range;
	struct range sustained; /* in ranges, about the middle */
	struct stretch stretches[MAX_STRETCHES];
	size_t used;
};

/* Wild outliers are clipped, so that no sum overflows. */
static double normalised(const struct stretch_set *set, double sample)
{
	double value = (sample - range_middle(set->range)) / range_width(set->range);

	return fmax(-2, fmin(2, value));
}

/* Stretches overlap by a little, so that they cover every sample and are all equally long. */
static size_t stretch_start(const struct stretch_set *set, size_t index, size_t total)
{
	return total > 1 ? (size_t)((double)(set->count - STRETCH) * (double)index /
				    (double)(total - 1)) :
			   0;
}

static bool may_fold(const struct stretch_set *set, size_t start, size_t count)
{
	const double *y = set->samples + start;

	for (size_t n = 1; n < count; n++) {
		if (fabs(y[n] - y[n - 1]) > LEAST_JUMP * range_width(set->range))
			return true;
	}
	return false;
}

/* Takes evenly from the stretches that may fold, or from all if none does; returns which. */
static bool choose_stretches(struct stretch_set *set)
{
	size_t total = (set->count + STRETCH - 1) / STRETCH;
	size_t length = total > 1 ? STRETCH : set->count;
	size_t folding = 0;

	for (size_t i = 0; i < total; i++)
		folding += may_fold(set, stretch_start(set, i, total), length);

	size_t eligible = folding ? folding : total;
	size_t wanted = eligible < MAX_STRETCHES ? eligible : MAX_STRETCHES;

	for (size_t i = 0, seen = 0; i < total && set->used < wanted; i++) {
		size_t start = stretch_start(set, i, total);
		struct stretch *stretch = &set->stretches[set->used];

		if ((folding && !may_fold(set, start, length)) ||
		    seen++ * wanted < set->used * eligible)
			continue;
		stretch->count = length;
		for (size_t n = 0; n < length; n++)
			stretch->y[n] = normalised(set, set->samples[start + n]);

		set->used++;
	}
	return folding != 0;
}

static double mean_folded_variance(const struct stretch *stretch)
{
	return mean_of(stretch->folded_variance, stretch->cells);
}

/* Finds the fold counts for the circuit's step, and then refines it. */
static int decode_and_fit(struct circuit *circuit, struct stretch *stretches, size_t count,
			  enum unfold_method method)
{
	struct unfold_options options;
	struct unfold *stream = NULL;

	unfold_options_init(&options, sizeof(options));
	options.lambda = circuit->step / 2;
	options.method = method;
	options.effort = UNFOLD_EFFORT_FAST;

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
	return circuit->evidence > LEAST_EVIDENCE && circuit->step > LEAST_STEP;
}

static double rung_step(int rung)
{
	return TOP_RUNG * pow(RUNG_RATIO, rung);
}

/* Once a rung below the best step has led back to it, the rest can only do worse. */
static int climb_ladder(struct stretch_set *set, enum unfold_method method, struct circuit *best)
{
	size_t count = set->used < LADDER_STRETCHES ? set->used : LADDER_STRETCHES;

	for (int rung = 0; rung < RUNGS; rung++) {
		struct circuit circuit = { .step = rung_step(rung) };
		int error = decode_and_fit(&circuit, set->stretches, count, method);

		if (error)
			return error;
		if (!is_plausible(&circuit))
			continue;

		bool confirms =
			rung_step(rung) < best->step && fabs(circuit.step / best->step - 1) < 0.005;

		if (circuit.evidence > best->evidence)
			*best = circuit;
		if (confirms)
			break;
	}
	return 0;
}

/* Overshoot looks like a larger step. Its terms cost precision, so they must prove themselves. */
static void allow_for_overshoot(struct stretch_set *set, struct circuit *circuit)
{
	struct circuit settling = *circuit;

	settling.settling = SETTLING;
	circuit_fit(&settling, set->stretches, set->used);
	circuit_fit(&settling, set->stretches, set->used);
	if (is_plausible(&settling) &&
	    settling.evidence > 1.02 * circuit->evidence + LEAST_EVIDENCE &&
	    fabs(settling.step - circuit->step) > 4 * settling.step_error)
		*circuit = settling;
	else
		circuit_fit(circuit, set->stretches, set->used);
}

/*
 * Folds that cannot be followed leave unpredictable samples that fill the range evenly, with a
 * kurtosis of 1.8. Noise that never folds has 3 or more, give or take 5 / sqrt(count).
 */
static bool looks_scrambled(const struct stretch_set *set)
{
	double count = 0, squares = 0, fourth_powers = 0;

	for (size_t i = 0; i < set->used; i++) {
		const struct stretch *stretch = &set->stretches[i];

		for (size_t cell = 0; cell < stretch->cells; cell++) {
			const double *y = stretch->y + stretch_cell_start(stretch, cell);

			for (size_t n = 0;
			     stretch->folded_variance[cell] > WILD_VARIANCE && n < CELL; n++) {
				count++;
				squares += y[n] * y[n];
				fourth_powers += y[n] * y[n] * y[n] * y[n];
			}
		}
	}
	return count >= 2 * CELL &&
	       fourth_powers * count < (2.55 - 5 / sqrt(count)) * squares * squares;
}

/* Jumps across most of the range, in cells that are far wilder than those around them. */
static bool has_lone_jumps(const struct stretch_set *set)
{
	size_t jumps = 0;

	for (size_t i = 0; i < set->used; i++) {
		const struct stretch *stretch = &set->stretches[i];
		double wild = 4 * mean_folded_variance(stretch);

		for (size_t cell = 0; cell < stretch->cells; cell++) {
			const double *y = stretch->y + stretch_cell_start(stretch, cell);

			for (ptrdiff_t n = 0; stretch->folded_variance[cell] > wild && n < CELL;
			     n++)
				jumps += fabs(y[n] - y[n - 1]) > 0.6 &&
					 fmax(fabs(y[n]), fabs(y[n - 1])) <= 0.5;
		}
	}
	return jumps >= 4;
}

/* In ranges. The stretch with the lowest floor has the least signal in it; a quartile is steadier. */
static double noise_level(const struct stretch_set *set, bool folds)
{
	double variances[MAX_STRETCHES];
	size_t count = 0;

	for (size_t i = 0; i < set->used; i++) {
		if (set->stretches[i].explained || !folds)
			variances[count++] = stretch_noise_variance(&set->stretches[i]);
	}
	return sqrt(quantile(variances, count, 0.25));
}

/*
 * A step reaches at least from the threshold to where the samples land. A fit that falls short has
 * hidden sharp peaks of the signal in its step, and then that distance is the better measure,
 * unless overshoot or noise has lengthened it. A precise fit is not overruled on the word of a few
 * samples. Returns whether the circuit can be believed.
 */
static bool reconcile(struct circuit *circuit, struct edge up, struct edge down, double noise)
{
	double reach = (up.threshold - up.landing + down.threshold - down.landing) / 2;
	bool precise = circuit->step_error < PRECISE_ERROR * circuit->step;
	double least = precise ? (1 - TOLERANCE) * (up.sure_reach + down.sure_reach) / 2 : reach;
	double blur = 6 * noise + 0.01 * reach;

	if (circuit->step + fabs(circuit->overshoot[0]) > least - blur)
		return true;
	circuit->step = reach;
	circuit->step_error = noise + reach / (double)(up.folds + down.folds);
	return !circuit->settling && noise < 0.02 * reach &&
	       reach < up.threshold + down.threshold + blur;
}

static void judge_circuit(const struct stretch_set *set, struct circuit *circuit,
			  struct unfold_calibration *result)
{
	struct edge up = edge_measure(set->stretches, set->used, circuit, set->sustained, 1);
	struct edge down = edge_measure(set->stretches, set->used, circuit, set->sustained, -1);
	double width = range_width(set->range);

	/* Steps that the signal takes anywhere in its range are its own. */
	if ((double)(up.at_edge + down.at_edge) <= AT_EDGE_SHARE * (double)(up.folds + down.folds))
		return;

	double noise = noise_level(set, true);

	/* With folds in one direction only, a folded ramp cannot be told from a sawtooth. */
	result->fit = UNFOLD_FIT_UNCLEAR;
	if (!up.folds || !down.folds || !reconcile(circuit, up, down, noise) ||
	    circuit->step_error > WORST_ERROR * circuit->step)
		return;

	/* A step that carried the signal past the other threshold would fold it straight back. */
	if ((1 - TOLERANCE) * circuit->step > up.ceiling + down.ceiling + CEILING_SIGMAS * noise)
		return;
	result->fit = UNFOLD_FIT_FOUND;
	result->step = circuit->step * width;
	result->step_error = circuit->step_error * width;
	result->offset += (up.threshold - down.threshold) / 2 * width;
	result->folds = up.folds + down.folds;
}

static int try_method(struct stretch_set *set, enum unfold_method method,
		      struct unfold_calibration *result)
{
	struct circuit circuit = { .step = 0 };
	int error = climb_ladder(set, method, &circuit);

	if (!error && is_plausible(&circuit))
		error = decode_and_fit(&circuit, set->stretches, set->used, method);
	if (!error && is_plausible(&circuit)) {
		allow_for_overshoot(set, &circuit);
		judge_circuit(set, &circuit, result);
	}
	return error;
}

/* Models the samples as they are, and returns the residual's variance. */
static double prepare(struct stretch_set *set, size_t order)
{
	double sum = 0;

	for (size_t i = 0; i < set->used; i++) {
		stretch_prepare(&set->stretches[i], order);
		sum += mean_folded_variance(&set->stretches[i]);
	}
	return sum / (double)set->used;
}

static int find_step(struct stretch_set *set, struct unfold_calibration *result)
{
	double with_short = prepare(set, SHORT_ORDER), with_long = prepare(set, MAX_ORDER);
	enum unfold_fit failure = looks_scrambled(set) || has_lone_jumps(set) ? UNFOLD_FIT_UNCLEAR :
										UNFOLD_FIT_NO_FOLDS;

	if (with_short > BY_HEART * with_long) {
		prepare(set, SHORT_ORDER);

		int error = try_method(set, UNFOLD_METHOD_DIFFERENCES, result);

		if (error || result->fit == UNFOLD_FIT_FOUND)
			return error;
		prepare(set, MAX_ORDER);
	}
	result->fit = failure;
	return try_method(set, UNFOLD_METHOD_AUTO, result);
}

int fit_instant_folds(const double *samples, size_t count, struct range sustained,
		      struct range range, struct unfold_calibration *result)
{
	struct stretch_set *set = calloc(1, sizeof(*set));
	int error = 0;

	if (!set)
		return -ENOMEM;
	set->samples = samples;
	set->count = count;
	set->range = range;
	set->sustained =
		(struct range){ normalised(set, sustained.low), normalised(set, sustained.high) };
	if (choose_stretches(set) && visits_middle(samples, count, range))
		error = find_step(set, result);
	if (result->fit != UNFOLD_FIT_FOUND)
		prepare(set, MAX_ORDER);
	if (!error)
		result->noise =
			noise_level(set, result->fit == UNFOLD_FIT_FOUND) * range_width(range);
	free(set);
	return error;
}
