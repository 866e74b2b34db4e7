// SPDX-License-Identifier: MIT
/* Writes the bank of reduced bases as C, at build time: it would take a stream too long. */
#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "auto/basis.h"

#define MAX_SHELVES 32

static struct shelf shelves[MAX_SHELVES];
static size_t base_count;

static void add_basis(double low, double high, double decibels)
{
	struct shelf *shelf = &shelves[base_count / LANES];
	size_t lane = base_count++ % LANES;

	assert(shelf < shelves + MAX_SHELVES);
	basis_from_band(shelf, lane, (struct band){ low, high, pow(10, decibels / 20), 1 });
	if (!shelf->filled[lane]) {
		fprintf(stderr, "no basis for the band from %g to %g\n", low, high);
		exit(1);
	}
}

static void print_floats(const float *values, size_t count)
{
	printf("{");
	for (size_t i = 0; i < count; i++)
		printf("%af,", values[i]);
	printf("},\n");
}

static void print_filters(const struct filters *filters)
{
	printf("{{");
	for (int i = 0; i < SPAN; i++) {
		printf("{");
		for (int j = 0; j < SPAN; j++) {
			printf("{");
			for (int lane = 0; lane < LANES; lane++)
				printf("%d,", filters->taps[i][j][lane]);
			printf("},");
		}
		printf("},\n");
	}
	printf("},{");
	for (size_t i = 0; i < sizeof(filters->shares) / sizeof(filters->shares[0]); i++)
		print_floats(filters->shares[i], LANES);
	printf("},{");
	for (int i = 0; i < SPAN; i++)
		print_floats(filters->precisions[i], LANES);
	printf("}},");
}

static void print_shelf(const struct shelf *shelf)
{
	printf("{");
	print_filters(&shelf->filters);
	printf("{");
	for (int lane = 0; lane < LANES; lane++) {
		printf("{");
		print_floats(shelf->bases[lane].predictor, SPAN);
		printf("%af},", shelf->bases[lane].prediction_variance);
	}
	printf("},{");
	for (int lane = 0; lane < LANES; lane++)
		printf("%d,", shelf->filled[lane]);
	printf("}},\n");
}

static void add_bands(int count, int first_decibels, int last_decibels, int step)
{
	for (int decibels = first_decibels; decibels <= last_decibels; decibels += step) {
		for (int i = 1; i + 2 <= count; i++)
			add_basis((double)i / count, (i + 2.0) / count, decibels);
	}
}

/* A basis holds at any scale, so besides its band only its ratio of signal to noise matters. */
int main(void)
{
	static const double oversampling[] = { 128, 32, 16, 8, 5, 3, 2 };

	add_basis(0, 1, 0);
	for (int decibels = 25; decibels <= 115; decibels += 18) {
		for (size_t i = 0; i < sizeof(oversampling) / sizeof(oversampling[0]); i++)
			add_basis(0, 1 / oversampling[i], decibels);
	}
	add_bands(24, 45, 95, 25);
	add_bands(48, 50, 90, 40);
	printf("#include \"auto/basis.h\"\nconst struct shelf bank[] = {\n");
	for (size_t i = 0; i * LANES < base_count; i++)
		print_shelf(&shelves[i]);
	printf("};\nconst size_t bank_size = sizeof(bank) / sizeof(bank[0]);\n");
	return fflush(stdout) != 0;
}
