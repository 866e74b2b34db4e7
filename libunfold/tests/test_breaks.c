// SPDX-License-Identifier: MIT
/* Pauses, pulses, gates and holes cost the default method only the samples around them. */
#include <math.h>

#include "support.h"

/* How near to an event a sample may be wrong. */
#define GUARD ((size_t)16)

/* The events of a record, each of which begins a stretch. The last entry is the record's end. */
struct stretches {
	size_t starts[128];
	size_t count;
};

static struct stretches cut(const struct record *record, uint64_t *seed, size_t shortest,
			    size_t longest)
{
	struct stretches stretches = { 0 };

	for (size_t start = 0; start + shortest <= record->count;
	     start += (size_t)random_uniform(seed, (double)shortest, (double)longest)) {
		assert_true(stretches.count + 1 < ARRAY_SIZE(stretches.starts));
		stretches.starts[stretches.count++] = start;
	}
	stretches.starts[stretches.count] = record->count;
	return stretches;
}

/* The stretches that are exact, level included, but for their edges. */
static size_t right_percent(const struct record *record, const struct stretches *stretches)
{
	size_t right = 0;

	for (size_t i = 0; i < stretches->count; i++)
		right += !record_errors(record, stretches->starts[i] + GUARD,
					stretches->starts[i + 1] - GUARD);
	return (size_t)(100.0 * (double)right / (double)stretches->count);
}

static size_t doubtful_percent(const struct record *record)
{
	return (size_t)(100.0 * (double)record->summary.doubtful / (double)record->count);
}

/* Two tones run on while the logger pauses for a random time before each stretch. */
static void check_loggers(uint64_t seed, size_t shortest, size_t longest)
{
	struct record record = record_new(5000, 1);
	size_t good = 0, doubtful = 0, blamed_on_breaks = 0, trials = 6;

	for (size_t trial = 0; trial < trials; trial++) {
		struct stretches stretches = cut(&record, &seed, shortest, longest);

		for (size_t s = 0; s < stretches.count; s++) {
			double phase = random_uniform(&seed, 0, 1000);

			for (size_t i = stretches.starts[s]; i < stretches.starts[s + 1]; i++) {
				phase += trial % 2 ? 0.06 : 0.3;
				record.signal[i] = 6 * sin(phase) + 3 * sin(1.7 * phase);
			}
		}
		record_fold(&record, &seed, 5e-3);
		record_auto(&record);
		good += right_percent(&record, &stretches) >= 90;
		doubtful += record.summary.doubtful;
		blamed_on_breaks += record.summary.by_cause[UNFOLD_CAUSE_BREAK];
	}
	assert_in_range(good, trials - 2, trials);
	assert_in_range(doubtful, 1, trials * record.count / 6);
	assert_in_range(100 * blamed_on_breaks / (doubtful + 1), 40, 100);
	record_free(&record);
}

static void the_level_returns_after_regular_pauses(void **state)
{
	(void)state;
	check_loggers(41, 300, 300);
}

static void the_level_returns_after_irregular_pauses(void **state)
{
	(void)state;
	check_loggers(43, 250, 700);
}

/* After every fourth stretch the sine resumes with the same slope, a step lower, so nothing shows. */
static void hide_pauses(struct record *record, uint64_t *seed, size_t length)
{
	const double size = 7, pace = 0.11, hidden_phase = asin(1 / size);

	for (size_t s = 0; s < record->count / length; s++) {
		double phase = random_uniform(seed, 0, 2 * M_PI);

		if (s % 4 == 0)
			phase = hidden_phase - (double)length * pace;
		else if (s % 4 == 1)
			phase = -hidden_phase;
		for (size_t i = 0; i < length; i++)
			record->signal[length * s + i] = size * sin(pace * (double)i + phase);
	}
	record_fold(record, seed, 0.01);
}

/* That holds for the first too, which comes before any that could have shown the rhythm. */
static void the_rhythm_gives_hidden_pauses_away(void **state)
{
	const size_t length = 400, trials = 10;
	struct record record = record_new(24 * length, 1);
	size_t hidden = 0, found = 0, found_first = 0;
	uint64_t seed = 46;

	(void)state;
	for (size_t trial = 0; trial < trials; trial++) {
		hide_pauses(&record, &seed, length);
		record_auto(&record);
		found_first += !record_slips(&record, 0, 2 * length - GUARD);
		for (size_t at = length; at < record.count; at += 4 * length, hidden++)
			found += !record_errors(&record, at + GUARD, at + length - GUARD);
	}
	assert_in_range(found_first, trials / 2, trials);
	assert_in_range(found, hidden * 2 / 3, hidden);
	record_free(&record);
}

/* The sine turns back where it moves by half a step a sample: its slope changes by a whole one. */
static void an_invisible_break_starts_no_ramp(void **state)
{
	struct record record = record_new(9000, 1);
	uint64_t seed = 47;

	(void)state;
	for (int trial = 0; trial < 6; trial++) {
		double size = random_uniform(&seed, 12, 20),
		       pace = random_uniform(&seed, 0.1, 0.15);
		double phase = acos(1 / (size * sin(pace)));
		size_t at = (size_t)random_uniform(&seed, 4500, 6500);

		for (size_t i = 0; i < record.count; i++)
			record.signal[i] = size * sin(phase - pace * fabs((double)i - (double)at));
		record_fold(&record, &seed, 2e-3);
		record_auto(&record);
		assert_in_range(record_swing_percent(&record), 90, 400);
		assert_int_equal(record_slips(&record, at + 300, record.count), 0);
	}
	record_free(&record);
}

/* Each pulse rises from rest within that many samples, and then decays. */
static void check_pulses(uint64_t seed, double rise, double highest)
{
	struct record record = record_new(16000, 1);
	struct unfold_options options = record_options(&record, UNFOLD_METHOD_AUTO);
	struct stretches stretches = cut(&record, &seed, 300, 700);
	size_t exact = 0;

	for (size_t s = 1; s < stretches.count; s++) {
		double height = random_uniform(&seed, highest / 2, highest),
		       t = random_uniform(&seed, 0, 1);

		for (size_t i = stretches.starts[s]; i < stretches.starts[s + 1]; i++) {
			double risen = t < rise ? pow(sin(M_PI / 2 * t / rise), 2) : 1;

			record.signal[i] = height * risen * exp(-t / 30);
			t++;
		}
	}
	record_fold(&record, &seed, 0.01);
	options.offset = UNFOLD_OFFSET_FIRST_SAMPLE;
	record_recover(&record, &options);
	for (size_t s = 0; s < stretches.count; s++)
		exact += !record_errors(&record, stretches.starts[s], stretches.starts[s + 1]);
	assert_in_range(right_percent(&record, &stretches), 85, 100);
	assert_true(100 * exact >= 60 * stretches.count);
	assert_in_range(record_swing_percent(&record), 90, 400);
	assert_in_range(doubtful_percent(&record), 0, 15);
	assert_in_range(record.summary.repaired, 0, stretches.count / 2);
	record_free(&record);
}

static void pulses_from_rest_are_exact(void **state)
{
	(void)state;
	check_pulses(48, 0, 12);
}

static void pulses_with_a_smooth_onset_are_exact(void **state)
{
	(void)state;
	check_pulses(49, 4, 5);
	check_pulses(50, 5, 7);
}

/* Too few samples come before the pulse to be reviewed, but they are quiet. */
static void a_quiet_start_is_the_level_of_rest(void **state)
{
	struct record record = record_new(1000, 1);
	struct unfold_options options = record_options(&record, UNFOLD_METHOD_AUTO);
	uint64_t seed = 55;
	size_t exact = 0;

	(void)state;
	options.offset = UNFOLD_OFFSET_FIRST_SAMPLE;
	for (int trial = 0; trial < 100; trial++) {
		double height = random_uniform(&seed, 3, 12);

		for (size_t i = 48; i < record.count; i++)
			record.signal[i] = height * exp(-(double)(i - 48) / 30);
		record_fold(&record, &seed, 0.01);
		record_recover(&record, &options);
		exact += !record_errors(&record, 0, record.count);
	}
	assert_in_range(exact, 55, 100);
	record_free(&record);
}

static void gated_tones_are_exact_between_the_gates(void **state)
{
	struct record record = record_new(10000, 1);
	uint64_t seed = 51;
	size_t right = 0, trials = 6;

	(void)state;
	for (size_t trial = 0; trial < trials; trial++) {
		struct stretches stretches = cut(&record, &seed, 600, 1000);
		double pace = random_uniform(&seed, 0.1, 0.9);

		for (size_t s = 0; s < stretches.count; s++) {
			for (size_t i = stretches.starts[s]; i < stretches.starts[s + 1]; i++)
				record.signal[i] = s % 2 ? 8 * sin(pace * (double)i) : 0;
		}
		record_fold(&record, &seed, 2e-3);
		record_auto(&record);
		right += right_percent(&record, &stretches);
		assert_in_range(record_swing_percent(&record), 90, 400);
	}
	assert_in_range(right / trials, 80, 100);
	record_free(&record);
}

/* Tones all over the band, too loud to start in blind. They swell from silence, and skip at 6000. */
static size_t wideband_records_found_again(enum unfold_boundary boundary)
{
	struct record record = record_new(9000, 1), source = record_new(10000, 1);
	struct unfold_options options = record_options(&record, UNFOLD_METHOD_AUTO);
	uint64_t seed = 52;
	size_t found = 0;

	for (int trial = 0; trial < 10; trial++) {
		struct unfold *stream = NULL;

		record_tones(&source, &seed, 4, 1.1, 30);
		for (size_t i = 0; i < record.count; i++)
			record.signal[i] = source.signal[i < 6000 ? i : i + 777] *
					   pow(100, fmin((double)i / 3000, 1) - 1);
		record_fold(&record, &seed, 1e-3);
		assert_int_equal(unfold_new(&options, &stream), 0);

		size_t made = record_feed(&record, stream, 0, 6000, 0, boundary);

		record_feed(&record, stream, 6000, record.count, made, UNFOLD_BOUNDARY_END);
		unfold_delete(stream);
		found += !record_errors(&record, 6300, record.count);
	}
	record_free(&record);
	record_free(&source);
	return found;
}

static void what_was_learned_survives_a_break(void **state)
{
	(void)state;
	assert_in_range(wideband_records_found_again(UNFOLD_BOUNDARY_NONE), 5, 10);
}

/* Unwrapping would not do: the signal moves by several steps during a hole. */
static void short_holes_are_bridged(void **state)
{
	struct record record = record_new(12000, 1);
	struct unfold_options options = record_options(&record, UNFOLD_METHOD_AUTO);
	uint64_t seed = 53;
	struct stretches stretches = cut(&record, &seed, 500, 900);
	size_t missing = 0;

	(void)state;
	record_band(&record, &seed, 3, 0.02, 0.05, 15);
	record_fold(&record, &seed, 2e-3);
	for (size_t s = 1; s < stretches.count; s++) {
		for (size_t i = 0; i <= s % 4; i++, missing++)
			record.folded[stretches.starts[s] + i] = NAN;
	}
	options.missing = UNFOLD_MISSING_KEEP;
	record_recover(&record, &options);
	for (size_t i = 0; i < record.count; i++) {
		if (isnan(record.folded[i]))
			assert_true(isnan(record.out[i]));
		else
			assert_int_equal(record.folds[i], record.true_folds[i]);
	}
	assert_int_equal(record.summary.missing, missing);
	assert_in_range(doubtful_percent(&record), 0, 2);
	record_free(&record);
}

/* A stretch holds less than a period, so its mean says little about its level. */
static void a_slow_wave_is_placed_by_its_shape(void **state)
{
	struct record record = record_new(24000, 1);
	uint64_t seed = 45;
	struct stretches stretches = cut(&record, &seed, 400, 400);

	(void)state;
	for (size_t s = 0; s < stretches.count; s++) {
		double phase = random_uniform(&seed, 0, 2 * M_PI);

		for (size_t i = stretches.starts[s]; i < stretches.starts[s + 1]; i++)
			record.signal[i] = 7 * sin(0.011 * (double)i + phase);
	}
	record_fold(&record, &seed, 5e-3);
	record_auto(&record);

	/* The first stretch sets the level of all, so they are compared with each other. */
	size_t steady = 0;

	for (size_t s = 1; s < stretches.count; s++) {
		size_t i = stretches.starts[s] + 200, before = i - 400;

		steady += record.folds[i] - record.true_folds[i] ==
			  record.folds[before] - record.true_folds[before];
	}
	assert_true(100 * steady >= 70 * stretches.count);
	assert_in_range(record_swing_percent(&record), 90, 400);
	record_free(&record);
}

static void what_was_learned_survives_a_gap(void **state)
{
	(void)state;
	assert_in_range(wideband_records_found_again(UNFOLD_BOUNDARY_GAP), 5, 10);
}

/* The mean of all that is remembered lies many steps behind. Within two is near enough. */
static void a_drift_goes_on_after_a_burst(void **state)
{
	struct record record = record_new(9000, 1);
	struct unfold_options options = record_options(&record, UNFOLD_METHOD_AUTO);
	uint64_t seed = 54;
	size_t right = 0;

	(void)state;
	options.offset = UNFOLD_OFFSET_FIRST_SAMPLE;
	for (int trial = 0; trial < 10; trial++) {
		size_t start = (size_t)random_uniform(&seed, 5000, 6000);

		for (size_t i = 0; i < record.count; i++)
			record.signal[i] = 0.005 * (double)i + 5 * sin(0.23 * (double)i);
		record_fold(&record, &seed, 2e-3);
		record_scramble(&record, &seed, start, start + 20);
		record_recover(&record, &options);
		right += fabs(record.out[record.count - 1] - record.signal[record.count - 1]) < 5;
	}
	assert_in_range(right, 5, 10);
	record_free(&record);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_level_returns_after_regular_pauses),
		cmocka_unit_test(the_level_returns_after_irregular_pauses),
		cmocka_unit_test(the_rhythm_gives_hidden_pauses_away),
		cmocka_unit_test(an_invisible_break_starts_no_ramp),
		cmocka_unit_test(pulses_from_rest_are_exact),
		cmocka_unit_test(pulses_with_a_smooth_onset_are_exact),
		cmocka_unit_test(a_quiet_start_is_the_level_of_rest),
		cmocka_unit_test(gated_tones_are_exact_between_the_gates),
		cmocka_unit_test(what_was_learned_survives_a_break),
		cmocka_unit_test(short_holes_are_bridged),
		cmocka_unit_test(a_slow_wave_is_placed_by_its_shape),
		cmocka_unit_test(what_was_learned_survives_a_gap),
		cmocka_unit_test(a_drift_goes_on_after_a_burst),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
