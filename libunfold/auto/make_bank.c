// SPDX-License-Identifier: MIT
/* Writes the bank of reduced bases as C, at build time: it would take a stream too long. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "auto/basis.h"

static void print_floats(const float *values, size_t count)
{
	printf("{");
	for (size_t i = 0; i < count; i++)
		printf("%af,", values[i]);
	printf("},\n");
}

static void print_basis(double low, double high, double decibels)
{
	struct basis basis;

	if (!basis_from_band(&basis, (struct band){ low, high, pow(10, decibels / 20), 1 })) {
		fprintf(stderr, "no basis for the band from %g to %g\n", low, high);
		exit(1);
	}
	printf("{{");
	for (int i = 0; i < SPAN; i++) {
		printf("{");
		for (int j = 0; j < SPAN; j++)
			printf("%d,", basis.filters[i][j]);
		printf("},");
	}
	printf("},\n");
	print_floats(basis.shares, sizeof(basis.shares) / sizeof(float));
	print_floats(basis.precisions, SPAN);
	print_floats(basis.predictor, SPAN);
	printf("%af},\n", basis.prediction_variance);
}

static void print_bands(int count, int first_decibels, int last_decibels, int step)
{
	for (int decibels = first_decibels; decibels <= last_decibels; decibels += step) {
		for (int i = 1; i + 2 <= count; i++)
			print_basis((double)i / count, (i + 2.0) / count, decibels);
	}
}

/* A basis holds at any scale, so besides its band only its ratio of signal to noise matters. */
int main(void)
{
	static const double oversampling[] = { 128, 32, 16, 8, 5, 3, 2 };

	printf("#include \"auto/basis.h\"\nconst struct basis bank[] = {\n");
	print_basis(0, 1, 0);
	for (int decibels = 25; decibels <= 115; decibels += 18) {
		for (size_t i = 0; i < sizeof(oversampling) / sizeof(oversampling[0]); i++)
			print_basis(0, 1 / oversampling[i], decibels);
	}
	print_bands(24, 45, 95, 25);
	print_bands(48, 50, 90, 40);
	printf("};\nconst size_t bank_size = sizeof(bank) / sizeof(bank[0]);\n");
	return fflush(stdout) != 0;
}
