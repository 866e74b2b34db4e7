// SPDX-License-Identifier: MIT
#include "pair/match.h"

#include <math.h>

#include "pair/tilt.h"

/* Deviations before the first sample: of the gain, and of the offset in grains. */
#define GAIN_PRIOR 0.015
#define OFFSET_PRIOR 0.5

/* How far each may wander from one studied span to the next. */
#define GAIN_WANDER 2e-6
#define OFFSET_WANDER 0.002

/* In steps. A plain partner is often coarse, and its error then lasts while the signal rests. */
#define PLAIN_ERROR 0.15

/* In steps. Between closer samples, noise would pass for a gain. */
#define LEAST_MOVE 0.1

/* In grains. A residual that is foreseen less well than this might belong to another reading. */
#define FORESEEN 0.12

/* In deviations: the evidence that overrules the given gain, offset and share. */
#define GAIN_EVIDENCE 5
#define OFFSET_EVIDENCE 2.5
#define SHARE_EVIDENCE 3

/* A tilt is sought within so many deviations, and is then right within this share. */
#define TILT_DOUBT 3
#define TILT_ERROR 0.02

#define SHARE_KEEP 0.98

/* Where the signal is this much rougher than the residual, a small gain error sways the share. */
#define ROUGHEST 100

static double square(double value)
{
	return value * value;
}

static double variance_at(const struct belief *belief, double signal)
{
	return belief->offset_variance +
	       signal * (2 * belief->covariance + signal * belief->ratio_variance);
}

/* With equal bits, each channel's noise goes with its step. */
static double usual_share(const struct match *match)
{
	return square(match->ratio) / (1 + square(match->ratio));
}

void match_reopen(struct match *match)
{
	match->belief.anchor = NAN;
}

void match_init(struct match *match, double ratio, bool plain)
{
	*match =
		(struct match){ .given_ratio = ratio, .plain = plain, .ratio = ratio, .noise = -1 };
	match->belief.ratio = ratio;
	match->belief.ratio_variance = square(GAIN_PRIOR * ratio);
	match->share = usual_share(match);
	match_reopen(match);
}

double match_doubt(const struct match *match)
{
	return fabs(match->belief.ratio - match->ratio) +
	       TILT_DOUBT * sqrt(match->belief.ratio_variance);
}

/* What was learned of the offset at the anchor still holds. */
static void tilt_belief(struct belief *belief, double ratio, double given_ratio)
{
	double anchor = isnan(belief->anchor) ? 0 : belief->anchor;
	double variance = variance_at(belief, anchor);

	belief->offset += (belief->ratio - ratio) * anchor;
	belief->ratio = ratio;
	belief->ratio_variance = square(TILT_ERROR * (ratio - given_ratio));
	belief->covariance = -anchor * belief->ratio_variance;
	belief->offset_variance = variance + square(anchor) * belief->ratio_variance;
}

void match_set_ratio(struct match *match, double ratio)
{
	tilt_belief(&match->belief, ratio, match->given_ratio);
	match->ratio = ratio;
	match->offset = match->belief.offset;
}

void match_set_noise(struct match *match, double noise)
{
	match->noise = noise;
	match->noise_spans = NOISE_MEMORY;
}

void match_distrust(struct match *match)
{
	match->noise = 1 / sqrt(12);
	match->noise_spans = 0;
	match_reopen(match);
}

double match_noise(const struct match *match, const struct vernier *vernier)
{
	double grain = vernier_grain(vernier, match->ratio);

	return fmax(match->noise < 0 ? SAFE_NOISE * grain : match->noise, LEAST_NOISE * grain) /
	       vernier->gap;
}

struct point {
	double signal, error; /* the error is from a line, in turns */
};

/* Takes the reading of sample n that lies nearest to the line. */
static struct point near_line(const struct match *match, const struct vernier *vernier,
			      const struct span *span, size_t n, double ratio, double offset)
{
	double signal = span->a[n] + span->k[n], gap = vernier->beta * ratio - vernier->alpha;
	double error = span->residual[n] * vernier->gap + (match->offset - offset) +
		       (match->ratio - ratio) * signal;
	double shift = nearest(error / gap);

	return (struct point){ signal + shift * vernier->beta, error - shift * gap };
}

static void observe(struct belief *belief, struct point point, double variance)
{
	double with_offset = belief->offset_variance + point.signal * belief->covariance;
	double with_ratio = belief->covariance + point.signal * belief->ratio_variance;
	double total = variance_at(belief, point.signal) + variance;

	belief->offset += with_offset / total * point.error;
	belief->ratio += with_ratio / total * point.error;
	belief->offset_variance -= with_offset * with_offset / total;
	belief->covariance -= with_offset * with_ratio / total;
	belief->ratio_variance -= with_ratio * with_ratio / total;
	belief->anchor = point.signal;
}

/* Returns the samples that lie too far from all that is known. */
static span_set study_moves(const struct match *match, const struct vernier *vernier,
			    const struct span *span, span_set samples, struct belief *belief)
{
	double variance = square(match_noise(match, vernier) * vernier->gap) +
			  (match->plain ? square(PLAIN_ERROR * match->ratio) : 0);
	double foreseen = square(FORESEEN * vernier_grain(vernier, match->ratio));
	span_set deferred = 0;

	for (size_t n = 0; n < span->count; n++) {
		if (!(samples & SAMPLE(n)))
			continue;

		struct point point =
			near_line(match, vernier, span, n, belief->ratio, belief->offset);
		double unknown = variance_at(belief, point.signal);

		if (!isnan(belief->anchor) && unknown > foreseen + variance)
			deferred |= SAMPLE(n);
		else if (!(fabs(point.signal - belief->anchor) < LEAST_MOVE) &&
			 square(point.error) < square(NOTABLE) * (unknown + variance))
			observe(belief, point, variance);
	}
	return deferred;
}

/* The samples near the anchor count once, together. */
static void study_rest(const struct match *match, const struct vernier *vernier,
		       const struct span *span, span_set samples, struct belief *belief)
{
	double grain = vernier_grain(vernier, match->ratio), sum = 0, count = 0;

	for (size_t n = 0; n < span->count; n++) {
		struct point point =
			near_line(match, vernier, span, n, belief->ratio, belief->offset);

		if ((samples & SAMPLE(n)) && fabs(point.signal - belief->anchor) < LEAST_MOVE) {
			sum += point.error;
			count++;
		}
	}
	if (count < SPAN / 8.0)
		return;

	double variance = square(match_noise(match, vernier) * vernier->gap) / count +
			  square(LEAST_NOISE * grain);
	double expected = sqrt(variance + variance_at(belief, belief->anchor));

	if (fabs(sum / count) < grain / 4 + 2 * expected)
		observe(belief, (struct point){ belief->anchor, sum / count }, variance);
}

/* The rms error from a line, in gaps. */
static double misfit(const struct match *match, const struct vernier *vernier,
		     const struct span *span, span_set samples, double ratio, double offset)
{
	double sum = 0;

	for (size_t n = 0; n < span->count; n++) {
		if (samples & SAMPLE(n))
			sum += square(near_line(match, vernier, span, n, ratio, offset).error);
	}
	return sqrt(sum / __builtin_popcountll(samples)) / (vernier->beta * ratio - vernier->alpha);
}

/* An estimate that merely scatters about the given value would fail a sudden loud sample. */
static void draw_line(const struct match *match, const struct belief *belief, double *ratio,
		      double *offset)
{
	double change = match->given_ratio - belief->ratio, variance = belief->offset_variance;

	*ratio = belief->ratio;
	*offset = belief->offset;
	if (square(change) < square(GAIN_EVIDENCE) * belief->ratio_variance) {
		*ratio = match->given_ratio;
		*offset += belief->covariance / belief->ratio_variance * change;
		variance -= square(belief->covariance) / belief->ratio_variance;
	}
	if (square(*offset) < square(OFFSET_EVIDENCE) * variance)
		*offset = 0;
}

/* The predictor has chosen the level without the partner, so the offset has to follow it. */
static void follow_level(struct match *match, const struct span *span, span_set samples)
{
	size_t first = (size_t)__builtin_ctzll(samples);
	double sum = 0, count = __builtin_popcountll(samples);

	for (size_t n = first; n < span->count; n++)
		sum += samples & SAMPLE(n) ? wrap(span->residual[n] - span->residual[first]) : 0;
	match->offset += span->residual[first] + sum / count;
	match->belief.offset = match->offset;
	match->belief.offset_variance = match->belief.covariance = 0;
	match->belief.anchor = span->a[first] + span->k[first];
}

bool match_study_line(struct match *match, const struct vernier *vernier, const struct span *span)
{
	span_set all = span->count < 64 ? SAMPLE(span->count) - 1 : ~(span_set)0;
	span_set samples = all & ~(span->unpaired | span->unsure | span->spikes);
	struct belief belief = match->belief;
	bool first = isnan(belief.anchor);
	double grain = vernier_grain(vernier, match->ratio), ratio, offset;

	if (__builtin_popcountll(samples) < SPAN / 4)
		return false;
	if (match->noise > MEANINGLESS && match->noise_spans == 0) {
		follow_level(match, span, samples);
		return true;
	}
	belief.offset_variance += square((first ? OFFSET_PRIOR : OFFSET_WANDER) * grain);
	belief.ratio_variance += square(GAIN_WANDER * match->ratio);
	struct belief unmoved = belief;
	span_set far = study_moves(match, vernier, span, samples, &belief);

	far = study_moves(match, vernier, span, far, &belief);
	if (far && vernier_is_wide(vernier) && !span->unsure) {
		ratio = tilt_find(vernier, match->ratio, match_doubt(match), span->value,
				  span->residual, span->count);
		if (!isnan(ratio)) {
			belief = unmoved;
			tilt_belief(&belief, ratio, match->given_ratio);
			study_moves(match, vernier, span,
				    study_moves(match, vernier, span, samples, &belief), &belief);
		}
	}
	if (!match->plain)
		study_rest(match, vernier, span, samples, &belief);
	draw_line(match, &belief, &ratio, &offset);

	/* A ratio that closes the gap needs another vernier, and is learned there. */
	if (!(vernier->beta * ratio - vernier->alpha > vernier->gap / 4))
		return false;

	double before = misfit(match, vernier, span, samples, match->ratio, match->offset);
	double after = misfit(match, vernier, span, samples, ratio, offset);

	if (fmin(before, after) > BAD_SPAN)
		return false;
	match->belief = belief;
	if (after >= before)
		return false;
	match->ratio = ratio;
	match->offset = offset;
	return true;
}

static double fourth_difference(const double *x)
{
	return x[0] - 4 * x[1] + 6 * x[2] - 4 * x[3] + x[4];
}

/* The signal is smoother than noise, so the best share is the one that leaves it smoothest. */
static void study_share(struct match *match, const struct vernier *vernier, const struct span *span)
{
	double roughness = 0, common = 0, power = 0;

	for (size_t n = 0; n + 4 < span->count; n++) {
		double signal = fourth_difference(span->a + n) + fourth_difference(span->k + n);
		double apart = fourth_difference(span->residual + n) * vernier->gap / match->ratio;

		roughness += signal * signal;
		common -= signal * apart;
		power += apart * apart;
	}
	if (!(roughness < ROUGHEST * power))
		return;

	/* Neighbouring differences overlap, so about a third of them count. */
	double precision = (double)span->count / 3 * power / (roughness + power / ROUGHEST);

	match->share_sum = SHARE_KEEP * match->share_sum + precision * common / power;
	match->share_precision = SHARE_KEEP * match->share_precision + precision;

	double found = match->share_sum / match->share_precision;
	bool differs = square(found - usual_share(match)) * match->share_precision >
		       square(SHARE_EVIDENCE);

	match->share = differs ? fmax(0, fmin(1, found)) : usual_share(match);
}

void match_study_noise(struct match *match, const struct vernier *vernier, const struct span *span,
		       double noise)
{
	double variance = square(match->noise);

	match->noise_spans = fmin(match->noise_spans + 1, NOISE_MEMORY);
	match->noise =
		sqrt(variance + (square(noise * vernier->gap) - variance) / match->noise_spans);
	study_share(match, vernier, span);
}
