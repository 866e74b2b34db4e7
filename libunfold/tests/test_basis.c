// SPDX-License-Identifier: MIT
/* The two parts of a blind start: a reduced basis reads the samples, and aliases are taken off. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "auto/alias.h"
#include "auto/basis.h"
#include "support.h"

/* With this lambda a step is 1, which is the unit inside the method. */
#define LAMBDA 0.5
#define COUNT 1000

static const struct band middle_band = { 0.53, 0.61, 10, 1e-3 };

static struct fit fit(const struct shelf *shelf, const struct record *record, float limit,
		      double *differences)
{
	struct fit best = { .variance = limit }, plain = best;
	float narrowed[SPAN];

	for (size_t i = 0; i < SPAN; i++) {
		differences[i] = remainder(record->folded[i + 1] - record->folded[i], 1);
		narrowed[i] = (float)differences[i];
	}
	basis_fit(&best, kernels_get(), shelf, narrowed);
	basis_fit(&plain, &kernels_plain, shelf, narrowed);
	assert_true(best.lane == plain.lane && best.variance == plain.variance);
	return best;
}

static void a_basis_unfolds_its_band(void **state)
{
	struct record record = record_new(SPAN + 1, LAMBDA);
	double differences[SPAN];
	static struct shelf shelf;
	uint64_t seed = 71;

	(void)state;
	basis_from_band(&shelf, 1, (struct band){ 0, 0.1, 10, 1e-3 });
	basis_from_band(&shelf, LANES - 2, middle_band);
	for (int trial = 0; trial < 50; trial++) {
		record_band(&record, &seed, 10, middle_band.low / 2, middle_band.high / 2, 20);
		record_fold(&record, &seed, 2e-3);

		struct fit best = fit(&shelf, &record, 1, differences);

		assert_int_equal(best.lane, LANES - 2);
		assert_true(best.variance < 0.01);
		basis_unfold(&best, differences);
		for (size_t i = 0; i < SPAN; i++)
			assert_float_equal(differences[i],
					   (record.signal[i + 1] - record.signal[i]), 0.02);
	}
	record_free(&record);
}

static void a_basis_refuses_garbage(void **state)
{
	struct record record = record_new(SPAN + 1, LAMBDA);
	double differences[SPAN];
	uint64_t seed = 72;

	(void)state;
	for (size_t i = 0; i < 10 * bank_size; i++) {
		record_scramble(&record, &seed, 0, record.count);
		assert_null(fit(&bank[i % bank_size], &record, 0.005f, differences).shelf);
	}
	record_free(&record);
}

static void a_basis_predicts_its_band(void **state)
{
	struct record record = record_new(COUNT, LAMBDA);
	static struct shelf shelf;
	uint64_t seed = 73;

	(void)state;
	basis_from_band(&shelf, 0, middle_band);
	record_band(&record, &seed, 10, middle_band.low / 2, middle_band.high / 2, 20);
	for (const double *x = record.signal; x + SPAN + 1 < record.signal + COUNT; x++) {
		double error = x[SPAN + 1] - x[SPAN];

		for (size_t i = 0; i < SPAN; i++)
			error -= shelf.bases[0].predictor[i] * (x[i + 1] - x[i]);
		assert_true(fabs(error) < 0.05);
	}
	record_free(&record);
}

static void an_impossible_covariance_has_no_basis(void **state)
{
	static const double covariances[][SPAN + 1] = { { 0 }, { 1, 2 }, { NAN } };
	static struct shelf shelf;

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(covariances); i++) {
		basis_from_band(&shelf, 0, middle_band);
		assert_true(shelf.filled[0]);
		basis_reduce(&shelf, 0, covariances[i]);
		assert_false(shelf.filled[0]);
	}
}

/* Each family's line, over a common period. */
static const int lines[ALIAS_FAMILIES][12] = {
	{ 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1 },	    { 1, -1, 1, -1, 1, -1, 1, -1, 1, -1, 1, -1 },
	{ 1, 1, -2, 1, 1, -2, 1, 1, -2, 1, 1, -2 }, { 2, 1, -2, -1, 2, 1, -2, -1, 2, 1, -2, -1 },
	{ 0, 1, 1, 0, -1, -1, 0, 1, 1, 0, -1, -1 },
};

/* A signal that leaps, and is far from every family's line. */
static struct record leaping_record(uint64_t seed)
{
	struct record record = record_new(COUNT, LAMBDA);

	record_band(&record, &seed, 20, 0.03, 0.07, 12);
	record_fold(&record, &seed, 1e-3);
	return record;
}

static void each_family_is_shrunk_away(void **state)
{
	struct record record = leaping_record(74);
	double values[COUNT];

	(void)state;
	for (int family = 0; family < ALIAS_FAMILIES; family++) {
		memcpy(values, record.signal, sizeof(values));
		assert_false(alias_shrink(family, values, COUNT));
		for (int degree = family == 0; degree <= 2; degree++) {
			for (size_t i = 0; i < COUNT; i++)
				values[i] = record.signal[i] +
					    lines[family][i % 12] * pow((double)i, degree);

			double level = values[0] - record.signal[0];

			assert_true(alias_shrink(family, values, COUNT));
			for (size_t i = 0; i < COUNT; i++)
				assert_true(fabs(values[i] - level - record.signal[i]) < 1e-6);
		}
	}
	record_free(&record);
}

static void a_predictor_follows_only_its_own_family(void **state)
{
	static const float predictors[ALIAS_FAMILIES][2] = {
		{ 0, 1 }, { 0, -1 }, { -1, -1 }, { -1, 0 }, { -1, 1 }
	};

	(void)state;
	for (int own = 0; own < ALIAS_FAMILIES; own++) {
		for (int family = 0; family < ALIAS_FAMILIES; family++)
			assert_int_equal(alias_is_followed(family, predictors[own], 2),
					 family == own);
	}
}

/* Tests the true reading with a ramp and a pattern added, and leaves the result in folds. */
static struct finding test_folds(struct record *record, bool blind)
{
	float y[COUNT], repair[COUNT] = { 0 };
	struct habits habits = { 0 };
	struct path path = { .y = y,
			     .k = record->folds,
			     .flags = record->flags,
			     .cause = record->causes,
			     .repair = repair,
			     .habits = &habits };

	for (size_t i = 0; i < COUNT; i++)
		y[i] = (float)record->folded[i];
	return alias_test(&path, 0, COUNT, blind);
}

static struct finding test_reading(struct record *record, int slope, const int *pattern,
				   size_t period, bool blind)
{
	for (size_t i = 0; i < COUNT; i++)
		record->folds[i] = record->true_folds[i] + slope * (int32_t)i +
				   (period ? pattern[i % period] : 0);
	return test_folds(record, blind);
}

/* Its size grows by one step in each period, which is by a fraction of a step in each sample. */
static void a_slowly_growing_pattern_is_removed(void **state)
{
	struct record record = leaping_record(81);

	(void)state;
	for (int32_t period = 2; period <= 4; period++) {
		for (int32_t i = 0; i < COUNT; i++) {
			int32_t sign = (i % period == 0) - (i % period == 1);

			record.folds[i] = record.true_folds[i] + sign * (i / period);
		}
		assert_true(test_folds(&record, true).removed);
		assert_int_equal(record_slips(&record, 0, COUNT), 0);
	}
	record_free(&record);
}

static void what_came_before_a_ramp_is_kept(void **state)
{
	struct record record = record_new(COUNT, LAMBDA);
	uint64_t seed = 82;

	(void)state;
	record_band(&record, &seed, 5, 0.001, 0.004, 10);
	record_fold(&record, &seed, 1e-3);
	for (int32_t i = 0; i < COUNT; i++)
		record.folds[i] = record.true_folds[i] + (i > 100 ? i - 100 : 0);
	assert_int_equal(test_folds(&record, true).onset, 100);
	assert_int_equal(record_slips(&record, 0, COUNT), 0);
	record_free(&record);
}

static void a_true_reading_is_left_alone(void **state)
{
	struct record record = leaping_record(75);

	(void)state;
	assert_false(test_reading(&record, 0, NULL, 0, true).removed);
	assert_int_equal(record_errors(&record, 0, COUNT), 0);
	record_free(&record);
}

static void ramps_and_patterns_are_removed(void **state)
{
	static const int pattern[] = { 0, 2, -1, 1, 3, 0, -2, 1, 0, 0, 2 };
	static const size_t periods[] = { 0, 2, 5, 7, 8, 11 };
	struct record record = record_new(COUNT, LAMBDA);
	uint64_t seed = 76;

	(void)state;
	record_band(&record, &seed, 5, 0.005, 0.03, 20);
	record_fold(&record, &seed, 1e-3);
	for (size_t p = 0; p < ARRAY_SIZE(periods); p++) {
		for (int slope = !periods[p]; slope <= 1; slope++) {
			assert_true(
				test_reading(&record, slope, pattern, periods[p], false).removed);
			assert_int_equal(record_slips(&record, 0, COUNT), 0);
		}
	}
	record_free(&record);
}

static void set_tone(struct record *record, double period, double size)
{
	uint64_t seed = 77;

	for (size_t i = 0; i < COUNT; i++)
		record->signal[i] = size * sin(2 * M_PI * (double)i / period + 0.4);
	record_fold(record, &seed, 1e-3);
}

/* A pattern of period 7 has three lines, so a tone on just one of them is the signal's own. */
static void one_line_of_a_longer_period_is_no_pattern(void **state)
{
	struct record record = record_new(COUNT, LAMBDA);

	(void)state;
	set_tone(&record, 7, 3.3);

	struct finding finding = test_reading(&record, 0, NULL, 0, true);

	assert_false(finding.removed);
	assert_false(finding.possible);
	record_free(&record);
}

/* Adds a second tone, of pace radians a sample, and folds again. */
static void add_tone(struct record *record, double pace, double size, uint64_t seed)
{
	for (size_t i = 0; i < COUNT; i++)
		record->signal[i] += size * sin(pace * (double)i);
	record_fold(record, &seed, 1e-3);
}

/* The tone keeps the pattern's means off whole steps, and the pattern climbs a step a period. */
static void a_staircase_beside_a_tone_is_flattened(void **state)
{
	static const int pattern[] = { 0, 1, 1, 0, -1, 0, 1, 2 };
	struct record record = record_new(COUNT, LAMBDA);

	(void)state;
	set_tone(&record, 8.01, 1);
	add_tone(&record, 0.27, 1.5, 79);
	for (size_t i = 0; i < COUNT; i++)
		record.folds[i] = record.true_folds[i] + pattern[i % 8] + (int32_t)i / 8;
	assert_true(test_folds(&record, true).possible);
	for (size_t i = 0; i < COUNT; i++)
		assert_in_range(labs(record.folds[i] - record.true_folds[i] - record.folds[0] +
				     record.true_folds[0]),
				0, 2);
	record_free(&record);
}

/* The signal's own tone at a period of 4 could be an alias, beside a louder one that could not. */
static void a_reading_with_a_past_needs_stronger_evidence(void **state)
{
	struct record record = record_new(COUNT, LAMBDA);

	(void)state;
	set_tone(&record, 4, 1.3);
	add_tone(&record, 0.37, 9, 78);
	assert_false(test_reading(&record, 0, NULL, 0, false).removed);
	assert_true(test_reading(&record, 0, NULL, 0, true).removed);
	record_free(&record);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_basis_unfolds_its_band),
		cmocka_unit_test(a_basis_refuses_garbage),
		cmocka_unit_test(a_basis_predicts_its_band),
		cmocka_unit_test(an_impossible_covariance_has_no_basis),
		cmocka_unit_test(each_family_is_shrunk_away),
		cmocka_unit_test(a_predictor_follows_only_its_own_family),
		cmocka_unit_test(a_true_reading_is_left_alone),
		cmocka_unit_test(ramps_and_patterns_are_removed),
		cmocka_unit_test(a_slowly_growing_pattern_is_removed),
		cmocka_unit_test(what_came_before_a_ramp_is_kept),
		cmocka_unit_test(one_line_of_a_longer_period_is_no_pattern),
		cmocka_unit_test(a_staircase_beside_a_tone_is_flattened),
		cmocka_unit_test(a_reading_with_a_past_needs_stronger_evidence),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
