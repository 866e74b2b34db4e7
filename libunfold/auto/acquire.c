// SPDX-License-Identifier: MIT
#include "auto/acquire.h"

#include <string.h>

#include "auto/alias.h"

/* No sample of a signal that needs the ladder costs less, so a rung can be given up early. */
#define LEAST_COST (-2.6f)

#define HINTED_BASES 3

/* The ladder: low-pass signals that are too noisy or too wide for a basis, the likeliest first. */
static const struct band blind_rungs[] = {
	{ 0, 1 / 8., 0.1, 0.03 }, { 0, 1 / 6., 1, 0.08 },   { 0, 1 / 4., 1, 0.03 },
	{ 0, 1 / 3., 1, 0.03 },	  { 0, 1 / 2.4, 1, 0.02 },  { 0, 1 / 2., 1, 0.02 },
	{ 0, 1 / 1.7, 1, 0.01 },  { 0, 1 / 1.5, 1, 0.003 }, { 0, 1 / 32., 30, 0.1 },
	{ 0, 1 / 2., 0.2, 0.1 },  { 0, 1 / 12., 1, 0.08 },  { 0, 1 / 6., 0.8, 0.16 },
	{ 0, 1 / 8., 10, 0.04 },
};

/* In noise the predictor learns slowly, and what the prior says is worth more samples. */
static void add_rung(struct acquirer *acquirer, struct band band)
{
	assert(acquirer->rung_count < MAX_RUNGS);
	prior_from_band(&acquirer->rungs[acquirer->rung_count++], band,
			band.noise_rms > NOTABLE_NOISE ? 64 : 8);
}

void acquirer_init(struct acquirer *acquirer, const struct unfold_options *options)
{
	static const double levels[HINTED_BASES] = { 1, 8, 100 };
	static const double noises[HINTED_BASES] = { 0.03, 0.003, 0.0003 };
	double noise = options->noise / (2 * options->lambda);
	struct band band = { 2 * options->band_low, 2 * options->band_high, 0, 0 };

	acquirer->kernels = kernels_get();
	for (size_t i = 0; i < sizeof(blind_rungs) / sizeof(blind_rungs[0]); i++)
		add_rung(acquirer, blind_rungs[i]);
	if (band.high == 0 && options->oversampling > 0)
		band.high = 1 / options->oversampling;
	for (int i = 0; i < HINTED_BASES; i++) {
		band.signal_rms = levels[i];
		band.noise_rms = noise > 0 ? fmax(noise, noises[HINTED_BASES - 1]) : noises[i];
		if (band.high > 0) {
			add_rung(acquirer, band);
			basis_from_band(&acquirer->own, 1 + i, band);
		} else if (noise > 0) {
			add_rung(acquirer,
				 (struct band){ 0, 1 / (1.5 * (1 << i)), 1, band.noise_rms });
		}
	}
}

void acquirer_learn(struct acquirer *acquirer, const struct path *path, ptrdiff_t start,
		    ptrdiff_t end)
{
	ptrdiff_t count = min_index(end - start - 1, SURVEY);
	double tapered[SURVEY], covariance[SPAN + 1] = { 0 };

	for (ptrdiff_t i = 0; i < count; i++) {
		double parabola = (double)(i + 1) * (double)(count - i) / (double)(count * count);

		tapered[i] = parabola * parabola * path_difference(path, end - count + i);
	}
	for (ptrdiff_t i = 0; i < count; i++) {
		for (ptrdiff_t lag = 0; lag <= min_index(i, SPAN); lag++)
			covariance[lag] += tapered[i] * tapered[i - lag];
	}

	/* A floor of noise keeps the taps small. */
	covariance[0] *= 1 + 1e-11;
	basis_reduce(&acquirer->own, 0, covariance);
}

static double predict(const struct basis *basis, const double *values, int n)
{
	double sums[4] = { 0 };

	for (int i = 0; i < SPAN; i++)
		sums[i % 4] +=
			basis->predictor[i] * (values[n - SPAN + i] - values[n - SPAN + i - 1]);
	return values[n - 1] + ((sums[0] + sums[1]) + (sums[2] + sums[3]));
}

/* Takes off those aliases that the predictor does not notice. */
static void shrink(const struct basis *basis, double *values, int count, double limit)
{
	size_t size = (size_t)count * sizeof(*values);
	double trial[GROWN];

	for (int family = 0; family < ALIAS_FAMILIES; family++) {
		bool fits = alias_is_followed(family, basis->predictor, SPAN) &&
			    alias_shrink(family, memcpy(trial, values, size), count);

		for (int n = count - 4; n < count && fits; n++)
			fits = fabs(trial[n] - predict(basis, trial, n)) < limit / 2;
		if (fits)
			memcpy(values, trial, size);
	}
}

/*
 * Extends values beyond the SPAN that the basis gave, with its predictor, and returns their number.
 * The longer they are, the better an alias shows, and it has to go before it grows. Sums the
 * squares of its errors.
 */
static int grow(const struct basis *basis, const float *y, double *values, int count, double limit,
		double *squares)
{
	for (int n = SPAN + 1, check = SPAN + 4; n < count; n++) {
		double guess = predict(basis, values, n);

		values[n] = y[n] + rint(guess - y[n]);
		if (!(fabs(values[n] - guess) < limit &&
		      fabs(values[n] - values[n - 1]) < MAX_JUMP))
			return n - OVERLAP;
		*squares += (values[n] - guess) * (values[n] - guess);
		if (n == check) {
			shrink(basis, values, n + 1, limit);
			check = (int)min_index(n + n / 4, count - 1);
		}
	}
	return count;
}

/* A basis can absorb a break among its first samples, but its predictor, run backwards, cannot. */
static bool starts_smoothly(const struct basis *basis, const double *values, double limit)
{
	const int length = 2 * SPAN;
	double reversed[2 * SPAN];
	int n = SPAN + 1;

	for (int i = 0; i < length; i++)
		reversed[i] = values[length - 1 - i];
	while (n < length && fabs(reversed[n] - predict(basis, reversed, n)) < limit)
		n++;
	return n >= length;
}

/*
 * A basis has no margin to warn by, and takes a sharp attack for a leap that keeps it small. The
 * first move is no attack: it has no past, so a review would know no more of it than the basis.
 */
static bool leaps_only_at_first(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	return end - start > SPAN + CHUNK && path_leaps(path, start + 1, start + SPAN + 1) &&
	       !path_leaps(path, start + SPAN, end);
}

ptrdiff_t acquire_by_basis(const struct acquirer *acquirer, const struct path *path,
			   ptrdiff_t start, ptrdiff_t kept, ptrdiff_t end, float cost,
			   ptrdiff_t *anchor)
{
	/* The variance at which SPAN Gaussian errors would have that cost. */
	struct fit best = { .variance = expf(2 * cost / SPAN) / (float)(2 * M_PI * M_E) };
	double unfolded[SPAN], values[GROWN];
	const float *y = path->y + start;
	float differences[SPAN];
	int count = 0;

	while (count < GROWN && start + count < end &&
	       !(path->flags[start + count] & UNFOLD_FLAG_MISSING))
		count++;
	if (count <= SPAN || best.variance < VARIANCE_FLOOR)
		return 0;
	for (int i = 0; i < SPAN; i++) {
		unfolded[i] = (double)y[i + 1] - y[i];
		unfolded[i] -= rint(unfolded[i]);
		differences[i] = (float)unfolded[i];
	}
	basis_fit(&best, acquirer->kernels, &acquirer->own, differences);
	for (size_t i = 0; i < bank_size; i++)
		basis_fit(&best, acquirer->kernels, &bank[i], differences);
	if (!best.shelf)
		return 0;

	const struct basis *basis = &best.shelf->bases[best.lane];
	float rms = sqrtf(best.variance * basis->prediction_variance);

	if (rms > START_RMS)
		return 0;

	/* A loud tone of a short period can fold to confined samples, but so can anything fit roughly. */
	if (rms < EXACT_RMS || !path_is_confined(path, start, start + SPAN + 1))
		basis_unfold(&best, unfolded);
	values[0] = y[0];
	for (int i = 0; i < SPAN; i++) {
		if (!(fabs(unfolded[i]) < MAX_JUMP))
			return 0;
		values[i + 1] = values[i] + unfolded[i];
	}

	double limit = fminf(fmaxf(FOLLOW_SIGMAS * rms, MIN_FOLLOW_ERROR), MAX_FOLLOW_ERROR);
	double squares = 0;

	count = grow(basis, y, values, count, limit, &squares);
	limit = fmax(FOLLOW_SIGMAS * sqrt(squares / count), LEAST_STARTLING);
	for (ptrdiff_t i = kept - start + 1; i < count; i++) {
		int64_t jump = llrint(values[i] - values[i - 1] - y[i] + y[i - 1]);

		path->k[start + i] = count_sum(path->k[start + i - 1], jump);
		path->flags[start + i] = 0;
	}
	*anchor = kept;
	if (kept == start && (leaps_only_at_first(path, start, start + count) ||
			      (count >= PROBE && !starts_smoothly(basis, values, limit))))
		*anchor += SPAN;
	return start + count;
}

const struct prior *acquire_by_search(const struct acquirer *acquirer, struct pass *pass,
				      const struct path *path, ptrdiff_t start, ptrdiff_t end,
				      unsigned int beam)
{
	float best_cost = PROBE_COST * (float)(end - start - 1);
	unsigned int most_strain = beam > LANES ? 4 : 2;
	const struct prior *best = NULL;
	bool settled = false;

	/* A reading that was never in doubt leaves the other rungs nothing to find. */
	for (unsigned int i = 0; i < acquirer->rung_count && !settled; i++) {
		bool sure = true;

		pass_start(pass, path, &acquirer->rungs[i], start);
		while (pass_decide(pass, path, end, true, beam)) {
			sure &= !pass->doubtful;
			if (pass->strain >= most_strain ||
			    pass->total_cost + LEAST_COST * (float)(end - pass->next) > best_cost)
				break;
		}
		if (pass->next == end && pass->total_cost <= best_cost) {
			best = &acquirer->rungs[i];
			best_cost = pass->total_cost;
			settled = sure;
		}
	}
	return best;
}
