// SPDX-License-Identifier: MIT
/* What auto does when its work has been in vain, or its reserve is spent. */
#include <math.h>

#include "support.h"

#define COUNT 200000
#define HALF_PERIOD 300

/* A slow wave that folds, with square edges just short of a leap. Each would take a review. */
static struct record edges(uint64_t *seed)
{
	struct record record = record_new(COUNT, 1);

	for (size_t i = 0; i < COUNT; i++)
		record.signal[i] = 3 * sin(0.002 * (double)i) + (i / HALF_PERIOD % 2 ? 0.4 : -0.4);
	record_fold(&record, seed, 2e-3);
	return record;
}

static void edges_are_unwrapped_with_no_search_and_still_doubted(void **state)
{
	uint64_t seed = 1;
	struct record record = edges(&seed);

	(void)state;
	record_auto(&record);
	assert_int_equal(record_errors(&record, 0, COUNT), 0);
	assert_in_range(record.summary.easy, COUNT * 9 / 10, COUNT);
	for (size_t edge = COUNT / 2 / HALF_PERIOD * HALF_PERIOD; edge < COUNT; edge += HALF_PERIOD)
		assert_true(record.flags[edge] & UNFOLD_FLAG_DOUBTFUL);
	assert_in_range(record.summary.doubtful, 1, COUNT / 10);
	record_free(&record);
}

static void a_few_repairs_do_not_keep_the_search_going_at_every_edge(void **state)
{
	uint64_t seed = 5;
	struct record record = edges(&seed);

	(void)state;
	for (size_t i = HALF_PERIOD / 2; i < COUNT; i += (size_t)12 * HALF_PERIOD)
		record.signal[i] += 0.95;
	record_fold(&record, &seed, 2e-3);
	record_auto(&record);
	assert_int_equal(record_slips(&record, 0, COUNT), 0);
	assert_in_range(record.summary.easy, COUNT * 9 / 10, COUNT);
	record_free(&record);
}

static void the_thorough_effort_never_coasts(void **state)
{
	uint64_t seed = 2;
	struct record record = edges(&seed);
	struct unfold_options options = record_options(&record, UNFOLD_METHOD_AUTO);

	(void)state;
	record.count = COUNT / 4;
	options.effort = UNFOLD_EFFORT_THOROUGH;
	record_recover(&record, &options);
	assert_in_range(record.summary.easy, 0, record.count / 2);
	record_free(&record);
}

static void a_tone_that_then_swells_into_leaps_is_recovered(void **state)
{
	uint64_t seed = 3;
	struct record record = edges(&seed);

	(void)state;
	for (size_t i = COUNT / 2; i < COUNT; i++) {
		double size = fmin(1e-3 * ((double)i - COUNT / 2.0), 20);

		record.signal[i] = record.signal[COUNT / 2 - 1] + size * sin(0.31 * (double)i);
	}
	record_fold(&record, &seed, 2e-3);
	record_auto(&record);
	assert_int_equal(record_slips(&record, 0, COUNT), 0);
	record_free(&record);
}

/* The signal never leaps, but here each search earns its keep. */
static void samples_caught_in_mid_fold_are_repaired_to_the_end(void **state)
{
	struct record record = record_new(COUNT, 1);
	uint64_t seed = 4;
	size_t caught = 0;

	(void)state;
	for (size_t i = 0; i < COUNT; i++)
		record.signal[i] = 5 * sin(0.01 * (double)i);
	record_fold(&record, &seed, 2e-3);
	for (size_t i = 1, folds = 0; i < COUNT; i++) {
		if (record.true_folds[i] != record.true_folds[i - 1] && ++folds % 21 == 0) {
			record.folded[i] = 0;
			caught++;
		}
	}
	record_auto(&record);
	assert_in_range(record_flagged(&record, UNFOLD_FLAG_REPAIRED, 0, COUNT), caught * 9 / 10,
			caught);
	record_free(&record);
}

static void slips_are_flagged_after_the_reserve_is_spent(void **state)
{
	struct record record = record_new(COUNT / 2, 1);
	struct unfold_options options = record_options(&record, UNFOLD_METHOD_AUTO);
	uint64_t seed = 5;

	(void)state;
	options.effort = UNFOLD_EFFORT_FAST;
	record_tones(&record, &seed, 5, 6, 4);
	record_fold(&record, &seed, 0.24);
	record_recover(&record, &options);

	size_t slips = record_slips(&record, 0, record.count);

	assert_true(slips > 0);
	assert_in_range(record_unflagged_slips(&record), 0, slips / 100);
	record_free(&record);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(edges_are_unwrapped_with_no_search_and_still_doubted),
		cmocka_unit_test(a_few_repairs_do_not_keep_the_search_going_at_every_edge),
		cmocka_unit_test(the_thorough_effort_never_coasts),
		cmocka_unit_test(a_tone_that_then_swells_into_leaps_is_recovered),
		cmocka_unit_test(samples_caught_in_mid_fold_are_repaired_to_the_end),
		cmocka_unit_test(slips_are_flagged_after_the_reserve_is_spent),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
