// SPDX-License-Identifier: MIT
#include "auto/basis.h"

#include <math.h>
#include <string.h>

/* Lovász's constant: nearer to 1 is a better basis, and a slower reduction. */
#define REDUCED 0.99

/* The outputs of the filters have the covariance shares * diag(variances) * shares'. */
struct reduction {
	double filters[SPAN][SPAN], shares[SPAN][SPAN], variances[SPAN];
};

static void swap(double *a, double *b, int count)
{
	for (int i = 0; i < count; i++) {
		double kept = a[i];

		a[i] = b[i];
		b[i] = kept;
	}
}

static bool factorise(struct reduction *reduction, const double *covariance)
{
	memset(reduction, 0, sizeof(*reduction));
	for (int i = 0; i < SPAN; i++) {
		for (int j = 0; j <= i; j++) {
			double sum = covariance[i - j];

			for (int m = 0; m < j; m++)
				sum -= reduction->shares[i][m] * reduction->shares[j][m] *
				       reduction->variances[m];
			if (j == i)
				reduction->variances[i] = sum;
			reduction->shares[i][j] = sum / reduction->variances[j];
		}
		reduction->filters[i][i] = 1;
		if (!(reduction->variances[i] > 0))
			return false;
	}
	return true;
}

/* Takes whole multiples of the earlier filters off one. */
static void shorten(struct reduction *reduction, int row)
{
	for (int earlier = row - 1; earlier >= 0; earlier--) {
		double times = rint(reduction->shares[row][earlier]);

		for (int i = 0; times != 0 && i < SPAN; i++) {
			reduction->filters[row][i] -= times * reduction->filters[earlier][i];
			reduction->shares[row][i] -= times * reduction->shares[earlier][i];
		}
	}
}

/* Moves a filter before the one above it, if its output would vary less there. */
static bool promote(struct reduction *reduction, int row)
{
	double *variances = reduction->variances, share = reduction->shares[row][row - 1];
	double variance = variances[row] + share * share * variances[row - 1];

	if (variance >= REDUCED * variances[row - 1])
		return false;

	double new_share = share * variances[row - 1] / variance;

	variances[row] *= variances[row - 1] / variance;
	variances[row - 1] = variance;
	swap(reduction->filters[row], reduction->filters[row - 1], SPAN);
	swap(reduction->shares[row], reduction->shares[row - 1], row - 1);
	reduction->shares[row][row - 1] = new_share;
	for (int i = row + 1; i < SPAN; i++) {
		double *shares = reduction->shares[i], kept = shares[row];

		shares[row] = shares[row - 1] - share * kept;
		shares[row - 1] = kept + new_share * shares[row];
	}
	return true;
}

/* The algorithm of Lenstra, Lenstra and Lovász. */
void basis_reduce(struct shelf *shelf, size_t lane, const double *covariance)
{
	struct reduction reduction;
	double filter[SPAN + 1], scale = 1;
	struct filters *filters = &shelf->filters;
	struct basis *basis = &shelf->bases[lane];
	struct prior prior;

	shelf->filled[lane] = false;
	if (!factorise(&reduction, covariance))
		return;
	for (int row = 1; row < SPAN;) {
		shorten(&reduction, row);
		row += !promote(&reduction, row) ? 1 : row > 1 ? -1 : 0;
	}
	for (int i = 0; i < SPAN; i++)
		scale *= pow(reduction.variances[i], 1.0 / SPAN);
	prior_from_covariance(&prior, filter, covariance);
	basis->prediction_variance = (float)(prior.variance[SPAN] / scale);
	for (int i = 0, share = 0; i < SPAN; i++) {
		for (int j = 0; j < SPAN; j++) {
			if (fabs(reduction.filters[i][j]) > INT16_MAX)
				return;
			filters->taps[i][j][lane] = (int16_t)reduction.filters[i][j];
			if (j < i)
				filters->shares[share++][lane] = (float)reduction.shares[i][j];
		}
		filters->precisions[i][lane] = (float)(scale / reduction.variances[i]);
		basis->predictor[i] = (float)-filter[SPAN - i];
	}
	shelf->filled[lane] = true;
}

void basis_from_band(struct shelf *shelf, size_t lane, struct band band)
{
	double covariance[SPAN + 1];

	for (int lag = 0; lag <= SPAN; lag++)
		covariance[lag] = 2 * band_covariance(band, lag) - band_covariance(band, lag - 1) -
				  band_covariance(band, lag + 1);
	basis_reduce(shelf, lane, covariance);
}

void basis_fit(struct fit *best, const struct kernels *kernels, const struct shelf *shelf,
	       const float *differences)
{
	struct fits fits;

	for (size_t lane = 0; lane < LANES; lane++)
		fits.limits[lane] = shelf->filled[lane] ? best->variance : 0;
	kernels->fit_bases(&shelf->filters, differences, &fits);
	for (size_t lane = 0; lane < LANES; lane++) {
		if (!shelf->filled[lane] || !(fits.variances[lane] < best->variance))
			continue;
		*best = (struct fit){ shelf, lane, fits.variances[lane], { 0 } };
		for (int i = 0; i < SPAN; i++)
			best->errors[i] = fits.errors[i][lane];
	}
}

/*
 * The errors give the filters' outputs, and so a linear system. Rounding errors would grow in it,
 * so it is solved for the whole steps that the differences lack.
 */
void basis_unfold(const struct fit *fit, double *differences)
{
	const struct filters *filters = &fit->shelf->filters;
	double rows[SPAN][SPAN + 1];

	for (int i = 0, share = 0; i < SPAN; i++) {
		double lack = fit->errors[i];

		for (int j = 0; j < i; j++)
			lack += filters->shares[share++][fit->lane] * fit->errors[j];
		for (int j = 0; j < SPAN; j++) {
			rows[i][j] = filters->taps[i][j][fit->lane];
			lack -= rows[i][j] * differences[j];
		}
		rows[i][SPAN] = rint(lack);
	}
	for (int i = 0; i < SPAN; i++) {
		for (int j = i + 1; j < SPAN; j++) {
			if (fabs(rows[j][i]) > fabs(rows[i][i]))
				swap(rows[i], rows[j], SPAN + 1);
		}
		for (int j = i + 1; j < SPAN; j++) {
			double times = rows[j][i] / rows[i][i];

			for (int m = i; times != 0 && m <= SPAN; m++)
				rows[j][m] -= times * rows[i][m];
		}
	}
	for (int i = SPAN; i-- > 0;) {
		double steps = rows[i][SPAN] / rows[i][i];

		differences[i] += rint(steps);
		for (int j = 0; j < i; j++)
			rows[j][SPAN] -= steps * rows[j][i];
	}
}
