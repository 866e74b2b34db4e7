// SPDX-License-Identifier: MIT
/* The default method starts in a loud signal anywhere below the Nyquist frequency. */
#include <math.h>

#include "support.h"

static void set_tone(struct record *record, uint64_t *seed, double frequency, double size)
{
	double phase = random_uniform(seed, 0, 2 * M_PI);

	for (size_t i = 0; i < record->count; i++)
		record->signal[i] = size * sin(2 * M_PI * frequency * (double)i + phase);
}

/* A tone within a hair of a simple fraction of the sample rate cannot be read, so a few may fail. */
static void loud_tones_are_exact_anywhere(void **state)
{
	struct record record = record_new(3000, 1);
	size_t exact = 0, sure = 0, silent = 0;
	uint64_t seed = 61;

	(void)state;
	for (int slot = 0; slot < 50; slot++) {
		set_tone(&record, &seed, random_uniform(&seed, slot, slot + 1) / 100, 20);
		record_fold(&record, &seed, 2e-3);
		record_auto(&record);
		exact += !record_slips(&record, 0, record.count);
		sure += !record.summary.doubtful;
		silent += record_unflagged_slips(&record) > 0;
	}
	assert_in_range(exact, 43, 50);
	assert_in_range(sure, 40, 50);
	assert_in_range(silent, 0, 2);
	record_free(&record);
}

static void narrow_bands_are_exact_anywhere(void **state)
{
	struct record record = record_new(3000, 1);
	size_t exact = 0, silent = 0;
	uint64_t seed = 62;

	(void)state;
	for (int slot = 0; slot < 24; slot++) {
		double low = 0.02 * random_uniform(&seed, slot, slot + 1);

		record_band(&record, &seed, 12, low, low + 0.02, 20);
		record_fold(&record, &seed, 2e-3);
		record_auto(&record);
		exact += !record_slips(&record, 0, record.count);
		silent += record_unflagged_slips(&record) > 0;
	}
	assert_in_range(exact, 18, 24);
	assert_in_range(silent, 0, 2);
	record_free(&record);
}

static bool is_right_or_called_a_pattern(const struct record *record)
{
	return !record_slips(record, 0, record->count) ||
	       record->summary.by_cause[UNFOLD_CAUSE_PATTERN] >= record->count / 2;
}

/*
 * Their folded samples repeat, so several readings are as predictable as the true one. Periods of
 * 2, 3, 4 and 6 are left out: there a loud tone folds to exactly the samples of a quiet one.
 */
static void round_frequencies_are_right_or_called_a_pattern(void **state)
{
	static const double frequencies[] = { 1 / 5.,  2 / 5.,	1 / 7.,	 2 / 7.,  1 / 8.,
					      3 / 8.,  1 / 9.,	1 / 10., 3 / 10., 1 / 12.,
					      5 / 12., 3 / 16., 5 / 24., 7 / 48. };
	static const double sizes[] = { 1.5, 4, 12 };
	struct record record = record_new(3000, 1);
	size_t unexplained = 0;
	uint64_t seed = 63;

	(void)state;
	for (size_t f = 0; f < ARRAY_SIZE(frequencies); f++) {
		for (size_t s = 0; s < ARRAY_SIZE(sizes); s++) {
			set_tone(&record, &seed, frequencies[f], sizes[s]);
			record_fold(&record, &seed, 2e-3);
			record_auto(&record);
			unexplained += !is_right_or_called_a_pattern(&record);
			assert_in_range(record_swing_percent(&record), 0, 400);
		}
	}
	assert_in_range(unexplained, 0, 3);
	record_free(&record);
}

/* The beat is so slow that the record cannot tell the tone from a pattern. */
static void tones_beside_a_simple_fraction_are_called_a_pattern(void **state)
{
	struct record record = record_new(3000, 1);
	size_t explained = 0;
	uint64_t seed = 65;

	(void)state;
	for (int trial = 0; trial < 12; trial++) {
		set_tone(&record, &seed,
			 (trial % 2 ? 1 / 3. : 1 / 6.) - random_uniform(&seed, 1e-4, 3e-4), 20);
		record_fold(&record, &seed, 2e-3);
		record_auto(&record);
		explained += is_right_or_called_a_pattern(&record);
	}
	assert_in_range(explained, 8, 12);
	record_free(&record);
}

/* Five samples that repeat can all fold into a part of the range, as if they had never folded. */
static void a_loud_tone_can_fold_to_quiet_samples(void **state)
{
	struct record record = record_new(1000, 1);
	size_t explained = 0;
	uint64_t seed = 66;

	(void)state;
	for (int found = 0; found < 10;) {
		double largest = 0;

		set_tone(&record, &seed, 1 / 5., random_uniform(&seed, 4, 12));
		record_fold(&record, &seed, 2e-3);
		for (size_t i = 0; i < 5; i++)
			largest = fmax(largest, fabs(record.folded[i]));
		if (largest > 0.4)
			continue;
		found++;
		record_auto(&record);
		explained += is_right_or_called_a_pattern(&record);
	}
	assert_in_range(explained, 7, 10);
	record_free(&record);
}

/* Its slope of several steps a sample cannot be told from that of a false ramp. */
static void part_of_a_steep_slow_wave_is_right_or_doubtful(void **state)
{
	struct record record = record_new(400, 1);
	size_t silent = 0;
	uint64_t seed = 67;

	(void)state;
	for (int trial = 0; trial < 20; trial++) {
		set_tone(&record, &seed, 1 / 600., 2000);
		record_fold(&record, &seed, 2e-3);
		record_auto(&record);
		silent += record_unflagged_slips(&record) > 0;
	}
	assert_in_range(silent, 0, 6);
	record_free(&record);
}

/* The band is wider than any that is tried without a hint. */
static void a_band_hint_reaches_further(void **state)
{
	struct record record = record_new(1500, 1);
	struct unfold_options options = record_options(&record, UNFOLD_METHOD_AUTO);
	size_t blind = 0, hinted = 0;
	uint64_t seed = 64;

	(void)state;
	options.band_low = 0.36;
	options.band_high = 0.46;
	for (int trial = 0; trial < 8; trial++) {
		record_band(&record, &seed, 40, options.band_low, options.band_high, 30);
		record_fold(&record, &seed, 1e-3);
		record_recover(&record, &options);
		hinted += !record_slips(&record, 0, record.count);
		record_auto(&record);
		blind += !record_slips(&record, 0, record.count);
	}
	assert_in_range(hinted, blind + 4, 8);
	record_free(&record);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(loud_tones_are_exact_anywhere),
		cmocka_unit_test(narrow_bands_are_exact_anywhere),
		cmocka_unit_test(round_frequencies_are_right_or_called_a_pattern),
		cmocka_unit_test(tones_beside_a_simple_fraction_are_called_a_pattern),
		cmocka_unit_test(a_loud_tone_can_fold_to_quiet_samples),
		cmocka_unit_test(part_of_a_steep_slow_wave_is_right_or_doubtful),
		cmocka_unit_test(a_band_hint_reaches_further),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
