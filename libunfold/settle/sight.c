// SPDX-License-Identifier: MIT
#include "settle/sight.h"

#include <math.h>

#include "calibrate/statistics.h"
#include "settle/scan.h"
#include "settle/tuning.h"

#define KEPT_FOLDS 64
#define KEPT_LEGS 512

/* Of the first slow folds, and of the first legs of any kind. */
struct tally {
	double width[KEPT_FOLDS], move[KEPT_FOLDS], chatter[KEPT_FOLDS];
	double noise[KEPT_FOLDS], slope[KEPT_FOLDS], sag[KEPT_FOLDS];
	double threshold[2][KEPT_FOLDS];
	size_t count, sides[2];
	float leg_width[KEPT_LEGS];
	size_t legs;
};

static void tally_fold(struct tally *tally, const struct leg *leg, double chatter)
{
	size_t side = leg->direction > 0;

	if (tally->sides[side] < KEPT_FOLDS)
		tally->threshold[side][tally->sides[side]++] = leg->threshold;
	if (tally->count == KEPT_FOLDS)
		return;
	tally->width[tally->count] = leg->width;
	tally->move[tally->count] = leg->move;
	tally->chatter[tally->count] = chatter;
	tally->noise[tally->count] = leg->noise;
	tally->sag[tally->count] = leg->sag;
	tally->slope[tally->count++] = leg->slope;
}

static bool folds_both_ways(const struct tally *tally)
{
	return tally->sides[0] && tally->sides[1];
}

static float median(double *values, size_t count)
{
	return (float)quantile(values, count, 0.5);
}

/* Returns the width of the share of the values that lie closest together, and sets their median. */
static double densest(double *values, size_t count, double share, float *middle)
{
	size_t reach = (size_t)(share * (double)count);
	double least = INFINITY, ranks = fmax((double)count - 1, 1);

	for (size_t first = 0; first + reach < count; first++) {
		double low = (double)first / ranks, high = (double)(first + reach) / ranks;
		double width = quantile(values, count, high) - quantile(values, count, low);

		if (width < least)
			*middle = (float)quantile(values, count, (low + high) / 2);
		least = fmin(least, width);
	}
	return least;
}

/*
 * Returns whether each side's folds start at one level, give or take a sample's travel. In a slow
 * circuit a gate's edges pass for folds too, and start anywhere.
 */
static bool find_thresholds(struct tally *tally, struct sighting *sighting)
{
	double share = sighting->instant > sighting->slow ? STEADY_SHARE : GATED_STEADY_SHARE;
	float *threshold = sighting->threshold;
	bool steady = true;

	for (size_t side = 0; side < 2; side++) {
		if (tally->sides[side])
			steady &= densest(tally->threshold[side], tally->sides[side], share,
					  &threshold[side]) < (LEG_START + sighting->slope) / 2;
	}
	if (!tally->sides[0])
		threshold[0] = threshold[1] - 1;
	if (!tally->sides[1])
		threshold[1] = threshold[0] + 1;
	return steady && threshold[1] - threshold[0] > LEAST_MOVE;
}

/* No leg gets through a circuit much faster than its folds do, except at a break of the signal. */
static bool is_outrun(const struct tally *tally, float width)
{
	size_t count = tally->legs < KEPT_LEGS ? tally->legs : KEPT_LEGS, faster = 0;

	for (size_t i = 0; i < count; i++)
		faster += tally->leg_width[i] > 0 && tally->leg_width[i] + 0.5f < OUTRUN * width;
	return (double)faster >
	       FOLD_SHARE * (double)count +
		       (folds_both_ways(tally) ? BREAKS_A_FOLD * (double)tally->count : 0);
}

/* Between folds the signal crosses the range at its own pace. A square wave has only its edges. */
static bool travels(const struct tally *tally, float width)
{
	size_t count = tally->legs < KEPT_LEGS ? tally->legs : KEPT_LEGS, slower = 0;

	for (size_t i = 0; i < count; i++)
		slower += tally->leg_width[i] == 0 || OUTRUN * tally->leg_width[i] > width;
	return (double)slower > 1 + FOLD_SHARE * (double)count;
}

/* A square wave stays where its edges start. */
static bool is_square(const float *y, ptrdiff_t first, ptrdiff_t end, const float *threshold)
{
	ptrdiff_t resting = 0;

	for (ptrdiff_t n = first; n < end; n++)
		resting += (fabsf(y[n] - threshold[0]) < GLITCH) |
			   (fabsf(y[n] - threshold[1]) < GLITCH);
	return (double)resting > SQUARE_SHARE * (double)(end - first);
}

/*
 * In a slow signal every fold is sighted, and the signal's own legs are as many. Where fewer look
 * like folds, chance could have made them, but not at levels a whole step apart.
 */
static bool is_no_chance(const struct tally *tally, const struct sighting *sighting)
{
	/* Chatter spoils some flanks, and adds legs. */
	size_t one_in = folds_both_ways(tally) && !sighting->instant && sighting->slow > 2 ? 6 : 3;

	if (one_in * sighting->slow >= tally->legs && sighting->width < LONGEST_FOLD)
		return true;
	if (sighting->threshold[1] - sighting->threshold[0] + sighting->slope <
	    1 - STEP_TOLERANCE / 2)
		return false;
	return 5 * (sighting->slow + sighting->instant) >= 2 * tally->legs ||
	       (folds_both_ways(tally) &&
		(double)sighting->slow > FOLD_SHARE * (double)tally->legs + CHANCE_FOLDS);
}

static void judge(struct tally *tally, struct sighting *sighting)
{
	double slow = (double)sighting->slow;

	sighting->sides[0] = tally->sides[0];
	sighting->sides[1] = tally->sides[1];
	sighting->slope = median(tally->slope, tally->count);
	sighting->width = median(tally->width, tally->count);
	sighting->move = median(tally->move, tally->count);
	sighting->noise = median(tally->noise, tally->count);
	sighting->chatter = median(tally->chatter, tally->count);

	/* Beside instant folds, only a calm signal shows that others are not its own corners. */
	float steepest = 2 * sighting->instant > sighting->slow ? CALM_FLANK : STEEPEST_FLANK;
	float flyback = sighting->slope * sighting->width;

	sighting->likely = find_thresholds(tally, sighting) && is_no_chance(tally, sighting) &&
			   sighting->noise < USUAL_FLANK_RMS &&
			   median(tally->sag, tally->count) < USUAL_SAG &&
			   sighting->slope < steepest &&
			   (folds_both_ways(tally) ||
			    (flyback < SAWTOOTH_FLYBACK && sighting->move > 1 - STEP_TOLERANCE)) &&
			   (sighting->instant > sighting->slow ?
				    sighting->width < BRIEF_SETTLING :
				    sighting->chatter > 0 || !is_outrun(tally, sighting->width));
	sighting->abrupt = flyback < SAWTOOTH_FLYBACK && sighting->width < LONGEST_FOLD;

	/* A signal that never folds cannot turn at levels over a step apart. */
	bool wide = sighting->threshold[1] - sighting->threshold[0] > 1;

	sighting->convincing =
		sighting->likely && folds_both_ways(tally) && slow > CHANCE_FOLDS &&
		(double)sighting->instant < UPSET_SHARE * slow && sighting->width > FOLD_BLOCKS &&
		(sighting->abrupt || (wide && flyback < 2 * SAWTOOTH_FLYBACK)) &&
		median(tally->sag, tally->count) < 0 && travels(tally, sighting->width);
}

/* Passes over the quick legs that follow a fold, if they end where it did. Returns their time. */
static double skip_chatter(struct scanner *scanner, const struct leg *fold, const float *y,
			   ptrdiff_t first, ptrdiff_t end)
{
	struct scanner ahead = *scanner, settled = *scanner;
	ptrdiff_t start = scanner->at;
	/* It can bounce only while the signal is near the threshold. */
	ptrdiff_t reach = (ptrdiff_t)fminf(LONGEST_LEG, LEG / 2 / fabsf(fold->slope));

	if (end > start + reach)
		end = start + reach;
	for (size_t count = 1;; count++) {
		struct leg leg = scanner_next(&ahead, y, first, end);

		if (leg.width == 0 || leg.width > 2 * fold->width + 1)
			break;
		if (count % 2 == 0)
			settled = ahead;
	}
	*scanner = settled;
	return (double)(settled.at - start);
}

/* The leg that ends at y[0] leads to a lone outlier, or back from one. */
static bool is_spike(const float *y)
{
	return fabsf(y[0] - y[-1]) > LEG / 2 &&
	       fminf(fabsf(y[1] - y[-1]), fabsf(y[0] - y[-2])) < LEG_START;
}

struct sighting sight(const float *y, ptrdiff_t first, ptrdiff_t end)
{
	struct scanner scanner = scanner_new(first);
	struct sighting sighting = { 0 };
	struct tally tally = { .count = 0 };
	struct leg leg;

	/* Where legs are many and slow folds too few, the rest would only cost time. */
	while ((tally.legs < KEPT_LEGS / 2 ||
		(double)sighting.slow > FOLD_SHARE / 2 * (double)tally.legs) &&
	       (leg = scanner_next(&scanner, y, first, end)).kind != LEG_NONE) {
		if (leg.kind == LEG_SIGNAL && scanner.at >= first + 3 && scanner.at < end &&
		    is_spike(y + scanner.at - 1))
			continue;
		if (tally.legs < KEPT_LEGS)
			tally.leg_width[tally.legs] = leg.width;
		tally.legs++;
		sighting.instant += leg.kind == LEG_INSTANT_FOLD;
		if (leg.kind != LEG_SLOW_FOLD)
			continue;
		if (sighting.slow++ == 0)
			sighting.first = leg.start;
		tally_fold(&tally, &leg, skip_chatter(&scanner, &leg, y, first, end));
	}
	if ((double)sighting.slow > GLITCHY_SHARE * (double)(sighting.slow + sighting.instant))
		judge(&tally, &sighting);
	if (sighting.likely && is_square(y, first, end, sighting.threshold))
		sighting.likely = sighting.convincing = false;
	return sighting;
}
