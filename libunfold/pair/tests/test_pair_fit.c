// SPDX-License-Identifier: MIT
/* Calibration and design of a pair. */
#include <errno.h>
#include <math.h>
#include <string.h>

#include "rig.h"

static struct unfold_pair_calibration calibrate(const struct take *take, double lambda)
{
	struct unfold_pair_calibration fit = { .size = sizeof(fit),
					       .partner = rig_options(take, 0).partner,
					       .lambda = lambda };

	assert_int_equal(unfold_calibrate_pair(take->y, take->partner, take->rig.count, &fit), 0);
	return fit;
}

static void assert_near(double value, double expected, double tolerance)
{
	if (!(fabs(value - expected) <= tolerance))
		fail_msg("%g is not within %g of %g", value, tolerance, expected);
}

/* The fit is right, and good enough to recover the samples that it came from. */
static void assert_fits(struct take *take, double peak)
{
	struct unfold_pair_calibration fit = calibrate(take, 0);
	struct unfold_options options = rig_options(take, peak);
	const struct rig *rig = &take->rig;
	double noise = hypot(rig->noise, rig->partner_noise / (1 + rig->gain_error));

	assert_int_equal(fit.fit, UNFOLD_PAIR_FOUND);
	assert_near(fit.lambda, 1, noise);
	assert_near(fit.partner_lambda, rig->partner_lambda, noise);
	assert_near(fit.partner_gain / (1 + rig->gain_error), 1, noise);
	assert_near(fit.partner_offset, rig->offset, noise);
	assert_near(fit.partner_skew, rig->skew, 0.005);
	assert_near(fit.noise / noise, 1, 0.15);
	unfold_options_set_pair(&options, &fit);
	options.missing = UNFOLD_MISSING_KEEP;
	rig_recover(take, &options, 0);
	assert_int_equal(rig_slips(take, 0), 0);
}

static void a_drum_that_no_channel_can_unfold(void **state)
{
	(void)state;
	for (int i = 0; i < 3; i++) {
		struct rig rig = RIG(DRUM, 12, random_uniform(&rig_seed, 0.91, 0.95),
				     .noise = 0.002, .code = 0x1p-11);

		rig.gain_error = random_uniform(&rig_seed, -0.02, 0.02);
		rig.offset = random_uniform(&rig_seed, -0.1, 0.1);
		assert_fits(rig_run(rig), 0);
	}
}

static void white_noise(void **state)
{
	(void)state;
	assert_fits(rig_run(RIG(WHITE, 55, NEAR_RATIO, .noise = 0.001, .offset = 0.05)), 62);
}

static void slow_noisy_and_inverted(void **state)
{
	(void)state;
	assert_fits(rig_run(RIG(SLOW, 9, 0.9, .noise = 0.01)), 0);
	assert_fits(rig_run(RIG(TONE, 9, 0.35, .noise = 0.001, .gain_error = -1.5)), 0);
}

/* Its few values lie on lines of other slopes too. */
static void a_coarse_generator(void **state)
{
	(void)state;
	assert_fits(rig_run(RIG(STAIRS, 55, NEAR_RATIO, .noise = 0.001, .gain_error = 0.003,
				.count = 11500)),
		    0);
}

static void a_skew_is_measured(void **state)
{
	static const double skews[] = { 0.02, 0.5, -0.25 };

	(void)state;
	for (size_t i = 0; i < ARRAY_SIZE(skews); i++)
		assert_fits(rig_run(RIG(TONE, 10, 0.9, .noise = 0.001, .skew = skews[i])), 0);
}

static void a_plain_partner_of_any_gain(void **state)
{
	struct take *take = rig_run(RIG(WHITE, 100, 0, .noise = 0.002, .gain_error = -0.97,
					.offset = 0.01, .count = 4000));

	(void)state;
	assert_fits(take, 0);
	assert_true(calibrate(take, 1.01).lambda == 1.01 && isinf(calibrate(take, 1).range));
	assert_fits(rig_run(RIG(TONE, 10, 0, .noise = 0.001, .partner_noise = 0.02, .skew = 0.3)),
		    0);
}

static void holes_and_a_partner_that_stops(void **state)
{
	struct take *take = rig_run(RIG(TONE, 12, 0.9, .noise = 0.002));

	(void)state;
	for (size_t n = 100; n + 400 < RIG_SAMPLES; n += 397)
		take->y[n] = take->partner[n + 200] = NAN;
	memset(take->partner + 4000, 0, (RIG_SAMPLES - 4000) * sizeof(double));
	assert_fits(take, 0);
}

static void each_failure_has_its_cause(void **state)
{
	(void)state;
	for (int plain = 0; plain < 2; plain++) {
		struct rig rig = RIG(TONE, 12, plain ? 0 : 0.9, .noise = 0.002, .count = 4000);
		struct take *take = rig_run(rig);

		for (size_t n = 0; n < rig.count; n++)
			take->partner[n] = remainder(9 * sin((double)n / 33.3), plain ? 100 : 1.8);
		assert_int_equal(calibrate(take, 0).fit, UNFOLD_PAIR_UNRELATED);
		for (size_t n = 0; n < rig.count; n++)
			take->partner[n] = 0.002 * random_normal(&rig_seed);
		assert_int_equal(calibrate(take, 0).fit, UNFOLD_PAIR_DEAD);
		for (size_t n = 0; n < rig.count; n++)
			take->partner[n] = fmax(-0.05, fmin(0.05, take->signal[n]));
		assert_int_equal(calibrate(take, 0).fit, UNFOLD_PAIR_SATURATED);
		rig.peak = 0.7;
		assert_int_equal(calibrate(rig_run(rig), 0).fit, UNFOLD_PAIR_NO_FOLDS);
	}
	for (int i = 0; i < 2; i++) {
		struct rig rig =
			RIG(TONE, 12, 1, .noise = 0.002, .offset = 0.05 * i, .count = 4000);

		assert_int_equal(calibrate(rig_run(rig), 0).fit, UNFOLD_PAIR_EQUAL);
	}
	for (enum unfold_pair_fit fit = 0; fit <= UNFOLD_PAIR_SATURATED + 1; fit++)
		assert_int_equal(!unfold_pair_advice(fit),
				 fit == UNFOLD_PAIR_FOUND || fit > UNFOLD_PAIR_SATURATED);
}

static void bad_and_tiny_input(void **state)
{
	struct unfold_pair_calibration fit = { .size = sizeof(fit) };
	struct take *take = rig_run(RIG(WHITE, 8, 0.9, .noise = 0.002));

	(void)state;
	assert_int_equal(unfold_calibrate_pair(take->y, take->partner, 10, &fit), -EINVAL);
	for (size_t count = 0; count < 60; count += 1 + count / 2) {
		fit = (struct unfold_pair_calibration){ .size = sizeof(fit),
							.partner = 1 + count % 2 };
		assert_int_equal(unfold_calibrate_pair(take->y, take->partner, count, &fit), 0);
		assert_int_not_equal(fit.fit, UNFOLD_PAIR_FOUND);
	}
	take->partner[3] = INFINITY;
	assert_int_equal(unfold_calibrate_pair(take->y, take->partner, 10, &fit), -EDOM);
}

static double convert(double value, double lambda, const struct unfold_pair_design *design)
{
	double code = ldexp(2 * lambda, -(int)design->bits);

	return code *
	       rint(remainder(value + design->noise * random_normal(&rig_seed), 2 * lambda) / code);
}

static void a_design_keeps_its_promises(void **state)
{
	(void)state;
	for (unsigned int bits = 7; bits < 19; bits++) {
		struct unfold_pair_design design = { .size = sizeof(design),
						     .bits = bits,
						     .least_lambda = bits % 3 ? 0 : 0.25 };

		design.peak = random_uniform(&rig_seed, 1, 20);
		design.noise = pow(10, random_uniform(&rig_seed, -5.5, -2.5));
		assert_int_equal(unfold_design_pair(&design), 0);
		assert_true(design.range >= design.peak &&
			    design.partner_lambda >= design.least_lambda * (1 - 1e-9));
		assert_true(design.error_rate <= 1e-9);

		struct take *take = rig_run(RIG(WHITE, 0.995 * design.range, 1, .noise = 0));
		struct unfold_options options = rig_options(take, design.range);

		for (size_t n = 0; n < RIG_SAMPLES; n++) {
			take->y[n] = convert(take->signal[n], design.lambda, &design);
			take->partner[n] = convert(take->signal[n], design.partner_lambda, &design);
		}
		options.lambda = design.lambda;
		options.partner_lambda = design.partner_lambda;
		rig_recover(take, &options, 0);
		assert_near(rig_error(take, 0) / design.output_noise, 1, 0.1);
	}
}

/* Errors at a rate that a stream accepts are too rare to count, so the noise is drawn wider. */
static void the_error_rate_is_that_of_a_simulation(void **state)
{
	(void)state;
	for (unsigned int bits = 8; bits <= 16; bits += 8) {
		struct unfold_pair_design design = { .size = sizeof(design),
						     .peak = 10,
						     .noise = 6e-4,
						     .bits = bits,
						     .most_errors = 1e-7 };
		const int trials = 200000;
		double rate = 0;

		assert_int_equal(unfold_design_pair(&design), 0);

		double half_gap = design.lambda - design.partner_lambda,
		       noise = M_SQRT2 * design.noise;
		double code = ldexp(2 * design.lambda, -(int)bits);

		for (int i = 0; i < trials; i++) {
			double drawn = 4 * random_normal(&rig_seed);
			double rounding = code * random_uniform(&rig_seed, -0.5, 0.5);

			rounding += code * design.partner_lambda / design.lambda *
				    random_uniform(&rig_seed, -0.5, 0.5);
			if (fabs(noise * drawn + rounding) > half_gap)
				rate += 4 * exp(drawn * drawn * (1.0 / 16 - 1) / 2) / trials;
		}
		assert_near(rate / design.error_rate, 1, 0.25);
	}
}

static void a_design_can_be_impossible(void **state)
{
	struct unfold_pair_design design = {
		.size = sizeof(design), .peak = 1, .noise = 0.2, .bits = 12
	};

	(void)state;
	assert_int_equal(unfold_design_pair(&design), -ERANGE);
	design.bits = 0;
	assert_int_equal(unfold_design_pair(&design), -EINVAL);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_drum_that_no_channel_can_unfold),
		cmocka_unit_test(white_noise),
		cmocka_unit_test(slow_noisy_and_inverted),
		cmocka_unit_test(a_coarse_generator),
		cmocka_unit_test(a_skew_is_measured),
		cmocka_unit_test(a_plain_partner_of_any_gain),
		cmocka_unit_test(holes_and_a_partner_that_stops),
		cmocka_unit_test(each_failure_has_its_cause),
		cmocka_unit_test(bad_and_tiny_input),
		cmocka_unit_test(a_design_keeps_its_promises),
		cmocka_unit_test(the_error_rate_is_that_of_a_simulation),
		cmocka_unit_test(a_design_can_be_impossible),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
