// SPDX-License-Identifier: MIT
/* The stream interface: options, formats, spans, delay, errors and memory. */
#include <errno.h>
#include <malloc.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "support.h"

/* The linker sends the library's allocations here. */
static size_t allocations, allocated_bytes;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_aligned_alloc(size_t alignment, size_t size);
void *__wrap_malloc(size_t size);
void *__wrap_calloc(size_t count, size_t size);
void *__wrap_aligned_alloc(size_t alignment, size_t size);

static void *counted(void *memory)
{
	allocations++;
	allocated_bytes += malloc_usable_size(memory);
	return memory;
}

void *__wrap_malloc(size_t size)
{
	return counted(__real_malloc(size));
}

void *__wrap_calloc(size_t count, size_t size)
{
	return counted(__real_calloc(count, size));
}

void *__wrap_aligned_alloc(size_t alignment, size_t size)
{
	return counted(__real_aligned_alloc(alignment, size));
}

/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static struct unfold_options defaults(double lambda)
{
	struct unfold_options options;

	unfold_options_init(&options, sizeof(options));
	options.lambda = lambda;
	return options;
}

static struct unfold *open_stream(const struct unfold_options *options)
{
	struct unfold *stream = NULL;

	assert_int_equal(unfold_new(options, &stream), 0);
	return stream;
}

static struct record tones_record(size_t count, uint64_t seed)
{
	struct record record = record_new(count, 1);

	record_tones(&record, &seed, 5, 8, 10);
	record_fold(&record, &seed, 1e-3);
	return record;
}

static void assert_refused(const struct unfold_options *options, const char *cause)
{
	struct unfold *stream = NULL;
	const char *problem = unfold_options_check(options);

	assert_true(problem && strstr(problem, cause));
	assert_int_equal(unfold_new(options, &stream), -EINVAL);
}

static void bad_options_are_named(void **state)
{
	static const double lambdas[] = { 0, -1, NAN, INFINITY };
	struct unfold_options options;

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(lambdas); i++) {
		options = defaults(lambdas[i]);
		assert_refused(&options, "lambda");
	}
	options = defaults(1);
	options.oversampling = 1;
	assert_refused(&options, "oversampling");
	options = defaults(1);
	options.method = UNFOLD_METHOD_FSR;
	assert_refused(&options, "needs the oversampling");
	options = defaults(1);
	options.size = 8;
	assert_refused(&options, "unfold_options_init");
}

static void bad_promises_and_partners_are_named(void **state)
{
	struct unfold_options options = defaults(1);

	(void)state;
	options.peak = -1;
	assert_refused(&options, "peak");
	options = defaults(1);
	options.band_low = 0.3;
	options.band_high = 0.2;
	assert_refused(&options, "band");
	options = defaults(1);
	options.partner = UNFOLD_PARTNER_FOLDING;
	options.partner_lambda = 2;
	options.partner_gain = -2;
	assert_refused(&options, "must differ");
	options.method = UNFOLD_METHOD_UNWRAP;
	assert_refused(&options, "only the method auto");
}

static void every_cause_has_advice(void **state)
{
	enum unfold_cause cause = UNFOLD_CAUSE_NONE;

	(void)state;
	assert_null(unfold_cause_advice(cause));
	while (unfold_cause_advice(++cause)) {
		const struct unfold_advice *advice = unfold_cause_advice(cause);

		assert_true(advice->name && advice->reason && advice->remedy);
	}
	assert_true(cause > UNFOLD_CAUSE_SLOW_FOLDS);
}

/* What follows the first release's struct in the caller's memory is neither read nor written. */
static void an_older_callers_structs_work(void **state)
{
	struct unfold_options options;
	struct unfold_block block;
	float in = 0.25F, out = 0;

	(void)state;
	memset(&options, 0xff, sizeof(options));
	unfold_options_init(&options, offsetof(struct unfold_options, peak));
	options.lambda = 1;
	memset(&block, 0xff, sizeof(block));
	memset(&block, 0, offsetof(struct unfold_block, in_partner));
	block.size = offsetof(struct unfold_block, in_partner);
	block.in = &in;
	block.out = &out;
	block.in_count = block.out_capacity = 1;
	assert_int_equal(unfold_recover(&options, &block, NULL), 0);
	assert_true(out == in);
	assert_true(isnan(options.peak) && (uintptr_t)block.causes == UINTPTR_MAX);
}

static void holes_stay_holes_for_every_method(void **state)
{
	struct record record = record_new(6000, 1);
	struct unfold_options options = defaults(1);
	uint64_t seed = 36;

	(void)state;
	record_tones(&record, &seed, 5, 200, 3);
	record_fold(&record, &seed, 1e-3);
	for (size_t i = 0; i < record.count; i++)
		record.folded[i] = i % 1999 < 2 ? NAN : record.folded[i];
	options.missing = UNFOLD_MISSING_KEEP;
	options.oversampling = 10;
	for (options.method = 0; unfold_method_name(options.method); options.method++) {
		record_recover(&record, &options);
		for (size_t i = 0; i < record.count; i++) {
			assert_int_equal(!!isnan(record.out[i]), i % 1999 < 2);
			assert_int_equal(record_flagged(&record, UNFOLD_FLAG_MISSING, i, i + 1),
					 i % 1999 < 2);
		}
		if (options.method != UNFOLD_METHOD_AUTO)
			assert_true(record.flags[2001] & UNFOLD_FLAG_DOUBTFUL);
	}
	record_free(&record);
}

static void a_hole_is_zero_in_integers_and_infinity_is_no_hole(void **state)
{
	static const float in[] = { NAN, 7, NAN, 8, INFINITY };
	struct unfold_options options = defaults(100);
	struct unfold_summary summary = { .size = sizeof(summary) };
	int16_t out[ARRAY_SIZE(in)];
	uint8_t causes[ARRAY_SIZE(in)];
	struct unfold_block block = {
		.size = sizeof(block),
		.in = in,
		.in_count = 4,
		.out = out,
		.causes = causes,
		.out_capacity = ARRAY_SIZE(in),
		.out_format = UNFOLD_FORMAT_S16,
	};

	(void)state;
	options.method = UNFOLD_METHOD_UNWRAP;
	options.missing = UNFOLD_MISSING_KEEP;
	assert_int_equal(unfold_recover(&options, &block, &summary), 0);
	assert_memory_equal(out, ((int16_t[]){ 0, 7, 0, 8 }), 4 * sizeof(*out));
	assert_memory_equal(causes, ((uint8_t[]){ 0, 0, 0, UNFOLD_CAUSE_MISSING }), 4);
	assert_true(summary.samples == 4 && summary.missing == 2 && summary.doubtful == 1);
	assert_int_equal(summary.by_cause[UNFOLD_CAUSE_MISSING], 1);
	block.in_count = 5;
	assert_int_equal(unfold_recover(&options, &block, NULL), -EDOM);
	assert_int_equal(block.in_used, 4);
}

static void a_newer_callers_options_work_unless_it_uses_them(void **state)
{
	struct {
		struct unfold_options known;
		double future;
	} options;

	(void)state;
	unfold_options_init(&options.known, sizeof(options));
	options.known.lambda = 1;
	assert_null(unfold_options_check(&options.known));
	options.future = 1;
	assert_refused(&options.known, "newer");
}

static void integers_are_read_and_written_with_strides(void **state)
{
	enum {
		COUNT = 500
	};
	struct unfold_options options = defaults(16384);
	struct unfold *stream = open_stream(&options);
	int16_t in[COUNT][2] = { { 0 } };
	int32_t signal[COUNT], out[COUNT][3] = { { 0 } };
	struct unfold_block block = {
		.size = sizeof(block),
		.in = &in[0][1],
		.in_count = COUNT,
		.in_stride = 2,
		.in_format = UNFOLD_FORMAT_S16,
		.boundary = UNFOLD_BOUNDARY_END,
		.out = &out[0][2],
		.out_capacity = COUNT,
		.out_stride = 3,
		.out_format = UNFOLD_FORMAT_S32,
	};

	(void)state;
	for (size_t i = 0; i < COUNT; i++) {
		signal[i] = (int32_t)(200000 * sin(2 * M_PI * 17 * (double)i / COUNT));
		in[i][1] = (int16_t)(((signal[i] + 16384) & 32767) - 16384);
	}
	assert_int_equal(unfold_process(stream, &block), 0);
	assert_int_equal(block.out_made, COUNT);
	for (size_t i = 0; i < COUNT; i++) {
		assert_int_equal(out[i][2], signal[i]);
		assert_int_equal(out[i][0] | out[i][1], 0);
	}
	unfold_delete(stream);
}

struct span_log {
	size_t count;
	uint64_t spans[8][3];
};

static void log_span(void *user, enum unfold_flag flag, uint64_t start, uint64_t end)
{
	struct span_log *log = user;

	assert_true(log->count < ARRAY_SIZE(log->spans));
	memcpy(log->spans[log->count++], (uint64_t[]){ flag, start, end }, sizeof(log->spans[0]));
}

static void saturated_output_is_reported_as_spans(void **state)
{
	static const float in[] = { 0, 10000, -20000, -10000, -20000, 10000, -20000 };
	static const uint64_t expected[][3] = { { UNFOLD_FLAG_DOUBTFUL, 2, 5 },
						{ UNFOLD_FLAG_DOUBTFUL, 6, 7 } };
	struct unfold_options options = defaults(27000);
	struct span_log log = { 0 };
	int16_t out[ARRAY_SIZE(in)];
	struct unfold_block block = {
		.size = sizeof(block),
		.in = in,
		.in_folds = (const int32_t[]){ 0, 0, 1, 1, 1, 0, -1 },
		.in_count = ARRAY_SIZE(in),
		.in_format = UNFOLD_FORMAT_F32,
		.boundary = UNFOLD_BOUNDARY_END,
		.out = out,
		.out_capacity = ARRAY_SIZE(in),
		.out_format = UNFOLD_FORMAT_S16,
	};

	(void)state;
	options.method = UNFOLD_METHOD_COUNTS;
	options.on_span = log_span;
	options.user = &log;

	struct unfold *stream = open_stream(&options);

	assert_int_equal(unfold_process(stream, &block), 0);
	assert_int_equal(out[2], INT16_MAX);
	assert_int_equal(out[6], INT16_MIN);
	assert_int_equal(log.count, ARRAY_SIZE(expected));
	assert_memory_equal(log.spans, expected, sizeof(expected));
	unfold_delete(stream);
}

static void bad_input_is_refused_and_located(void **state)
{
	static const double in[] = { 0.1, 0.2, NAN, 0.3 };
	struct unfold_options options = defaults(1);
	struct unfold *stream = open_stream(&options);
	double out[4];
	struct unfold_block block = {
		.size = sizeof(block),
		.in = in,
		.in_count = 4,
		.in_format = UNFOLD_FORMAT_F64,
		.boundary = UNFOLD_BOUNDARY_END,
		.out = out,
		.out_capacity = 4,
		.out_format = UNFOLD_FORMAT_F64,
	};

	(void)state;
	assert_int_equal(unfold_process(stream, &block), -EDOM);
	assert_int_equal(block.in_used, 2);
	block.in = in + 3;
	block.in_count = 1;
	assert_int_equal(unfold_process(stream, &block), 0);
	assert_int_equal(block.out_made, 3);
	assert_true(out[2] == 0.3);
	assert_int_equal(unfold_process(stream, &block), -EPIPE);
	unfold_delete(stream);
}

/* Under the sanitizers, this also shows that no count overflows. */
static void wild_input_gives_finite_output(void **state)
{
	struct record record = tones_record(9000, 31);
	struct unfold_options options = defaults(1);
	uint64_t seed = 32;

	(void)state;
	for (size_t i = 3000; i < 3300; i++)
		record.folded[i] = random_uniform(&seed, -2e9, 2e9);
	for (size_t i = 6000; i < record.count; i++)
		record.folded[i] += 2e9;
	options.effort = UNFOLD_EFFORT_FAST;
	for (options.offset = 0; options.offset <= UNFOLD_OFFSET_LEVEL; options.offset++) {
		record_recover(&record, &options);
		assert_true(record_flagged(&record, UNFOLD_FLAG_DOUBTFUL, 3000, 3300) > 0);
		for (size_t i = 0; i < record.count; i++)
			assert_true(isfinite(record.out[i]));
	}
	record_free(&record);
}

static void low_delay_is_64_samples_once_locked(void **state)
{
	struct record record = tones_record(9000, 33);
	struct unfold_options options = defaults(1);
	size_t made = 0;

	(void)state;
	options.effort = UNFOLD_EFFORT_LOW_DELAY;

	struct unfold *stream = open_stream(&options);

	assert_int_equal(unfold_locked_delay(stream), 64);
	for (size_t i = 0; i < record.count; i++) {
		made += record_feed(&record, stream, i, i + 1, made, UNFOLD_BOUNDARY_NONE);
		assert_in_range(i + 1 - made, 0, i < unfold_delay(stream) ? i + 1 : 64);
	}
	assert_int_equal(record_slips(&record, 0, made), 0);
	unfold_delete(stream);
	record_free(&record);
}

static void effort_can_be_lowered_but_not_raised(void **state)
{
	struct record record = tones_record(20000, 34);
	struct unfold_options options = defaults(1);
	struct unfold *stream = open_stream(&options);
	size_t made = record_feed(&record, stream, 0, 12000, 0, UNFOLD_BOUNDARY_NONE);

	(void)state;
	assert_int_equal(unfold_set_effort(stream, UNFOLD_EFFORT_THOROUGH), -EINVAL);
	assert_int_equal(unfold_set_effort(stream, UNFOLD_EFFORT_LOW_DELAY), 0);
	made += record_feed(&record, stream, 12000, record.count, made, UNFOLD_BOUNDARY_END);
	assert_int_equal(made, record.count);
	assert_int_equal(record_slips(&record, 0, made), 0);
	unfold_delete(stream);
	record_free(&record);
}

static void all_memory_is_taken_at_set_up(void **state)
{
	struct record record = tones_record(5000, 35);
	struct unfold_options options = defaults(1);

	(void)state;
	options.oversampling = 8;
	options.effort = UNFOLD_EFFORT_THOROUGH;
	for (options.method = 0; unfold_method_name(options.method); options.method++) {
		allocations = allocated_bytes = 0;

		struct unfold *stream = open_stream(&options);
		size_t at_set_up = allocations;

		assert_in_range(allocated_bytes, 1, 1000000);
		record_feed(&record, stream, 0, record.count, 0, UNFOLD_BOUNDARY_END);
		unfold_reset(stream);
		assert_int_equal(allocations, at_set_up);
		unfold_delete(stream);
	}
	record_free(&record);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(bad_options_are_named),
		cmocka_unit_test(bad_promises_and_partners_are_named),
		cmocka_unit_test(every_cause_has_advice),
		cmocka_unit_test(an_older_callers_structs_work),
		cmocka_unit_test(holes_stay_holes_for_every_method),
		cmocka_unit_test(a_hole_is_zero_in_integers_and_infinity_is_no_hole),
		cmocka_unit_test(a_newer_callers_options_work_unless_it_uses_them),
		cmocka_unit_test(integers_are_read_and_written_with_strides),
		cmocka_unit_test(saturated_output_is_reported_as_spans),
		cmocka_unit_test(bad_input_is_refused_and_located),
		cmocka_unit_test(wild_input_gives_finite_output),
		cmocka_unit_test(low_delay_is_64_samples_once_locked),
		cmocka_unit_test(effort_can_be_lowered_but_not_raised),
		cmocka_unit_test(all_memory_is_taken_at_set_up),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
