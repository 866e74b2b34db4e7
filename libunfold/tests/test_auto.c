// SPDX-License-Identifier: MIT
/* How far the default method reaches, told only lambda. */
#include <math.h>

#include "support.h"

/* The rms of the paper's noise, in lambdas: its SNR is that of the folded samples. */
static double noise_at(double decibels)
{
	return pow(10, -decibels / 20) / sqrt(3);
}

static void fold_and_recover(struct record *record, uint64_t seed, double noise)
{
	record_fold(record, &seed, noise);
	record_auto(record);
}

static void assert_exact_and_sure(const struct record *record)
{
	assert_int_equal(record_errors(record, 0, record->count), 0);
	assert_int_equal(record_flagged(record, UINT8_MAX, 0, record->count), 0);
}

static unsigned int exact_of_twenty(double oversampling, double decibels, bool hinted)
{
	struct record record = record_new(1024, 0.25);
	struct unfold_options options = record_options(&record, UNFOLD_METHOD_AUTO);
	unsigned int exact = 0;
	uint64_t seed = 11;

	if (hinted) {
		options.oversampling = oversampling;
		options.noise = noise_at(decibels) * record.lambda;
	}
	for (int trial = 0; trial < 20; trial++) {
		record_tones(&record, &seed, 5, oversampling, 4);
		record_fold(&record, &seed, noise_at(decibels));
		record_recover(&record, &options);
		exact += record_slips(&record, 0, record.count) == 0;
	}
	record_free(&record);
	return exact;
}

static void recovers_the_papers_signals(void **state)
{
	(void)state;
	assert_in_range(exact_of_twenty(6, 20, false), 19, 20);
	assert_in_range(exact_of_twenty(6, 10, false), 14, 20);
	assert_in_range(exact_of_twenty(3, 20, false), 15, 20);
	assert_in_range(exact_of_twenty(2, 20, false), 13, 20);
	assert_in_range(exact_of_twenty(1.5, 40, false), 10, 20);
}

static void recovers_them_with_hints(void **state)
{
	(void)state;
	assert_in_range(exact_of_twenty(2, 20, true), 13, 20);
}

static void starts_in_a_loud_signal(void **state)
{
	struct record record = record_new(8000, 1);
	uint64_t seed = 12;

	(void)state;
	record_tones(&record, &seed, 20, 10, 1000);
	fold_and_recover(&record, seed, 1e-4);
	assert_int_equal(record_slips(&record, 0, record.count), 0);
	record_free(&record);
}

/* No difference of these tones is small, so only a predictor learnt in the quiet can follow. */
static void learns_in_the_quiet_for_the_loud(void **state)
{
	struct record record = record_new(12000, 1);
	uint64_t seed = 13;

	(void)state;
	record_tones(&record, &seed, 6, 1.5, 200);
	for (size_t i = 0; i < record.count; i++)
		record.signal[i] *= pow(1000, (double)i / (double)record.count - 1);
	fold_and_recover(&record, seed, 1e-3);
	assert_exact_and_sure(&record);
	record_free(&record);
}

static void reads_a_loud_start_back_from_its_decay(void **state)
{
	struct record record = record_new(6000, 1);
	uint64_t seed = 14;
	unsigned int exact = 0;

	(void)state;
	for (int trial = 0; trial < 40; trial++) {
		record_tones(&record, &seed, 6, 1.5, 100);
		for (size_t i = 0; i < record.count; i++)
			record.signal[i] *= exp(-(double)i / 300);
		fold_and_recover(&record, seed, 1e-3);
		exact += !record_errors(&record, 0, record.count);
	}
	assert_in_range(exact, 22, 40);
	record_free(&record);
}

static void every_effort_recovers_a_long_noisy_stream(void **state)
{
	struct record record = record_new(40000, 1);
	struct unfold_options options = record_options(&record, UNFOLD_METHOD_AUTO);
	uint64_t seed = 15;

	(void)state;
	record_tones(&record, &seed, 5, 6, 4);
	record_fold(&record, &seed, noise_at(15));
	for (options.effort = 0; options.effort <= UNFOLD_EFFORT_THOROUGH; options.effort++) {
		record_recover(&record, &options);
		assert_int_equal(record_slips(&record, 0, record.count), 0);
	}
	record_free(&record);
}

static void silence_and_constants_are_unchanged(void **state)
{
	static const double levels[] = { 0, 0.7, -0.999 };
	struct record record = record_new(9000, 1);

	(void)state;
	for (size_t level = 0; level < ARRAY_SIZE(levels); level++) {
		for (size_t i = 0; i < record.count; i++)
			record.signal[i] = levels[level];
		fold_and_recover(&record, 0, 0);
		assert_exact_and_sure(&record);
	}
	record_free(&record);
}

static void square_waves_are_unchanged(void **state)
{
	static const size_t periods[] = { 2, 3, 4, 7, 20, 33, 500 };
	struct record record = record_new(7000, 1);

	(void)state;
	for (size_t p = 0; p < ARRAY_SIZE(periods); p++) {
		for (size_t i = 0; i < record.count; i++)
			record.signal[i] = i % periods[p] < periods[p] / 2 ? 0.4 : -0.4;
		fold_and_recover(&record, 16, p % 2 ? 0.01 : 0);
		assert_exact_and_sure(&record);
	}
	record_free(&record);
}

static void fast_signals_that_never_fold_are_unchanged(void **state)
{
	struct record record = record_new(5000, 1);
	uint64_t seed = 17;

	(void)state;
	for (int trial = 0; trial < 6; trial++) {
		record_tones(&record, &seed, 1 + trial, 1, 0.95);
		fold_and_recover(&record, seed, 1e-3);
		assert_int_equal(record_errors(&record, 0, record.count), 0);
		assert_in_range(record_flagged(&record, UINT8_MAX, 0, record.count), 0, 200);
	}
	record_free(&record);
}

/* Their folded samples repeat, so many false readings are as predictable as the true one. */
static void tones_with_a_whole_period_are_exact(void **state)
{
	static const double periods[] = { 10, 12, 16, 20, 48, 100 };
	struct record record = record_new(3000, 1);

	(void)state;
	for (size_t p = 0; p < ARRAY_SIZE(periods); p++) {
		for (size_t i = 0; i < record.count; i++)
			record.signal[i] = 10 * sin(2 * M_PI * (double)i / periods[p] + 1);
		fold_and_recover(&record, 18, 1e-3);
		assert_exact_and_sure(&record);
	}
	record_free(&record);
}

static void short_records_that_fold_are_recovered(void **state)
{
	uint64_t seed = 19;

	(void)state;
	for (size_t count = 0; count <= 40; count++) {
		struct record record = record_new(count, 1);
		double phase = random_uniform(&seed, 0, 2 * M_PI);

		for (size_t i = 0; i < count; i++)
			record.signal[i] = 3 * sin(0.15 * (double)i + phase);
		fold_and_recover(&record, seed, 1e-3);
		assert_int_equal(record_slips(&record, 0, count), 0);
		record_free(&record);
	}
}

static void short_smooth_records_are_trusted(void **state)
{
	uint64_t seed = 21;

	(void)state;
	for (size_t count = 3; count <= 60; count++) {
		struct record record = record_new(count, 1);
		double slope = random_uniform(&seed, -0.7, 0.7),
		       phase = random_uniform(&seed, 0, 2 * M_PI);

		for (size_t i = 0; i < count; i++)
			record.signal[i] = slope * (double)i + sin(0.2 * (double)i + phase);
		fold_and_recover(&record, seed, 1e-3);
		assert_int_equal(record_slips(&record, 0, count), 0);
		assert_int_equal(record_flagged(&record, UINT8_MAX, 0, count), 0);
		record_free(&record);
	}
}

/* No predictor expects the large moves, but none is large enough to mislead plain unwrapping. */
static void a_rough_walk_is_mostly_unwrapped(void **state)
{
	struct record record = record_new(400, 1);
	uint64_t seed = 24;
	size_t exact = 0;

	(void)state;
	for (int trial = 0; trial < 20; trial++) {
		for (size_t i = 1; i < record.count; i++) {
			double move = i % 50 ? 0.15 * random_normal(&seed) :
					       random_uniform(&seed, 0.8, 0.95);

			record.signal[i] = record.signal[i - 1] + (i % 100 ? move : -move);
		}
		fold_and_recover(&record, seed, 2e-3);
		exact += !record_slips(&record, 0, record.count);
	}
	assert_in_range(exact, 12, 20);
	record_free(&record);
}

static size_t easy_percent(const struct record *record)
{
	return 100 * record->summary.easy / record->count;
}

/* The first is followed by its differences, and the second by a predictor. */
static void steady_signals_are_left_to_the_follower(void **state)
{
	static const double cases[][2] = { { 40, 1e-4 }, { 5, 0.02 } };
	struct record record = record_new(30000, 1);
	uint64_t seed = 22;

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		record_tones(&record, &seed, 5, cases[i][0], 8);
		fold_and_recover(&record, seed, cases[i][1]);
		assert_int_equal(record_slips(&record, 0, record.count), 0);
		assert_in_range(easy_percent(&record), 90, 100);
	}
	record_free(&record);
}

/* Each beat is far outside the errors between beats, but no danger to the count. */
static void the_follower_comes_to_tolerate_heartbeats(void **state)
{
	struct record record = record_new(60000, 1);
	uint64_t seed = 23;

	(void)state;
	for (size_t beat = 200; beat + 200 < record.count;
	     beat += (size_t)random_uniform(&seed, 330, 400)) {
		double height = random_uniform(&seed, 2.2, 2.8);

		for (size_t i = beat - 20; i < beat + 20; i++)
			record.signal[i] = height * exp(-pow(((double)i - (double)beat) / 4, 2));
	}
	fold_and_recover(&record, seed, 0.012);
	assert_int_equal(record_errors(&record, 0, record.count), 0);
	assert_in_range(easy_percent(&record), 80, 100);
	record_free(&record);
}

static void unsigned_codes_are_recovered(void **state)
{
	struct record record = record_new(5000, 1024);
	uint64_t seed = 20;

	(void)state;
	record_tones(&record, &seed, 5, 8, 10);
	record_fold(&record, &seed, 1e-3);
	for (size_t i = 0; i < record.count; i++)
		record.folded[i] = rint(record.folded[i] + 30000);
	record_auto(&record);
	assert_int_equal(record_slips(&record, 0, record.count), 0);
	record_free(&record);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(recovers_the_papers_signals),
		cmocka_unit_test(recovers_them_with_hints),
		cmocka_unit_test(starts_in_a_loud_signal),
		cmocka_unit_test(learns_in_the_quiet_for_the_loud),
		cmocka_unit_test(reads_a_loud_start_back_from_its_decay),
		cmocka_unit_test(every_effort_recovers_a_long_noisy_stream),
		cmocka_unit_test(silence_and_constants_are_unchanged),
		cmocka_unit_test(square_waves_are_unchanged),
		cmocka_unit_test(fast_signals_that_never_fold_are_unchanged),
		cmocka_unit_test(tones_with_a_whole_period_are_exact),
		cmocka_unit_test(short_records_that_fold_are_recovered),
		cmocka_unit_test(short_smooth_records_are_trusted),
		cmocka_unit_test(a_rough_walk_is_mostly_unwrapped),
		cmocka_unit_test(steady_signals_are_left_to_the_follower),
		cmocka_unit_test(the_follower_comes_to_tolerate_heartbeats),
		cmocka_unit_test(unsigned_codes_are_recovered),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
