// SPDX-License-Identifier: MIT
/* Streams with a limit on their delay. */
#include <math.h>

#include "support.h"

#define STEP 2.0

static struct record tone(size_t count, double drift)
{
	struct record record = record_new(count, STEP / 2);
	uint64_t seed = 1;

	for (size_t i = 0; i < count; i++)
		record.signal[i] = 5 * sin(2 * M_PI * (double)i / 101.7) + drift * (double)i;
	record_fold(&record, &seed, 0.001);
	return record;
}

static struct unfold *limited(const struct record *record, enum unfold_method method,
			      enum unfold_offset offset, double max_delay)
{
	struct unfold_options options = record_options(record, method);
	struct unfold *stream;

	options.offset = offset;
	options.max_delay = max_delay;
	options.oversampling = 8;
	assert_int_equal(unfold_new(&options, &stream), 0);
	assert_true((double)unfold_delay(stream) <= max_delay);
	return stream;
}

/* Feeds pieces up to a boundary, holds the stream to its stated delay, and deletes it at the end. */
static void feed(struct record *record, struct unfold *stream, size_t start, size_t end,
		 size_t piece, enum unfold_boundary boundary)
{
	size_t made = start;

	for (size_t fed = start; fed < end;) {
		size_t next = fed + piece < end ? fed + piece : end;

		made += record_feed(record, stream, fed, next, made, UNFOLD_BOUNDARY_NONE);
		fed = next;
		assert_true(fed - made <= unfold_delay(stream));
	}
	assert_int_equal(made + record_feed(record, stream, end, end, made, boundary), end);
	if (boundary == UNFOLD_BOUNDARY_END)
		unfold_delete(stream);
}

static void test_any_limit_is_kept_with_an_exact_result(void **state)
{
	static const struct {
		enum unfold_method method;
		double limit;
		size_t count;
	} cases[] = {
		{ UNFOLD_METHOD_AUTO, 1, 60 },
		{ UNFOLD_METHOD_AUTO, 45.5, 600 },
		{ UNFOLD_METHOD_AUTO, 900, 10000 },
		{ UNFOLD_METHOD_UNWRAP, 2, 300 },
		{ UNFOLD_METHOD_DIFFERENCES, 200, 5000 },
		{ UNFOLD_METHOD_COUNTS, 3, 300 },
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct record record = tone(cases[i].count, 0);

		feed(&record,
		     limited(&record, cases[i].method, UNFOLD_OFFSET_FIRST_SAMPLE, cases[i].limit),
		     0, record.count, 7, UNFOLD_BOUNDARY_END);
		assert_int_equal(record_errors(&record, 0, record.count), 0);
		record_free(&record);
	}
}

/* It is far beyond what any one record of the recent past could show. */
static void test_a_drift_is_kept_across_records_and_a_gap(void **state)
{
	struct record record = tone(15000, 0.003);
	struct unfold *stream =
		limited(&record, UNFOLD_METHOD_AUTO, UNFOLD_OFFSET_FIRST_SAMPLE, 1000);

	(void)state;
	feed(&record, stream, 0, 12000, 500, UNFOLD_BOUNDARY_GAP);
	feed(&record, stream, 12000, record.count, 500, UNFOLD_BOUNDARY_END);
	assert_int_equal(record_errors(&record, 0, record.count), 0);
	record_free(&record);
}

static struct record tone_with_a_burst(uint64_t seed)
{
	struct record record = tone(9000, 0);
	size_t start = (size_t)random_uniform(&seed, 3000, 4500);

	for (size_t i = start; i < start + 300; i++)
		record.signal[i] = random_uniform(&seed, -20, 20);
	record_fold(&record, &seed, 0.001);
	return record;
}

static void test_the_level_comes_back_after_a_burst(void **state)
{
	unsigned int back = 0;

	(void)state;
	for (uint64_t seed = 1; seed <= 20; seed++) {
		struct record record = tone_with_a_burst(seed);

		feed(&record, limited(&record, UNFOLD_METHOD_AUTO, UNFOLD_OFFSET_ZERO_MEAN, 600), 0,
		     record.count, 4096, UNFOLD_BOUNDARY_END);
		assert_int_equal(record_errors(&record, 0, 2500), 0);
		back += !record_errors(&record, 6000, record.count);
		assert_true(record_flagged(&record, UNFOLD_FLAG_DOUBTFUL, 2500, 6000) > 0);
		record_free(&record);
	}
	assert_in_range(back, 17, 20);
}

static void test_the_output_does_not_depend_on_the_pieces(void **state)
{
	static const size_t pieces[] = { 9000, 13 };
	struct record records[2];

	(void)state;
	for (size_t i = 0; i < 2; i++) {
		records[i] = tone_with_a_burst(5);
		feed(&records[i],
		     limited(&records[i], UNFOLD_METHOD_AUTO, UNFOLD_OFFSET_ZERO_MEAN, 1500), 0,
		     records[i].count, pieces[i], UNFOLD_BOUNDARY_END);
	}
	assert_memory_equal(records[0].out, records[1].out, records[0].count * sizeof(double));
	assert_memory_equal(records[0].flags, records[1].flags, records[0].count);
	record_free(&records[0]);
	record_free(&records[1]);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_any_limit_is_kept_with_an_exact_result),
		cmocka_unit_test(test_a_drift_is_kept_across_records_and_a_gap),
		cmocka_unit_test(test_the_level_comes_back_after_a_burst),
		cmocka_unit_test(test_the_output_does_not_depend_on_the_pieces),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
