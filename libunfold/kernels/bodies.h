/* SPDX-License-Identifier: MIT */
/*
 * The arithmetic of the kernels, written once over a type that holds WIDTH lanes. The including
 * file defines WIDTH, KERNEL, vec, and load(), store(), splat(), nearest(), store_whole() and
 * larger_magnitude(). Lanes never mix before a final sum in fixed order, so the width does not
 * change the result.
 */

/* The slow mean follows the signal by this share a sample. */
#define LEAK 1e-3f

/* Keep divisions finite in silence. */
#define ENERGY_FLOOR 1e-7f
#define LOSS_FLOOR 1e-3f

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
KERNEL static inline void adapt(struct stage *stage, size_t lane, struct errors *errors, float keep)
{
	vec forward = errors->forward, delayed = load(stage->backward_error + lane);
	vec forward_gain = load(stage->forward_gain + lane);
	vec backward_gain = load(stage->backward_gain + lane);
	vec conversion = 1.0f / errors->inflation;
	vec aged = keep * load(stage->backward_energy + lane) + ENERGY_FLOOR;
	vec backward_energy = aged + conversion * delayed * delayed;
	vec forward_energy = keep * load(stage->forward_energy + lane) + ENERGY_FLOOR +
			     conversion * forward * forward;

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

struct lattice {
	struct stage *stages;
	struct expert *experts;
	unsigned int order;
	float keep;
};

KERNEL static inline void run_lattice(struct mix *mix, struct lattice lattice, size_t lane,
				      vec level, unsigned int seen, float rate)
{
	struct errors errors = { level, level, splat(1) };
	vec guess = splat(0);

	for (unsigned int m = 0; m < lattice.order; m++) {
		struct stage *stage = &lattice.stages[m];
		vec backward = errors.backward;

		/* A stage waits for real samples: the zeros before the start would mislead it. */
		if (m < seen)
			adapt(stage, lane, &errors, lattice.keep);
		if (m <= seen) {
			store(stage->backward_error + lane, backward);
			guess -= load(stage->forward_gain + lane) * backward;
		}
		if (TAPPED_STAGES >> m & 1)
			consult(mix, lattice.experts++, lane, level, guess, rate);
	}
}

KERNEL static void track(struct tracker *tracker, const float *difference, struct learning learning)
{
	const unsigned int seen = learning.seen;
	const float rate = learning.expert_rate;
	const struct lattice agile = { tracker->agile, tracker->agile_experts, AGILE_ORDER,
				       learning.agile_keep };
	const struct lattice steady = { tracker->steady, tracker->steady_experts, STEADY_ORDER,
					learning.steady_keep };

	for (size_t lane = 0; lane < LANES; lane += WIDTH) {
		vec level = (1 - LEAK) * load(tracker->level + lane) + load(difference + lane);
		vec held = (1 - LEAK) * level;
		struct mix mix = { splat(0), splat(0) };

		consult(&mix, &tracker->zero, lane, level, splat(0), rate);
		consult(&mix, &tracker->hold, lane, level, held, rate);
		run_lattice(&mix, agile, lane, level, seen, rate);
		run_lattice(&mix, steady, lane, level, seen, rate);
		store(tracker->level + lane, level);
		store(tracker->next_difference + lane, mix.weighted_guess / mix.weight - held);
	}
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

KERNEL static float round_differences(const float *y, unsigned int order, int32_t *whole,
				      size_t count)
{
	vec largest = splat(0);
	float lanes[WIDTH], result = 0;

	for (size_t i = 0; i < count; i += WIDTH) {
		vec difference = difference_of(y + i, order);
		vec rounded = nearest(difference);

		store_whole(whole + i, rounded);
		largest = larger_magnitude(largest, difference - rounded);
	}
	store(lanes, largest);
	for (size_t lane = 0; lane < WIDTH; lane++)
		result = lanes[lane] > result ? lanes[lane] : result;
	return result;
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
	return ((sums[0] + sums[4]) + (sums[2] + sums[6])) +
	       ((sums[1] + sums[5]) + (sums[3] + sums[7]));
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
