// SPDX-License-Identifier: MIT
#include "calibrate/cholesky.h"

#include <math.h>

bool cholesky_factor(void *matrix, size_t stride, size_t size)
{
	for (size_t i = 0; i < size; i++) {
		double *row = (double *)matrix + i * stride;

		/* A pure tone leaves the equations singular. */
		row[i] *= 1 + 1e-12;
		for (size_t j = 0; j <= i; j++) {
			const double *above = (double *)matrix + j * stride;

			for (size_t m = 0; m < j; m++)
				row[j] -= row[m] * above[m];
			if (j < i)
				row[j] /= above[j];
		}
		if (!(row[i] > 0))
			return false;
		row[i] = sqrt(row[i]);
	}
	return true;
}

void cholesky_solve(const void *factor, size_t stride, size_t size, double *vector)
{
	const double *lower = factor;

	for (size_t i = 0; i < size; i++) {
		for (size_t j = 0; j < i; j++)
			vector[i] -= lower[i * stride + j] * vector[j];
		vector[i] /= lower[i * stride + i];
	}
	for (size_t i = size; i-- > 0;) {
		for (size_t j = i + 1; j < size; j++)
			vector[i] -= lower[j * stride + i] * vector[j];
		vector[i] /= lower[i * stride + i];
	}
}
