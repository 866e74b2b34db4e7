// SPDX-License-Identifier: MIT
#include "auto/follow.h"

#include <string.h>

#include "auto/prior.h"
#include "core/rounding.h"

#define BLOCK 512

/* Differences this close to whole steps leave no other smooth reading of the samples. */
#define TINY_DIFFERENCE 0.1f

/* The predictor hands over to the search at an error of ERROR_SIGMAS, within these bounds. */
#define ERROR_SIGMAS 7
#define MIN_ERROR_LIMIT 0.05f
#define MAX_ERROR_LIMIT 0.38f

/* With larger errors it would hand over too often to pay. */
#define MAX_RMS_ERROR 0.085f

#define SAMPLES_PER_WEIGHT 12

/* Fitting as if there were this much noise, in steps, keeps the weights small enough for floats. */
#define NOISE_FLOOR 1e-3f

static void load_differences(float *differences, const struct path *path, ptrdiff_t end,
			     size_t count)
{
	for (size_t i = 0; i < count; i++)
		differences[i] = path_difference(path, end - (ptrdiff_t)(count - i));
}

/* Finds the lowest order at which the differences are smallest, if they are tiny there. */
static void choose_difference_order(struct follower *follower, float *values, size_t count)
{
	float smallest = TINY_DIFFERENCE;

	follower->difference_order = 0;

	for (unsigned int order = 1; order <= MAX_DIFFERENCE_ORDER; order++, count--) {
		float largest = 0;

		for (size_t i = 0; i + 1 < count; i++) {
			largest = fmaxf(largest, fabsf(values[i]));
			values[i] = values[i + 1] - values[i];
		}
		if (largest < smallest) {
			smallest = largest;
			follower->difference_order = order;
		}
		if (smallest < TINY_DIFFERENCE / 8)
			break;
	}
	follower->difference_limit = fminf(fmaxf(3 * smallest, MIN_ERROR_LIMIT), TINY_DIFFERENCE);
}

/* Burg's method, on the differences in follower->forward. Returns the rms error. */
static float fit_weights(struct follower *follower, size_t count)
{
	float (*dot)(const float *, const float *, size_t) = follower->kernels->dot;
	float *forward = follower->forward, *backward = follower->backward;
	double filter[FOLLOW_ORDER + 1] = { 1 };
	int order = (int)min_index(FOLLOW_ORDER, (ptrdiff_t)count / SAMPLES_PER_WEIGHT);
	float energy = 0;

	memcpy(backward, forward, count * sizeof(*backward));
	for (int m = 1; m <= order; m++) {
		size_t used = --count / LANES * LANES;

		forward++;
		energy = dot(forward, forward, used) + dot(backward, backward, used);

		float floor = 2 * (float)used * NOISE_FLOOR * NOISE_FLOOR;
		float reflection = -2 * dot(forward, backward, used) / (energy + floor);

		for (size_t i = 0; i < count; i++) {
			float ahead = forward[i];

			forward[i] += reflection * backward[i];
			backward[i] += reflection * ahead;
		}
		add_reflection(filter, m, reflection);
		energy /= 2 * (float)used;
	}
	for (int lag = 1; lag <= FOLLOW_ORDER; lag++)
		follower->weights[lag] = (float)-filter[lag];
	return sqrtf(energy);
}

bool follower_fit(struct follower *follower, const struct path *path, ptrdiff_t end, size_t count)
{
	load_differences(follower->forward, path, end, count);
	memcpy(follower->backward, follower->forward, count * sizeof(float));
	choose_difference_order(follower, follower->backward, count);

	float rms = fit_weights(follower, count);

	follower->error_limit = fminf(fmaxf(ERROR_SIGMAS * rms, MIN_ERROR_LIMIT), MAX_ERROR_LIMIT);
	return rms < MAX_RMS_ERROR;
}

/*
 * Sums the negated values up to jumps. sums[i] is the last ith difference of the jumps, and may
 * wrap around.
 */
static inline void sum_up(int32_t *values, size_t count, const uint32_t *sums, unsigned int order)
{
	uint32_t jump = sums[0], first = sums[1], second = sums[2], third = sums[3],
		 fourth = sums[4];

	for (size_t n = 0; n < count; n++) {
		uint32_t sum = -(uint32_t)values[n];

		sum = order > 5 ? fourth += sum : sum;
		sum = order > 4 ? third += sum : sum;
		sum = order > 3 ? second += sum : sum;
		sum = order > 2 ? first += sum : sum;
		sum = order > 1 ? jump += sum : sum;
		values[n] = (int32_t)sum;
	}
}

/* With a constant order, the compiler drops the conditions from the loop. */
static void sum_up_by_order(int32_t *values, size_t count, const uint32_t *sums, unsigned int order)
{
#pragma GCC unroll 6
	for (unsigned int constant = 1; constant <= MAX_DIFFERENCE_ORDER; constant++) {
		if (order == constant)
			sum_up(values, count, sums, constant);
	}
}

/*
 * Where a high-order difference of the signal is tiny, the same difference of the samples is that
 * of the fold counts, negated. Unlike prediction, that needs no result of the sample before.
 */
static bool follow_differences(const struct follower *follower, const struct path *path,
			       ptrdiff_t start, size_t count)
{
	unsigned int order = follower->difference_order;
	uint32_t sums[MAX_DIFFERENCE_ORDER];
	int32_t *jumps = path->k + start;

	if (!order || follower->kernels->round_differences(path->y + start, order, jumps, count) >
			      follower->difference_limit)
		return false;
	for (ptrdiff_t i = 0; i < MAX_DIFFERENCE_ORDER; i++)
		sums[i] = (uint32_t)path_jump(path, start - 1 - i);
	for (size_t i = 1; i < MAX_DIFFERENCE_ORDER; i++) {
		for (size_t j = MAX_DIFFERENCE_ORDER - 1; j >= i; j--)
			sums[j] = sums[j - 1] - sums[j];
	}
	sum_up_by_order(jumps, count, sums, order);
	return jumps[count - 1] > -MAX_JUMP && jumps[count - 1] < MAX_JUMP;
}

/*
 * Returns how many samples it decoded. Each prediction waits for the sample before it, so all that
 * can be summed ahead is, a group at a time.
 */
static size_t follow_predictions(const struct follower *follower, const struct path *path,
				 ptrdiff_t start, size_t count)
{
	float differences[FOLLOW_ORDER + BLOCK], predicted[LANES];

	load_differences(differences, path, start, FOLLOW_ORDER);
	for (size_t done = 0; done < count; done += LANES) {
		const float *y = path->y + start + done;
		int32_t *jumps = path->k + start + done;
		float *group = differences + FOLLOW_ORDER + done;

		follower->kernels->sum_past(predicted, follower->weights, group, FOLLOW_ORDER);
#pragma GCC unroll 8
		for (size_t i = 0; i < LANES; i++) {
			if (done + i == count)
				return count;

			float folded = y[i] - y[(ptrdiff_t)i - 1], guess = predicted[i];

			for (size_t j = 0; j < i; j++)
				guess += follower->weights[i - j] * group[j];

			float jump = round_quickly(guess - folded);

			group[i] = folded + jump;
			if (!(fabsf(group[i] - guess) < follower->error_limit &&
			      fabsf(jump) < MAX_JUMP))
				return done + i;
			jumps[i] = (int32_t)jump;
		}
	}
	return count;
}

ptrdiff_t follow(const struct follower *follower, const struct path *path, ptrdiff_t start,
		 ptrdiff_t end)
{
	while (start < end) {
		size_t count = (size_t)min_index(end - start, BLOCK), done;

		if (count >= LANES)
			count -= count % LANES;
		if (count >= LANES && follow_differences(follower, path, start, count))
			done = count;
		else
			done = follow_predictions(follower, path, start, count);
		memset(path->flags + start, 0, done);
		start += (ptrdiff_t)done;
		if (done < count)
			break;
	}
	return start;
}
