// SPDX-License-Identifier: MIT
/* The offset policy and the peak. The method is unwrap, so that only the core is under test. */
#include <math.h>

#include "support.h"

struct sine {
	size_t count;
	double size, period, phase;
};

static void fold(struct record *record)
{
	uint64_t seed = 1;

	record_fold(record, &seed, 1e-3);
}

static struct record sine_record(struct sine sine)
{
	struct record record = record_new(sine.count, 1);

	for (size_t i = 0; i < sine.count; i++)
		record.signal[i] = sine.size * sin(2 * M_PI * (double)i / sine.period + sine.phase);
	fold(&record);
	return record;
}

static void shift(struct record *record, size_t start, size_t end, double by)
{
	for (size_t i = start; i < end; i++)
		record->signal[i] += by;
	fold(record);
}

static struct unfold_options unwrapping(const struct record *record, double peak)
{
	struct unfold_options options = record_options(record, UNFOLD_METHOD_UNWRAP);

	options.peak = peak;
	return options;
}

static struct unfold *open_stream(struct unfold_options options)
{
	struct unfold *stream = NULL;

	assert_int_equal(unfold_new(&options, &stream), 0);
	return stream;
}

static struct unfold_summary summarize(const struct unfold *stream)
{
	struct unfold_summary summary = { .size = sizeof(summary) };

	assert_int_equal(unfold_summarize(stream, &summary), 0);
	return summary;
}

/* With a gap before the given sample, unless that is 0. */
static struct unfold_summary run(struct record *record, struct unfold_options options, size_t gap)
{
	struct unfold *stream = open_stream(options);

	if (gap)
		record_feed(record, stream, 0, gap, 0, UNFOLD_BOUNDARY_GAP);
	record_feed(record, stream, gap, record->count, gap, UNFOLD_BOUNDARY_END);

	struct unfold_summary summary = summarize(stream);

	unfold_delete(stream);
	return summary;
}

static struct unfold_summary run_whole(struct record *record, struct unfold_options options)
{
	struct unfold_summary summary = { .size = sizeof(summary) };
	struct unfold_block block = {
		.size = sizeof(block),
		.in = record->folded,
		.in_count = record->count,
		.in_format = UNFOLD_FORMAT_F64,
		.out = record->out,
		.folds = record->folds,
		.flags = record->flags,
		.out_capacity = record->count,
		.out_format = UNFOLD_FORMAT_F64,
	};

	assert_int_equal(unfold_recover(&options, &block, &summary), 0);
	return summary;
}

/* Returns whether the level was ever called contradicted before the end. */
static bool alarms_while_running(struct record *record)
{
	struct unfold *stream = open_stream(unwrapping(record, 0));
	bool alarm = false;

	for (size_t i = 0, made = 0; i + 500 <= record->count; i += 500) {
		made += record_feed(record, stream, i, i + 500, made, UNFOLD_BOUNDARY_NONE);
		alarm |= summarize(stream).level_contradicted;
	}
	unfold_delete(stream);
	return alarm;
}

static void a_slow_signal_gets_the_mean_of_the_whole_record(void **state)
{
	struct record record = sine_record((struct sine){ 90000, 60, 30000, 1 });
	struct unfold_summary summary = run(&record, unwrapping(&record, 0), 0);

	(void)state;
	assert_true(summary.level_contradicted && summary.level_correction > 20);
	assert_int_equal(record.folds[777] + summary.level_correction, record.true_folds[777]);
	assert_int_equal(summary.level_count, record.count);
	assert_true(fabs(summary.level_sum / 90000 + summary.level_correction) < 0.01);

	summary = run_whole(&record, unwrapping(&record, 0));
	assert_int_equal(record_errors(&record, 0, record.count), 0);
	assert_true(!summary.level_correction && !summary.doubtful);
	record_free(&record);
}

static void a_level_of_thousands_of_steps_is_measured_too(void **state)
{
	struct record record = sine_record((struct sine){ 100000, 12000, 100000, 1 });

	(void)state;
	run_whole(&record, unwrapping(&record, 0));
	assert_int_equal(record_errors(&record, 0, record.count), 0);
	record_free(&record);
}

static void added_steps_are_not_corrected(void **state)
{
	struct record record = sine_record((struct sine){ 6000, 9, 100, 0 });
	struct unfold_options options = unwrapping(&record, 0);

	(void)state;
	options.level_steps = -3;
	run_whole(&record, options);
	assert_int_equal(record.folds[777], record.true_folds[777] - 3);
	record_free(&record);
}

static void an_unfinished_period_raises_no_alarm(void **state)
{
	static const double periods[] = { 900, 60000, 400000 };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(periods); i++) {
		/* Each is centred on its first samples, so that the first level is right. */
		struct sine sine = { 100000, 100, periods[i], -M_PI * 4096 / periods[i] };
		struct record record = sine_record(sine);

		assert_false(alarms_while_running(&record));
		assert_int_equal(record_errors(&record, 0, 99000), 0);
		record_free(&record);
	}

	struct record record = sine_record((struct sine){ 4950, 100, 900, 0 });
	struct unfold_summary summary = run(&record, unwrapping(&record, 0), 0);

	assert_true(summary.level_correction && !summary.level_contradicted);
	record_free(&record);
}

static void a_lasting_offset_raises_one(void **state)
{
	struct record record = sine_record((struct sine){ 200000, 3, 100, 0 });

	(void)state;
	for (size_t i = 0; i < 5000; i++)
		record.signal[i] += fmin(6, (double)(5000 - i) / 100);
	fold(&record);
	assert_true(alarms_while_running(&record));
	record_free(&record);
}

static void a_slow_signal_keeps_its_level_over_a_gap(void **state)
{
	struct record record = sine_record((struct sine){ 90000, 60, 30000, 1 });
	struct unfold_options options = unwrapping(&record, 0);

	(void)state;
	options.level_steps = run(&record, options, 47000).level_correction;
	assert_int_equal(run(&record, options, 47000).by_cause[UNFOLD_CAUSE_GAP], 1);
	assert_int_equal(record_errors(&record, 0, record.count), 0);
	record_free(&record);
}

/* Its blocks have means of several steps, as those of a slow signal do. */
static void a_loud_bass_note_is_centred_again_after_a_gap(void **state)
{
	struct record record = sine_record((struct sine){ 40000, 100, 900, 0 });

	(void)state;
	for (size_t i = 30000; i < record.count; i++)
		record.signal[i] = sin((double)i / 10);
	fold(&record);
	run(&record, unwrapping(&record, 0), 30000);
	assert_int_equal(record_errors(&record, 0, record.count), 0);
	record_free(&record);
}

static void a_slip_does_not_move_the_longest_good_stretch(void **state)
{
	struct record record = sine_record((struct sine){ 30000, 3, 100, 0 });

	(void)state;
	shift(&record, 24000, record.count, 20.9);
	for (size_t i = 0; i < 12; i++)
		record.folded[24000 + i] = fmod(0.9 * (double)i + (double)(i % 2) * 0.05, 2) - 1;

	struct unfold_summary summary = run(&record, unwrapping(&record, 0), 0);

	assert_true(fabs(summary.level_sum) > 0.5 * (double)summary.level_count);
	assert_int_equal(summary.level_correction, 0);
	record_free(&record);
}

/* A spike of most of lambda draws doubt, and unwrap still gets it right. */
static void short_doubt_at_the_peaks_counts_towards_the_mean(void **state)
{
	struct record record = sine_record((struct sine){ 6000, 100, 1500, 1 });

	(void)state;
	for (size_t i = 0; i < record.count; i += 25)
		record.signal[i] += record.signal[i] > 90 ? 0.7 : 0;
	fold(&record);
	assert_true(run_whole(&record, unwrapping(&record, 0)).doubtful > 500);
	assert_int_equal(record_errors(&record, 0, record.count), 0);
	record_free(&record);
}

static void mostly_doubtful_output_has_no_correction(void **state)
{
	struct record record = sine_record((struct sine){ 30000, 60, 30000, 0 });
	uint64_t seed = 2;

	(void)state;
	for (size_t i = 12000; i < record.count; i++)
		record.folded[i] = random_uniform(&seed, -1, 1);

	struct unfold_summary summary = run(&record, unwrapping(&record, 0), 0);

	assert_true(fabs(summary.level_sum) > (double)summary.level_count);
	assert_int_equal(summary.level_correction, 0);
	record_free(&record);
}

static void the_first_sample_is_the_first_that_exists(void **state)
{
	struct record record = sine_record((struct sine){ 300, 0.05, 100, 0 });
	struct unfold_options options = unwrapping(&record, 0);

	(void)state;
	for (size_t i = 0; i < record.count; i++)
		record.folded[i] = i < 70 ? NAN : record.folded[i] + 1.6;
	options.offset = UNFOLD_OFFSET_FIRST_SAMPLE;
	options.missing = UNFOLD_MISSING_KEEP;
	run(&record, options, 0);
	assert_true(record.out[70] == record.folded[70]);
	record_free(&record);
}

static void the_level_is_chosen_to_fit_the_peak(void **state)
{
	struct record record = sine_record((struct sine){ 20000, 1, 1000, 0 });

	(void)state;
	for (size_t i = 0; i < record.count; i++)
		record.signal[i] = 20 * pow(record.signal[i], 8) - 10;
	fold(&record);
	assert_int_equal(run(&record, unwrapping(&record, 10.1), 0).doubtful, 0);
	assert_int_equal(record_errors(&record, 0, record.count), 0);
	assert_int_equal(run_whole(&record, unwrapping(&record, 10.1)).doubtful, 0);
	assert_int_equal(record_errors(&record, 0, record.count), 0);
	record_free(&record);
}

static void the_peak_puts_a_wrong_level_right(void **state)
{
	struct record record = sine_record((struct sine){ 50000, 60, 30000, 1 });
	struct unfold_summary summary = run(&record, unwrapping(&record, 60.1), 0);

	(void)state;
	assert_true(summary.doubtful && summary.by_cause[UNFOLD_CAUSE_PEAK] == summary.doubtful);
	assert_int_equal(record_errors(&record, 20000, record.count), 0);
	for (size_t i = 1; i < record.count; i++) {
		assert_true(fabs(record.out[i]) <= 60.1);
		assert_true(record.flags[i] || !record_slips(&record, i - 1, i + 1));
	}
	assert_int_equal(run_whole(&record, unwrapping(&record, 60.1)).doubtful, 0);
	assert_int_equal(record_errors(&record, 0, record.count), 0);
	record_free(&record);
}

static void noise_beyond_the_peak_is_clipped_in_any_format(void **state)
{
	static const double in[] = { 0, 10.7, 10.9, 3 };
	struct unfold_options options = { 0 };
	float floats[ARRAY_SIZE(in)];
	int32_t integers[ARRAY_SIZE(in)];
	uint8_t flags[ARRAY_SIZE(in)];
	struct unfold_block block = {
		.size = sizeof(block),
		.in = in,
		.in_count = ARRAY_SIZE(in),
		.in_format = UNFOLD_FORMAT_F64,
		.out = floats,
		.flags = flags,
		.out_capacity = ARRAY_SIZE(in),
	};

	(void)state;
	unfold_options_init(&options, sizeof(options));
	options.method = UNFOLD_METHOD_UNWRAP;
	options.lambda = 100;
	options.peak = 10.8;
	assert_int_equal(unfold_recover(&options, &block, NULL), 0);
	assert_true(floats[2] <= 10.8 && floats[2] > 10.7999);
	assert_memory_equal(flags, ((uint8_t[]){ 0, 0, UNFOLD_FLAG_DOUBTFUL, 0 }), sizeof(flags));
	block.out = integers;
	block.out_format = UNFOLD_FORMAT_S32;
	assert_int_equal(unfold_recover(&options, &block, NULL), 0);
	assert_memory_equal(integers, ((int32_t[]){ 0, 10, 10, 3 }), sizeof(integers));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_slow_signal_gets_the_mean_of_the_whole_record),
		cmocka_unit_test(a_level_of_thousands_of_steps_is_measured_too),
		cmocka_unit_test(added_steps_are_not_corrected),
		cmocka_unit_test(an_unfinished_period_raises_no_alarm),
		cmocka_unit_test(a_lasting_offset_raises_one),
		cmocka_unit_test(a_slow_signal_keeps_its_level_over_a_gap),
		cmocka_unit_test(a_loud_bass_note_is_centred_again_after_a_gap),
		cmocka_unit_test(a_slip_does_not_move_the_longest_good_stretch),
		cmocka_unit_test(short_doubt_at_the_peaks_counts_towards_the_mean),
		cmocka_unit_test(mostly_doubtful_output_has_no_correction),
		cmocka_unit_test(the_first_sample_is_the_first_that_exists),
		cmocka_unit_test(the_level_is_chosen_to_fit_the_peak),
		cmocka_unit_test(the_peak_puts_a_wrong_level_right),
		cmocka_unit_test(noise_beyond_the_peak_is_clipped_in_any_format),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
