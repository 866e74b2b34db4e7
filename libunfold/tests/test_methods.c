// SPDX-License-Identifier: MIT
/* Each published method succeeds where its theory says so, and says so where it fails. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "core/method.h"
#include "support.h"

#define for_each_method(method)                                                              \
	for (enum unfold_method method = UNFOLD_METHOD_FSR; (method) < UNFOLD_METHOD_COUNTS; \
	     (method)++)

static struct record tones(uint64_t seed, size_t count, double oversampling, double headroom,
			   double noise)
{
	struct record record = record_new(count, 1);

	record_tones(&record, &seed, 5, oversampling, headroom);
	record_fold(&record, &seed, noise);
	return record;
}

/* Tones under a bell, so that the record starts and ends quietly. */
static struct record burst(uint64_t seed, size_t count, double oversampling, double headroom,
			   double noise)
{
	struct record record = tones(seed, count, 1.1 * oversampling, headroom, 0);

	for (size_t i = 0; i < count; i++)
		record.signal[i] *= exp(-pow(7 * ((double)i / (double)count - 0.5), 2));
	record_fold(&record, &seed, noise);
	return record;
}

static size_t slips_of(struct record *record, enum unfold_method method, double oversampling)
{
	struct unfold_options options = record_options(record, method);

	options.oversampling = oversampling;
	record_recover(record, &options);
	return record_slips(record, 0, record->count);
}

static size_t doubts(const struct record *record)
{
	return record_flagged(record, UNFOLD_FLAG_DOUBTFUL, 0, record->count);
}

static void assert_exact_and_sure(struct record *record, enum unfold_method method,
				  double oversampling)
{
	slips_of(record, method, oversampling);
	assert_int_equal(record_errors(record, 0, record->count), 0);
	assert_int_equal(doubts(record), 0);
}

/* One sine whose steepest slope, in lambdas a sample, is given. */
static struct record sine(size_t count, double frequency, double slope, double phase)
{
	struct record record = record_new(count, 1);
	uint64_t seed = 1;

	for (size_t i = 0; i < count; i++)
		record.signal[i] = slope / frequency * sin(frequency * (double)i + phase);
	record_fold(&record, &seed, 0.005);
	return record;
}

static void unwrap_is_exact_up_to_a_slope_of_lambda(void **state)
{
	struct record slow = sine(3000, 0.05, 0.95, 1), fast = sine(3000, 0.05, 1.05, 1);

	(void)state;
	assert_exact_and_sure(&slow, UNFOLD_METHOD_UNWRAP, 0);
	assert_true(slips_of(&fast, UNFOLD_METHOD_UNWRAP, 0) > 0);
	assert_true(doubts(&fast) > 0);
	record_free(&slow);
	record_free(&fast);
}

/* Lengths around the hop of 736 and the overlap of 128 put the end everywhere in a block. */
static void fsr_is_exact_to_both_ends(void **state)
{
	static const size_t counts[] = { 100, 736, 737, 748, 864, 865, 1024, 1480, 5000 };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(counts); i++) {
		struct record record = sine(counts[i], 0.3, 0.8, (double)i);

		assert_exact_and_sure(&record, UNFOLD_METHOD_FSR, 9);
		record_free(&record);
	}
}

static void fsr_slips_less_than_fsr_paper_and_unwrap(void **state)
{
	size_t fsr = 0, paper = 0, unwrap = 0;

	(void)state;
	for (uint64_t seed = 0; seed < 8; seed++) {
		struct record record = tones(seed, 4096, 8, 4, 0.1);

		fsr += slips_of(&record, UNFOLD_METHOD_FSR, 8);
		paper += slips_of(&record, UNFOLD_METHOD_FSR_PAPER, 8);
		unwrap += slips_of(&record, UNFOLD_METHOD_UNWRAP, 0);
		record_free(&record);
	}
	assert_true(4 * fsr < paper);
	assert_true(4 * fsr < unwrap);
}

static void fsr_takes_any_block_size(void **state)
{
	static const unsigned int blocks[] = { 64, 200, 4096 };
	struct record record = tones(1, 5000, 12, 4, 0.005);
	struct unfold_options options = record_options(&record, UNFOLD_METHOD_FSR);

	(void)state;
	options.oversampling = 10;
	for (size_t i = 0; i < ARRAY_SIZE(blocks); i++) {
		options.fsr_block = blocks[i];
		record_recover(&record, &options);
		assert_int_equal(record_errors(&record, 0, record.count), 0);
	}
	record_free(&record);
}

/* The reset comes while blocks are still being solved. */
static void fsr_ignores_the_number_of_threads(void **state)
{
	struct record one = tones(2, 20000, 6, 4, 0.15), many = tones(2, 20000, 6, 4, 0.15);
	struct unfold_options options = record_options(&one, UNFOLD_METHOD_FSR);

	(void)state;
	options.oversampling = 6;
	record_recover(&one, &options);
	assert_true(doubts(&one) > 0);
	for (options.threads = 2; options.threads <= 3; options.threads++) {
		struct unfold *stream = NULL;

		assert_int_equal(unfold_new(&options, &stream), 0);
		record_feed(&many, stream, 3000, 18000, 0, UNFOLD_BOUNDARY_NONE);
		unfold_reset(stream);
		record_feed(&many, stream, 0, many.count, 0, UNFOLD_BOUNDARY_END);
		assert_memory_equal(one.folds, many.folds, one.count * sizeof(*one.folds));
		assert_memory_equal(one.flags, many.flags, one.count);
		unfold_delete(stream);
	}
	record_free(&one);
	record_free(&many);
}

/* The paper's model holds exactly where z is sparse and the block is periodic. */
static void block_methods_recover_a_burst(void **state)
{
	static const size_t counts[] = { 1024, 1000, 333 };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(counts); i++) {
		struct record record = burst(3 + i, counts[i], 8, 4, 0.003);

		assert_exact_and_sure(&record, UNFOLD_METHOD_FSR_PAPER, 8);
		assert_exact_and_sure(&record, UNFOLD_METHOD_LASSO_B2R2, 8);
		assert_exact_and_sure(&record, UNFOLD_METHOD_B2R2, 8);
		record_free(&record);
	}
}

static void b2r2_recovers_a_high_burst_at_a_low_rate(void **state)
{
	(void)state;
	for (uint64_t seed = 1; seed <= 5; seed++) {
		struct record record = burst(seed, 1024, 2.5, 20, 1e-4);

		assert_exact_and_sure(&record, UNFOLD_METHOD_B2R2, 2.5);
		assert_true(slips_of(&record, UNFOLD_METHOD_UNWRAP, 0) > 0);
		record_free(&record);
	}
}

static void prediction_is_exact_near_nyquist_without_noise(void **state)
{
	(void)state;
	for (uint64_t seed = 1; seed <= 5; seed++) {
		struct record record = burst(seed, 3000, 1.5, 10, 0);

		assert_int_equal(slips_of(&record, UNFOLD_METHOD_PREDICTION, 1.5), 0);
		assert_true(slips_of(&record, UNFOLD_METHOD_UNWRAP, 0) > 0);
		record_free(&record);
	}
}

/* The Nth difference of a sine of amplitude 200 at 0.2 radians a sample is 200 * 0.2^N. */
static void differences_need_the_order_that_the_bound_gives(void **state)
{
	struct record record = sine(2500, 0.2, 40, 1);
	struct unfold_options options = record_options(&record, UNFOLD_METHOD_DIFFERENCES);

	(void)state;
	for (options.order = 0; options.order <= 5; options.order++) {
		bool enough = options.order == 0 || options.order >= 4;

		record_recover(&record, &options);
		assert_int_equal(record_slips(&record, 0, record.count) == 0, enough);
		assert_int_equal(doubts(&record) == 0, enough);
	}
	record_free(&record);
}

static void full_counts_recover_anything(void **state)
{
	struct record record = record_new(1000, 1);
	uint64_t seed = 4;

	(void)state;
	for (size_t i = 0; i < record.count; i++)
		record.signal[i] = random_uniform(&seed, 0, 1e6);
	record_fold(&record, &seed, 0.1);
	assert_exact_and_sure(&record, UNFOLD_METHOD_COUNTS, 0);
	record_free(&record);
}

/* The samples alone are too fast and too noisy for any of the published methods. */
static void wrapped_counts_recover_the_level_too(void **state)
{
	static const unsigned int bits[] = { 1, 2, 8, 24, 32 };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(bits); i++) {
		struct record record = tones(5, 12000, 6, 12, 0), device = record_new(12000, 1);
		struct unfold_options options = record_options(&record, UNFOLD_METHOD_COUNTS);
		uint64_t seed = 6;

		record_fold(&record, &seed, 0.2);
		for (size_t n = 0; n < record.count; n++) {
			device.folded[n] = record.folded[n];
			device.true_folds[n] = (int32_t)((uint32_t)record.true_folds[n] &
							 UINT32_MAX >> (32 - bits[i]));
		}
		options.count_bits = bits[i];
		record_recover(&device, &options);
		assert_memory_equal(device.folds, record.true_folds,
				    record.count * sizeof(int32_t));
		record_free(&record);
		record_free(&device);
	}
}

static void methods_that_need_the_oversampling_say_so(void **state)
{
	struct record record = record_new(0, 1);

	(void)state;
	for_each_method(method) {
		struct unfold_options options = record_options(&record, method);
		const char *problem = unfold_options_check(&options);

		if (method == UNFOLD_METHOD_UNWRAP || method == UNFOLD_METHOD_DIFFERENCES)
			assert_null(problem);
		else
			assert_true(problem && strstr(problem, "oversampling"));
	}
	record_free(&record);
}

static void wrong_records_carry_a_warning(void **state)
{
	(void)state;
	for_each_method(method) {
		size_t wrong = 0;

		for (uint64_t seed = 0; seed < 12; seed++) {
			double oversampling = 2 + (double)(seed % 4);
			struct record record =
				tones(seed, 1024, oversampling, 6, seed % 3 ? 0.02 : 0.2);

			if (slips_of(&record, method, oversampling)) {
				assert_true(doubts(&record) > 0);
				wrong++;
			}
			record_free(&record);
		}
		assert_true(wrong >= 4);
	}
}

/* The running sums of unwrap and lasso-b2r2 walk at random, by about 30 steps here. */
static void white_noise_is_doubtful_and_stays_bounded(void **state)
{
	struct record record = record_new(8192, 1);
	uint64_t seed = 7;

	(void)state;
	for (size_t i = 0; i < record.count; i++)
		record.folded[i] = random_uniform(&seed, -1, 1);
	for_each_method(method) {
		bool walks = method == UNFOLD_METHOD_UNWRAP || method == UNFOLD_METHOD_LASSO_B2R2;

		slips_of(&record, method, 6);
		assert_true(doubts(&record) > record.count * 95 / 100);
		for (size_t i = 0; i < record.count; i++)
			assert_true(abs(record.folds[i]) <= (walks ? 400 : 20));
	}
	record_free(&record);
}

static void samples_far_outside_lambda_cannot_overflow(void **state)
{
	struct record record = record_new(2500, 1);
	uint64_t seed = 8;

	(void)state;
	for (size_t i = 0; i < record.count; i++)
		record.folded[i] = i < 1200 ? random_uniform(&seed, -2e9, 2e9) : 5e5 * (double)i;
	for_each_method(method) {
		struct unfold_options options = record_options(&record, method);

		options.oversampling = 6;

		record_recover(&record, &options);
		assert_true(doubts(&record) > 0);
		for (size_t i = 0; i < record.count; i++)
			assert_true(labs(record.folds[i]) <= (1L << 30) + 4L * FOLD_LIMIT);
	}
	record_free(&record);
}

static void stream_methods_heal_after_garbage(void **state)
{
	static const enum unfold_method methods[] = { UNFOLD_METHOD_FSR, UNFOLD_METHOD_PREDICTION,
						      UNFOLD_METHOD_DIFFERENCES };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(methods); i++) {
		struct record record = sine(14000, 0.1, 0.7, 0);
		uint64_t seed = 9;

		for (size_t n = 6000; n < 6100; n++)
			record.folded[n] = random_uniform(&seed, -1, 1);
		slips_of(&record, methods[i], 10);
		assert_int_equal(record_errors(&record, 0, 5000), 0);
		assert_int_equal(record_errors(&record, 8300, record.count), 0);
		assert_int_equal(record_flagged(&record, UNFOLD_FLAG_DOUBTFUL, 8300, record.count),
				 0);
		record_free(&record);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(unwrap_is_exact_up_to_a_slope_of_lambda),
		cmocka_unit_test(fsr_is_exact_to_both_ends),
		cmocka_unit_test(fsr_slips_less_than_fsr_paper_and_unwrap),
		cmocka_unit_test(fsr_takes_any_block_size),
		cmocka_unit_test(fsr_ignores_the_number_of_threads),
		cmocka_unit_test(block_methods_recover_a_burst),
		cmocka_unit_test(b2r2_recovers_a_high_burst_at_a_low_rate),
		cmocka_unit_test(prediction_is_exact_near_nyquist_without_noise),
		cmocka_unit_test(differences_need_the_order_that_the_bound_gives),
		cmocka_unit_test(full_counts_recover_anything),
		cmocka_unit_test(wrapped_counts_recover_the_level_too),
		cmocka_unit_test(methods_that_need_the_oversampling_say_so),
		cmocka_unit_test(wrong_records_carry_a_warning),
		cmocka_unit_test(white_noise_is_doubtful_and_stays_bounded),
		cmocka_unit_test(samples_far_outside_lambda_cannot_overflow),
		cmocka_unit_test(stream_methods_heal_after_garbage),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
