/* SPDX-License-Identifier: MIT */
/*
 * The arithmetic of the kernels, written once over a type that holds WIDTH lanes. The including
 * file defines WIDTH, KERNEL, vec, and load(), store(), splat(), pick(), nearest(), store_whole(),
 * lesser(), larger_magnitude() and above(), which has a bit for each lane. Lanes never mix before
 * a final sum in fixed order, so the width does not change the result.
 */

#include "auto/likelihood.h"

#include "core/rounding.h"

/* The slow mean follows the signal by this share a sample. */
#define LEAK 1e-3f

/* Keep divisions finite in silence. */
#define ENERGY_FLOOR 1e-7f

struct mix {
	vec weighted_guess, weight;
};

/* Scores an expert's last guess against the level, and adds its new guess to the mix. */
KERNEL static inline void consult(struct mix *mix, struct expert *expert, size_t lane, vec level,
				  vec guess, float rate)
{
	vec error = level - load(expert->guess + lane);
	vec loss = load(expert->loss + lane);

	loss += rate * (error * error - loss);

	vec weight = 1.0f / (loss + LOSS_FLOOR);

	weight *= weight;
	weight *= weight;
	store(expert->loss + lane, loss);
	store(expert->guess + lane, guess);
	mix->weighted_guess += weight * guess;
	mix->weight += weight;
}

/* What passes from one stage of a lattice to the next. */
struct errors {
	vec forward, backward;
	vec inflation; /* the reciprocal of the conversion factor */
};

/* The a priori least-squares lattice with error feedback, which is stable in single precision. */
KERNEL static inline void adapt(struct stage *stage, size_t lane, struct errors *errors, float keep,
				vec floor)
{
	vec forward = errors->forward, delayed = load(stage->backward_error + lane);
	vec forward_gain = load(stage->forward_gain + lane);
	vec backward_gain = load(stage->backward_gain + lane);
	vec conversion = 1.0f / errors->inflation;
	vec aged = keep * load(stage->backward_energy + lane) + floor;
	vec backward_energy = aged + conversion * delayed * delayed;
	vec forward_energy =
		keep * load(stage->forward_energy + lane) + floor + conversion * forward * forward;

	errors->forward = forward + forward_gain * delayed;
	errors->backward = delayed + backward_gain * forward;
	errors->inflation += delayed * delayed / aged;

	/* Divisions set the pace, so the two by the energies share one. */
	vec shared = conversion / (forward_energy * backward_energy);

	store(stage->forward_gain + lane,
	      forward_gain - shared * forward_energy * delayed * errors->forward);
	store(stage->backward_gain + lane,
	      backward_gain - shared * backward_energy * forward * errors->backward);
	store(stage->forward_energy + lane, forward_energy);
	store(stage->backward_energy + lane, backward_energy);
}

/* The lattices take turns, stage by stage, so that one works while the other waits for a result. */
KERNEL static inline __attribute__((always_inline)) void
run_lattices(struct mix *mix, struct tracker *tracker, size_t lane, vec level, vec floor,
	     struct learning learning, unsigned int seen)
{
	struct errors errors[2] = { { level, level, splat(1) }, { level, level, splat(1) } };
	vec guesses[2] = { splat(0), splat(0) };

	for (unsigned int m = 0, tap = 0; m < ORDER; tap += TAPPED_STAGES >> m++ & 1) {
#pragma GCC unroll 2
		for (size_t i = 0; i < 2; i++) {
			struct stage *stage = &tracker->stages[m][i];
			vec backward = errors[i].backward;

			/* A stage waits for real samples: the zeros before them would mislead it. */
			if (m < seen)
				adapt(stage, lane, &errors[i], learning.keep[i], floor);
			if (m <= seen) {
				store(stage->backward_error + lane, backward);
				guesses[i] -= load(stage->forward_gain + lane) * backward;
			}
			if (TAPPED_STAGES >> m & 1)
				consult(mix, &tracker->experts[tap][i], lane, level, guesses[i],
					learning.expert_rate);
		}
	}
}

KERNEL static inline void approach(float *average, vec value, float rate)
{
	store(average, load(average) + rate * (value - load(average)));
}

KERNEL static void track(struct tracker *tracker, const float *difference, uint8_t live,
			 const struct learning *settings)
{
	const struct learning learning = *settings; /* a copy, which the stores cannot change */
	const float rate = learning.expert_rate;

	for (size_t lane = 0; lane < LANES; lane += WIDTH) {
		if (!(live >> lane & ((1U << WIDTH) - 1)))
			continue;

		vec level = (1 - LEAK) * load(tracker->level + lane) + load(difference + lane);
		vec held = (1 - LEAK) * level;
		vec error = load(difference + lane) - load(tracker->next_difference + lane);
		vec floor = ENERGY_FLOOR + CAUTION * error * error;
		vec square = error * error / learning.youth + 1e-12f;
		struct mix mix = { splat(0), splat(0) };

		approach(tracker->fast_variance + lane, square, FAST_RATE);
		approach(tracker->slow_variance + lane, square, learning.slow_rate);
		approach(tracker->envelope + lane, level * level + LEVEL_FLOOR, FAST_RATE / 2);
		consult(&mix, &tracker->zero, lane, level, splat(0), rate);
		consult(&mix, &tracker->hold, lane, level, held, rate);
		if (learning.seen >= ORDER)
			run_lattices(&mix, tracker, lane, level, floor, learning, ORDER);
		else
			run_lattices(&mix, tracker, lane, level, floor, learning, learning.seen);
		store(tracker->level + lane, level);
		store(tracker->next_difference + lane, mix.weighted_guess / mix.weight - held);
	}
	for (size_t lane = 0; lane < LANES; lane++) {
		float next = tracker->next_difference[lane];

		/* The bound also catches the NaN of a predictor that has run away. */
		tracker->next_difference[lane] = fabsf(next) < MAX_JUMP ? next : 0;
		tracker->level_cost[lane] = LEVEL_WEIGHT / 2 * quick_log(tracker->envelope[lane]);
	}
}

KERNEL static void shuffle(struct tracker *tracker, const int32_t *sources)
{
	lanes_t *rows = (lanes_t *)tracker;
	int32_t kept[LANES]; /* a copy, which the stores cannot change */

	memcpy(kept, sources, sizeof(kept));
#pragma GCC unroll 4
	for (size_t row = 0; row < TRACKER_ROWS; row++) {
		vec picked[LANES / WIDTH];

		for (size_t i = 0; i < LANES / WIDTH; i++)
			picked[i] = pick(rows[row], kept + i * WIDTH);
		for (size_t i = 0; i < LANES / WIDTH; i++)
			store(rows[row] + i * WIDTH, picked[i]);
	}
}

/*
 * A plain loop over the lanes, which the compiler turns into the including file's instructions.
 * With the branches unrolled in it, what they share is computed once.
 */
KERNEL static inline __attribute__((always_inline)) void
price_branches(const struct tracker *restrict tracker, const float *restrict difference,
	       struct market market, struct prices *restrict prices, size_t branches, bool noisy)
{
	static const float distances[BRANCHES] = { 0, -1, 1, -2 };
	const float degrees = noisy ? NOISE_DEGREES : SIGNAL_DEGREES;
	const float surprise_cost = noisy ? COST_RANGE : SURPRISE_COST, free = branches > 1;
	const float range = market.missing ? -INFINITY : BRANCH_RANGE;
	const float outlier_cost = market.missing ? 0 : OUTLIER_COST;
	const float ordinary_cost = market.missing ? 0 : INFINITY;

#pragma GCC unroll 1
	for (size_t lane = 0; lane < LANES; lane++) {
		float fast = tracker->fast_variance[lane], slow = tracker->slow_variance[lane];
		float variance = market.youth * (noisy ? slow : (fast + slow) / 2) + VARIANCE_FLOOR;
		float miss = tracker->next_difference[lane] - difference[lane];
		float nearest = free * round_quickly(miss);
		float usual = market.youth * (fast > slow ? fast : slow), error = nearest - miss;
		bool startles = (fabsf(error) > LEAST_STARTLING) &
				(error * error > STARTLING_SIGMAS * STARTLING_SIGMAS * usual);
		float dearest = 0;

		prices->costs[ESTIMATE][lane] = startles ? outlier_cost : ordinary_cost;
#pragma GCC unroll 4
		for (size_t i = 0; i < branches; i++) {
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

KERNEL static void price(const struct tracker *restrict tracker, const float *restrict difference,
			 struct market market, struct prices *restrict prices)
{
	if (market.known)
		price_branches(tracker, difference, market, prices, 1, false);
	else if (market.noise > 0)
		price_branches(tracker, difference, market, prices, BRANCHES, true);
	else
		price_branches(tracker, difference, market, prices, BRANCHES, false);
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

KERNEL static inline float sum_lanes(const float *sums)
{
	return ((sums[0] + sums[4]) + (sums[2] + sums[6])) +
	       ((sums[1] + sums[5]) + (sums[3] + sums[7]));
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

#define ALL_KERNELS                                                                      \
	{                                                                                \
		price, sift, track, shuffle, round_differences, dot, burg_step, sum_past \
	}
