// SPDX-License-Identifier: MIT
/* The blind fit of a folding circuit, and the quick check of a given lambda. */
#include <errno.h>
#include <math.h>

#include <unfold-calibrate.h>

#include "calibrate/lively.h"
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
	for (uint64_t seed = 4; seed < 8; seed++)
		assert_step(capture(seed, 2048, 12, (struct flaws){ .overshoot = 0.1 }), 0.01);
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
	SQUARE_ON_SINE,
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
			[SQUARE_ON_SINE] = 0.6 * copysign(1, sin(phase)) + 0.4 * sin(0.29 * phase),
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

static struct record sine(size_t count, double period, double peak, double phase)
{
	struct record record = record_new(count, 1);

	for (size_t n = 0; n < count; n++)
		record.signal[n] = peak * sin(2 * M_PI * (double)n / period + phase);
	return record;
}

static struct record folded_sine(size_t count, double period, double peak, struct flaws flaws)
{
	struct record record = sine(count, period, peak, 1);

	fold_roughly(&record, &(uint64_t){ count }, flaws);
	return record;
}

static void a_pausing_logger_is_fitted(void **state)
{
	struct record record = record_new(3000, 1);
	uint64_t seed = 11;
	double phase = 0;

	(void)state;
	for (size_t n = 0; n < record.count; n++) {
		phase += n % 222 ? 0.14 : random_uniform(&seed, 0, 2 * M_PI);
		record.signal[n] = 7 * sin(phase);
	}
	fold_roughly(&record, &seed, (struct flaws){ 0 });
	assert_step(record, 0.002);
}

static void missing_samples_are_allowed_on_request(void **state)
{
	struct record record = capture(12, 2048, 12, (struct flaws){ 0 });
	struct unfold_calibration fit = { .size = sizeof(fit), .missing = UNFOLD_MISSING_KEEP };
	uint64_t seed = 12;

	(void)state;
	for (size_t n = 0; n < record.count; n++) {
		if (random_uniform(&seed, 0, 1) < 0.1 || (n > 900 && n < 960))
			record.folded[n] = NAN;
	}
	assert_int_equal(unfold_calibrate(record.folded, record.count, &fit), 0);
	assert_float_equal(fit.step, STEP, 0.005 * STEP);
	assert_float_equal(fit.noise, NOISE, 5 * NOISE);
	record.folded[0] = INFINITY;
	assert_int_equal(unfold_calibrate(record.folded, record.count, &fit), -EDOM);
	assert_int_equal(unfold_calibrate(record.folded + 901, 50, &fit), 0);
	assert_int_equal(fit.fit, UNFOLD_FIT_NO_FOLDS);
	record_free(&record);
}

static void the_error_of_an_exactly_periodic_tone_is_honest(void **state)
{
	(void)state;
	for (int trial = 0; trial < 3; trial++) {
		struct record record = sine(2048, 200, 3.3 + trial, 0);
		double step = 1000.3 + 70 * trial;

		for (size_t n = 0; n < record.count; n++)
			record.folded[n] = round(step / 2 * remainder(record.signal[n % 200], 2));

		struct unfold_calibration fit = calibrate(&record);

		assert_float_equal(fit.step, step, 4 * fit.step_error);
		assert_float_equal(fit.step_error, 0, 0.001 * step);
		record_free(&record);
	}
}

static struct unfold_calibration calibrate_codes(struct record record, double step, double middle,
						 double quantum)
{
	for (size_t n = 0; n < record.count; n++) {
		double code = floor(step / 2 * record.signal[n] + step / 2);

		record.folded[n] = middle + quantum * (code - step * floor(code / step) - step / 2);
	}

	struct unfold_calibration fit = calibrate(&record);

	record_free(&record);
	return fit;
}

static void integers_that_overflowed_give_their_modulus(void **state)
{
	struct record counter = record_new(2000, 1);

	(void)state;
	assert_true(calibrate_codes(sine(1024, 97.3, 4, 0), 4096, 0, 1).step == 4096);
	assert_true(calibrate_codes(sine(1024, 97.3, 4, 0), 256, 128, 1).step == 256);
	assert_true(calibrate_codes(sine(1024, 97.3, 4, 0), 65536, 0, 0x1p-15).step == 2);
	for (size_t n = 0; n < counter.count; n++)
		counter.signal[n] = 0.0131 * (double)n;
	assert_true(calibrate_codes(counter, 4096, 0, 1).step == 4096);
}

static void a_circuit_near_a_power_of_two_keeps_its_step(void **state)
{
	(void)state;
	assert_float_equal(calibrate_codes(sine(1024, 97.3, 4, 0), 4070, 0, 1).step, 4070, 2);
	assert_true(calibrate_codes(sine(1024, 97.3, 4, 0), 4096, 700, 1).step_error > 0);
	assert_true(calibrate_codes(sine(1024, 97.3, 4, 0), 4096, 0, 0.99999).step_error > 0);
}

static void a_full_range_of_codes_is_no_overflow(void **state)
{
	(void)state;
	for (int noise = 0; noise < 2; noise++) {
		struct record record = sine(1024, 97.3, 1, 0);
		uint64_t seed = 13;

		for (size_t n = 0; n < record.count; n++)
			record.signal[n] = noise ? random_uniform(&seed, -1, 1) :
						   copysign(0.9999, record.signal[n]);
		assert_int_not_equal(calibrate_codes(record, 4096, 0, 1).fit, UNFOLD_FIT_FOUND);
	}
}

static void a_sawtooth_short_of_the_full_range_is_no_overflow(void **state)
{
	struct record record = record_new(1024, 1);

	(void)state;
	for (size_t n = 0; n < record.count; n++)
		record.signal[n] = 0.93 * remainder(0.0131 * (double)n, 2);
	assert_int_equal(calibrate_codes(record, 4096, 0, 1).fit, UNFOLD_FIT_UNCLEAR);
}

static void the_struct_of_the_first_release_is_not_overrun(void **state)
{
	struct record record = never_folded(SLOW_SINE);
	struct unfold_calibration fit = { .size = offsetof(struct unfold_calibration, settling),
					  .settling = 7 };

	(void)state;
	assert_int_equal(unfold_calibrate(record.folded, record.count, &fit), 0);
	assert_true(fit.settling == 7);
	record_free(&record);
}

static void short_periods_small_peaks_and_ringing_are_fitted(void **state)
{
	(void)state;
	assert_step(folded_sine(1024, 21, 2.9, (struct flaws){ 0 }), 0.003);
	assert_step(folded_sine(1024, 22, 4.4, (struct flaws){ 0 }), 0.003);
	assert_step(folded_sine(1024, 83.7, 1.3, (struct flaws){ 0 }), 0.003);
	assert_step(folded_sine(2048, 283.7, 5, (struct flaws){ .overshoot = 0.3 }), 0.01);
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

static void lively_and_slow_signals_contradict_too(void **state)
{
	struct record records[] = { capture(14, 4096, 8, (struct flaws){ 0 }),
				    folded_sine(4096, 12000, 4, (struct flaws){ 0 }) };
	uint64_t seed = 15;

	(void)state;
	for (size_t n = 0; n < records[1].count; n++)
		records[1].folded[n] += 0.012 * random_normal(&seed);
	for (size_t i = 0; i < ARRAY_SIZE(records); i++) {
		assert_true(contradicts(&records[i], 0.92 * STEP / 2));
		assert_false(contradicts(&records[i], STEP / 2));
		assert_true(contradicts(&records[i], 1.08 * STEP / 2));
		record_free(&records[i]);
	}
}

static void dense_folds_contradict_too(void **state)
{
	struct record record = record_new(4096, 1);
	uint64_t seed = 16;

	(void)state;
	for (int oversampling = 5; oversampling <= 8; oversampling++) {
		record_tones(&record, &seed, 40, oversampling, 12);
		record_fold(&record, &seed, 0.01);
		for (size_t i = 0; i < record.count; i++)
			record.folded[i] = rint(1000 * record.folded[i]) + 2300;
		assert_true(contradicts(&record, 920));
		assert_false(contradicts(&record, 1000));
		assert_true(contradicts(&record, 1080));
	}
	record_free(&record);
}

/* Tones too fast for any difference, whose few values could fit some step. */
static void round_frequencies_do_not_contradict(void **state)
{
	uint64_t seed = 17;
	int alarms = 0;

	(void)state;
	for (int trial = 0; trial < 200; trial++) {
		struct record tone = sine(1024, 5 + trial % 8, random_uniform(&seed, 2, 30), trial);

		record_fold(&tone, &seed, 1e-3);
		alarms += step_of_dense_folds(tone.folded, tone.count, (struct range){ -1, 1 },
					      2) != 0;
		record_free(&tone);
	}
	assert_int_equal(alarms, 0);
}

static void overshoot_and_heavy_noise_do_not_contradict(void **state)
{
	(void)state;
	for (uint64_t seed = 0; seed < 100; seed++) {
		struct record ringing =
			capture(seed, 1024, 20, (struct flaws){ .overshoot = 0.08 });
		struct record noisy = sine(1024, 4000, 1.5, 0);
		uint64_t noise_seed = seed;

		record_fold(&noisy, &noise_seed, 0.001 * (double)seed);
		assert_false(contradicts(&ringing, STEP / 2));
		assert_false(contradicts(&noisy, 1));
		record_free(&ringing);
		record_free(&noisy);
	}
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
		cmocka_unit_test(a_pausing_logger_is_fitted),
		cmocka_unit_test(missing_samples_are_allowed_on_request),
		cmocka_unit_test(the_error_of_an_exactly_periodic_tone_is_honest),
		cmocka_unit_test(integers_that_overflowed_give_their_modulus),
		cmocka_unit_test(a_circuit_near_a_power_of_two_keeps_its_step),
		cmocka_unit_test(a_full_range_of_codes_is_no_overflow),
		cmocka_unit_test(a_sawtooth_short_of_the_full_range_is_no_overflow),
		cmocka_unit_test(the_struct_of_the_first_release_is_not_overrun),
		cmocka_unit_test(short_periods_small_peaks_and_ringing_are_fitted),
		cmocka_unit_test(lively_and_slow_signals_contradict_too),
		cmocka_unit_test(dense_folds_contradict_too),
		cmocka_unit_test(round_frequencies_do_not_contradict),
		cmocka_unit_test(overshoot_and_heavy_noise_do_not_contradict),
		cmocka_unit_test(the_shortest_records_are_handled),
		cmocka_unit_test(bad_arguments_are_refused),
		cmocka_unit_test(a_wrong_lambda_is_contradicted),
		cmocka_unit_test(the_true_lambda_is_never_contradicted),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
