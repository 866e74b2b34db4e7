// SPDX-License-Identifier: MIT
/* Recovery through circuits whose folds take time, and no harm to any other signal. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include <unfold-calibrate.h>

#include "settle/sight.h"
#include "settle/track.h"
#include "support.h"

#define STEP 1.9
#define NOISE 0.01

/* Folds start at one of this many times in a sample. */
#define TICKS 5

enum shape {
	RAMP,
	EXPONENTIAL,
	RINGING,
	DELAYED,
	BOUNCING
};

/* How far a fold has gone, at a time counted in its own lengths. */
static double progress(enum shape shape, double time)
{
	switch (shape) {
	case RAMP:
		return fmin(time, 1);
	case EXPONENTIAL:
		return 1 - exp(-3 * time);
	case RINGING:
		return 1 - exp(-1.2 * time) * (cos(4 * time) + 0.3 * sin(4 * time));
	case DELAYED:
		return fmax(0, fmin(time - 1, 1));
	default:
		return time < 1 ? 1 - fabs(1 - fmod(5 * time, 2)) : 1;
	}
}

static void fold_slowly(struct record *record, uint64_t *seed, enum shape shape, double length)
{
	const double *signal = record->signal;
	double level = STEP * rint(signal[0] / STEP);

	for (size_t n = 0; n < record->count; n++)
		record->folded[n] = NOISE * random_normal(seed);
	for (size_t n = 0; n < record->count; n++) {
		for (int tick = TICKS - 1; n && tick >= 0; tick--) {
			double ago = (double)tick / TICKS;
			double residue = signal[n] + ago * (signal[n - 1] - signal[n]) - level;
			double step = fabs(residue) > 1 ? copysign(STEP, residue) : 0;

			level += step;
			for (size_t i = 0;
			     step != 0 && (double)i < 8 * length && n + i < record->count; i++)
				record->folded[n + i] +=
					step * (1 - progress(shape, ((double)i + ago) / length));
		}
		record->folded[n] += signal[n] - level;
	}
}

/* A sine that folds every four lengths at its steepest. */
static struct record capture(uint64_t seed, size_t count, enum shape shape, double length)
{
	struct record record = record_new(count, STEP / 2);
	double pace = 1 / (12 * fmax(length, 4)), phase = random_uniform(&seed, 0, 2 * M_PI);

	for (size_t n = 0; n < count; n++)
		record.signal[n] = 5.5 * sin(pace * (double)n + phase);
	fold_slowly(&record, &seed, shape, length);
	return record;
}

static struct unfold_options options_for(const struct record *record)
{
	struct unfold_options options = record_options(record, UNFOLD_METHOD_AUTO);

	options.offset = UNFOLD_OFFSET_LEVEL;
	options.level = record->signal[0];
	return options;
}

static struct unfold_summary recover(struct record *record, struct unfold_options options,
				     size_t piece)
{
	struct unfold_summary summary = { .size = sizeof(summary) };
	struct unfold *stream;
	size_t made = 0;

	assert_int_equal(unfold_new(&options, &stream), 0);
	for (size_t start = 0; start < record->count; start += piece) {
		bool last = start + piece >= record->count;

		made += record_feed(record, stream, start, last ? record->count : start + piece,
				    made, last ? UNFOLD_BOUNDARY_END : UNFOLD_BOUNDARY_NONE);
	}
	assert_int_equal(made, record->count);
	assert_int_equal(unfold_summarize(stream, &summary), 0);
	unfold_delete(stream);
	return summary;
}

static struct unfold_summary recover_whole(struct record *record)
{
	return recover(record, options_for(record), record->count);
}

/* About the level at the start, which it does not judge. */
static double worst_error(const struct record *record, size_t start, size_t end)
{
	double level = STEP * rint((record->out[start] - record->signal[start]) / STEP), worst = 0;

	for (size_t n = start; n < end; n++)
		worst = fmax(worst, fabs(record->out[n] - record->signal[n] - level));
	return worst;
}

static void folds_of_any_shape_are_taken_out(void **state)
{
	static const struct {
		enum shape shape;
		double length;
	} circuits[] = { { RAMP, 2 },	  { RAMP, 60 },	   { EXPONENTIAL, 9 },
			 { RINGING, 12 }, { DELAYED, 15 }, { BOUNCING, 20 } };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(circuits); i++) {
		double length = circuits[i].length;
		struct record record =
			capture(i, 1001 + (size_t)(200 * length), circuits[i].shape, length);
		struct unfold_summary summary = recover_whole(&record);

		assert_true(worst_error(&record, 0, record.count) < 0.2);
		assert_int_equal(summary.doubtful, 0);
		assert_true(summary.settling > length / 2 && summary.settling < 3 * length);
		assert_in_range(summary.repaired, 1, record.count * 9 / 10);
		for (size_t n = 0; n < record.count; n++) {
			if (!(record.flags[n] & UNFOLD_FLAG_REPAIRED))
				assert_float_equal(record.out[n],
						   record.folded[n] + STEP * record.folds[n], 1e-5);
		}
		record_free(&record);
	}
}

static void crowded_folds_are_counted(void **state)
{
	struct record record = record_new(1500, STEP / 2);
	uint64_t seed = 1;

	(void)state;
	record_tones(&record, &seed, 20, 16, 7);
	fold_slowly(&record, &seed, EXPONENTIAL, 2);
	recover_whole(&record);
	assert_true(worst_error(&record, 8, record.count) < 0.5);
	record_free(&record);
}

static void a_beam_that_has_long_been_full_narrows(void **state)
{
	const struct sighting sighting = { .width = 2, .move = 1, .threshold = { -0.5f, 0.5f } };
	static struct tracker tracker;
	static struct model model;
	struct event events[RUN];
	struct filter start;
	double doubts[TERMS];
	float blocks[RUN];
	uint64_t seed = 9;
	size_t held = 0, runs = 1000;

	(void)state;
	model_guess(&model, doubts, &sighting);
	model_tabulate(&model);
	for (size_t run = 0; run < runs; run++) {
		for (size_t m = 0; m < RUN; m++)
			blocks[m] = (float)random_uniform(&seed, -0.5, 0.5);
		track(&tracker, &model, &start, run == 0, blocks, RUN, events);
		held += tracker.beams[0].count;
	}
	assert_in_range(held, NARROW_BEAM * runs, BEAM * runs / 3);
}

static void a_record_may_start_and_end_in_mid_fold(void **state)
{
	struct record whole = capture(2, 4000, RAMP, 20);
	size_t start = 0, end = whole.count - 1;

	(void)state;
	while (fabs(whole.folded[start + 1] - whole.folded[start]) < 0.08)
		start++;
	while (fabs(whole.folded[end] - whole.folded[end - 1]) < 0.08)
		end--;
	for (size_t cut = 4; cut < 16; cut += 5) {
		struct record part = whole;

		part.signal += start + cut;
		part.folded += start + cut;
		part.count = end - start - 2 * cut;
		recover_whole(&part);
		assert_true(worst_error(&part, 0, part.count) < 0.3);
	}
	record_free(&whole);
}

static void chunking_and_effort_do_not_matter(void **state)
{
	(void)state;
	for (int low_delay = 0; low_delay < 2; low_delay++) {
		struct record record = capture(3, 9000, RINGING, 8),
			      other = capture(3, 9000, RINGING, 8);
		struct unfold_options options = options_for(&record);

		options.effort = low_delay ? UNFOLD_EFFORT_LOW_DELAY : UNFOLD_EFFORT_NORMAL;
		recover(&record, options, record.count);
		recover(&other, options, 37);
		assert_memory_equal(record.out, other.out, record.count * sizeof(double));
		assert_memory_equal(record.flags, other.flags, record.count);
		assert_true(worst_error(&record, 0, record.count) < 0.2);
		record_free(&record);
		record_free(&other);
	}
}

static void folds_that_begin_late_are_found_in_time(void **state)
{
	struct record record = record_new(30000, STEP / 2);
	uint64_t seed = 4;

	(void)state;
	for (size_t n = 0; n < record.count; n++)
		record.signal[n] =
			(0.8 + fmax(0, (double)n - 20000) / 2000) * sin(0.01 * (double)n);
	fold_slowly(&record, &seed, EXPONENTIAL, 12);
	assert_int_equal(recover_whole(&record).doubtful, 0);
	assert_true(worst_error(&record, 0, record.count) < 0.2);
	record_free(&record);
}

static void holes_and_outliers_are_bridged(void **state)
{
	struct record record = capture(5, 3000, RAMP, 10);
	struct unfold_options options = options_for(&record);

	(void)state;
	for (size_t n = 100; n < record.count; n += 211)
		record.folded[n] = n % 2 ? NAN : 7;
	options.missing = UNFOLD_MISSING_KEEP;
	recover(&record, options, record.count);
	assert_true(worst_error(&record, 0, record.count) < 0.2);
	record_free(&record);
}

static void a_pause_is_doubted_and_costs_little(void **state)
{
	struct record record = capture(6, 6000, RAMP, 10);

	(void)state;
	for (size_t n = 0; n < record.count; n++)
		record.signal[n] = 5.5 * sin(0.008 * (double)n + (n < 3140 ? 0 : 2.8));
	fold_slowly(&record, &(uint64_t){ 6 }, RAMP, 10);
	recover_whole(&record);
	assert_in_range(record_flagged(&record, UNFOLD_FLAG_DOUBTFUL, 3040, 3240), 1, 200);
	assert_true(worst_error(&record, 0, 3040) < 0.2);
	assert_true(worst_error(&record, 3240, record.count) < 0.2);
	record_free(&record);
}

static void auto_takes_over_when_folds_turn_instant_and_fast(void **state)
{
	struct record record = capture(7, 30000, RAMP, 3);

	(void)state;
	for (size_t n = 8000; n < record.count; n++) {
		record.signal[n] = 9 * sin(0.37 * (double)n);
		record.folded[n] = remainder(record.signal[n], STEP);
	}
	recover_whole(&record);
	assert_true(worst_error(&record, 0, 7900) < 0.2);
	assert_true(worst_error(&record, 24000, record.count) < 1e-3);
	record_free(&record);
}

static void a_few_slow_edges_do_not_hold_instant_folds_for_ever(void **state)
{
	struct record record = record_new(30000, STEP / 2);
	uint64_t seed = 13;

	(void)state;
	for (size_t n = 0; n < record.count; n++)
		record.signal[n] =
			2 * sin(0.001 * (double)n + (n < 7000 ? 0 : 0.002 * ((double)n - 7000)));
	fold_slowly(&record, &seed, RAMP, 12);
	for (size_t n = 7000; n < record.count; n++)
		record.folded[n] = remainder(record.signal[n], STEP);
	assert_true(recover_whole(&record).settling > 0);
	assert_int_equal(record_flagged(&record, UNFOLD_FLAG_REPAIRED, 20000, record.count), 0);
	record_free(&record);
}

static void a_wrong_lambda_is_doubted(void **state)
{
	(void)state;
	for (int sign = -1; sign <= 1; sign += 2) {
		struct record record = capture(8, 3000, EXPONENTIAL, 10);

		record.lambda *= 1 + 0.08 * sign;
		assert_true(recover_whole(&record).by_cause[UNFOLD_CAUSE_STILL_FOLDED] > 0);
		record_free(&record);
	}
}

static void a_lambda_far_off_is_contradicted(void **state)
{
	struct record record = capture(8, 3000, EXPONENTIAL, 10);

	(void)state;
	assert_false(unfold_contradicts_lambda(record.folded, record.count, STEP / 2, NULL));
	assert_true(unfold_contradicts_lambda(record.folded, record.count, 0.7 * STEP, NULL));
	assert_true(unfold_contradicts_lambda(record.folded, record.count, STEP, NULL));

	/* Slow folds of twice the given step may pass for ringing, but not unnoticed. */
	record.lambda /= 2;
	assert_true(unfold_contradicts_lambda(record.folded, record.count, record.lambda, NULL) ||
		    recover_whole(&record).doubtful > 0);
	record_free(&record);
	record = capture(8, 3000, RINGING, 30);
	assert_false(unfold_contradicts_lambda(record.folded, record.count, STEP / 2, NULL));
	record_free(&record);
}

/* No model has a step this far from 2 lambda. */
static void folds_that_stay_in_are_doubted(void **state)
{
	struct record record = capture(9, 4000, RAMP, 10);

	(void)state;
	record.lambda *= 0.7;

	struct unfold_summary summary = recover_whole(&record);

	assert_true(summary.settling == 0);
	assert_true(summary.by_cause[UNFOLD_CAUSE_STILL_FOLDED] > record.count * 9 / 10);
	record_free(&record);
}

static void calibration_gives_step_and_settling_time(void **state)
{
	struct record record = capture(10, 5000, RAMP, 20);
	struct unfold_calibration fit = { .size = sizeof(fit) };

	(void)state;
	for (size_t n = 0; n < record.count; n++)
		record.folded[n] = round(1500 + 1000 * record.folded[n]);
	assert_int_equal(unfold_calibrate(record.folded, record.count, &fit), 0);
	assert_int_equal(fit.fit, UNFOLD_FIT_FOUND);
	assert_float_equal(fit.step, 1000 * STEP, 20);
	assert_float_equal(fit.step, 1000 * STEP, 4 * fit.step_error);
	assert_float_equal(fit.settling, 0.9 * 20, 4);
	assert_float_equal(fit.offset, 1500, 20);
	assert_float_equal(fit.noise, 1000 * NOISE, 4);
	record_free(&record);
}

static void ringing_does_not_hide_the_step(void **state)
{
	struct record record = record_new(6000, STEP / 2);
	struct unfold_calibration fit = { .size = sizeof(fit) };
	uint64_t seed = 12;

	(void)state;
	for (size_t n = 0; n < record.count; n++)
		record.signal[n] = 4 * sin(0.002 * (double)n);
	fold_slowly(&record, &seed, RINGING, 14);
	assert_int_equal(unfold_calibrate(record.folded, record.count, &fit), 0);
	assert_float_equal(fit.step, STEP, 0.02 * STEP);
	record_free(&record);
}

static void crowded_folds_get_an_honest_step(void **state)
{
	struct record record = record_new(1500, STEP / 2);
	struct unfold_calibration fit = { .size = sizeof(fit) };
	uint64_t seed = 11;

	(void)state;
	record_tones(&record, &seed, 20, 40, 7);
	fold_slowly(&record, &seed, EXPONENTIAL, 5);
	assert_int_equal(unfold_calibrate(record.folded, record.count, &fit), 0);
	assert_float_equal(fit.step, STEP, 3 * fit.step_error);
	assert_float_equal(fit.step_error, 0, 0.04 * STEP);
	record_free(&record);
}

static void instant_folds_are_hardly_ever_worth_a_model(void **state)
{
	static float y[2048];
	unsigned int likely = 0;

	(void)state;
	for (uint64_t trial = 0; trial < 200; trial++) {
		struct record record = record_new(ARRAY_SIZE(y), 1);
		uint64_t seed = trial;

		record_tones(&record, &seed, 12, exp(random_uniform(&seed, 0.3, 4)),
			     exp(random_uniform(&seed, -0.4, 3)));
		record_fold(&record, &seed, 0.1 * exp(random_uniform(&seed, -5, 0)));
		for (size_t n = 0; n < record.count; n++)
			y[n] = (float)record.folded[n] / 2;
		likely += sight(y, 0, ARRAY_SIZE(y)).likely;
		record_free(&record);
	}
	assert_in_range(likely, 0, 4);
}

/* Beating partials, as of a bell, now and then turn as a fold would. They never fold. */
static void partials_within_the_range_are_not_sighted(void **state)
{
	static float y[6144];
	unsigned int likely = 0;

	(void)state;
	for (uint64_t trial = 0; trial < 60; trial++) {
		uint64_t seed = trial;
		double pace = random_uniform(&seed, 0.05, 0.2),
		       ratio = random_uniform(&seed, 1.3, 1.7);

		for (size_t n = 0; n < ARRAY_SIZE(y); n++) {
			double phase = pace * (double)n;

			y[n] = (float)(0.45 * tanh(3 * sin(phase) + 2 * sin(ratio * phase)));
		}
		likely += sight(y, 0, ARRAY_SIZE(y)).likely;
	}
	assert_in_range(likely, 0, 5);
}

/* Square waves, a sawtooth and pulses, all with soft edges of nearly a step. */
static void edges_of_the_signal_are_left_alone(void **state)
{
	(void)state;
	for (int kind = 0; kind < 4; kind++) {
		struct record record = record_new(3000, 1);
		uint64_t seed = (uint64_t)kind;
		double level = 0;

		for (size_t n = 0; n < record.count; n++) {
			double phase = fmod((double)n / (kind == 1 ? 45.3 : 301.7), 1);
			const double goals[] = { phase < 0.5 ? 0.97 : -0.97,
						 phase < 0.5 ? 0.97 : -0.97, 1.8 * phase - 0.9,
						 1.8 * exp(-9 * phase) - 0.9 };

			level += (goals[kind] - level) / 4;
			record.folded[n] = level + NOISE / 2 * random_normal(&seed);
		}

		struct unfold_summary summary = recover_whole(&record);

		assert_true(summary.settling == 0);
		assert_int_equal(summary.by_cause[UNFOLD_CAUSE_STILL_FOLDED], 0);
		record_free(&record);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(folds_of_any_shape_are_taken_out),
		cmocka_unit_test(crowded_folds_are_counted),
		cmocka_unit_test(a_beam_that_has_long_been_full_narrows),
		cmocka_unit_test(a_record_may_start_and_end_in_mid_fold),
		cmocka_unit_test(chunking_and_effort_do_not_matter),
		cmocka_unit_test(folds_that_begin_late_are_found_in_time),
		cmocka_unit_test(holes_and_outliers_are_bridged),
		cmocka_unit_test(a_pause_is_doubted_and_costs_little),
		cmocka_unit_test(auto_takes_over_when_folds_turn_instant_and_fast),
		cmocka_unit_test(a_few_slow_edges_do_not_hold_instant_folds_for_ever),
		cmocka_unit_test(a_wrong_lambda_is_doubted),
		cmocka_unit_test(a_lambda_far_off_is_contradicted),
		cmocka_unit_test(folds_that_stay_in_are_doubted),
		cmocka_unit_test(calibration_gives_step_and_settling_time),
		cmocka_unit_test(ringing_does_not_hide_the_step),
		cmocka_unit_test(crowded_folds_get_an_honest_step),
		cmocka_unit_test(instant_folds_are_hardly_ever_worth_a_model),
		cmocka_unit_test(partials_within_the_range_are_not_sighted),
		cmocka_unit_test(edges_of_the_signal_are_left_alone),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
