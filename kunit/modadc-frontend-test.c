// SPDX-License-Identifier: GPL-2.0
/* The front end's numbering of samples and its offset. */
#include <kunit/test.h>
#include <linux/prandom.h>

#include "../driver/frontend-grid.h"
#include "../driver/frontend-values.h"

#define PERIOD_NS 1000000

/* One tick in five is skipped, and the others are served up to a third of a period late. */
static void expect_true_numbers(struct kunit *test, s64 true_period_ns)
{
	struct frontend_grid grid = { .period_ns = PERIOD_NS };
	struct rnd_state random;
	u64 counted = 0;
	int tick;

	prandom_seed_state(&random, true_period_ns);
	for (tick = 0; tick < 20000; tick++) {
		s64 late_ns = prandom_u32_state(&random) % (PERIOD_NS / 3);

		if (tick && prandom_u32_state(&random) % 5 == 0)
			continue;
		counted += frontend_grid_advance(&grid, tick * true_period_ns + late_ns);
		KUNIT_ASSERT_EQ(test, counted, tick + 1);
	}
}

static void jitter_loses_nothing_and_skipped_ticks_are_counted(struct kunit *test)
{
	expect_true_numbers(test, PERIOD_NS);
}

static void grid_follows_a_trigger_that_is_off_its_rate(struct kunit *test)
{
	expect_true_numbers(test, PERIOD_NS + PERIOD_NS / 200);
	expect_true_numbers(test, PERIOD_NS - PERIOD_NS / 200);
}

static void very_late_sample_takes_the_next_ticks_place(struct kunit *test)
{
	static const int rows[][2] = { { 0, 1 },  { 10, 1 }, { 28, 2 },
				       { 30, 0 }, { 40, 1 }, { 10040, 1000 } };
	struct frontend_grid grid = { .period_ns = PERIOD_NS };
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(rows); i++)
		KUNIT_EXPECT_EQ(test, frontend_grid_advance(&grid, rows[i][0] * (PERIOD_NS / 10LL)),
				rows[i][1]);
}

static void every_kind_of_value_is_understood(struct kunit *test)
{
	static const s64 rows[][4] = {
		{ IIO_VAL_INT, -3, 77, -3000000000 },
		{ IIO_VAL_INT_PLUS_MICRO, -1, 500000, -1500000000 },
		{ IIO_VAL_INT_PLUS_MICRO, 0, -250000, -250000000 },
		{ IIO_VAL_INT_PLUS_NANO, 2, 5, 2000000005 },
		{ IIO_VAL_FRACTIONAL, 1, 8, 125000000 },
		{ IIO_VAL_FRACTIONAL_LOG2, 3300, 10, 3222656250 },
	};
	unsigned int i;
	s64 nano = 0;

	for (i = 0; i < ARRAY_SIZE(rows); i++) {
		KUNIT_ASSERT_EQ(test, frontend_to_nano(rows[i][0], rows[i][1], rows[i][2], &nano),
				0);
		KUNIT_EXPECT_EQ(test, nano, rows[i][3]);
	}
	KUNIT_EXPECT_EQ(test, frontend_to_nano(IIO_VAL_FRACTIONAL, 1, 0, &nano), -EINVAL);
	KUNIT_EXPECT_EQ(test, frontend_to_nano(-EIO, 1, 1, &nano), -EINVAL);
}

static void offset_is_the_adcs_less_the_bias_in_codes(struct kunit *test)
{
	/* the ADC's offset and scale, the bias, and the result's two parts */
	static const s64 rows[][5] = {
		{ 0, 3222656250, 1650000, -512, 0 },
		{ 0, 2000000000, 1000, 0, -500000 },
		{ 0, -125000000, 1650000, 13200, 0 },
		{ -2048000000000, 1000000000, -250, -2047, -750000 },
	};
	int val = 0, val2 = 0;
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(rows); i++) {
		int type = frontend_biased_offset(rows[i][0], rows[i][1], rows[i][2], &val, &val2);

		KUNIT_EXPECT_EQ(test, type, IIO_VAL_INT_PLUS_MICRO);
		KUNIT_EXPECT_EQ(test, val, rows[i][3]);
		KUNIT_EXPECT_EQ(test, val2, rows[i][4]);
	}
	KUNIT_EXPECT_EQ(test, frontend_biased_offset(0, 0, 1, &val, &val2), -ERANGE);
	KUNIT_EXPECT_EQ(test, frontend_biased_offset(0, 1, S32_MIN, &val, &val2), -ERANGE);
}

static struct kunit_case frontend_cases[] = {
	KUNIT_CASE(jitter_loses_nothing_and_skipped_ticks_are_counted),
	KUNIT_CASE(grid_follows_a_trigger_that_is_off_its_rate),
	KUNIT_CASE(very_late_sample_takes_the_next_ticks_place),
	KUNIT_CASE(every_kind_of_value_is_understood),
	KUNIT_CASE(offset_is_the_adcs_less_the_bias_in_codes),
	{},
};

static struct kunit_suite frontend_suite = {
	.name = "modadc-frontend",
	.test_cases = frontend_cases,
};

kunit_test_suite(frontend_suite);

MODULE_DESCRIPTION("KUnit tests of the folding front end's arithmetic");
MODULE_LICENSE("GPL");
