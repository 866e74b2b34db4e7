// SPDX-License-Identifier: MIT
/* The plain kernels against the mathematics, and this processor's against the plain ones. */
#include <math.h>
#include <string.h>

#include "auto/tuning.h"
#include "kernels/kernels.h"
#include "support.h"

enum {
	COUNT = 256,
	BACK = MAX_DIFFERENCE_ORDER
};

static void fill_randomly(float *values, size_t count, uint64_t seed)
{
	for (size_t i = 0; i < count; i++)
		values[i] = (float)random_uniform(&seed, -0.6, 0.6);
}

static void skip_without_vectors(void)
{
	if (kernels_get() == &kernels_plain)
		skip();
}

static double tone(size_t index, unsigned int n)
{
	return 3 * sin((0.2 + 0.3 * (double)index) * n);
}

/* More than one group, with a part of another. */
#define PREDICTORS (LANES + 1)

/* Returns the largest error of the last prediction, each predictor having a tone of its own. */
static double track_tones(const struct kernels *kernels, struct predictor *predictors)
{
	struct learning learning = {
		.keep = { 0.95f, 0.99f }, .slow_rate = 0.02f, .youth = 1, .loss_rate = 0.1f
	};
	struct update updates[PREDICTORS];
	double largest = 0;

	memset(predictors, 0, PREDICTORS * sizeof(*predictors));
	for (size_t i = 0; i < PREDICTORS * ORDER * 2; i++) {
		struct stages *stages = &predictors[i / LANES / RUN].stages[i / LANES % RUN];

		stages->forward_energy[i % LANES] = stages->backward_energy[i % LANES] = 1;
	}
	for (learning.seen = 1; learning.seen < 600; learning.seen++) {
		largest = 0;
		for (size_t i = 0; i < PREDICTORS; i++) {
			float move = (float)(tone(i, learning.seen) - tone(i, learning.seen - 1));

			updates[i] = (struct update){ &predictors[i], &predictors[i], move };
			largest = fmax(largest, fabsf(move - predictors[i].next_difference));
		}
		kernels->track(updates, PREDICTORS, &learning);
	}
	return largest;
}

static void each_predictor_learns_its_tone(void **state)
{
	struct predictor predictors[PREDICTORS];

	(void)state;
	assert_true(track_tones(&kernels_plain, predictors) < 0.01);
	assert_true(fabsf(predictors[0].next_difference) > 0.01f);
}

/* Only the last stage of the last run can see that far back. */
static void a_predictor_learns_noise_that_repeats_at_its_full_order(void **state)
{
	struct learning learning = {
		.seen = ORDER, .keep = { 0.99f, 0.999f }, .youth = 1, .loss_rate = 0.1f
	};
	struct predictor predictors[2] = { 0 };
	float values[ORDER], largest = 0;

	(void)state;
	fill_randomly(values, ORDER, 8);
	for (size_t n = 1; n < 2000; n++) {
		/* Every second period is upside down, or a shorter predictor would do. */
		float value = values[n % ORDER] * (n / ORDER % 2 ? -1.0f : 1.0f);
		struct update update = { &predictors[n % 2], &predictors[(n + 1) % 2],
					 value - predictors[n % 2].level };

		if (n > 1900)
			largest = fmaxf(largest, fabsf(update.difference -
						       update.predictor->next_difference));
		kernels_plain.track(&update, 1, &learning);
	}
	assert_true(largest < 0.02f);
}

static void differences_are_rounded_to_whole_steps(void **state)
{
	float y[BACK + COUNT];
	double exact[BACK + COUNT];
	int32_t whole[COUNT];

	(void)state;
	fill_randomly(y, ARRAY_SIZE(y), 1);
	for (size_t i = 0; i < ARRAY_SIZE(y); i++)
		exact[i] = y[i];
	for (unsigned int order = 1; order <= MAX_DIFFERENCE_ORDER; order++) {
		size_t done = kernels_plain.round_differences(y + BACK, order, whole, COUNT, 1);
		double largest = 0;

		for (size_t i = ARRAY_SIZE(y) - 1; i >= order; i--)
			exact[i] -= exact[i - 1];
		assert_int_equal(done, COUNT - COUNT % DIFFERENCE_GROUP);
		for (size_t i = 0; i < done; i++) {
			double remainder = fabs(exact[BACK + i] - whole[i]);

			/* Not fmax(): GCC 12 for arm64 crashes on vectorising it here. */
			largest = remainder > largest ? remainder : largest;
		}
		assert_true(largest < 0.5001);
		assert_int_equal(kernels_get()->round_differences(y + BACK, order, whole, COUNT,
								  (float)largest + 1e-4f),
				 done);
		assert_true(kernels_get()->round_differences(y + BACK, order, whole, COUNT,
							     (float)largest - 1e-4f) < done);
	}
}

static void a_shape_is_found_at_any_level(void **state)
{
	float known[SHAPE_GROUP + 2 * SHAPE_SPACING], shape[2 * SHAPE_SPACING + 1];
	struct matches plain, matches;

	(void)state;
	fill_randomly(known, ARRAY_SIZE(known), 9);
	for (size_t at = 0; at < SHAPE_GROUP; at++) {
		for (size_t i = 0; i < ARRAY_SIZE(shape); i++)
			shape[i] = known[at + i] - 5.01f;
		assert_int_equal(kernels_get()->match_shape(shape, known, 2e-4f, &matches),
				 (uint64_t)1 << at);
		assert_true(matches.steps[at] == 5);
		assert_float_equal(matches.misfits[at], 1e-4, 1e-6);
		kernels_plain.match_shape(shape, known, 2e-4f, &plain);
		assert_memory_equal(&matches, &plain, sizeof(plain));
	}
}

static void the_dot_product_is_right(void **state)
{
	float a[COUNT], b[COUNT];
	double exact = 0;

	(void)state;
	fill_randomly(a, COUNT, 2);
	fill_randomly(b, COUNT, 3);
	for (size_t i = 0; i < COUNT; i++)
		exact += (double)a[i] * b[i];
	assert_true(fabs(kernels_plain.dot(a, b, COUNT) - exact) < 1e-5);
}

static void the_past_is_summed_alike_by_every_version(void **state)
{
	float weights[COUNT + LANES], x[COUNT], expected[LANES], sums[LANES];

	(void)state;
	fill_randomly(weights, ARRAY_SIZE(weights), 5);
	fill_randomly(x, COUNT, 6);
	kernels_plain.sum_past(expected, weights, x + COUNT, COUNT);
	for (size_t lane = 0; lane < LANES; lane++) {
		double exact = 0;

		for (size_t i = 0; i < COUNT; i++)
			exact += (double)x[i] * weights[COUNT + lane - i];
		assert_true(fabs(expected[lane] - exact) < 1e-5);
	}
	kernels_get()->sum_past(sums, weights, x + COUNT, COUNT);
	assert_memory_equal(sums, expected, sizeof(sums));
}

/* Of two groups. The totals are a quarter of a nat apart, from 1 on, and in no order. */
static unsigned int rank_of(size_t group, size_t index)
{
	return (unsigned int)(group * OFFERS * LANES + index + 5) * 37 % (2 * OFFERS * LANES);
}

static void every_version_measures_misses_alike(void **state)
{
	float x[ORDER + COUNT], weights[ORDER + 1], misses[COUNT], plain[COUNT];

	(void)state;
	fill_randomly(x, ARRAY_SIZE(x), 10);
	fill_randomly(weights, ARRAY_SIZE(weights), 11);
	kernels_get()->miss(misses, weights, x + ORDER, ORDER, COUNT);
	kernels_plain.miss(plain, weights, x + ORDER, ORDER, COUNT);
	assert_memory_equal(misses, plain, sizeof(plain));
	for (size_t n = 0; n < COUNT; n++) {
		float error = x[ORDER + n];

		for (size_t lag = 1; lag <= ORDER; lag++)
			error -= weights[lag] * x[ORDER + n - lag];
		assert_float_equal(misses[n], error, 1e-4);
	}
}

static void the_cheapest_offers_are_chosen(void **state)
{
	static const lanes_t parents = { 1, 1, 1, 1, 1, 1, 1, 1 };
	struct offers offers[2] = { { .parents = parents }, { .parents = parents } };

	(void)state;
	for (size_t group = 0; group < 2; group++) {
		for (size_t i = 0; i < OFFERS * LANES; i++)
			offers[group].prices.costs[i / LANES][i % LANES] =
				(float)rank_of(group, i) / 4;
	}
	for (unsigned int beam = 1; beam <= 2 * OFFERS * LANES; beam++) {
		assert_true(kernels_get()->sift(offers, 2, beam) == 1);
		for (size_t group = 0; group < 2; group++) {
			for (size_t i = 0; i < OFFERS * LANES; i++)
				assert_int_equal(offers[group].chosen >> i & 1,
						 rank_of(group, i) < beam &&
							 (float)rank_of(group, i) < 4 * COST_RANGE);
		}
	}
}

static void every_version_fits_a_tone_alike(void **state)
{
	const struct kernels *versions[] = { &kernels_plain, kernels_get() };
	float errors[2][2][COUNT], reflections[2];

	(void)state;
	for (size_t i = 0; i < 2; i++) {
		struct burg burg = { errors[i][0], errors[i][1], COUNT, 0, 0 };

		for (size_t n = 0; n < COUNT; n++)
			errors[i][0][n] = errors[i][1][n] = sinf((float)n);
		reflections[i] = versions[i]->burg_step(&burg);
		assert_true(fabsf(burg.variance - 0.5f) < 0.02f);
	}
	assert_true(fabsf(reflections[0] + cosf(1)) < 0.02f);
	assert_true(reflections[0] == reflections[1]);
	assert_memory_equal(errors[0], errors[1], sizeof(errors[0]));
}

static void vector_tracking_equals_plain(void **state)
{
	struct predictor plain[PREDICTORS], vector[PREDICTORS];

	(void)state;
	skip_without_vectors();
	track_tones(&kernels_plain, plain);
	track_tones(kernels_get(), vector);
	assert_memory_equal(plain, vector, sizeof(plain));
}

static void vector_prices_equal_plain(void **state)
{
	struct forecasts forecasts;

	(void)state;
	skip_without_vectors();
	fill_randomly(forecasts.misses, LANES, 7);
	for (size_t lane = 0; lane < LANES; lane++) {
		forecasts.fast_variances[lane] = powf(0.2f, (float)lane + 1);
		forecasts.slow_variances[lane] = powf(0.3f, (float)lane + 2);
		forecasts.envelopes[lane] = (float)lane + LEVEL_FLOOR;
	}
	for (int noisy = 0; noisy < 2; noisy++) {
		struct market market = { .youth = 2, .noise = 0.1f * (float)noisy, .y = 0.45f };
		struct prices expected, prices;

		kernels_plain.price(&forecasts, market, &expected);
		kernels_get()->price(&forecasts, market, &prices);
		assert_memory_equal(&prices, &expected, sizeof(prices));
	}
}

static void vector_filters_equal_plain(void **state)
{
	const struct kernels *vector = kernels_get();
	float y[BACK + COUNT];
	int32_t expected[COUNT], whole[COUNT];

	(void)state;
	skip_without_vectors();
	fill_randomly(y, ARRAY_SIZE(y), 4);
	for (unsigned int order = 1; order <= MAX_DIFFERENCE_ORDER; order++) {
		size_t done = vector->round_differences(y + BACK, order, whole, COUNT, 1);

		assert_int_equal(
			kernels_plain.round_differences(y + BACK, order, expected, COUNT, 1), done);
		assert_memory_equal(whole, expected, done * sizeof(*whole));
		assert_true(vector->dot(y, y + order, COUNT) ==
			    kernels_plain.dot(y, y + order, COUNT));
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(each_predictor_learns_its_tone),
		cmocka_unit_test(a_predictor_learns_noise_that_repeats_at_its_full_order),
		cmocka_unit_test(differences_are_rounded_to_whole_steps),
		cmocka_unit_test(a_shape_is_found_at_any_level),
		cmocka_unit_test(the_dot_product_is_right),
		cmocka_unit_test(the_past_is_summed_alike_by_every_version),
		cmocka_unit_test(every_version_measures_misses_alike),
		cmocka_unit_test(the_cheapest_offers_are_chosen),
		cmocka_unit_test(every_version_fits_a_tone_alike),
		cmocka_unit_test(vector_tracking_equals_plain),
		cmocka_unit_test(vector_prices_equal_plain),
		cmocka_unit_test(vector_filters_equal_plain),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
