// SPDX-License-Identifier: MIT
#include "auto/follow.h"

#include <string.h>

#include "auto/likelihood.h"
#include "auto/prior.h"
#include "core/rounding.h"
#include "core/spans.h"

#define BLOCK 512

#define SAMPLES_PER_WEIGHT 12

/* Fitting as if there were this much noise, in steps, keeps the weights small enough for floats. */
#define NOISE_FLOOR 1e-3f

static void load_differences(float *differences, const struct path *path, ptrdiff_t end,
			     size_t count)
{
	ptrdiff_t start = end - (ptrdiff_t)count;
	bool estimated = flags_union(path->flags + start - 1, count + 1) & ESTIMATED;

	for (ptrdiff_t n = start; n < end; n++)
		differences[n - start] = (path->y[n] - path->y[n - 1]) + (float)path_jump(path, n);
	for (ptrdiff_t n = start; estimated && n < end; n++)
		differences[n - start] = path_difference(path, n);
}

/* Just before end. Putting right that many guesses takes longer than predicting each sample. */
static bool leaps_often(const struct path *path, ptrdiff_t end)
{
	int leaps = 0;

	for (ptrdiff_t n = end - FOLLOW_ORDER; n < end; n++)
		leaps += fabsf((path->y[n] - path->y[n - 1]) + (float)path_jump(path, n)) > 0.5f;
	return leaps > FOLLOW_ORDER / 5;
}

static float bounded_limit(float rms, float least, float most)
{
	return fminf(fmaxf(fmaxf(FOLLOW_SIGMAS * rms, least), MIN_FOLLOW_ERROR), most);
}

/* Finds the lowest order at which the differences are smallest, if they are tiny there. */
static void choose_difference_order(struct follower *follower, float *values, size_t count)
{
	float smallest = TINY_DIFFERENCE / 3;

	follower->difference_order = 0;
	for (unsigned int order = 1; order <= MAX_DIFFERENCE_ORDER; order++) {
		size_t used = --count / LANES * LANES;
		float rms = sqrtf(follower->kernels->dot(values, values, used) / (float)used);

		if (rms < smallest) {
			smallest = rms;
			follower->difference_order = order;
		}
		if (smallest < TINY_DIFFERENCE / 32)
			break;
		for (size_t i = 0; i < count; i++)
			values[i] = values[i + 1] - values[i];
	}
	follower->difference_limit = bounded_limit(smallest, follower->tolerance, TINY_DIFFERENCE);
}

/* Returns the rms error. */
static float fit_weights(struct follower *follower, struct burg burg)
{
	size_t most = (size_t)min_index(follower->coasts ? COASTING_ORDER : FOLLOW_ORDER,
					(ptrdiff_t)burg.count / SAMPLES_PER_WEIGHT);
	double filter[FOLLOW_ORDER + 1] = { 1 };
	size_t order = 0;

	/* Each weight costs time at every sample, and small errors have no need of more. */
	while (order < most && (order < 16 || order % 4 || burg.variance > CLEAN_RMS * CLEAN_RMS))
		add_reflection(filter, (int)++order, follower->kernels->burg_step(&burg));
	follower->order = (order + 3) / 4 * 4;
	for (int lag = 1; lag <= FOLLOW_ORDER; lag++)
		follower->weights[lag] = (float)-filter[lag];
	return sqrtf(burg.variance);
}

bool follower_fit(struct follower *follower, const struct path *path, ptrdiff_t start,
		  ptrdiff_t end)
{
	float forward[HISTORY], backward[HISTORY];
	size_t count = (size_t)(end - start - 1);

	assert(count > FOLLOW_ORDER && count < HISTORY);
	load_differences(forward, path, end, count);
	memcpy(backward, forward, count * sizeof(float));
	choose_difference_order(follower, backward, count);
	memcpy(backward, forward, count * sizeof(float));

	float rms = fit_weights(follower, (struct burg){ forward, backward, count,
							 NOISE_FLOOR * NOISE_FLOOR, INFINITY });

	follower->variance = rms * rms;
	follower->strain = 0;
	follower->leaps_often = leaps_often(path, end);
	follower->error_limit = bounded_limit(rms, follower->tolerance, MAX_FOLLOW_ERROR);
	return follower->coasts || rms < MAX_FOLLOW_RMS;
}

void follower_relax(struct follower *follower)
{
	follower->tolerance = 1.5f * follower->error_limit;
}

/* Sums the negated values up to counts. sums[i] is the last ith difference of the counts. */
static inline void sum_up(int32_t *values, size_t count, const uint32_t *last, unsigned int order)
{
	uint32_t sums[MAX_DIFFERENCE_ORDER];

	memcpy(sums, last, sizeof(sums));
#pragma GCC unroll 4
	for (size_t n = 0; n < count; n++) {
		sums[order - 1] -= (uint32_t)values[n];
#pragma GCC unroll 6
		for (unsigned int i = order - 1; i > 0; i--)
			sums[i - 1] += sums[i];
		values[n] = (int32_t)sums[0];
	}
}

/*
 * Where a high-order difference of the signal is tiny, the same difference of the samples is that
 * of the fold counts, negated. Unlike prediction, that needs no result of the sample before.
 * Returns how many samples it decoded.
 */
static size_t follow_differences(const struct follower *follower, const struct path *path,
				 ptrdiff_t start, size_t count)
{
	unsigned int order = follower->difference_order;
	uint32_t sums[MAX_DIFFERENCE_ORDER];
	int32_t *k = path->k + start;

	count = follower->kernels->round_differences(path->y + start, order, k, count,
						     follower->difference_limit);
	for (ptrdiff_t i = 0; i < MAX_DIFFERENCE_ORDER; i++)
		sums[i] = (uint32_t)k[-1 - i];
	for (size_t i = 1; i < MAX_DIFFERENCE_ORDER; i++) {
		for (size_t j = MAX_DIFFERENCE_ORDER - 1; j >= i; j--)
			sums[j] = sums[j - 1] - sums[j];
	}

	/* With a constant order, the compiler keeps the sums in registers. */
#pragma GCC unroll 6
	for (unsigned int constant = 1; constant <= MAX_DIFFERENCE_ORDER; constant++) {
		if (order == constant)
			sum_up(k, count, sums, constant);
	}

	int32_t jump = path_jump(path, start + (ptrdiff_t)count - 1);

	return jump > -MAX_JUMP && jump < MAX_JUMP ? count : 0;
}

/*
 * While coasting, judges the error of unwrapping at n. Doubts what would startle a search or confound
 * it, and returns false where the signal seems to have begun to leap.
 */
static bool coasts_past(struct follower *follower, const struct path *path, ptrdiff_t n,
			float error)
{
	bool is_large = error > MAX_FOLLOW_ERROR;

	follower->strain += is_large ? LARGE_ERROR_SPACING : 0;
	if (!(error < LEAP_ERROR) || follower->strain > GROWN)
		return false;
	if ((is_large || error * error > STANDOUT_SIGMAS * STANDOUT_SIGMAS * follower->variance) &&
	    (path->habits->folds || !path_is_confined(path, n - NEAR, n + 1)))
		path_doubt(path, n - NEAR / 2, n + 1, path_general_cause(path));
	return true;
}

/* Brings the variance up to date with some errors. All but the last few have faded from it. */
static void note_errors(struct follower *follower, const float *errors, ptrdiff_t count)
{
	for (ptrdiff_t i = max_index(count - 4 * CHUNK, 0); follower->coasts && i < count; i++)
		follower->variance = (1 - FAST_RATE / 2) * follower->variance +
				     FAST_RATE / 2 * (errors[i] * errors[i] + VARIANCE_FLOOR);
}

/* The loop has no branch, so the compiler turns it into vector code. */
static bool is_small_group(const float *errors, float limit)
{
	int large = 0;

#pragma GCC unroll 1
	for (size_t i = 0; i < MISS_GROUP; i++)
		large |= !(fabsf(errors[i]) < limit);
	return !large;
}

/* The first from i on that is not under the limit, or count. */
static size_t next_large(const float *errors, size_t i, size_t count, float limit)
{
	while (i + MISS_GROUP <= count && is_small_group(errors + i, limit))
		i += MISS_GROUP;
	while (i < count && fabsf(errors[i]) < limit)
		i++;
	return i;
}

/* Whether a leap explains the first error. If so, it is added to the jump and the later errors. */
static bool take_leap(const struct follower *follower, float *restrict errors, int32_t *jump)
{
	float leap = round_quickly(-errors[0]);

	if (!(fabsf(errors[0] + leap) < follower->error_limit && 2 * fabsf(leap) < MAX_JUMP))
		return false;
	*jump += (int32_t)leap;
	for (size_t lag = 1; lag <= follower->order; lag++)
		errors[lag] -= leap * follower->weights[lag];
	return true;
}

/*
 * Unwraps plainly but for a few leaps, for as long as the predictor agrees, and returns how many
 * samples that was. With every difference guessed beforehand, no prediction waits for another.
 */
static size_t follow_unwrapping(struct follower *follower, const struct path *path, ptrdiff_t start,
				size_t count)
{
	float differences[FOLLOW_ORDER + BLOCK + MISS_GROUP], errors[BLOCK + FOLLOW_ORDER];
	float *moves = differences + follower->order;
	const float *y = path->y + start - 1;
	int32_t jumps[BLOCK], last = path->k[start - 1];
	size_t done = 0, noted = 0;

	load_differences(differences, path, start, follower->order);
	for (size_t i = 0; i < count; i++) {
		float folded = y[i + 1] - y[i];
		float jump = fabsf(folded) < MAX_JUMP ? round_quickly(-folded) : 0;

		moves[i] = folded + jump;
		jumps[i] = (int32_t)jump;
	}
	memset(moves + count, 0, MISS_GROUP * sizeof(*moves));
	memset(errors + count, 0, follower->order * sizeof(*errors));
	follower->kernels->miss(errors, follower->weights, moves, follower->order, count);
	for (; (done = next_large(errors, done, count, follower->error_limit)) < count; done++) {
		note_errors(follower, errors + noted, (ptrdiff_t)(done - noted));
		noted = done;
		if (follower->coasts ? !coasts_past(follower, path, start + (ptrdiff_t)done,
						    fabsf(errors[done])) :
				       !take_leap(follower, errors + done, jumps + done))
			break;
	}
	note_errors(follower, errors + noted, (ptrdiff_t)(done - noted));
	for (size_t i = 0; i < done; i++)
		path->k[start + (ptrdiff_t)i] = last = count_sum(last, jumps[i]);
	return done;
}

/*
 * Returns how many samples it decoded. Each prediction waits for the sample before it, so all that
 * can be summed ahead is, a group at a time.
 */
static size_t follow_predictions(const struct follower *follower, const struct path *path,
				 ptrdiff_t start, size_t count)
{
	float differences[FOLLOW_ORDER + BLOCK], predicted[LANES], jump = 0;
	int32_t last = path->k[start - 1];

	load_differences(differences, path, start, follower->order);
	for (size_t done = 0; done < count; done += LANES) {
		const float *y = path->y + start + done;
		int32_t *k = path->k + start + done;
		float *group = differences + follower->order + done;

		follower->kernels->sum_past(predicted, follower->weights, group, follower->order);
#pragma GCC unroll 8
		for (size_t i = 0; i < LANES; i++) {
			if (done + i == count)
				return count;

			float folded = y[i] - y[(ptrdiff_t)i - 1], wanted = predicted[i] - folded;

			/* The last jump is the last thing to be known, so it is added last. */
			for (size_t j = 0; j + 1 < i; j++)
				wanted += follower->weights[i - j] * group[j];
			if (i)
				wanted = wanted +
					 follower->weights[1] * (y[i - 1] - y[(ptrdiff_t)i - 2]) +
					 follower->weights[1] * jump;
			jump = round_quickly(wanted);
			group[i] = folded + jump;
			if (!(fabsf(jump - wanted) < follower->error_limit &&
			      fabsf(jump) < MAX_JUMP))
				return done + i;
			k[i] = last = count_sum(last, (int32_t)jump);
		}
	}
	return count;
}

static size_t follow_block(struct follower *follower, const struct path *path, ptrdiff_t start,
			   size_t count)
{
	if (count == 0)
		return 0;

	size_t done = follower->leaps_often && !follower->coasts ?
			      follow_predictions(follower, path, start, count) :
			      follow_unwrapping(follower, path, start, count);

	if (done == BLOCK)
		follower->leaps_often = leaps_often(path, start + BLOCK);
	return done;
}

/* Clears what an earlier reading left, and returns how many samples come before a missing one. */
static size_t clear_flags(uint8_t *flags, size_t count)
{
	size_t present = 0;

	if (!flags_union(flags, count))
		return count;
	while (present < count && !(flags[present] & UNFOLD_FLAG_MISSING))
		flags[present++] = 0;
	return present;
}

ptrdiff_t follow(struct follower *follower, const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	end = start + (ptrdiff_t)clear_flags(path->flags + start, (size_t)(end - start));
	while (start < end) {
		ptrdiff_t from = start;
		size_t most = BLOCK;

		/* A sharp peak needs the predictor only while it lasts. */
		if (follower->difference_order) {
			start += (ptrdiff_t)follow_differences(follower, path, start,
							       (size_t)(end - start));
			most = follower->leaps_often ? DIFFERENCE_GROUP : MISS_GROUP;
		}

		size_t count = (size_t)min_index(end - start, (ptrdiff_t)most);
		size_t done = follow_block(follower, path, start, count);

		start += (ptrdiff_t)done;
		follower->strain = max_index(follower->strain - (start - from), 0);
		if (done < count)
			break;
	}
	return start;
}
