/* SPDX-License-Identifier: MIT */
/*
 * The part of bodies.h that updates a predictor. The stages of a lattice pass on only two sums from
 * one to the next, and the terms of both are known beforehand. So each run gets the totals of those
 * before it as a head start, and all runs go side by side.
 */

/* The slow mean follows the signal by this share a sample. */
#define LEAK 1e-3f

/* Keep divisions finite in silence. */
#define ENERGY_FLOOR 1e-7f

#define INLINE inline __attribute__((always_inline))

/* The predictions of orders 1 to 4, 6, 8, 12, 16, 24 and 32 join the mix. */
static const lanes_t taps[RUN] = {
	[0] = { 1, 0, 0, 0, 1, 0, 0, 0 }, [1] = { 1, 0, 0, 0, 1, 0, 0, 0 },
	[2] = { 1, 0, 0, 0, 1, 0, 0, 0 }, [3] = { 1, 1, 0, 0, 1, 1, 0, 0 },
	[5] = { 1, 0, 0, 0, 1, 0, 0, 0 }, [7] = { 1, 1, 1, 1, 1, 1, 1, 1 },
};

/* What all predictors have in common at one sample, by stage. */
struct schedule {
	lanes_t awake[RUN]; /* 0 until it has real samples: the zeros before would mislead it */
	lanes_t keep[RUN];
	float loss_rate;
};

/* One update on its way through the lattices. */
struct sweep {
	const struct predictor *old;
	struct predictor *result;
	float level, floor;
	lanes_t pulls[RUN]; /* each backward error over its faded energy */
	lanes_t inflations[RUN]; /* what each run has added to 1 / the conversion factor */
	lanes_t backward; /* the errors that leave the runs */
	lanes_t added; /* what the later stages of each run add to the next forward error */
	lanes_t weighted, weight; /* the mix of such sums */
};

/* For each run, the sum over the earlier runs of its lattice. */
KERNEL static INLINE void sum_earlier(float *sums, const float *values)
{
	lanes_t once, twice;

	for (size_t lane = 0; lane < LANES; lane += WIDTH)
		store(once + lane, earlier(values, lane));
	for (size_t lane = 0; lane < LANES; lane += WIDTH)
		store(twice + lane, earlier(once, lane));
	for (size_t lane = 0; lane < LANES; lane += WIDTH)
		store(sums + lane, load(once + lane) + load(twice + lane) + earlier(twice, lane));
}

KERNEL static INLINE vec if_awake(const struct schedule *schedule, size_t m, size_t lane, vec value,
				  bool young)
{
	if (young)
		value *= load(schedule->awake[m] + lane);
	return value;
}

KERNEL static INLINE vec fade(const float *energies, float floor, const struct schedule *schedule,
			      size_t m, size_t lane, bool young)
{
	return load(schedule->keep[young ? m : 0] + lane) * load(energies + lane) +
	       if_awake(schedule, m, lane, splat(floor), young);
}

/* Lets the backward energies fade, and sums up the inflation within each run. */
KERNEL static INLINE void age(struct sweep *sweep, const struct schedule *schedule, bool young)
{
	const float floor = sweep->floor;

	for (size_t lane = 0; lane < LANES; lane += WIDTH) {
		vec inflation = splat(0);

#pragma GCC unroll 8
		for (size_t m = 0; m < RUN; m++) {
			const struct stages *old = &sweep->old->stages[m];
			vec delayed = load(old->backward_error + lane);
			vec aged = fade(old->backward_energy, floor, schedule, m, lane, young);
			vec pull = delayed / aged;

			inflation += delayed * pull;
			store(sweep->result->stages[m].backward_energy + lane, aged);
			store(sweep->pulls[m] + lane, pull);
			store(sweep->inflations[m] + lane, inflation);
		}
	}
}

/* The a priori least-squares lattice with error feedback, which is stable in single precision. */
KERNEL static INLINE void adapt(struct sweep *sweep, const struct schedule *schedule, bool young)
{
	const float rate = schedule->loss_rate, floor = sweep->floor;
	lanes_t head_start;

	sum_earlier(head_start, sweep->inflations[RUN - 1]);
	for (size_t lane = 0; lane < LANES; lane += WIDTH) {
		vec before = 1.0f + load(head_start + lane);
		vec inflation = before, conversion = 1.0f / before;
		vec leaving = sweep->level + load(sweep->old->head_start + lane);
		vec backward = splat(0), added = splat(0), weighted = splat(0), total = splat(0);

#pragma GCC unroll 8
		for (size_t m = 0; m < RUN; m++) {
			const struct stages *old = &sweep->old->stages[m];
			struct stages *result = &sweep->result->stages[m];
			vec forward = if_awake(schedule, m, lane, leaving, young);
			vec delayed = load(old->backward_error + lane), entering = backward;
			vec forward_gain = load(old->forward_gain + lane);
			vec backward_gain = load(old->backward_gain + lane);
			vec aged = fade(old->forward_energy, floor, schedule, m, lane, young);
			vec square = forward * forward;

			leaving += forward_gain * delayed;
			backward = delayed + backward_gain * forward;
			store(result->backward_error + lane, entering);
			store(result->forward_energy + lane, aged + conversion * square);
			store(result->backward_energy + lane,
			      load(result->backward_energy + lane) +
				      conversion * (delayed * delayed));
			store(result->backward_gain + lane,
			      backward_gain - forward * backward / (inflation * aged + square));
			inflation = before + load(sweep->inflations[m] + lane);
			conversion = 1.0f / inflation;
			forward_gain -= conversion * (load(sweep->pulls[m] + lane) * leaving);
			store(result->forward_gain + lane, forward_gain);
			if (m)
				added += forward_gain * entering;
			if (taps[m][0] == 0)
				continue;

			vec loss = load(old->loss + lane);

			loss += rate * (leaving * leaving - loss);
			store(result->loss + lane, loss);

			vec weight = load(taps[m] + lane) / (loss + LOSS_FLOOR);

			weight *= weight;
			weight *= weight;
			weighted += weight * added;
			total += weight;
		}
		store(sweep->backward + lane, backward);
		store(sweep->added + lane, added);
		store(sweep->weighted + lane, weighted);
		store(sweep->weight + lane, total);
	}
}

KERNEL static inline float approach(float average, float value, float rate)
{
	return average + rate * (value - average);
}

KERNEL static inline float weight_of(float loss)
{
	float weight = 1 / (loss + LOSS_FLOOR);

	return (weight * weight) * (weight * weight);
}

/* Hands each run's backward error to the next run, and mixes the predictions. */
KERNEL static INLINE void predict(struct sweep *sweep)
{
	static const lanes_t first_runs = { 1, 0, 0, 0, 1, 0, 0, 0 };
	struct predictor *result = sweep->result;
	lanes_t firsts, totals, weighted;

	for (size_t lane = 0; lane < LANES; lane += WIDTH) {
		vec entering =
			earlier(sweep->backward, lane) + sweep->level * load(first_runs + lane);
		vec first = load(result->stages[0].forward_gain + lane) * entering;

		store(result->stages[0].backward_error + lane, entering);
		store(firsts + lane, first);
		store(totals + lane, first + load(sweep->added + lane));
	}
	sum_earlier(result->head_start, totals);
	for (size_t lane = 0; lane < LANES; lane += WIDTH)
		store(weighted + lane, (load(result->head_start + lane) + load(firsts + lane)) *
						       load(sweep->weight + lane) +
					       load(sweep->weighted + lane));

	float held = (1 - LEAK) * sweep->level, hold_weight = weight_of(result->hold_loss);
	float next =
		(hold_weight * held - sum_lanes(weighted)) /
			(hold_weight + weight_of(result->zero_loss) + sum_lanes(sweep->weight)) -
		held;

	/* The bound also catches the NaN of a predictor that has run away. */
	result->next_difference = fabsf(next) < MAX_JUMP ? next : 0;
}

KERNEL static INLINE void begin(struct sweep *sweep, struct update update,
				const struct learning *learning)
{
	const struct predictor *old = update.predictor;
	struct predictor *result = update.result;
	float difference = update.difference, error = difference - old->next_difference;
	float level = (1 - LEAK) * old->level + difference;
	float square = error * error / learning->youth + 1e-12f;

	sweep->old = old;
	sweep->result = result;
	sweep->level = result->level = level;
	sweep->floor = ENERGY_FLOOR + CAUTION * error * error;
	result->fast_variance = approach(old->fast_variance, square, FAST_RATE);
	result->slow_variance = approach(old->slow_variance, square, learning->slow_rate);
	result->envelope = approach(old->envelope, level * level + LEVEL_FLOOR, FAST_RATE / 2);
	result->zero_loss = approach(old->zero_loss, level * level, learning->loss_rate);
	result->hold_loss = approach(old->hold_loss, difference * difference, learning->loss_rate);
}

/* Each step waits for the one before, so a group of predictors takes them in turn. */
KERNEL static INLINE void track_all(const struct update *updates, size_t count,
				    const struct learning *learning, bool young)
{
	struct schedule schedule;
	struct sweep sweeps[LANES];

	schedule.loss_rate = learning->loss_rate;
	for (size_t m = 0; m < (young ? RUN : 1); m++) {
		for (size_t lane = 0; lane < LANES; lane++) {
			bool awake = !young || lane * RUN % ORDER + m < learning->seen;

			schedule.awake[m][lane] = awake;
			schedule.keep[m][lane] = awake ? learning->keep[lane * RUN / ORDER] : 1;
		}
	}
	for (size_t first = 0; first < count; first += LANES) {
		size_t group = count - first < LANES ? count - first : LANES;

		for (size_t i = 0; i < group; i++) {
			begin(&sweeps[i], updates[first + i], learning);
			age(&sweeps[i], &schedule, young);
		}
		for (size_t i = 0; i < group; i++)
			adapt(&sweeps[i], &schedule, young);
		for (size_t i = 0; i < group; i++)
			predict(&sweeps[i]);
	}
}

KERNEL static void track(const struct update *updates, size_t count,
			 const struct learning *learning)
{
	if (learning->seen < ORDER)
		track_all(updates, count, learning, true);
	else
		track_all(updates, count, learning, false);
}
