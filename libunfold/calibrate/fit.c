// SPDX-License-Identifier: MIT
#include "calibrate/fit.h"

#include <math.h>
#include <string.h>

#include "calibrate/cholesky.h"
#include "calibrate/statistics.h"
#include "calibrate/tuning.h"

/* Digital silence must not get infinite weight. This is below the noise of 16 bits. */
#define LEAST_VARIANCE 1e-12

/* Weighted least squares: the lower triangle of the normal equations. */
struct regression {
	size_t size;
	double matrix[MAX_ORDER][MAX_ORDER];
	double vector[MAX_ORDER];
};

/* One more row: regressors . solution should cancel value. */
static void regression_add(struct regression *problem, const double *regressors, double value,
			   double weight)
{
	for (size_t i = 0; i < problem->size; i++) {
		double weighted = weight * regressors[i];

		for (size_t j = 0; j <= i; j++)
			problem->matrix[i][j] += weighted * regressors[j];
		problem->vector[i] -= weighted * value;
	}
}

/* The last diagonal entry becomes 1 / the last unknown's error. */
static bool regression_solve(struct regression *problem, double *solution)
{
	if (!cholesky_factor(problem->matrix, MAX_ORDER, problem->size))
		return false;
	memcpy(solution, problem->vector, problem->size * sizeof(*solution));
	cholesky_solve(problem->matrix, MAX_ORDER, problem->size, solution);
	return true;
}

/* The residual at x[0]. */
static double residual(const struct stretch *stretch, const double *x)
{
	double sum = 0;

	for (size_t lag = 0; lag <= stretch->order; lag++)
		sum += stretch->filter[lag] * *(x - lag);
	return sum;
}

/*
 * The part of the signal that overshoot term j multiplies; j = settling gives the step's part.
 * Counts before the stretch are taken to equal its first.
 */
static double fold_term(const struct stretch *stretch, const struct circuit *circuit, size_t n,
			size_t j)
{
	if (j == circuit->settling)
		return stretch->k[n];
	return n > j ? stretch->k[n - j] - stretch->k[n - j - 1] : 0;
}

/* The predictor has no constant term, so the mean goes first. */
static void remove_mean(double *x, size_t count)
{
	double level = mean_of(x, count);

	for (size_t n = 0; n < count; n++)
		x[n] -= level;
}

static void unfold_stretch(const struct stretch *stretch, const struct circuit *circuit, double *x)
{
	for (size_t n = 0; n < stretch->count; n++) {
		x[n] = stretch->y[n] + circuit->step * stretch->k[n];
		for (size_t j = 0; j < circuit->settling; j++)
			x[n] += circuit->overshoot[j] * fold_term(stretch, circuit, n, j);
	}
	remove_mean(x, stretch->count);
}

static void fit_predictor(struct stretch *stretch, const double *x)
{
	struct regression problem = { .size = stretch->order };
	double oldest_first[MAX_ORDER];

	for (size_t cell = 0; cell < stretch->cells; cell++) {
		const double *at = x + stretch_cell_start(stretch, cell);

		for (size_t n = 0; n < CELL; n++)
			regression_add(&problem, at + n - stretch->order, at[n],
				       1 / stretch->variance[cell]);
	}
	if (!regression_solve(&problem, oldest_first))
		return;
	for (size_t lag = 1; lag <= stretch->order; lag++)
		stretch->filter[lag] = oldest_first[stretch->order - lag];
}

static void fit_variances(struct stretch *stretch, const double *x)
{
	for (size_t cell = 0; cell < stretch->cells; cell++) {
		const double *at = x + stretch_cell_start(stretch, cell);
		double sum = 0;

		for (size_t n = 0; n < CELL; n++) {
			double error = residual(stretch, at + n);

			sum += error * error;
		}
		stretch->variance[cell] = sum / CELL + LEAST_VARIANCE;
	}
}

static void forget_model(struct stretch *stretch)
{
	memset(stretch->filter, 0, sizeof(stretch->filter));
	stretch->filter[0] = 1;
	for (size_t cell = 0; cell < stretch->cells; cell++)
		stretch->variance[cell] = 1;
}

static void fit_model(struct stretch *stretch, const struct circuit *circuit)
{
	double x[STRETCH] = { 0 };

	unfold_stretch(stretch, circuit, x);
	fit_predictor(stretch, x);
	fit_variances(stretch, x);
}

void stretch_prepare(struct stretch *stretch, size_t order)
{
	const struct circuit none = { .step = 0 };

	stretch->order = stretch->count / 12 < order ? stretch->count / 12 : order;
	stretch->cells = (stretch->count - stretch->order) / CELL;
	stretch->explained = false;
	memset(stretch->k, 0, sizeof(stretch->k));
	forget_model(stretch);
	for (int round = 0; round < FIT_ROUNDS; round++)
		fit_model(stretch, &none);
	memcpy(stretch->folded_variance, stretch->variance, sizeof(stretch->variance));
}

bool stretch_cell_is_clear(const struct stretch *stretch, size_t cell, double step)
{
	return stretch->variance[cell] < CLEAR_RMS * CLEAR_RMS * step * step;
}

static bool cell_has_fold(const struct stretch *stretch, size_t cell)
{
	const int32_t *k = stretch->k + stretch_cell_start(stretch, cell);

	for (ptrdiff_t n = 0; n < CELL; n++) {
		if (k[n] != k[n - 1])
			return true;
	}
	return false;
}

/*
 * The share of the residual's variance that white noise accounts for. The spectrum is that variance
 * over the filter's gain, and its lowest third is taken to be noise.
 */
static double noise_share(const struct stretch *stretch)
{
	double gains[32];
	const size_t points = sizeof(gains) / sizeof(gains[0]);

	for (size_t point = 0; point < points; point++) {
		double frequency = M_PI * ((double)point + 0.5) / (double)points;
		double real = 0, imaginary = 0;

		for (size_t lag = 0; lag <= stretch->order; lag++) {
			real += stretch->filter[lag] * cos(frequency * (double)lag);
			imaginary += stretch->filter[lag] * sin(frequency * (double)lag);
		}
		gains[point] = real * real + imaginary * imaginary;
	}
	return fmin(1, 1 / quantile(gains, points, 0.67));
}

/*
 * How the count that the prediction foresees differs from k[n]. k[n] itself follows whatever was
 * unforeseen in the signal, and as a regressor it would make the step too small. It does not
 * follow noise that is added after the fold.
 */
static double foreseen_less_actual(const struct stretch *stretch, size_t n, double error,
				   double step)
{
	int32_t change = stretch->k[n] - stretch->k[n - 1];
	double foreseen = stretch->y[n] + step * change - error;

	return (fabs(foreseen) > 0.5 ? rint(foreseen / step) : 0) - change;
}

/* Adds the equations for a correction of the circuit's terms. */
static void add_stretch(struct regression *problem, const struct stretch *stretch,
			const struct circuit *circuit)
{
	double x[STRETCH], term[STRETCH], regressors[STRETCH][SETTLING + 1];
	double signal_share = 1 - noise_share(stretch);

	for (size_t j = 0; j < problem->size; j++) {
		for (size_t n = 0; n < stretch->count; n++)
			term[n] = fold_term(stretch, circuit, n, j);
		remove_mean(term, stretch->count);
		for (size_t n = stretch->order; n < stretch->count; n++)
			regressors[n][j] = residual(stretch, term + n);
	}
	unfold_stretch(stretch, circuit, x);
	for (size_t cell = 0; cell < stretch->cells; cell++) {
		size_t start = stretch_cell_start(stretch, cell);

		for (size_t n = start; n < start + CELL; n++) {
			double error = residual(stretch, x + n);
			double shift = signal_share *
				       foreseen_less_actual(stretch, n, error, circuit->step);

			/* These are the terms that hold k[n]. */
			regressors[n][0] += circuit->settling ? shift : 0;
			regressors[n][circuit->settling] += shift;
			regression_add(problem, regressors[n], error, 1 / stretch->variance[cell]);
		}
	}
}

/* Sets stretch->explained, and returns the log likelihood that unfolding gains. */
static double judge_stretch(struct stretch *stretch)
{
	size_t folding = 0;
	double gain = 0, gain_at_folds = 0;

	for (size_t cell = 0; cell < stretch->cells; cell++) {
		double nats =
			CELL / 2.0 * log(stretch->folded_variance[cell] / stretch->variance[cell]);

		gain += nats;
		if (cell_has_fold(stretch, cell)) {
			folding++;
			gain_at_folds += nats;
		}
	}
	/* Where there are folds, unfolding must at least halve the variance. */
	stretch->explained = gain > 0 && gain_at_folds > (double)folding * CELL / 2 * M_LN2;
	return stretch->explained ? gain : 0;
}

/*
 * A step far too small can flatten brief peaks, and leave cells that are clear on average. But its
 * folds come as a surprise: only a third of them have a clear residual of their own.
 */
static bool folds_are_foreseen(const struct circuit *circuit, const struct stretch *stretches,
			       size_t count)
{
	size_t folds = 0, foreseen = 0;
	double x[STRETCH] = { 0 };

	for (const struct stretch *stretch = stretches; stretch < stretches + count; stretch++) {
		unfold_stretch(stretch, circuit, x);
		for (size_t n = stretch->order; stretch->explained && n < stretch->count; n++) {
			if (stretch->k[n] == stretch->k[n - 1])
				continue;
			folds++;
			foreseen += fabs(residual(stretch, x + n)) < CLEAR_RMS * circuit->step;
		}
	}
	return 5 * foreseen > 3 * folds;
}

static bool correct_circuit(struct circuit *circuit, struct regression *problem)
{
	double correction[MAX_ORDER] = { 0 };
	size_t last = circuit->settling;

	if (!regression_solve(problem, correction))
		return false;
	for (size_t j = 0; j < last; j++)
		circuit->overshoot[j] += correction[j];
	circuit->step += correction[last];
	circuit->step_error = 1 / problem->matrix[last][last];
	return circuit->step > 0;
}

void circuit_fit(struct circuit *circuit, struct stretch *stretches, size_t count)
{
	for (size_t i = 0; i < count; i++)
		forget_model(&stretches[i]);
	for (int round = 0; round < FIT_ROUNDS; round++) {
		struct regression problem = { .size = circuit->settling + 1 };

		circuit->evidence = 0;
		for (size_t i = 0; i < count; i++) {
			fit_model(&stretches[i], circuit);
			circuit->evidence += judge_stretch(&stretches[i]);
			/* While the step is far off, no stretch need look explained. */
			if (stretches[i].explained || round < FIT_ROUNDS / 3)
				add_stretch(&problem, &stretches[i], circuit);
		}
		if (!correct_circuit(circuit, &problem)) {
			circuit->evidence = 0;
			return;
		}
	}
	if (!folds_are_foreseen(circuit, stretches, count))
		circuit->evidence = 0;
}

double stretch_noise_variance(const struct stretch *stretch)
{
	/* The median of a variance from CELL samples lies this much below its mean. */
	const double median_to_mean = 1 / (1 - 2.0 / (3 * CELL));
	double variances[STRETCH / CELL];

	memcpy(variances, stretch->variance, sizeof(variances));
	return fmax(quantile(variances, stretch->cells, 0.5) - LEAST_VARIANCE, 0) * median_to_mean *
	       noise_share(stretch);
}
