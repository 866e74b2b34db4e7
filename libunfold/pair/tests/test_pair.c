// SPDX-License-Identifier: MIT
/* Recovery from two converters. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "rig.h"

#define FAILS_AT 5000

static struct take *recover_take(struct take *take, double peak)
{
	struct unfold_options options = rig_options(take, peak);

	options.missing = UNFOLD_MISSING_KEEP;
	rig_recover(take, &options, 0);
	return take;
}

static struct take *recover(struct rig rig, double peak)
{
	return recover_take(rig_run(rig), peak);
}

#define assert_no_slip(call)                                                              \
	do {                                                                              \
		const struct take *done = (call);                                         \
                                                                                          \
		assert_int_equal(rig_slips(done, 0), 0);                                  \
		assert_int_equal(done->summary.partner_state, UNFOLD_PARTNER_STATE_GOOD); \
	} while (0)

static bool is_exact(const struct take *take)
{
	return memcmp(take->folds, take->true_folds, take->rig.count * sizeof(int32_t)) == 0 &&
	       take->summary.partner_state == UNFOLD_PARTNER_STATE_GOOD;
}

static void any_signal_within_the_range_is_exact(void **state)
{
	static const struct {
		double ratio, range;
	} pairs[] = { { NEAR_RATIO, 63 }, { 0.7, 7 }, { 1.3, 13 }, { 0.8731, 47 },
		      { 0.618034, 29 },	  { 40, 40 }, { 0, 5000 } };

	(void)state;
	for (size_t i = 0; i < 2 * ARRAY_SIZE(pairs); i++) {
		double range = pairs[i / 2].range;
		struct take *take = recover(RIG(i % 2 ? WHITE : SQUARE, 0.99 * range,
						pairs[i / 2].ratio, .noise = 0.001),
					    range);

		assert_true(is_exact(take));
		assert_int_equal(take->summary.doubtful, 0);
	}
}

/* The two terms of its fold count are too large for single precision. */
static void a_very_wide_vernier_is_exact(void **state)
{
	(void)state;
	assert_true(is_exact(recover(RIG(WHITE, 4000, M_SQRT1_2, .noise = 1e-7), 4040)));
}

/* On this vernier noise carries a sample near the peak round to the other end. */
static void the_ends_of_the_range_are_told_apart(void **state)
{
	(void)state;
	assert_true(is_exact(recover(RIG(SQUARE, 28.9, 0.618034, .noise = 0.001), 29)));
}

static void the_level_is_absolute(void **state)
{
	(void)state;
	assert_true(is_exact(recover(RIG(TONE, 5, NEAR_RATIO, .level = 40, .noise = 0.001), 61)));
	assert_true(is_exact(recover(RIG(TONE, 5, 0, .level = 40, .noise = 0.001), 0)));
	assert_true(is_exact(
		recover(RIG(TONE, 5, 0, .level = 40, .noise = 0.001, .partner_noise = 0.8), 0)));
}

static struct unfold_block block_at(struct take *take, size_t start, size_t count)
{
	return (struct unfold_block){ .size = sizeof(struct unfold_block),
				      .in = take->y + start,
				      .in_partner = take->partner + start,
				      .in_count = count,
				      .in_format = UNFOLD_FORMAT_F64,
				      .folds = take->folds,
				      .out_capacity = RIG_SAMPLES };
}

static void the_delay_is_64_samples(void **state)
{
	struct take *take = rig_run(RIG(WHITE, 60, NEAR_RATIO, .noise = 0.001));
	struct unfold_options options = rig_options(take, 61);
	struct unfold *stream;
	size_t made = 0;

	(void)state;
	assert_int_equal(unfold_new(&options, &stream), 0);
	assert_int_equal(unfold_locked_delay(stream), 64);
	for (size_t n = 0; n < RIG_SAMPLES; n++) {
		struct unfold_block block = block_at(take, n, 1);

		assert_int_equal(unfold_process(stream, &block), 0);
		made += block.out_made;
		assert_true(n + 1 - made < 64);
	}
	unfold_delete(stream);
}

static void prediction_goes_on_beyond_the_range(void **state)
{
	static const double ratios[] = { NEAR_RATIO, 0.8731, 1.37 };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(ratios); i++) {
		assert_no_slip(recover(RIG(TONE, 400, ratios[i], .noise = 0.001), 0));
		assert_no_slip(recover(RIG(DRUM, 50, ratios[i], .noise = 0.001), 0));
	}
}

/* A very wide vernier of this ratio has a gap of one code, and residuals of nearly 0. */
static void the_grid_of_the_codes_is_no_vernier(void **state)
{
	(void)state;
	assert_no_slip(recover(RIG(DRUM, 5, 0.8731, .noise = 0.003, .code = 0x1p-11), 0));
}

/* The first vernier is chosen in a silence without noise. */
static void noise_that_rises_narrows_the_vernier(void **state)
{
	struct take *take = rig_run(RIG(TONE, 20, 0.8731, .noise = 0.003));

	(void)state;
	memset(take->y, 0, 1511 * sizeof(double));
	memset(take->partner, 0, 1511 * sizeof(double));
	memset(take->true_folds, 0, 1511 * sizeof(int32_t));
	assert_no_slip(recover_take(take, 0));
}

/* Rounding alone would get many samples wrong, and so would the first channel alone. */
static void noise_costs_range_gradually(void **state)
{
	(void)state;
	assert_in_range(
		rig_slips(recover(RIG(DRUM, 10, NEAR_RATIO, .noise = 0.003, .count = 4000), 0), 0),
		0, 4);
	assert_in_range(rig_slips(recover(RIG(WHITE, 30, 0, .noise = 0.001, .partner_noise = 0.25,
					      .count = 2000),
					  0),
				  0),
			0, 6);
	assert_no_slip(recover(RIG(TONE, 30, NEAR_RATIO, .noise = 0.004), 61));
	assert_no_slip(recover(RIG(TONE, 30, NEAR_RATIO, .noise = 0.05), 0));
}

static void a_fast_start_is_no_failure(void **state)
{
	(void)state;
	assert_no_slip(recover(RIG(TONE, 900, NEAR_RATIO, .noise = 0.008), 0));
}

static void both_samples_count_by_their_noise(void **state)
{
	static const struct {
		enum shape shape;
		double ratio, noise, partner_noise, error;
	} cases[] = {
		{ WHITE, 0.9, 0.001, 0.001, 0.00075 },
		{ TONE, 0.9, 0.001, 0.01, 0.0013 },
		{ TONE, 0.9, 0.01, 0.001, 0.0013 },
		{ WHITE, 0, 0.001, 0.1, 0.0011 },
	};

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct rig rig = RIG(cases[i].shape, 7, cases[i].ratio, .noise = cases[i].noise,
				     .partner_noise = cases[i].partner_noise);

		assert_true(rig_error(recover(rig, 8), 1000) < cases[i].error);
	}
}

static void given_gain_and_offset_are_applied(void **state)
{
	struct take *take =
		rig_run(RIG(WHITE, 8, 1.8, .noise = 0.002, .gain_error = -3, .offset = 0.7));
	struct unfold_options options = rig_options(take, 8.5);

	(void)state;
	options.partner_gain = -2;
	options.partner_offset = 0.7;
	rig_recover(take, &options, 0);
	assert_true(is_exact(take));
}

static void mismatch_is_learned(void **state)
{
	static const enum shape shapes[] = { WHITE, TONE, SLOW, DRUM };

	(void)state;
	for (size_t i = 1; i < 2 * ARRAY_SIZE(shapes); i++) {
		struct take *take = recover(RIG(shapes[i / 2], 30, NEAR_RATIO, .noise = 0.0005,
						.gain_error = 0.002, .offset = 0.011),
					    i % 2 ? 40 : 0);

		assert_no_slip(take);
		assert_true(rig_error(take, RIG_SAMPLES / 2) < 0.0005);
	}
}

static void skew_is_taken_out_up_to_both_ends(void **state)
{
	static const double skews[] = { 0.02, 0.5, -0.25 };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(skews); i++) {
		struct rig rig =
			RIG(TONE, 30, NEAR_RATIO, .noise = 0.001, .skew = skews[i], .count = 4000);

		assert_no_slip(recover(rig, 0));
		rig.partner_lambda = 0;
		assert_true(is_exact(recover(rig, 0)));
	}
}

static void spoil(struct take *take, enum unfold_partner_state how, size_t start, size_t end)
{
	for (size_t n = start; n < end; n++) {
		if (how == UNFOLD_PARTNER_STATE_DEAD)
			take->partner[n] = 0.001 * random_normal(&rig_seed);
		else if (how == UNFOLD_PARTNER_STATE_SATURATED)
			take->partner[n] = NEAR_RATIO;
		else
			take->partner[n] = remainder(5 * sin((double)n / 333), 2 * NEAR_RATIO);
	}
}

static void a_failing_partner_is_named_and_left(void **state)
{
	(void)state;
	for (int i = 0; i < 24; i++) {
		enum unfold_partner_state how = UNFOLD_PARTNER_STATE_DEAD + i % 3;
		struct take *take =
			rig_run(RIG(i / 3 % 2 ? TONE : SLOW, 8, NEAR_RATIO, .noise = 0.001));
		size_t start = i / 12 ? FAILS_AT : 0;

		spoil(take, how, start, RIG_SAMPLES);
		recover_take(take, i / 6 % 2 ? 40 : 0);
		assert_int_equal(take->summary.partner_state, how);
		assert_true(fabs((double)take->summary.partner_failed_at - (double)start) <= 64);
		assert_true(take->flags[take->summary.partner_failed_at] & UNFOLD_FLAG_DOUBTFUL);
		assert_int_equal(rig_slips(take, 0), 0);
		assert_true(rig_error(take, 0) < 0.0011);
	}
}

static void unrelated_noise_is_named_and_kept_out(void **state)
{
	struct take *take = rig_run(RIG(WHITE, 8, NEAR_RATIO, .noise = 0.001, .count = 1500));

	(void)state;
	for (size_t n = 0; n < take->rig.count; n++)
		take->partner[n] = random_uniform(&rig_seed, -NEAR_RATIO, NEAR_RATIO);
	assert_int_equal(recover_take(take, 0)->summary.partner_state,
			 UNFOLD_PARTNER_STATE_UNRELATED);
	for (size_t n = 0; n < take->rig.count; n++)
		assert_true((take->flags[n] & UNFOLD_FLAG_REPAIRED) ||
			    fabs(remainder(take->out[n] - take->y[n], 2)) < 1e-9);
}

static void a_plain_partner_that_clips_is_saturated(void **state)
{
	struct take *take = rig_run(RIG(TONE, 8, 0, .noise = 0.001, .partner_noise = 0.02));

	(void)state;
	for (size_t n = 0; n < RIG_SAMPLES; n++)
		take->partner[n] = fmin(6, take->partner[n]);
	assert_int_equal(recover_take(take, 0)->summary.partner_state,
			 UNFOLD_PARTNER_STATE_SATURATED);
	assert_int_equal(rig_slips(take, 0), 0);
}

static void assert_errors_are_doubtful(const struct take *take, bool any_level)
{
	for (size_t n = 1; n < take->rig.count; n++) {
		int32_t before = any_level ? take->folds[n - 1] - take->true_folds[n - 1] : 0;

		if (take->folds[n] - take->true_folds[n] != before)
			assert_true(take->flags[n] & UNFOLD_FLAG_DOUBTFUL);
	}
}

static void a_partner_that_returns_is_used_again(void **state)
{
	struct take *take = rig_run(RIG(TONE, 8, NEAR_RATIO, .level = 20, .noise = 0.001));

	(void)state;
	spoil(take, UNFOLD_PARTNER_STATE_DEAD, 0, 2000);
	assert_true(rig_error(recover_take(take, 40), 5000) < 0.00078);
	assert_int_equal(take->folds[RIG_SAMPLES - 1], take->true_folds[RIG_SAMPLES - 1]);
	assert_errors_are_doubtful(take, true);
}

/* Every second sample of the burst leaves a perfect residual. */
static void a_burst_is_doubtful_and_costs_nothing_else(void **state)
{
	struct take *take = rig_run(RIG(WHITE, 40, NEAR_RATIO, .noise = 0.0003));

	(void)state;
	for (size_t n = FAILS_AT; n < FAILS_AT + 5; n++)
		take->partner[n] += (n % 2 ? 10.4 : -7) * 2 / 64;
	assert_errors_are_doubtful(recover_take(take, 61), false);
	assert_in_range(take->summary.doubtful, 5, 16);
	assert_int_equal(take->summary.partner_state, UNFOLD_PARTNER_STATE_GOOD);
}

static void holes_in_either_channel_are_bridged(void **state)
{
	(void)state;
	for (int i = 0; i < 2; i++) {
		struct take *take = rig_run(RIG(TONE, 30, NEAR_RATIO, .noise = 0.001));

		for (size_t n = 100; n + 400 < RIG_SAMPLES; n += 397)
			take->y[n] = take->partner[n + 200] = NAN;
		assert_no_slip(recover_take(take, i ? 31 : 0));
		for (size_t n = 0; n < RIG_SAMPLES; n++)
			assert_int_equal(!isnan(take->out[n]), !isnan(take->y[n]));
	}
}

static void a_hole_at_an_edge_is_doubtful(void **state)
{
	struct take *take = rig_run(RIG(SQUARE, 30, NEAR_RATIO, .noise = 0.001));

	(void)state;
	take->partner[101] = NAN;
	assert_int_equal(recover_take(take, 31)->summary.by_cause[UNFOLD_CAUSE_MISSING], 1);
	assert_int_equal(rig_slips(take, 102), 0);
}

static void a_gap_keeps_the_level(void **state)
{
	struct take *take = rig_run(RIG(WHITE, 20, NEAR_RATIO, .level = 30, .noise = 0.001));
	struct unfold_options options = rig_options(take, 61);
	struct unfold *stream;

	(void)state;
	assert_int_equal(unfold_new(&options, &stream), 0);
	for (size_t start = 0, length = 1; start + length <= RIG_SAMPLES; start += length++) {
		struct unfold_block block = block_at(take, start, length);

		block.boundary = UNFOLD_BOUNDARY_GAP;
		assert_int_equal(unfold_process(stream, &block), 0);
		assert_int_equal(block.out_made, length);
		assert_memory_equal(take->folds, take->true_folds + start,
				    length * sizeof(int32_t));
	}
	unfold_delete(stream);
}

/* Every way of reading, with a failure, holes and an end at any place in a block. */
static void neither_pieces_nor_kernels_change_the_output(void **state)
{
	static double out[RIG_SAMPLES];
	static uint8_t flags[RIG_SAMPLES];

	(void)state;
	for (int i = 0; i < 24; i++) {
		size_t count = (size_t)random_uniform(&rig_seed, 1, i % 5 ? RIG_SAMPLES : 200);
		struct take *take =
			rig_run(RIG(TONE, 8, i % 3 ? 0.9 : 0, .noise = i % 4 ? 0.002 : 0.04,
				    .skew = i % 7 < 2 ? 0.3 : 0, .count = count));
		struct unfold_options options = rig_options(take, i % 2 ? 8.9 : 0);

		options.missing = UNFOLD_MISSING_KEEP;
		options.effort = i % 8 < 4 ? UNFOLD_EFFORT_LOW_DELAY : UNFOLD_EFFORT_NORMAL;
		take->y[count / 2] = take->partner[count / 3] = NAN;
		spoil(take, UNFOLD_PARTNER_STATE_DEAD, count / 5, i % 9 < 3 ? count / 4 : 0);
		rig_recover(take, &options, 0);
		memcpy(out, take->out, sizeof(out));
		memcpy(flags, take->flags, sizeof(flags));
		setenv("UNFOLD_KERNELS", "plain", 1);
		rig_recover(take, &options,
			    (size_t)random_uniform(&rig_seed, 1, i % 2 ? 10 : 3000));
		unsetenv("UNFOLD_KERNELS");
		assert_memory_equal(out, take->out, sizeof(out));
		assert_memory_equal(flags, take->flags, sizeof(flags));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(any_signal_within_the_range_is_exact),
		cmocka_unit_test(a_very_wide_vernier_is_exact),
		cmocka_unit_test(the_ends_of_the_range_are_told_apart),
		cmocka_unit_test(the_level_is_absolute),
		cmocka_unit_test(the_delay_is_64_samples),
		cmocka_unit_test(prediction_goes_on_beyond_the_range),
		cmocka_unit_test(the_grid_of_the_codes_is_no_vernier),
		cmocka_unit_test(noise_that_rises_narrows_the_vernier),
		cmocka_unit_test(noise_costs_range_gradually),
		cmocka_unit_test(a_fast_start_is_no_failure),
		cmocka_unit_test(both_samples_count_by_their_noise),
		cmocka_unit_test(given_gain_and_offset_are_applied),
		cmocka_unit_test(mismatch_is_learned),
		cmocka_unit_test(skew_is_taken_out_up_to_both_ends),
		cmocka_unit_test(a_failing_partner_is_named_and_left),
		cmocka_unit_test(unrelated_noise_is_named_and_kept_out),
		cmocka_unit_test(a_plain_partner_that_clips_is_saturated),
		cmocka_unit_test(a_partner_that_returns_is_used_again),
		cmocka_unit_test(a_burst_is_doubtful_and_costs_nothing_else),
		cmocka_unit_test(holes_in_either_channel_are_bridged),
		cmocka_unit_test(a_hole_at_an_edge_is_doubtful),
		cmocka_unit_test(a_gap_keeps_the_level),
		cmocka_unit_test(neither_pieces_nor_kernels_change_the_output),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
