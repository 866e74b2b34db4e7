/* SPDX-License-Identifier: MIT */
/*
 * The arithmetic of the kernels, written once over a type that holds WIDTH lanes. The including
 * file defines WIDTH, KERNEL, vec, and load(), load_short(), store(), store_whole(), splat(),
 * earlier(), nearest(), lesser(), larger_magnitude() and above(), which has a bit for each lane.
 * Lanes are summed in a fixed order, so the width does not change the result.
 */

#include "auto/likelihood.h"

#include "core/rounding.h"

KERNEL static inline float sum_lanes(const float *sums)
{
	return ((sums[0] + sums[4]) + (sums[2] + sums[6])) +
	       ((sums[1] + sums[5]) + (sums[3] + sums[7]));
}

#include "kernels/lattice.h"

/*
 * A plain loop over the lanes, which the compiler turns into the including file's instructions.
 * With the branches unrolled in it, what they share is computed once.
 */
KERNEL static inline __attribute__((always_inline)) void
price_branches(const struct forecasts *restrict forecasts, struct market market,
	       struct prices *restrict prices, bool noisy)
{
	static const float distances[BRANCHES] = { 0, -1, 1, -2 };
	const float degrees = noisy ? NOISE_DEGREES : SIGNAL_DEGREES;
	const float surprise_cost = noisy ? COST_RANGE : SURPRISE_COST;
	const float range = market.missing ? -INFINITY : BRANCH_RANGE;
	const float outlier_cost = market.missing ? 0 : OUTLIER_COST;
	const float ordinary_cost = market.missing ? 0 : INFINITY;

#pragma GCC unroll 1
	for (size_t lane = 0; lane < LANES; lane++) {
		float fast = forecasts->fast_variances[lane],
		      slow = forecasts->slow_variances[lane];
		float variance = expected_variance(noisy ? slow : fast, slow, market.youth);
		float miss = forecasts->misses[lane], nearest = round_quickly(miss);
		float usual = market.youth * (fast > slow ? fast : slow), error = nearest - miss;
		bool startles = (fabsf(error) > LEAST_STARTLING) &
				(error * error > STARTLING_SIGMAS * STARTLING_SIGMAS * usual);
		float dearest = 0;

		prices->costs[ESTIMATE][lane] = startles ? outlier_cost : ordinary_cost;
		prices->level_costs[lane] =
			LEVEL_WEIGHT / 2 * quick_log(forecasts->envelopes[lane]);
#pragma GCC unroll 4
		for (size_t i = 0; i < BRANCHES; i++) {
			float jump = nearest + distances[i] * copysignf(1, nearest - miss);
			float cost = error_cost(jump - miss, variance, degrees, surprise_cost);

			if (noisy)
				cost += overshoot_cost(jump - miss, variance, market.y,
						       market.noise);
			prices->jumps[i][lane] = jump;
			prices->errors[i][lane] = jump - miss;

			/* A good prediction is taken at its word, and not traded for a cheaper future. */
			dearest = i ? dearest : cost + range;
			prices->costs[i][lane] = cost < dearest ? cost : INFINITY;
		}
	}
}

KERNEL static void price(const struct forecasts *restrict forecasts, struct market market,
			 struct prices *restrict prices)
{
	if (market.noise > 0)
		price_branches(forecasts, market, prices, true);
	else
		price_branches(forecasts, market, prices, false);
}

/* A bit for each total that is below the limit. */
KERNEL static inline uint64_t totals_below(const struct offers *offers, float limit)
{
	uint64_t bits = 0;

	for (size_t i = 0; i < OFFERS * LANES; i += WIDTH)
		bits |= (uint64_t)above(splat(limit), load(offers->totals[i / LANES] + i % LANES))
			<< i;
	return bits;
}

KERNEL static inline unsigned int count_below(const struct offers *offers, size_t count,
					      float limit)
{
	int sum = 0;

	for (size_t group = 0; group < count; group++)
		sum += __builtin_popcountll(totals_below(&offers[group], limit));
	return (unsigned int)sum;
}

KERNEL static float add_parents(struct offers *offers, size_t count)
{
	vec lowest = splat(INFINITY);
	float lanes[WIDTH], least = INFINITY;

	for (size_t group = 0; group < count; group++, offers++) {
		for (size_t i = 0; i < OFFERS * LANES; i += WIDTH) {
			vec total = load(offers->parents + i % LANES) +
				    load(offers->prices.costs[i / LANES] + i % LANES);

			store(offers->totals[i / LANES] + i % LANES, total);
			lowest = lesser(lowest, total);
		}
	}
	store(lanes, lowest);
	for (size_t lane = 0; lane < WIDTH; lane++)
		least = lanes[lane] < least ? lanes[lane] : least;
	return least;
}

/* Bisects for the limit, by sums instead of branches: those could not be foreseen. */
KERNEL static float sift(struct offers *offers, size_t count, unsigned int beam)
{
	float least = add_parents(offers, count), limit = least + COST_RANGE;

	if (count_below(offers, count, limit) > beam) {
		limit = least + 1e-3f;
		for (int part = 2; part <= 256; part *= 2) {
			float step = COST_RANGE / (float)part;

			limit += step * (float)(count_below(offers, count, limit + step) <= beam);
		}
	}
	for (size_t group = 0; group < count; group++)
		offers[group].chosen = totals_below(&offers[group], limit);
	return least;
}

KERNEL static inline vec difference_of(const float *y, unsigned int order)
{
	static const float binomials[MAX_DIFFERENCE_ORDER][MAX_DIFFERENCE_ORDER] = {
		{ -1 },
		{ -2, 1 },
		{ -3, 3, -1 },
		{ -4, 6, -4, 1 },
		{ -5, 10, -10, 5, -1 },
		{ -6, 15, -20, 15, -6, 1 },
	};
	vec sum = load(y);

	for (unsigned int back = 1; back <= order; back++)
		sum += binomials[order - 1][back - 1] * load(y - back);
	return sum;
}

KERNEL static inline size_t round_order(const float *y, unsigned int order, int32_t *whole,
					size_t count, float limit)
{
	size_t done = 0;

	for (; done + DIFFERENCE_GROUP <= count; done += DIFFERENCE_GROUP) {
		vec largest = splat(0);

		for (size_t i = done; i < done + DIFFERENCE_GROUP; i += WIDTH) {
			vec difference = difference_of(y + i, order);
			vec rounded = nearest(difference);

			store_whole(whole + i, rounded);
			largest = larger_magnitude(largest, difference - rounded);
		}
		if (above(largest, splat(limit)))
			break;
	}
	return done;
}

/* With a constant order, the compiler unrolls the difference. */
KERNEL static size_t round_differences(const float *y, unsigned int order, int32_t *whole,
				       size_t count, float limit)
{
#pragma GCC unroll 6
	for (unsigned int constant = 1; constant <= MAX_DIFFERENCE_ORDER; constant++) {
		if (order == constant)
			return round_order(y, constant, whole, count, limit);
	}
	return 0;
}

KERNEL static void fit_bases(const struct filters *filters, const float *differences,
			     struct fits *fits)
{
	for (size_t lane = 0; lane < LANES; lane += WIDTH) {
		const float(*share)[LANES] = filters->shares;
		vec variance = splat(0);

		for (size_t i = 0; i < SPAN && above(load(fits->limits + lane), variance); i++) {
			vec parts[4] = { splat(0), splat(0), splat(0), splat(0) };

#pragma GCC unroll 32
			for (size_t j = 0; j < SPAN; j++)
				parts[j % 4] +=
					load_short(filters->taps[i][j] + lane) * differences[j];

			vec error = (parts[0] + parts[1]) + (parts[2] + parts[3]);

			for (size_t j = 0; j < i; j++)
				error -= load(*share++ + lane) * load(fits->errors[j] + lane);
			error -= nearest(error);
			store(fits->errors[i] + lane, error);
			variance +=
				error * error * load(filters->precisions[i] + lane) * (1.0f / SPAN);
		}
		store(fits->variances + lane, variance);
	}
}

KERNEL static uint64_t match_shape(const float *shape, const float *known, float limit,
				   struct matches *matches)
{
	float first = shape[0], middle = shape[SHAPE_SPACING], last = shape[2 * SHAPE_SPACING];
	uint64_t bits = 0;

	for (size_t i = 0; i < SHAPE_GROUP; i += WIDTH, known += WIDTH) {
		vec a = load(known) - first, b = load(known + SHAPE_SPACING) - middle;
		vec c = load(known + 2 * SHAPE_SPACING) - last;
		vec steps = nearest((a + b + c) * (1.0f / 3));

		a -= steps;
		b -= steps;
		c -= steps;

		vec misfit = (a * a + b * b + c * c) * (1.0f / 3);

		store(matches->steps + i, steps);
		store(matches->misfits + i, misfit);
		bits |= (uint64_t)above(splat(limit), misfit) << i;
	}
	return bits;
}

KERNEL static float dot(const float *a, const float *b, size_t count)
{
	float sums[LANES];

	for (size_t lane = 0; lane < LANES; lane += WIDTH) {
		vec sum = splat(0);

		for (size_t i = lane; i < count; i += LANES)
			sum += load(a + i) * load(b + i);
		store(sums + lane, sum);
	}
	return sum_lanes(sums);
}

KERNEL static float burg_step(struct burg *burg)
{
	float *restrict forward = ++burg->forward, *restrict backward = burg->backward;
	size_t count = --burg->count, used = count / LANES * LANES;
	lanes_t sums[3];

	for (size_t lane = 0; lane < LANES; lane += WIDTH) {
		vec forwards = splat(0), backwards = splat(0), products = splat(0);

		for (size_t i = lane; i < used; i += LANES) {
			forwards += load(forward + i) * load(forward + i);
			backwards += load(backward + i) * load(backward + i);
			products += load(forward + i) * load(backward + i);
		}
		store(sums[0] + lane, forwards);
		store(sums[1] + lane, backwards);
		store(sums[2] + lane, products);
	}

	float energy = sum_lanes(sums[0]) + sum_lanes(sums[1]);
	float reflection = -2 * sum_lanes(sums[2]) / (energy + 2 * (float)used * burg->noise);

	for (size_t i = 0; i < count; i++) {
		float ahead = forward[i];

		forward[i] += reflection * backward[i];
		backward[i] += reflection * ahead;
	}
	burg->variance = energy / (2 * (float)used);
	return reflection;
}

/* Four partial sums, so that no addition waits for the one before. */
KERNEL static void sum_past(float *sums, const float *weights, const float *x, size_t order)
{
	for (size_t lane = 0; lane < LANES; lane += WIDTH) {
		vec parts[4] = { splat(0), splat(0), splat(0), splat(0) };

		for (size_t lag = order; lag > 0; lag -= 4) {
			for (size_t i = 0; i < 4; i++)
				parts[i] += load(weights + lag - i + lane) * *(x - lag + i);
		}
		store(sums + lane, (parts[0] + parts[1]) + (parts[2] + parts[3]));
	}
}

KERNEL static void miss(float *misses, const float *weights, const float *x, size_t order,
			size_t count)
{
	for (size_t first = 0; first < count; first += MISS_GROUP) {
		for (size_t n = first; n < first + MISS_GROUP; n += 4 * WIDTH) {
			vec errors[4];

			for (size_t i = 0; i < 4; i++)
				errors[i] = load(x + n + i * WIDTH);
			for (size_t lag = 1; lag <= order; lag++) {
				for (size_t i = 0; i < 4; i++)
					errors[i] -= weights[lag] * load(x + n + i * WIDTH - lag);
			}
			for (size_t i = 0; i < 4; i++)
				store(misses + n + i * WIDTH, errors[i]);
		}
	}
}

#define ALL_KERNELS                                                                            \
	{                                                                                      \
		price, sift, track, round_differences, fit_bases, match_shape, dot, burg_step, \
			sum_past, miss                                                         \
	}
