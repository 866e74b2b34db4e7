// SPDX-License-Identifier: GPL-2.0
/* The emulator's source, folding circuit, flaws and quantiser. */
#include <kunit/test.h>

#include "../driver/emulator/emu-signal.c"

#define LAMBDA_UV 1000
#define TRIALS 20000

struct fold_step {
	s32 input_uv;
	s32 output_uv;
	s32 folds;
};

static int signal_init(struct kunit *test)
{
	struct emu_signal *signal = kunit_kzalloc(test, sizeof(*signal), GFP_KERNEL);
	int i;

	if (!signal)
		return -ENOMEM;

	for (i = 0; i < EMU_INPUTS; i++)
		signal->set.inputs[i].source = i;
	signal->set.tone_period = 1;
	emu_signal_rewind(signal);
	test->priv = signal;

	return 0;
}

static s64 fold_nv(struct emu_signal *signal, s32 input_uv)
{
	__le32 sample = cpu_to_le32(input_uv);
	s64 output_nv;

	signal->waveform = (struct emu_waveform){ .microvolts = &sample, .rows = 1, .columns = 1 };
	output_nv = emu_signal_fold(signal, 0, LAMBDA_UV);
	signal->waveform.microvolts = NULL;

	return output_nv;
}

static void expect_steps(struct kunit *test, const struct fold_step *steps, size_t count)
{
	struct emu_signal *signal = test->priv;
	size_t i;

	for (i = 0; i < count; i++) {
		KUNIT_EXPECT_EQ_MSG(test, fold_nv(signal, steps[i].input_uv),
				    steps[i].output_uv * 1000LL, "step %zu", i);
		KUNIT_EXPECT_EQ_MSG(test, signal->circuits[0].folds, steps[i].folds, "step %zu", i);
	}
}

static void ideal_fold_is_the_centred_modulo(struct kunit *test)
{
	static const struct fold_step steps[] = {
		{ 999, 999, 0 },    { 1000, -1000, 1 },		{ -1000, -1000, 0 },
		{ -1001, 999, -1 }, { S32_MAX, -353, 1073742 }, { S32_MIN, 352, -1073742 },
	};

	expect_steps(test, steps, ARRAY_SIZE(steps));
}

static void step_error_grows_with_the_depth(struct kunit *test)
{
	static const struct fold_step steps[] = { { 2000, 20, 1 }, { -20000, -200, -10 } };
	struct emu_signal *signal = test->priv;

	signal->set.step_error_ppm = -10000;
	expect_steps(test, steps, ARRAY_SIZE(steps));
}

static void hysteresis_delays_a_fold_both_ways(struct kunit *test)
{
	static const struct fold_step steps[] = {
		{ 1099, 1099, 0 },
		{ 1100, -900, 1 },
		{ 900, -1100, 1 },
		{ 899, 899, 0 },
	};
	struct emu_signal *signal = test->priv;

	signal->set.hysteresis_ppm = 100000;
	expect_steps(test, steps, ARRAY_SIZE(steps));
}

static void centre_and_bias_move_the_range(struct kunit *test)
{
	static const struct fold_step steps[] = {
		{ 799, 5799, 0 },
		{ 800, 3800, 1 },
		{ -1200, 3800, 0 },
		{ -1201, 5799, -1 },
	};
	struct emu_signal *signal = test->priv;

	signal->set.centre_ppm = -200000;
	signal->set.bias_microvolt = 5000;
	expect_steps(test, steps, ARRAY_SIZE(steps));
}

static void overshoot_follows_the_jump_and_dies_away(struct kunit *test)
{
	static const struct fold_step steps[] = {
		{ 0, 0, 0 },	   { 1100, -1060, 1 }, { 1100, -940, 1 },
		{ 1100, -910, 1 }, { 900, 1060, 0 },
	};
	struct emu_signal *signal = test->priv;

	signal->set.overshoot_ppm = 160000;
	expect_steps(test, steps, ARRAY_SIZE(steps));
}

static void mid_fold_sample_lies_on_the_way(struct kunit *test)
{
	struct emu_signal *signal = test->priv;
	s64 sum_nv = 0;
	int i;

	signal->set.mid_fold_ppm = EMU_PPM;
	for (i = 0; i < TRIALS; i++) {
		s64 output_nv;

		fold_nv(signal, 900);
		KUNIT_ASSERT_EQ(test, fold_nv(signal, 900), 900000);
		output_nv = fold_nv(signal, 1100);
		KUNIT_ASSERT_TRUE(test, output_nv >= -900000 && output_nv <= 1100000);
		sum_nv += output_nv;
	}
	KUNIT_EXPECT_LT(test, abs(div_s64(sum_nv, TRIALS) - 100000), 25000);
}

static void outliers_and_drops_come_at_their_rates(struct kunit *test)
{
	struct emu_signal *signal = test->priv;
	int i, outliers = 0;

	signal->set.outlier_ppm = EMU_PPM / 10;
	signal->set.drop_ppm = EMU_PPM / 20;
	for (i = 0; i < TRIALS; i++) {
		s64 output_nv = fold_nv(signal, 123);

		KUNIT_ASSERT_LE(test, abs(output_nv), LAMBDA_UV * 1000);
		outliers += output_nv != 123000;
		emu_signal_next(signal);
	}

	/* five standard deviations */
	KUNIT_EXPECT_LT(test, abs(outliers - TRIALS / 10), 213);
	KUNIT_EXPECT_LT(test, abs((s64)signal->position - TRIALS - TRIALS / 20), 155);
}

static void noise_has_zero_mean_and_its_rms(struct kunit *test)
{
	struct emu_signal *signal = test->priv;
	s64 sum = 0, squares = 0;
	int i;

	signal->set.noise_microvolt = 10;
	for (i = 0; i < TRIALS; i++) {
		s64 output_nv = fold_nv(signal, 0);

		sum += output_nv;
		squares += output_nv * output_nv;
	}
	KUNIT_EXPECT_LT(test, abs(div_s64(sum, TRIALS)), 360);
	KUNIT_EXPECT_LT(test, abs((s64)int_sqrt64(div_s64(squares, TRIALS)) - 10000), 250);
}

static void tone_is_exact_to_a_few_parts_in_a_billion(struct kunit *test)
{
	/* 10^9 sin(30 n degrees) */
	static const s32 sines[] = { 0, 500000000, 866025404, 1000000000, 866025404, 500000000 };
	struct emu_signal *signal = test->priv;
	int n;

	signal->set.tone_peak_microvolt = 1000000000;
	signal->set.tone_period = 12;
	for (n = 0; n < 24; n++) {
		s64 expected_nv = (n % 12 < 6 ? 1000LL : -1000LL) * sines[n % 6];

		KUNIT_EXPECT_LT_MSG(test, abs(emu_input_nv(signal, 0) - expected_nv), 8000, "n %d",
				    n);
		emu_signal_next(signal);
	}
}

static void waveform_loops_and_shares_out_its_columns(struct kunit *test)
{
	struct emu_signal *signal = test->priv;
	__le32 samples[6];
	int i;

	for (i = 0; i < ARRAY_SIZE(samples); i++)
		samples[i] = cpu_to_le32(-i);
	signal->waveform = (struct emu_waveform){ .microvolts = samples, .rows = 3, .columns = 2 };

	emu_signal_skip(signal, 3 * BIT_ULL(32) + 2);
	KUNIT_EXPECT_EQ(test, emu_input_nv(signal, 0), -4000);
	KUNIT_EXPECT_EQ(test, emu_input_nv(signal, 3), -5000);
	emu_signal_next(signal);
	KUNIT_EXPECT_EQ(test, emu_input_nv(signal, 1), -1000);
}

static void quantiser_rounds_and_saturates(struct kunit *test)
{
	static const s32 rows[][2] = {
		{ 4999, 0 },	  { 5000, 1 },	    { -5000, 0 },	{ -5001, -1 },
		{ 1270000, 127 }, { 9000000, 127 }, { -9000000, -128 },
	};
	unsigned int i;

	for (i = 0; i < ARRAY_SIZE(rows); i++)
		KUNIT_EXPECT_EQ(test, emu_quantise(rows[i][0], LAMBDA_UV, 100, -128, 127),
				rows[i][1]);
}

static struct kunit_case signal_cases[] = {
	KUNIT_CASE(ideal_fold_is_the_centred_modulo),
	KUNIT_CASE(step_error_grows_with_the_depth),
	KUNIT_CASE(hysteresis_delays_a_fold_both_ways),
	KUNIT_CASE(centre_and_bias_move_the_range),
	KUNIT_CASE(overshoot_follows_the_jump_and_dies_away),
	KUNIT_CASE(mid_fold_sample_lies_on_the_way),
	KUNIT_CASE(outliers_and_drops_come_at_their_rates),
	KUNIT_CASE(noise_has_zero_mean_and_its_rms),
	KUNIT_CASE(tone_is_exact_to_a_few_parts_in_a_billion),
	KUNIT_CASE(waveform_loops_and_shares_out_its_columns),
	KUNIT_CASE(quantiser_rounds_and_saturates),
	{},
};

static struct kunit_suite signal_suite = {
	.name = "modadc-emu-signal",
	.init = signal_init,
	.test_cases = signal_cases,
};

kunit_test_suite(signal_suite);

MODULE_DESCRIPTION("KUnit tests of the modulo ADC emulator's signal path");
MODULE_LICENSE("GPL");
