// SPDX-License-Identifier: MIT
#include "auto/tone.h"

#include <complex.h>

/* Three points make a circle, and a fourth tests it. */
#define QUARTERS 4

static_assert(GROWN >= (QUARTERS + 1) * LONGEST_ROUND, "each quarter holds a period");

/* The most steps that a tone may swing by. */
#define MAX_SWING 1024

/* The rms of misses that are spread evenly over a step. */
#define CHANCE_MISS 0.289

/* A stretch as every period'th sample. Each such phase is unfolded, but for its own level. */
struct phases {
	int period, count;
	double values[LONG_SURVEY];
	double variance; /* of a mean */
	double means[QUARTERS][LONGEST_ROUND];
};

/* The course of the phasor from one quarter to the next. */
struct arc {
	int harmonic;
	double complex chord; /* in the middle */
	double turn, turn_error; /* in radians */
	double odds; /* that any smooth course would be as steady */
};

/* The whole steps to take off each phase, and the odds that chance would fit as well. */
struct levels {
	int32_t steps[LONGEST_ROUND];
	double odds;
};

/* The squares of the first folded bends at this lag, until they pass the limit. */
static float unrest(const struct path *path, ptrdiff_t start, ptrdiff_t lag, float limit)
{
	float sum = 0;

	for (ptrdiff_t n = start; n < start + LONGEST_ROUND && sum < limit; n++) {
		float bend = path_fraction(path, n) - 2 * path_fraction(path, n + lag) +
			     path_fraction(path, n + 2 * lag);

		bend -= round_quickly(bend);
		sum += bend * bend;
	}
	return sum;
}

/* A multiple does about as well as the period itself, and has to do clearly better. */
static int find_period(const struct path *path, ptrdiff_t start)
{
	float limit = INFINITY;
	int period = 1;

	for (int lag = 1; lag <= LONGEST_ROUND; lag++) {
		float sum = unrest(path, start, lag, limit);

		if (sum < limit) {
			limit = sum / REPEAT_GAIN;
			period = lag;
		}
	}
	return period;
}

/* Each phase is to bend least, and then to rise least. Returns the variance of the noise. */
static double unfold_phases(struct phases *phases, const struct path *path, ptrdiff_t start)
{
	int period = phases->period, count = phases->count;
	double *values = phases->values, squares = 0;

	for (int i = 0; i < count; i++) {
		values[i] = path_fraction(path, start + i);
		if (i < 2 * period)
			continue;

		double bend = values[i] - 2 * values[i - period] + values[i - 2 * period];

		values[i] -= rint(bend);
		squares += (bend - rint(bend)) * (bend - rint(bend));
	}
	for (int phase = 0; phase < period; phase++) {
		int last = (count - 1 - phase) / period;
		double rise = rint((values[phase + last * period] - values[phase]) / last);

		for (int repeat = 0; repeat <= last; repeat++)
			values[phase + repeat * period] -= rise * repeat;
	}
	return squares / (6 * count);
}

/* The phases are sampled one after another, so each is interpolated to the time of the first. */
static void average_quarters(struct phases *phases, double variance)
{
	int period = phases->period, length = (phases->count / period - 1) / QUARTERS;

	phases->variance = variance / length;
	for (int quarter = 0; quarter < QUARTERS; quarter++) {
		for (int phase = 0; phase < period; phase++) {
			int first = quarter * length * period + phase,
			    last = first + length * period;
			double sum =
				(phases->values[first] - phases->values[last]) * phase / period;

			for (int i = last; i > first; i -= period)
				sum += phases->values[i];
			phases->means[quarter][phase] = sum / length;
		}
	}
}

static double complex carrier(int harmonic, int phase, int period)
{
	return cexp(2 * I * M_PI * harmonic * phase / period);
}

/* The move of a harmonic's phasor from one quarter to the next. */
static double complex chord_of(const struct phases *phases, int quarter, int harmonic)
{
	double complex sum = 0, turn = carrier(-harmonic, 1, phases->period);

	for (int phase = phases->period; phase-- > 0;)
		sum = sum * turn +
		      (phases->means[quarter + 1][phase] - phases->means[quarter][phase]);
	return 2 * sum / phases->period;
}

/* Of the harmonic that moves most. Returns false if it is still, unsteady or of a shorter period. */
static bool find_arc(struct arc *arc, const struct phases *phases)
{
	double noise = sqrt(2 * phases->variance / phases->period);

	*arc = (struct arc){ 0 };
	for (int harmonic = 1; 2 * harmonic < phases->period; harmonic++) {
		double complex chord = chord_of(phases, 1, harmonic);

		if (cabs(chord) > cabs(arc->chord))
			*arc = (struct arc){ .harmonic = harmonic, .chord = chord };
	}

	double complex middle = arc->chord;

	if (!(cabs(middle) > CREEP_SIGMAS * noise) || !are_coprime(arc->harmonic, phases->period))
		return false;

	double complex first = chord_of(phases, 0, arc->harmonic);
	double complex last = chord_of(phases, 2, arc->harmonic);

	arc->turn = carg(middle * conj(first) + last * conj(middle));
	arc->turn_error = noise / cabs(middle) + TURN_SLACK * fabs(arc->turn);
	first *= cexp(I * arc->turn);
	last /= cexp(I * arc->turn);
	arc->chord = (first + middle + last) / 3;

	double miss = fmax(fmax(cabs(first - middle), cabs(last - middle)), noise);

	arc->odds = fmin(miss / cabs(middle * arc->turn), 1);
	return miss < CREEP_SIGMAS * noise || arc->odds < UNSTEADY_ODDS;
}

/* The phasor is square to its chord, so only its size is in question. Some leave whole steps. */
static struct levels find_levels(const struct phases *phases, const struct arc *arc)
{
	const double *early = phases->means[1], *late = phases->means[2];
	double travel = cabs(arc->chord), heights[LONGEST_ROUND], shape[LONGEST_ROUND];
	double cosine = cos(arc->turn / 2), sine = sin(arc->turn / 2);
	int period = phases->period, pivot = 0, freedom = -1;
	struct levels best = { .odds = INFINITY };

	for (int phase = 0; phase < period; phase++) {
		heights[phase] = (early[phase] + late[phase] - early[0] - late[0]) / 2;
		shape[phase] =
			cimag(arc->chord * (carrier(arc->harmonic, phase, period) - 1)) / travel;
		pivot = fabs(shape[phase]) > fabs(shape[pivot]) ? phase : pivot;

		/* Any signal of this period has zeros in the other directions, by symmetry alone. */
		freedom += are_coprime(phase, period);
	}
	for (int whole = -MAX_SWING; whole <= MAX_SWING; whole++) {
		double size = (heights[pivot] - whole) / shape[pivot], squares = 0;
		double radius = sqrt(size * size + travel * travel / 4);

		/* A circle of that size would turn by 2 atan(travel / (2 size)). */
		double miss = fabs(travel * cosine - 2 * size * sine) / radius;
		struct levels levels;

		if (!(miss < STARTLING_SIGMAS * arc->turn_error))
			continue;
		for (int phase = 0; phase < period; phase++) {
			double rest = heights[phase] - size * shape[phase];

			levels.steps[phase] = (int32_t)lrint(rest);
			squares += (rest - rint(rest)) * (rest - rint(rest));
		}

		double leeway = fmax(miss, arc->turn_error) * radius * radius / travel;
		double rms = sqrt(squares / (period - 2) + phases->variance);

		levels.odds = arc->odds * 2 * leeway * fabs(shape[pivot]) *
			      pow(rms / CHANCE_MISS, freedom);
		best = levels.odds < best.odds ? levels : best;
	}
	return best;
}

/* The steps that the tone has at a sample, counted from the first. */
static int64_t steps_at(const struct phases *phases, const struct levels *levels,
			const struct path *path, ptrdiff_t start, int i)
{
	return llrint(phases->values[i] - path_fraction(path, start + i)) -
	       levels->steps[i % phases->period];
}

/* A slow wave can bend least at some lag too, but its phases do not stay put. */
static enum tone undecided(const struct phases *phases)
{
	for (int phase = 0; phase < phases->period; phase++) {
		if (fabs(phases->means[QUARTERS - 1][phase] - phases->means[0][phase]) > 1)
			return TONE_NONE;
	}
	return TONE_REPEATS;
}

enum tone tone_test(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	int32_t *k = path->k + start;
	int count = (int)(end - start), i = 0;
	struct phases phases;
	struct arc arc;

	assert(count <= LONG_SURVEY);
	phases.count = count;
	phases.period = count < GROWN ? 1 : find_period(path, start);
	if (phases.period == 1)
		return TONE_NONE;
	average_quarters(&phases, unfold_phases(&phases, path, start));
	if (!find_arc(&arc, &phases))
		return undecided(&phases);

	struct levels levels = find_levels(&phases, &arc);

	if (!(levels.odds < RIVAL_ODDS))
		return undecided(&phases);
	while (i < count && k[i] == count_sum(k[0], steps_at(&phases, &levels, path, start, i)))
		i++;
	if (levels.odds > TONE_ODDS)
		return i < count ? TONE_RIVALLED : TONE_REPEATS;
	if (i == count)
		return TONE_CONFIRMED;
	for (; i < count; i++)
		k[i] = count_sum(k[0], steps_at(&phases, &levels, path, start, i));
	return TONE_CORRECTED;
}
