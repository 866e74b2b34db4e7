// SPDX-License-Identifier: MIT
/* What the default method does when the samples are damaged, and how it chooses the level. */
#include <math.h>

#include "support.h"

/* Two tones of well over a fold a sample, with nothing slow that could pass for an offset. */
static struct record steep_record(size_t count, uint64_t seed)
{
	struct record record = record_new(count, 1);

	for (size_t i = 0; i < count; i++)
		record.signal[i] = 7 * sin(0.31 * (double)i) + 5 * sin(0.0731 * (double)i);
	record_fold(&record, &seed, 2e-3);
	return record;
}

static void slips_in_hard_records_are_flagged(void **state)
{
	static const double cases[][2] = { { 6, 0.3 }, { 2, 0.14 }, { 1.3, 0.03 } };
	struct record record = record_new(1024, 1);
	size_t slipped = 0, misleading = 0;
	uint64_t seed = 21;

	(void)state;
	for (size_t trial = 0; trial < 8 * ARRAY_SIZE(cases); trial++) {
		record_tones(&record, &seed, 5, cases[trial % ARRAY_SIZE(cases)][0], 4);
		record_fold(&record, &seed, cases[trial % ARRAY_SIZE(cases)][1]);
		record_auto(&record);

		size_t slips = record_slips(&record, 0, record.count);

		slipped += slips > 0;
		misleading += record_unflagged_slips(&record) > slips / 10;
	}
	assert_in_range(slipped, 4, 8 * ARRAY_SIZE(cases));
	assert_in_range(misleading, 0, 2);
	record_free(&record);
}

static void hopeless_input_is_doubtful_and_bounded(void **state)
{
	struct record record = record_new(8000, 1);
	uint64_t seed = 22;

	(void)state;
	record_scramble(&record, &seed, 0, record.count);
	record_auto(&record);
	assert_int_equal(record_flagged(&record, UNFOLD_FLAG_DOUBTFUL, 0, record.count),
			 record.count);
	for (size_t i = 0; i < record.count; i++)
		assert_true(fabs(record.out[i]) < 4);
	record_free(&record);
}

static void the_level_returns_after_a_burst(void **state)
{
	static const size_t lengths[] = { 3, 5, 10, 20, 50, 200, 1500 };
	uint64_t seed = 23;

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(lengths); i++) {
		struct record record = steep_record(14000, seed);
		size_t start = (size_t)random_uniform(&seed, 2000, 7000), end = start + lengths[i];

		record_scramble(&record, &seed, start, end);
		record_auto(&record);
		assert_int_equal(record_errors(&record, 0, start - 100), 0);
		assert_int_equal(record_errors(&record, end + 300, record.count), 0);
		assert_int_equal(record_unflagged_slips(&record), 0);
		assert_in_range(record_flagged(&record, UNFOLD_FLAG_DOUBTFUL, 0, record.count), 0,
				lengths[i] + 400);
		record_free(&record);
	}
}

/* By then the reserve of work is spent, and attempts at acquisition are far apart. */
static void recovery_resumes_after_a_long_burst(void **state)
{
	struct record record = steep_record(44000, 31);
	uint64_t seed = 32;
	size_t end = 30000;

	(void)state;
	record_scramble(&record, &seed, 0, end);
	record_auto(&record);
	assert_int_equal(record_errors(&record, end + 4096, record.count), 0);
	assert_int_equal(record_unflagged_slips(&record), 0);
	record_free(&record);
}

/* Loud tones near a seventh of the sample rate, where a pattern of whole steps can hide. */
static void a_pattern_after_a_burst_is_never_trusted(void **state)
{
	uint64_t seed = 33;

	(void)state;
	for (size_t trial = 0; trial < 12; trial++) {
		struct record record = record_new(8000, 1);

		for (size_t tone = 0; tone < 4; tone++) {
			double size = random_uniform(&seed, 10, 40);
			double pace = 2 * M_PI / 7 + random_uniform(&seed, -0.025, 0.025);

			for (size_t i = 0; i < record.count; i++)
				record.signal[i] += size * sin(pace * (double)i) *
						    pow(fmin((double)i / 3000, 1), 3);
		}
		record_fold(&record, &seed, 2e-3);
		record_scramble(&record, &seed, 5000, 5020);
		record_auto(&record);
		assert_int_equal(record_unflagged_slips(&record), 0);
		record_free(&record);
	}
}

static void outliers_are_repaired_and_listed(void **state)
{
	struct record record = steep_record(6000, 24);
	uint64_t seed = 25;

	(void)state;
	for (size_t i = 300; i < record.count; i += 300)
		record.folded[i] += random_uniform(&seed, 0.3, 1) * (i % 600 ? 1 : -1);
	record_auto(&record);
	for (size_t i = 0; i < record.count; i++) {
		assert_int_equal(record_flagged(&record, UNFOLD_FLAG_REPAIRED, i, i + 1),
				 i > 0 && i % 300 == 0);
		assert_true(fabs(record.out[i] - record.signal[i]) < 0.05);
	}
	record_free(&record);
}

/* Each drop moves the signal by a step and a fraction, of which only the fraction shows. */
static void unmarked_drops_are_doubtful(void **state)
{
	static const double fractions[] = { 0.1, -0.2, 0.43 };
	struct record record = record_new(6000, 1);
	uint64_t seed = 36;

	(void)state;
	for (size_t trial = 0; trial < ARRAY_SIZE(fractions); trial++) {
		for (size_t i = 0; i < record.count; i++)
			record.signal[i] = 9 * sin(0.011 * (double)i) +
					   (i < 3000 ? 0 : 2 + 2 * fractions[trial]);
		record_fold(&record, &seed, 4e-3);
		record_auto(&record);
		assert_true(record.flags[3000] & UNFOLD_FLAG_DOUBTFUL);
		assert_int_equal(record_unflagged_slips(&record), 0);
	}
	record_free(&record);
}

static void recovery_restarts_after_a_gap(void **state)
{
	struct record record = steep_record(10000, 26), later = steep_record(12345, 27);
	struct unfold_options options = record_options(&record, UNFOLD_METHOD_AUTO);
	struct unfold *stream = NULL;

	(void)state;
	for (size_t i = 5000; i < record.count; i++) {
		record.folded[i] = later.folded[i + 2345];
		record.true_folds[i] = later.true_folds[i + 2345];
	}
	assert_int_equal(unfold_new(&options, &stream), 0);
	assert_int_equal(record_feed(&record, stream, 0, 5000, 0, UNFOLD_BOUNDARY_GAP), 5000);
	assert_int_equal(record_feed(&record, stream, 5000, 10000, 5000, UNFOLD_BOUNDARY_END),
			 5000);
	assert_int_equal(record_errors(&record, 0, record.count), 0);
	assert_int_equal(record.flags[5000], UNFOLD_FLAG_AFTER_GAP | UNFOLD_FLAG_DOUBTFUL);
	assert_int_equal(record_flagged(&record, UINT8_MAX, 0, record.count), 1);
	unfold_delete(stream);
	record_free(&record);
	record_free(&later);
}

static struct record drifting_record(double start)
{
	struct record record = steep_record(30000, 28);
	uint64_t seed = 29;

	for (size_t i = 0; i < record.count; i++)
		record.signal[i] += start + 0.01 * (double)i;
	record_fold(&record, &seed, 2e-3);
	return record;
}

static void a_drift_is_kept_from_the_first_sample(void **state)
{
	struct record record = drifting_record(0.5);
	struct unfold_options options = record_options(&record, UNFOLD_METHOD_AUTO);

	(void)state;
	options.offset = UNFOLD_OFFSET_FIRST_SAMPLE;
	record_recover(&record, &options);
	assert_int_equal(record_errors(&record, 0, record.count), 0);
	record_free(&record);
}

static void a_given_level_outlasts_a_burst(void **state)
{
	struct record record = drifting_record(-1000.3);
	struct unfold_options options = record_options(&record, UNFOLD_METHOD_AUTO);
	uint64_t seed = 30;

	(void)state;
	options.offset = UNFOLD_OFFSET_LEVEL;
	options.level = -1000;
	record_scramble(&record, &seed, 20000, 20400);
	record_recover(&record, &options);
	assert_int_equal(record_errors(&record, 0, 19900), 0);

	/* What the signal did meanwhile is unknown, but it stays within its own swing. */
	assert_true(fabs(record.out[29999] - record.signal[29999]) < 30);
	record_free(&record);
}

/* Each beat falls too fast to read and slips to the same side, and the calms are short. */
static void slips_at_every_heartbeat_do_not_add_up(void **state)
{
	struct record record = record_new(30000, 1);
	uint64_t seed = 32;

	(void)state;
	for (size_t i = 0; i < record.count; i++)
		record.signal[i] = 3 * sin((double)i / 47);
	for (size_t beat = 200; beat + 200 < record.count;
	     beat += (size_t)random_uniform(&seed, 270, 310)) {
		double height = random_uniform(&seed, 7, 9);

		for (size_t i = beat - 40; i < beat + 40; i++)
			record.signal[i] +=
				height *
				exp(-pow(((double)i - (double)beat) / (i < beat ? 8 : 2), 2));
	}
	record_fold(&record, &seed, 0.08);
	record_auto(&record);
	assert_in_range(record_swing_percent(&record), 0, 700);
	record_free(&record);
}

/* Under zero mean too, a correction inside a trusted stretch would be a slip. */
static void a_trusted_drift_is_never_pulled_back(void **state)
{
	struct record record = drifting_record(0);

	(void)state;
	record_auto(&record);
	assert_int_equal(record_slips(&record, 0, record.count), 0);
	record_free(&record);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(slips_in_hard_records_are_flagged),
		cmocka_unit_test(hopeless_input_is_doubtful_and_bounded),
		cmocka_unit_test(the_level_returns_after_a_burst),
		cmocka_unit_test(recovery_resumes_after_a_long_burst),
		cmocka_unit_test(a_pattern_after_a_burst_is_never_trusted),
		cmocka_unit_test(outliers_are_repaired_and_listed),
		cmocka_unit_test(unmarked_drops_are_doubtful),
		cmocka_unit_test(recovery_restarts_after_a_gap),
		cmocka_unit_test(a_drift_is_kept_from_the_first_sample),
		cmocka_unit_test(a_given_level_outlasts_a_burst),
		cmocka_unit_test(slips_at_every_heartbeat_do_not_add_up),
		cmocka_unit_test(a_trusted_drift_is_never_pulled_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
