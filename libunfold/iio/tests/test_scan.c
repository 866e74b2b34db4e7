// SPDX-License-Identifier: MIT
/* Scan decoding, buffer sizes and the location of loss, from tables. */
#include "iio/loss.h"
#include "iio/scan.h"
#include "support.h"

#define LE false
#define BE true
#define UNSIGNED false
#define SIGNED true

static const struct {
	struct scan_type type;
	uint8_t bytes[8];
	int64_t value;
} elements[] = {
	{ { 8, 8, 0, UNSIGNED, LE }, { 0xff }, 255 },
	{ { 8, 8, 0, SIGNED, BE }, { 0x80 }, -128 },
	{ { 1, 8, 7, SIGNED, LE }, { 0x80 }, -1 },
	{ { 16, 16, 0, SIGNED, LE }, { 0x34, 0x92 }, -0x6dcc },
	{ { 16, 16, 0, SIGNED, BE }, { 0x34, 0x92 }, 0x3492 },
	{ { 12, 16, 0, SIGNED, BE }, { 0x08, 0x00 }, -2048 },
	{ { 12, 16, 0, SIGNED, BE }, { 0xf7, 0xff }, 2047 },
	{ { 12, 16, 4, SIGNED, LE }, { 0xe5, 0xff }, -2 },
	{ { 10, 16, 2, UNSIGNED, BE }, { 0xff, 0xfb }, 1022 },
	{ { 24, 24, 0, SIGNED, BE }, { 0xff, 0xfe, 0x00, 0x55 }, -512 },
	{ { 24, 32, 8, SIGNED, BE }, { 0x80, 0x00, 0x01, 0xff }, -8388607 },
	{ { 24, 32, 0, SIGNED, LE }, { 0x01, 0x02, 0x03, 0xff }, 0x030201 },
	{ { 32, 32, 0, UNSIGNED, LE }, { 0xff, 0xff, 0xff, 0xff }, 4294967295 },
	{ { 40, 64, 12, SIGNED, BE }, { 0x00, 0x0f, 0xff, 0xff, 0xff, 0xff, 0xdf, 0xff }, -3 },
	{ { 64, 64, 0, SIGNED, LE }, { 0, 0, 0, 0, 0, 0, 0, 0x80 }, INT64_MIN },
};

static void test_elements(void **state)
{
	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(elements); i++) {
		const struct scan_column column = { elements[i].bytes, 8, elements[i].type };
		int64_t value;

		assert_true(scan_type_is_valid(&column.type));
		scan_integers(&column, 1, &value);
		assert_int_equal(value, elements[i].value);
	}
}

static void test_impossible_types(void **state)
{
	static const struct scan_type types[] = {
		{ .bits = 0, .storage_bits = 16 },
		{ .bits = 17, .storage_bits = 16 },
		{ .bits = 12, .storage_bits = 12 },
		{ .bits = 64, .storage_bits = 128 },
		{ .bits = 12, .storage_bits = 16, .shift = 5 },
		{ .bits = 12, .storage_bits = 16, .shift = UINT32_MAX },
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(types); i++)
		assert_false(scan_type_is_valid(&types[i]));
}

static void test_reals_follow_step_offset_scale_and_stride(void **state)
{
	enum {
		COUNT = 700
	};
	uint8_t scans[COUNT][6] = { 0 };
	double out[COUNT][2] = { 0 };
	const struct scan_column column = { &scans[0][2], 6, { 16, 16, 0, UNSIGNED, BE } };

	(void)state;
	for (int i = 0; i < COUNT; i++) {
		scans[i][2] = i >> 8;
		scans[i][3] = i & 0xff;
	}
	scan_reals(&column, COUNT, -100, 0.5, &out[0][1], 2);
	for (int i = 0; i < COUNT; i++)
		assert_true(out[i][0] == 0 && out[i][1] == (i - 100) * 0.5);
}

static void test_buffers_hold_whole_scans_for_about_50_ms(void **state)
{
	static const struct {
		double rate;
		size_t unpadded, largest, scans;
	} cases[] = {
		{ 1, 8, 4, 1 },	       { 48000, 8, 4, 2400 }, { 0, 2, 2, 256 },
		{ 1, 6, 4, 3 },	       { 1000, 6, 4, 39 },    { 1000, 9, 8, 36 },
		{ 1e9, 2, 2, 262144 }, { 1e9, 6, 4, 49152 },
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		size_t padded = scan_padded_size(cases[i].unpadded, cases[i].largest);
		struct buffer_plan plan =
			scan_plan_buffers(cases[i].rate, cases[i].unpadded, cases[i].largest);

		assert_int_equal(plan.block_bytes, cases[i].scans * padded);
		assert_int_equal(plan.block_bytes, plan.request * cases[i].unpadded);
		assert_in_range(plan.request * plan.kernel_blocks * padded, 1, 2 << 20);
		assert_in_range(plan.queue_blocks * plan.block_bytes, 1, 16 << 20);
		assert_true(plan.kernel_blocks >= 3 && plan.queue_blocks >= 16);
	}
}

#define NO_GAP (-1)

/* lost[i] is what was lost before marks[i]: NO_GAP, a number, or 0 for unknown. */
static void assert_gaps(struct loss_tracker tracker, const int64_t *marks, const int64_t *lost,
			size_t count)
{
	for (size_t at = 0; at < count;) {
		struct gap gap = { 0 };
		size_t taken = loss_take(&tracker, marks + at, count - at, &gap);

		assert_int_equal(gap.found ? (int64_t)gap.lost : NO_GAP, lost[at]);
		for (size_t i = 1; i < taken; i++)
			assert_int_equal(lost[at + i], NO_GAP);
		at += taken;
		if (at < count)
			assert_int_equal(loss_take(&tracker, marks + at, count - at, NULL), 0);
	}
}

static void test_counter_gaps_wraps_and_restarts(void **state)
{
	static const int64_t marks[] = { 2,   3,   5, 100, 200, 255, 0,	  1, 100,
					 200, 254, 3, 1,   2,	120, 240, 0 };
	static const int64_t lost[] = { 2,  NO_GAP, 1, 94, 99,	   54,	NO_GAP, NO_GAP, 98,
					99, 53,	    4, 0,  NO_GAP, 117, 119,	0 };

	(void)state;
	assert_gaps(loss_by_counter(8), marks, lost, ARRAY_SIZE(marks));
}

static void test_late_timestamps_are_no_loss_but_skipped_ticks_are(void **state)
{
	/* A tick each 100 ns. The clock is set back before the last two. */
	static const int64_t marks[] = { 1000, 1100, 1265, 1302, 1501, 1660, 2002, 2100, 50, 150 };
	static const int64_t lost[] = { NO_GAP, NO_GAP, NO_GAP, NO_GAP, 1,
					NO_GAP, 3,	NO_GAP, NO_GAP, NO_GAP };

	(void)state;
	assert_gaps(loss_by_timestamps(1e7), marks, lost, ARRAY_SIZE(marks));
}

static void test_a_trigger_that_is_off_by_a_percent_shows_no_loss(void **state)
{
	enum {
		COUNT = 5000
	};
	int64_t marks[COUNT];

	(void)state;
	for (int period = 990; period <= 1010; period += 20) {
		struct loss_tracker tracker = loss_by_timestamps(1e6);

		for (int i = 0; i < COUNT; i++)
			marks[i] = (int64_t)i * period;
		assert_int_equal(loss_take(&tracker, marks, COUNT, NULL), COUNT);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_elements),
		cmocka_unit_test(test_impossible_types),
		cmocka_unit_test(test_reals_follow_step_offset_scale_and_stride),
		cmocka_unit_test(test_buffers_hold_whole_scans_for_about_50_ms),
		cmocka_unit_test(test_counter_gaps_wraps_and_restarts),
		cmocka_unit_test(test_late_timestamps_are_no_loss_but_skipped_ticks_are),
		cmocka_unit_test(test_a_trigger_that_is_off_by_a_percent_shows_no_loss),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
