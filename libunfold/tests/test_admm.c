// SPDX-License-Identifier: MIT
/* FSR's iteration against the paper's equations, and its vector kernels against plain C. */
#include <math.h>
#include <stdlib.h>

#include "methods/parts/admm.h"
#include "support.h"

#define LONGEST 64
#define OVERSAMPLING 5

static double soft_threshold(double value, double threshold)
{
	return copysign(fmax(fabs(value) - threshold, 0), value);
}

/* The z-update by a DFT in doubles, with the weights of a block of 1024. */
static void update_z(double *z, const double *pull, const double *y, size_t count, double rho)
{
	for (size_t n = 0; n < count; n++) {
		z[n] = 0;
		for (size_t bin = 0; bin < count; bin++) {
			double frequency = 2 * M_PI * (double)bin / (double)count;
			double weight =
				fabs(frequency - M_PI) < M_PI - M_PI / OVERSAMPLING ? 1024 : 0;
			double gain = 1 / (rho * (3 - 2 * cos(frequency)) + weight) / (double)count;

			for (size_t m = 0; m < count; m++)
				z[n] += gain * (rho * pull[m] + weight * y[m]) *
					cos(frequency * ((double)n - (double)m));
		}
	}
}

/* Algorithm 1 as printed, for lambda = 0.25. */
static void reference(double *z, const double *y, size_t count,
		      const struct unfold_options *options)
{
	double u1[LONGEST] = { 0 }, u2[LONGEST] = { 0 }, y1[LONGEST] = { 0 }, y2[LONGEST] = { 0 };
	double pull[LONGEST], rho = options->fsr_rho;

	for (unsigned int iteration = 0; iteration < options->fsr_iterations; iteration++) {
		for (size_t n = 0, before = count - 1; n < count; before = n++)
			pull[n] = u1[before] - y1[before] - (u1[n] - y1[n]) + u2[n] - y2[n];
		update_z(z, pull, y, count, rho);
		for (size_t n = 0; n < count; n++) {
			double difference = z[(n + 1) % count] - z[n];

			u1[n] = soft_threshold(difference + y1[n], options->fsr_gamma1 / rho);
			u2[n] = soft_threshold(z[n] + y2[n], options->fsr_gamma2 / rho);
			y1[n] += difference - u1[n];
			y2[n] += z[n] - u2[n];
		}
	}
}

static struct unfold_options unusual_options(const struct record *record)
{
	struct unfold_options options = record_options(record, UNFOLD_METHOD_FSR_PAPER);

	options.oversampling = OVERSAMPLING;
	options.fsr_block = LONGEST;
	options.fsr_iterations = 5;
	options.fsr_gamma1 = 0.7;
	options.fsr_gamma2 = 0.05;
	options.fsr_rho = 3;
	return options;
}

/* The lengths take the direct transform, the padded one, and the direct one with padding. */
static void fsr_paper_follows_the_equations_at_any_length(void **state)
{
	static const size_t counts[] = { LONGEST, 47, 32, 13, 2, 1 };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(counts); i++) {
		struct record record = record_new(counts[i], 0.25);
		struct unfold_options options = unusual_options(&record);
		struct admm_pace pace = { options.fsr_rho, options.fsr_rho, 1 };
		struct admm admm;
		double expected[LONGEST];
		float steps[LONGEST];
		uint64_t seed = i;

		record_tones(&record, &seed, 5, OVERSAMPLING, 4);
		record_fold(&record, &seed, 0.01);
		reference(expected, record.folded, record.count, &options);
		record_recover(&record, &options);
		for (size_t n = 0; n < record.count; n++)
			steps[n] = (float)(2 * record.folded[n]);
		assert_int_equal(admm_init(&admm, &options, pace, LONGEST, true), 0);
		admm_start(&admm, steps, record.count, record.count);

		const float *z = admm_iterate(&admm, options.fsr_iterations);

		for (size_t n = 0; n < record.count; n++) {
			assert_true(fabs(z[n] / 2 - expected[n]) < 1e-5);
			assert_true(record.folds[n] == -ceil(floor(expected[n] / 0.25) / 2));
		}
		admm_free(&admm);
		record_free(&record);
	}
}

static void vector_kernels_give_the_bits_of_plain_c(void **state)
{
	static const size_t lengths[] = { 256, 251 };
	struct record record = record_new(0, 1);
	struct unfold_options options = unusual_options(&record);
	struct admm_pace pace = { 8, 0.1, 1.7 };
	struct admm plain, vector;
	uint64_t seed = 1;
	float y[240];

	(void)state;
	record_free(&record);
	if (kernels_level() == KERNELS_PLAIN)
		skip();
	for (size_t n = 0; n < ARRAY_SIZE(y); n++)
		y[n] = (float)random_uniform(&seed, -0.5, 0.5);
	assert_int_equal(admm_init(&plain, &options, pace, lengths[0], true), 0);
	assert_int_equal(admm_init(&vector, &options, pace, lengths[0], true), 0);
	plain.kernels = admm_kernels(KERNELS_PLAIN);
	assert_true(plain.kernels.shrink != vector.kernels.shrink);
	assert_true(plain.kernels.scale != vector.kernels.scale);
	for (size_t i = 0; i < ARRAY_SIZE(lengths); i++) {
		admm_start(&plain, y, ARRAY_SIZE(y), lengths[i]);
		admm_start(&vector, y, ARRAY_SIZE(y), lengths[i]);
		assert_memory_equal(admm_iterate(&plain, 30), admm_iterate(&vector, 30),
				    lengths[i] * sizeof(float));
	}
	admm_free(&plain);
	admm_free(&vector);
}

/* Both odd and even powers of two, which end with different passes. */
static void the_fft_is_the_dft_and_its_inverse(void **state)
{
	uint64_t seed = 7;

	(void)state;
	for (size_t size = 32; size <= 512; size *= 2) {
		float *signal = floats_new(size), *spectrum = floats_new(size + 2), given[512];
		struct fft *fft = fft_new(size, signal, spectrum);

		for (size_t n = 0; n < size; n++)
			signal[n] = given[n] = (float)random_normal(&seed);
		fft_forward(fft);
		for (size_t bin = 0; bin <= size / 2; bin++) {
			double re = spectrum[2 * bin], im = spectrum[2 * bin + 1];

			for (size_t n = 0; n < size; n++) {
				re -= given[n] * cos(2 * M_PI * (double)(bin * n) / (double)size);
				im += given[n] * sin(2 * M_PI * (double)(bin * n) / (double)size);
			}
			assert_true(hypot(re, im) < 1e-4);
		}
		fft_inverse(fft);
		for (size_t n = 0; n < size; n++)
			assert_true(fabsf(signal[n] / (float)size - given[n]) < 1e-5F);
		fft_delete(fft);
		free(signal);
		free(spectrum);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_fft_is_the_dft_and_its_inverse),
		cmocka_unit_test(fsr_paper_follows_the_equations_at_any_length),
		cmocka_unit_test(vector_kernels_give_the_bits_of_plain_c),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
