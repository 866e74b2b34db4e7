// SPDX-License-Identifier: MIT
/* The blind fit of a folding circuit, and the quick check of a given lambda. */
#include <errno.h>
#include <math.h>

#include <unfold-calibrate.h>

#include "support.h"

#define STEP 1.8
#define NOISE 0.005

/* Shares of the folds, or of all samples for outliers. The overshoot is in steps. */
struct flaws {
	double mid_fold;
	double outliers;
	double overshoot;
};

/* A comparator at +-1 that takes a STEP, and so has hysteresis. */
static void fold_roughly(struct record *record, uint64_t *seed, struct flaws flaws)
{
	double level = 0, ringing = 0;

	for (size_t i = 0; i < record->count; i++) {
		double before = level;

		while (fabs(record->signal[i] - level) > 1)
			level += copysign(STEP, record->signal[i] - level);
		ringing = ringing / 4 + flaws.overshoot * (before - level);
		record->folded[i] =
			record->signal[i] - level + ringing + NOISE * random_normal(seed);
		if (level != before && random_uniform(seed, 0, 1) < flaws.mid_fold)
			record->folded[i] = random_uniform(seed, -1, 1);
		if (random_uniform(seed, 0, 1) < flaws.outliers)
			record->folded[i] = random_uniform(seed, -50, 50);
	}
}

static struct record capture(uint64_t seed, size_t count, double oversampling, struct flaws flaws)
{
	struct record record = record_new(count, 1);

	record_tones(&record, &seed, 12, oversampling, 6);
	fold_roughly(&record, &seed, flaws);
	return record;
}

static struct unfold_calibration calibrate(const struct record *record)
{
	struct unfold_calibration calibration = { .size = sizeof(calibration) };

	assert_int_equal(unfold_calibrate(record->folded, record->count, &calibration), 0);
	return calibration;
}

static void assert_step(struct record record, double tolerance)
{
	struct unfold_calibration calibration = calibrate(&record);

	assert_int_equal(calibration.fit, UNFOLD_FIT_FOUND);
	assert_float_equal(calibration.step, STEP, tolerance * STEP);
	record_free(&record);
}

static int contradicts(const struct record *record, double lambda)
{
	return unfold_contradicts_lambda(record->folded, record->count, lambda, NULL);
}

static void unsigned_codes_give_step_offset_and_noise(void **state)
{
	struct record record = capture(1, 2048, 12, (struct flaws){ 0 });

	(void)state;
	for (size_t i = 0; i < record.count; i++)
		record.folded[i] = round(1500 + 1000 * record.folded[i]);

	struct unfold_calibration calibration = calibrate(&record);

	assert_int_equal(calibration.fit, UNFOLD_FIT_FOUND);
	assert_float_equal(calibration.step, 1000 * STEP, 2);
	assert_float_equal(calibration.step, 1000 * STEP, 4 * calibration.step_error);
	assert_float_equal(calibration.step_error, 0, 1);
	assert_float_equal(calibration.offset, 1500, 25);
	assert_float_equal(calibration.noise, 1000 * NOISE, 1);
	assert_in_range(calibration.folds, 100, 1000);
	record_free(&record);
}

static void flaws_do_not_bias_the_step(void **state)
{
	(void)state;
	assert_step(capture(2, 2048, 12, (struct flaws){ .mid_fold = 0.1 }), 0.002);
	assert_step(capture(3, 2048, 12, (struct flaws){ .outliers = 0.004 }), 0.002);
	assert_step(capture(4, 2048, 12, (struct flaws){ .overshoot = 0.08 }), 0.004);
}

static void short_slow_and_fast_records_are_fitted(void **state)
{
	(void)state;
	assert_step(capture(5, 1024, 3, (struct flaws){ 0 }), 0.002);
	assert_step(capture(6, 150, 12, (struct flaws){ 0 }), 0.005);
	assert_step(capture(7, 3000, 200, (struct flaws){ 0 }), 0.002);
}

static void one_loud_passage_in_a_long_silence_is_found(void **state)
{
	struct record record = record_new(100000, 1);
	uint64_t seed = 8;

	(void)state;
	for (size_t i = 0; i < 800; i++)
		record.signal[90000 + i] = 5 * sin(M_PI * (double)i / 800) * sin(0.1 * (double)i);
	fold_roughly(&record, &seed, (struct flaws){ 0 });
	assert_step(record, 0.002);
}

static void a_generator_in_step_with_the_clock_is_fitted(void **state)
{
	static const double periods[] = { 24, 32, 40 };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(periods); i++) {
		struct record record = record_new(1024, 1);
		uint64_t seed = i;

		for (size_t n = 0; n < record.count; n++)
			record.signal[n] = 2.3 * sin(2 * M_PI * (double)n / periods[i] + 1);
		fold_roughly(&record, &seed, (struct flaws){ 0 });
		assert_step(record, 0.002);
	}
}

/* As in an ECG, the folded samples are so few and so brief that they look like outliers. */
static struct record peaks(double width)
{
	struct record record = record_new(4000, 1);
	uint64_t seed = 10;

	for (size_t i = 0; i < record.count; i++)
		record.signal[i] =
			2.2 * exp(-pow((fmod((double)i, 197.37) - 100) / width, 2)) - 0.1;
	fold_roughly(&record, &seed, (struct flaws){ 0 });
	return record;
}

static void brief_peaks_get_the_right_step_or_none(void **state)
{
	struct record narrow = peaks(4), narrower = peaks(2.5);

	(void)state;
	assert_step(peaks(7), 0.02);
	assert_int_equal(calibrate(&narrow).fit, UNFOLD_FIT_UNCLEAR);
	assert_int_not_equal(calibrate(&narrower).fit, UNFOLD_FIT_FOUND);
	record_free(&narrow);
	record_free(&narrower);
}

enum shape {
	SILENCE,
	SLOW_SINE,
	FAST_SINE,
	SQUARE,
	STEPPED_SINE,
	GAUSSIAN,
	SAWTOOTH,
	UNIFORM
};

static struct record never_folded(enum shape shape)
{
	struct record record = record_new(1024, 1);
	uint64_t seed = shape;

	for (size_t i = 0; shape != SILENCE && i < record.count; i++) {
		double phase = 0.11 * (double)i;
		const double values[] = {
			[SLOW_SINE] = sin(phase),
			[FAST_SINE] = sin(23 * phase),
			[SQUARE] = copysign(1, sin(phase)),
			[STEPPED_SINE] = round(sin(phase)),
			[GAUSSIAN] = random_normal(&seed) / 3,
			[SAWTOOTH] = fmod(phase, 2) - 1,
			[UNIFORM] = random_uniform(&seed, -1, 1),
		};

		record.folded[i] = values[shape] + NOISE * random_normal(&seed);
	}
	return record;
}

/* A sawtooth could be a folded ramp, and uniform noise any signal that folds too fast. */
static void signals_that_never_fold_get_no_step(void **state)
{
	(void)state;
	for (enum shape shape = SILENCE; shape <= UNIFORM; shape++) {
		struct record record = never_folded(shape);
		struct unfold_calibration calibration = calibrate(&record);

		assert_int_equal(calibration.fit,
				 shape < SAWTOOTH ? UNFOLD_FIT_NO_FOLDS : UNFOLD_FIT_UNCLEAR);
		assert_true(calibration.step == 0);
		assert_false(contradicts(&record, 1.3));
		record_free(&record);
	}
}

static void the_shortest_records_are_handled(void **state)
{
	struct record record = never_folded(SLOW_SINE);

	(void)state;
	for (record.count = 0; record.count <= 40; record.count++) {
		assert_int_equal(calibrate(&record).fit, UNFOLD_FIT_NO_FOLDS);
		assert_false(contradicts(&record, 1.3));
	}
	record_free(&record);
}

static void bad_arguments_are_refused(void **state)
{
	const double samples[] = { 0, 9, NAN, 0, 9, 0, 9 };
	struct unfold_calibration calibration = { .size = 0 };

	(void)state;
	assert_int_equal(unfold_calibrate(samples, 2, &calibration), -EINVAL);
	calibration.size = sizeof(calibration);
	assert_int_equal(unfold_calibrate(NULL, 2, &calibration), -EINVAL);
	assert_int_equal(unfold_calibrate(samples, ARRAY_SIZE(samples), &calibration), -EDOM);
	assert_false(unfold_contradicts_lambda(samples, ARRAY_SIZE(samples), 1, NULL));
}

static void a_wrong_lambda_is_contradicted(void **state)
{
	static const double factors[] = { 0.001, 0.5, 0.88, 1.12, 2, 1000 };
	struct record record = capture(9, 4096, 16, (struct flaws){ .mid_fold = 0.05 });

	(void)state;
	assert_false(contradicts(&record, STEP / 2));
	assert_false(contradicts(&record, 1.01 * STEP / 2));
	for (size_t i = 0; i < ARRAY_SIZE(factors); i++) {
		double step = 0;

		assert_true(unfold_contradicts_lambda(record.folded, record.count,
						      factors[i] * STEP / 2, &step));
		assert_float_equal(step, STEP, 0.02 * STEP);
	}
	record_free(&record);
}

static void the_true_lambda_is_never_contradicted(void **state)
{
	(void)state;
	for (uint64_t trial = 0; trial < 100; trial++) {
		struct record record = record_new(1024, 1);
		uint64_t seed = trial;

		record_tones(&record, &seed, 5, exp(random_uniform(&seed, 0, 4)),
			     random_uniform(&seed, 0.5, 10));
		record_fold(&record, &seed, 0.6 * exp(random_uniform(&seed, -6, 0)));
		assert_false(contradicts(&record, 1));
		record_free(&record);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(unsigned_codes_give_step_offset_and_noise),
		cmocka_unit_test(flaws_do_not_bias_the_step),
		cmocka_unit_test(short_slow_and_fast_records_are_fitted),
		cmocka_unit_test(one_loud_passage_in_a_long_silence_is_found),
		cmocka_unit_test(a_generator_in_step_with_the_clock_is_fitted),
		cmocka_unit_test(brief_peaks_get_the_right_step_or_none),
		cmocka_unit_test(signals_that_never_fold_get_no_step),
		cmocka_unit_test(the_shortest_records_are_handled),
		cmocka_unit_test(bad_arguments_are_refused),
		cmocka_unit_test(a_wrong_lambda_is_contradicted),
		cmocka_unit_test(the_true_lambda_is_never_contradicted),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
