// SPDX-License-Identifier: MIT
#include "auto/alias.h"

#include <string.h>

#include "auto/comb.h"

/* Every family's line repeats after this many samples. */
#define CYCLE 12

#define MIN_REPEATS 4

/* A filter that nulls a family's line, 1 + first / z + second / z^2, and its highest power. */
static const struct family {
	int first, second, powers;
} families[ALIAS_FAMILIES] = { { -1, 0, 6 }, { 1, 0, 5 }, { 1, 1, 4 }, { 0, 1, 4 }, { -1, 1, 4 } };

/* Continues the line from its first two values. A filter with one root takes only the second. */
static void draw_line(const struct family *family, double *line, int count, double a, double b)
{
	line[0] = family->second ? a : -family->first * b;
	line[1] = b;
	for (int i = 2; i < count; i++)
		line[i] = -family->first * line[i - 1] - family->second * line[i - 2];
}

bool alias_is_followed(int family, const float *predictor, int order)
{
	double line[CYCLE], miss = 0;

	draw_line(&families[family], line, CYCLE, 0, 1);
	for (int phase = 0; phase < 2; phase++) {
		double error = line[(order + phase) % CYCLE];

		for (int i = 0; i < order; i++)
			error -= predictor[i] * line[(i + phase) % CYCLE];
		miss += fabs(error);
	}
	return miss < 0.5;
}

/*
 * The line of whole steps that fits the weighted values best, as its first two values. The weights
 * go on as zeros to the end of a cycle.
 */
static void fit_line(const struct family *family, const double *values, const double *weights,
		     int count, double *a, double *b)
{
	double sums[CYCLE] = { 0 }, totals[CYCLE] = { 0 }, one[CYCLE], other[CYCLE];
	double aa = 0, ab = 0, bb = 0, along_a = 0, along_b = 0;

	for (int first = 0; first < count; first += CYCLE) {
		for (int i = 0; i < CYCLE; i++) {
			sums[i] += weights[first + i] * values[first + i];
			totals[i] += weights[first + i];
		}
	}
	draw_line(family, one, CYCLE, 1, 0);
	draw_line(family, other, CYCLE, 0, 1);
	for (int i = 0; i < CYCLE; i++) {
		aa += totals[i] * one[i] * one[i];
		ab += totals[i] * one[i] * other[i];
		bb += totals[i] * other[i] * other[i];
		along_a += sums[i] * one[i];
		along_b += sums[i] * other[i];
	}
	*a = family->second ? rint((along_a * bb - along_b * ab) / (aa * bb - ab * ab)) : 0;
	*b = rint((along_b - *a * ab) / bb);
}

/* Filters the values in place. A loop for each length, so that both become vector code. */
static void null_line(const struct family *family, double *values, int count)
{
	double first = family->first;

	for (int i = 0; !family->second && i + 1 < count; i++)
		values[i] = values[i + 1] + first * values[i];
	for (int i = 0; family->second && i + 2 < count; i++)
		values[i] = values[i + 2] + first * values[i + 1] + values[i];
}

/*
 * The filter's power p turns a member of degree p into a plain line. A taper that steepens with p
 * makes the fit of that line the least-squares one of the member. Returns the highest degree below
 * powers that has a member, or -1.
 */
static int find_member(const struct family *family, const double *values, int count, int powers,
		       double *a, double *b)
{
	double filtered[LONG_SURVEY + CYCLE], weights[LONG_SURVEY + CYCLE], found_a, found_b;
	int taps = family->second ? 2 : 1, degree = -1;

	memcpy(filtered, values, (size_t)count * sizeof(*values));
	memset(filtered + count, 0, CYCLE * sizeof(*filtered));
	for (int i = 0; i < count; i++)
		weights[i] = (i + 1.0) * (count - i);
	for (int power = 0; power < powers && count >= CYCLE; power++, count -= taps) {
		if (power && taps == 2)
			memmove(weights, weights + 1, (size_t)count * sizeof(*weights));
		for (int i = 0; i < count; i++)
			weights[i] = weights[i] * (i + 1.0) * (count - i);
		memset(weights + count, 0, CYCLE * sizeof(*weights));
		fit_line(family, filtered, weights, count, &found_a, &found_b);
		if (found_a != 0 || found_b != 0) {
			degree = power;
			*a = found_a;
			*b = found_b;
		}
		null_line(family, filtered, count);
	}
	return degree;
}

static void subtract_member(const struct family *family, double *values, int count, int degree,
			    double a, double b)
{
	int taps = family->second ? 2 : 1, lead = degree * taps;
	double member[LONG_SURVEY];

	memset(member, 0, (size_t)lead * sizeof(*member));
	draw_line(family, member + lead, count - lead, a, b);
	for (int power = 0; power < degree; power++) {
		for (int i = taps; i < count; i++)
			member[i] -=
				family->first * member[i - 1] + family->second * member[i - taps];
	}
	for (int i = 0; i < count; i++)
		values[i] -= member[i];
}

/*
 * How many degrees values of this size have room for. However it is centred, a member of degree p
 * reaches about (count / 8)^p / p!, and the fit rounds less than half of one away.
 */
static int powers_within(const struct family *family, double size, int count)
{
	double reach = 0.25 * count / 8;
	int powers = 1;

	while (powers < family->powers && reach <= size)
		reach *= count / 8.0 / ++powers;
	return powers;
}

/* Of the differences, since a line of whole steps about a level of fractions is an alias too. */
bool alias_shrink(int index, double *values, int count)
{
	const struct family *family = &families[index];
	bool changed = false;
	double moves[LONG_SURVEY], a = 0, b = 0, size = 0;

	assert(count <= LONG_SURVEY);
	for (int i = 1; i < count; i++) {
		moves[i - 1] = values[i] - values[i - 1];
		size = fabs(moves[i - 1]) > size ? fabs(moves[i - 1]) : size;
	}

	int degree = powers_within(family, size, count);

	while ((degree = find_member(family, moves, count - 1, degree, &a, &b)) >= 0) {
		subtract_member(family, moves, count - 1, degree, a, b);
		changed = true;
	}
	for (int i = 1; changed && i < count; i++)
		values[i] = values[i - 1] + moves[i - 1];
	return changed;
}

/* A stretch of a reading, whose values change only by whole steps. */
struct survey {
	double values[LONG_SURVEY];
	int count;
	bool blind;
};

/* Most stretches are far shorter than the array. */
static void copy_survey(struct survey *to, const struct survey *from)
{
	memcpy(to->values, from->values, (size_t)from->count * sizeof(*from->values));
	to->count = from->count;
	to->blind = from->blind;
}

static double energy(const struct survey *survey, bool of_differences)
{
	double sum = 0, squares = 0;

	for (int i = 1; i < survey->count; i++) {
		double value = survey->values[i] - survey->values[of_differences ? i - 1 : 0];

		sum += value;
		squares += value * value;
	}
	return (squares - sum * sum / (survey->count - 1)) / (survey->count - 1);
}

/* Takes the trial if it has less energy: clearly less, unless the reading was blind. */
static bool adopt(struct survey *survey, const struct survey *trial, bool of_differences)
{
	if (!((survey->blind ? 1 : ALIAS_GAIN) * energy(trial, of_differences) <
	      energy(survey, of_differences)))
		return false;
	copy_survey(survey, trial);
	return true;
}

static bool shrink_families(struct survey *survey)
{
	struct survey trial;
	bool changed = false;

	copy_survey(&trial, survey);
	for (int family = 0; family < ALIAS_FAMILIES; family++) {
		if (!alias_shrink(family, trial.values, trial.count))
			continue;
		changed |= adopt(survey, &trial, family);
		copy_survey(&trial, survey);
	}
	return changed;
}

/* Families can add up to whole steps from fractions, which shows in every period'th sample. */
static bool shrink_phases(struct survey *survey, int period)
{
	struct survey trial;
	double phase[LONG_SURVEY / 4];

	if (survey->count < GROWN)
		return false;
	copy_survey(&trial, survey);
	for (int first = 0; first < period; first++) {
		double sum = 0;
		int count = 0;

		for (int i = first; i < trial.count; i += period)
			phase[count++] = trial.values[i];
		alias_shrink(0, phase, count);
		for (int i = 0; i < count; i++)
			sum += phase[i] - survey->values[0];
		for (int i = 0; i < count; i++)
			trial.values[first + i * period] = phase[i] - rint(sum / count);
	}
	if (!(ALIAS_GAIN * ALIAS_GAIN * energy(&trial, true) < energy(survey, true)))
		return false;
	copy_survey(survey, &trial);
	return true;
}

/* The sum of the taper (i + 1) (count - i) over every period'th i from phase on. */
static float taper_sum(int count, int period, int phase)
{
	int terms = (count - 1 - phase) / period + 1;
	double middle = phase + period * (terms - 1) / 2.0;
	double variance = period * period * (terms * terms - 1.0) / 12;

	return (float)(terms * ((middle + 1) * (count - middle) - variance));
}

/* The tapered mean difference at each phase of the period. */
static void phase_means(const float *tapered, int count, int period, float *means)
{
	/* Rows of several periods are long enough for vector code. */
	int row = 2 * MAX_PERIOD / period * period;
	float sums[2 * MAX_PERIOD] = { 0 };

	for (int first = 0; first < count; first += row) {
		int length = count - first < row ? count - first : row;

		for (int i = 0; i < length; i++)
			sums[i] += tapered[first + i];
	}
	for (int phase = 0; phase < period; phase++) {
		for (int i = phase + period; i < row; i += period)
			sums[phase] += sums[i];
		means[phase] = sums[phase] / taper_sum(count, period, phase);
	}
}

/*
 * Over the harmonics that belong to no shorter period, the spectrum of a pattern of whole steps
 * has a product that is a whole number. So their geometric mean is 0 or at least 1, whereas a real
 * tone fills only one of them. A signal that just repeats may cancel nearly all of a line, and the
 * odds that it is the true one of its aliases fall with the square of the product.
 */
static bool could_be_pattern(const float *means, int period, bool repeats)
{
	double twice_cosines[MAX_PERIOD / 2], last[MAX_PERIOD / 2], before[MAX_PERIOD / 2];
	double product = 1, least = 1;
	int count = 0;

	for (int harmonic = 1; 2 * harmonic <= period; harmonic++) {
		if (!are_coprime(period, harmonic))
			continue;
		last[count] = before[count] = 0;
		twice_cosines[count++] = 2 * cos(2 * M_PI * harmonic / period);
	}

	/* Goertzel's recursion, for all the harmonics side by side. */
	for (int phase = 0; phase < period; phase++) {
		for (int i = 0; i < count; i++) {
			double next = means[phase] + twice_cosines[i] * last[i] - before[i];

			before[i] = last[i];
			last[i] = next;
		}
	}
	for (int i = 0; i < count; i++) {
		product *= last[i] * last[i] + before[i] * before[i] -
			   twice_cosines[i] * last[i] * before[i];
		least *= HIDDEN_NORM * HIDDEN_NORM;
	}
	return product >= (repeats ? fmin(least, RIVAL_NORM * RIVAL_NORM) : least);
}

/* Whether the values come back after every period, to the last. */
static bool just_repeats(const struct survey *survey, int period)
{
	int i = period;

	while (i < survey->count &&
	       fabs(survey->values[i] - survey->values[i % period]) < ALIAS_MISFIT)
		i++;
	return i >= survey->count;
}

/* Takes off the means if they lie near whole steps, and not all near zero. */
static bool subtract_pattern(struct survey *survey, const float *means, int period)
{
	float misfit = 0, size = 0;
	double sum = 0;

	for (int phase = 0; phase < period; phase++) {
		float whole = rintf(means[phase]);

		misfit += (means[phase] - whole) * (means[phase] - whole);
		size += fabsf(whole);
	}
	if (size == 0 || !(misfit < ALIAS_MISFIT * ALIAS_MISFIT * (float)period))
		return false;

	struct survey trial;

	copy_survey(&trial, survey);
	for (int i = 1; i < trial.count; i++) {
		sum += rintf(means[(i - 1) % period]);
		trial.values[i] -= sum;
	}
	return adopt(survey, &trial, true);
}

/* Stops at the first pattern that it removes. */
static struct finding find_pattern(struct survey *survey)
{
	float tapered[LONG_SURVEY], means[MAX_PERIOD];
	int count = survey->count - 1;
	bool possible = false;

	for (int i = 0; i < count; i++)
		tapered[i] = (float)((i + 1) * (count - i)) *
			     (float)(survey->values[i + 1] - survey->values[i]);
	for (int period = 2; period <= MAX_PERIOD && period * MIN_REPEATS <= count; period++) {
		/* In the means of a longer period, the signal's own noise would pass for lines. */
		bool measurable = period * period <= 4 * count;

		if (!measurable && !possible)
			break;
		phase_means(tapered, count, period, means);
		possible =
			possible || could_be_pattern(means, period, just_repeats(survey, period));
		if (possible && subtract_pattern(survey, means, period))
			return (struct finding){ .removed = true, .possible = true };
	}
	return (struct finding){ .possible = possible };
}

static bool leaps(const struct survey *survey)
{
	int i = 1;

	while (i < survey->count && fabs(survey->values[i] - survey->values[i - 1]) <= 0.5)
		i++;
	return i < survey->count;
}

/* A slow wave, or a tone close to a family's line, cannot be told from that family's members. */
static bool is_near_a_line(const struct survey *survey)
{
	int count = survey->count - 1, half = count / 2;
	float shifted[LONG_SURVEY];
	double line[CYCLE];

	for (int family = 0; family < ALIAS_FAMILIES; family++) {
		float strength = 0;

		for (int phase = 0; phase <= families[family].second; phase++) {
			draw_line(&families[family], line, CYCLE, phase, !phase);
			for (int i = 0; i < count; i++)
				shifted[i] = (float)((survey->values[i + 1] - survey->values[i]) *
						     line[i % CYCLE]);
			strength += fabsf(tapered_mean(shifted, half)) +
				    fabsf(tapered_mean(shifted + count - half, half));
		}
		if (strength > LINE_STRENGTH)
			return true;
	}
	return false;
}

/* Whole steps that are rounded from a curve follow it far, and leave a roughness that gives it away. */
static bool is_rounded_curve(const struct survey *survey)
{
	double roughness = 0;

	for (int i = 3; i < survey->count; i++) {
		const double *value = survey->values + i;
		double third = value[0] - 3 * (value[-1] - value[-2]) - value[-3];

		roughness += third * third / survey->count;
	}
	return roughness > 1 && energy(survey, false) > CURVE_ENERGY * roughness;
}

/*
 * An alias may have begun within the stretch. Before that, the reading is smoother as it was, and
 * the correction throws it far outside all that follows.
 */
static ptrdiff_t find_onset(const struct path *path, ptrdiff_t start, const struct survey *survey)
{
	double gain = 0, most = ONSET_GAIN;
	ptrdiff_t onset = 0;

	for (ptrdiff_t i = 1; i < survey->count / 2; i++) {
		double before = path_difference(path, start + i);
		double after = survey->values[i] - survey->values[i - 1];

		gain += log((after * after + ROUGHNESS_FLOOR) /
			    (before * before + ROUGHNESS_FLOOR));
		if (gain > most) {
			most = gain;
			onset = i;
		}
	}

	double low = INFINITY, high = -INFINITY, reach = 0;

	for (ptrdiff_t i = onset; i < survey->count; i++) {
		low = fmin(low, survey->values[i]);
		high = fmax(high, survey->values[i]);
	}
	for (ptrdiff_t i = 0; i < onset; i++)
		reach = fmax(reach, fabs(survey->values[i] - (low + high) / 2));
	return reach > high - low ? onset : 0;
}

static struct finding remove_aliases(const struct path *path, ptrdiff_t start, ptrdiff_t end,
				     bool blind)
{
	struct finding pattern = { .removed = true }, found = { 0 };
	int32_t base = path->k[start];
	struct survey survey;

	/* Without a leap, no alias could make the reading any smoother. */
	if (!path_folds(path, start, end) || !path_leaps(path, start, end))
		return found;
	survey.count = (int)(end - start);
	survey.blind = blind;
	for (int i = 0; i < survey.count; i++)
		survey.values[i] = (double)count_difference(path->k[start + i], base) +
				   path_fraction(path, start + i);
	for (int round = 0; round < 4 && pattern.removed; round++) {
		found.removed |= shrink_families(&survey);
		found.removed |= shrink_phases(&survey, 4) || shrink_phases(&survey, 6);
		pattern = leaps(&survey) ? find_pattern(&survey) : (struct finding){ 0 };
		found.removed |= pattern.removed;
		found.possible = pattern.possible;
	}
	if (found.possible)
		found.removed |= comb_flatten(survey.values, survey.count,
					      energy(&survey, false) / ALIAS_GAIN);
	found.possible |= is_near_a_line(&survey);
	found.likely = found.possible && is_rounded_curve(&survey);
	if (!found.removed)
		return found;

	/* Part of a slow wave is smoother with a ramp than without. */
	found.onset = found.possible ? 0 : find_onset(path, start, &survey);
	base = path->k[start + found.onset];
	for (ptrdiff_t i = found.onset; i < survey.count; i++) {
		double steps =
			(survey.values[i] - path_fraction(path, start + i)) -
			(survey.values[found.onset] - path_fraction(path, start + found.onset));

		path->k[start + i] = count_sum(base, llrint(fmax(-0x1p62, fmin(steps, 0x1p62))));
	}
	return found;
}

struct finding alias_test(const struct path *path, ptrdiff_t start, ptrdiff_t end, bool blind)
{
	assert(start >= 0 && end - start <= LONG_SURVEY);

	enum tone tone = tone_test(path, start, end);
	struct finding found = { .removed = tone == TONE_CORRECTED };

	if (tone < TONE_CONFIRMED)
		found = remove_aliases(path, start, end, blind);
	found.tone = tone;
	return found;
}
