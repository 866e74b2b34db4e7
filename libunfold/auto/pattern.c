// SPDX-License-Identifier: MIT
#include "auto/pattern.h"

/* The longest period of a basic pattern that a predictor of order 32 can follow. */
#define MAX_PERIOD 120
#define MIN_REPEATS 4

/*
 * Patterns that hide are short, or have a short part. A tone nearby cancels much of a short one,
 * which then peaks well below a whole step, and little of a longer one.
 */
#define MAX_HIDDEN_PERIOD 64
#define SHORT_PERIOD 30
#define SHORT_PEAK 0.45f
#define LONG_PEAK 0.9f

#define MAX_AMBIGUOUS_PERIOD 12
#define REPEAT_MISFIT 0.01f

/* The samples that are averaged for a pattern, and those by whose cost it is judged. */
#define SURVEY 2048
#define MIN_SURVEY 96
#define TRIAL 384

/* Means that all lie this close to whole steps are a pattern, with no trial. */
#define CERTAIN_MISFIT 0.2f

/* Otherwise their mean square distance must be below this (chance gives 1/12) to get one. */
#define TRIAL_MISFIT 0.06f
#define MIN_GAIN 3.0f

/* The same in each half of the survey, into which more of the signal leaks. */
#define HALF_MISFIT 1.0f

/* Bounds the work, on a signal that keeps offering patterns. */
#define MAX_TRIALS 12

struct survey {
	float weights[SURVEY], weighted[SURVEY]; /* a taper, and the differences under it */
	int count;
};

static void take_survey(struct survey *survey, const struct path *path, ptrdiff_t start,
			ptrdiff_t end)
{
	survey->count = (int)min_index(end - start, SURVEY);
	for (int i = 0; i < survey->count; i++) {
		survey->weights[i] = (float)((i + 1) * (survey->count - i));
		survey->weighted[i] = survey->weights[i] * path_difference(path, start + i);
	}
}

/* The mean difference at each phase of the period. */
static void phase_means(const struct survey *survey, int period, float *means)
{
	float sums[MAX_PERIOD] = { 0 }, weights[MAX_PERIOD] = { 0 };

	for (int first = 0; first < survey->count; first += period) {
		int count = survey->count - first < period ? survey->count - first : period;

		for (int phase = 0; phase < count; phase++) {
			sums[phase] += survey->weighted[first + phase];
			weights[phase] += survey->weights[first + phase];
		}
	}
	for (int phase = 0; phase < period; phase++)
		means[phase] = sums[phase] / weights[phase];
}

/* Differencing shrinks every tone below pi / 3, but no whole-step pattern ever peaks below 1. */
static bool survives_differencing(float *means, int period, float least_peak)
{
	for (int order = 1; order <= 16; order++) {
		float first = means[0], peak = 0;

		for (int phase = 0; phase < period; phase++) {
			peak = fabsf(means[phase]) > peak ? fabsf(means[phase]) : peak;
			means[phase] =
				(phase + 1 < period ? means[phase + 1] : first) - means[phase];
		}
		if (peak < least_peak)
			return false;
	}
	return true;
}

struct pattern {
	int period;
	int32_t jumps[MAX_PERIOD];
	bool certain;
};

/* Rounds the means to whole steps. Returns whether they look like a pattern. */
static bool propose(const struct survey *survey, struct pattern *pattern)
{
	float means[MAX_PERIOD], squares = 0;
	bool varies = false;

	phase_means(survey, pattern->period, means);
	pattern->certain = true;
	for (int phase = 0; phase < pattern->period; phase++) {
		float whole = rintf(means[phase]), misfit = fabsf(means[phase] - whole);

		pattern->jumps[phase] = (int32_t)whole;
		pattern->certain &= misfit < CERTAIN_MISFIT;
		squares += misfit * misfit;
		varies |= pattern->jumps[phase] != pattern->jumps[0];
	}
	return varies && squares < TRIAL_MISFIT * (float)pattern->period &&
	       survives_differencing(means, pattern->period, 1 - CERTAIN_MISFIT);
}

/* A loud signal's means lie near whole steps by chance, but not near the same ones for long. */
static bool persists(const struct path *path, ptrdiff_t start, ptrdiff_t end,
		     const struct pattern *pattern)
{
	ptrdiff_t half = min_index(end - start, SURVEY) / 2 / pattern->period * pattern->period;
	float means[MAX_PERIOD], squares = 0;
	struct survey survey;

	for (ptrdiff_t from = start; from < start + 2 * half; from += half) {
		take_survey(&survey, path, from, from + half);
		phase_means(&survey, pattern->period, means);
		for (int phase = 0; phase < pattern->period; phase++) {
			float misfit = means[phase] - (float)pattern->jumps[phase];

			squares += misfit * misfit;
		}
	}
	return squares < HALF_MISFIT * 2 * (float)pattern->period;
}

static void add_pattern(const struct path *path, ptrdiff_t start, ptrdiff_t end,
			const struct pattern *pattern, int sign)
{
	for (ptrdiff_t n = start; n < end; n++)
		path->k[n] += sign * pattern->jumps[(n - start) % pattern->period];
}

static float trial_cost(struct pass *pass, const struct prior *prior, const struct path *path,
			ptrdiff_t start, ptrdiff_t end)
{
	pass_start(pass, prior, start, 1);
	pass_learn(pass, path, end);
	return pass->total_cost;
}

static bool cheaper_without(struct pass *pass, const struct prior *prior, const struct path *path,
			    ptrdiff_t start, ptrdiff_t end, const struct pattern *pattern)
{
	float with = trial_cost(pass, prior, path, start, end);

	add_pattern(path, start, end, pattern, -1);

	float without = trial_cost(pass, prior, path, start, end);

	add_pattern(path, start, end, pattern, 1);
	return without < with - MIN_GAIN;
}

bool remove_patterns(struct pass *pass, const struct prior *prior, const struct path *path,
		     ptrdiff_t start, ptrdiff_t end)
{
	ptrdiff_t trial_end = min_index(end, start + TRIAL);
	bool refused[MAX_PERIOD + 1] = { false }, changed = false;
	struct pattern pattern;
	struct survey survey;
	int trials = 0;

	if (!path_folds(path, start, end))
		return false;
	take_survey(&survey, path, start, end);
	for (int period = 2; period <= min_index(MAX_PERIOD, survey.count / MIN_REPEATS);
	     period++) {
		pattern.period = period;
		if (refused[period] || !propose(&survey, &pattern))
			continue;
		if (++trials > MAX_TRIALS)
			break;
		if (persists(path, start, end, &pattern) &&
		    (pattern.certain ||
		     cheaper_without(pass, prior, path, start, trial_end, &pattern))) {
			add_pattern(path, start, end, &pattern, -1);
			take_survey(&survey, path, start, end);
			changed = true;
			period = 1;
			continue;
		}
		/* A multiple of the period would only propose the same again. */
		for (int multiple = period; multiple <= MAX_PERIOD; multiple += period)
			refused[multiple] = true;
	}
	return changed;
}

bool shows_pattern(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	struct pattern pattern;
	struct survey survey;

	if (end - start < MIN_SURVEY || !path_folds(path, start, end))
		return false;
	take_survey(&survey, path, start, end);
	for (pattern.period = 2; pattern.period <= MAX_AMBIGUOUS_PERIOD; pattern.period++) {
		if (propose(&survey, &pattern))
			return true;
	}
	return false;
}

/* Folded samples that repeat this soon are as predictable under one reading as under another. */
static bool samples_repeat(const struct path *path, ptrdiff_t start)
{
	for (ptrdiff_t period = 2; period <= MAX_AMBIGUOUS_PERIOD; period++) {
		float sum = 0;

		for (ptrdiff_t n = start + period; n < start + MIN_SURVEY; n++) {
			float change = path->y[n] - path->y[n - period];

			sum += fabsf(change - rintf(change));
		}
		if (sum < REPEAT_MISFIT * (float)(MIN_SURVEY - period))
			return true;
	}
	return false;
}

bool may_hide_pattern(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	ptrdiff_t quarter = min_index(end - start, 2 * (ptrdiff_t)SURVEY) / 4;
	float means[MAX_PERIOD];
	struct survey survey;

	if (end - start < MIN_SURVEY)
		return true;
	if (!path_folds(path, start, end))
		return false;
	if (samples_repeat(path, start))
		return true;

	/* A pattern and a tone beat, so they cannot cancel in all of three halves. */
	for (ptrdiff_t half = 0; half < 3; half++) {
		take_survey(&survey, path, start + half * quarter, start + (half + 2) * quarter);
		for (int period = 2;
		     period <= min_index(MAX_HIDDEN_PERIOD, survey.count / MIN_REPEATS); period++) {
			phase_means(&survey, period, means);
			if (survives_differencing(means, period,
						  period <= SHORT_PERIOD ? SHORT_PEAK : LONG_PEAK))
				return true;
		}
	}
	return false;
}
