// SPDX-License-Identifier: MIT
/*
 * Tries every vernier on each span, unfolded in the two ways that need no search: by taking the
 * least jump, and by taking it to lie within its range. Where one is right, the residuals bunch.
 */
#include "pair/inspect.h"

#include <stdlib.h>

#include "pair/tilt.h"

#define SPANS (INSPECTION / SPAN)

/* In gaps. Meaningless residuals have 0.27 about their best centre. */
#define BUNCHED 0.2

/* In steps. A plain partner's residual never wraps, but beyond this it says next to nothing. */
#define USELESS_NOISE 2

/* Rms movements that are more than noise: in turns, and in steps for a coarse plain partner. */
#define LEAST_MOVEMENT 0.01
#define LEAST_PLAIN_MOVEMENT 0.8

/* Residuals over this share of the movement speak against a partner, and under that for it. */
#define DISAGREES 0.4
#define AGREES 0.2

/* In steps: a jump that a least jump may get wrong. */
#define FAST_JUMP 0.25
#define FAST_SHARE 0.125

/* A clipping converter gives its last code this often, and this much oftener than the next. */
#define LEAST_CLIPS 8
#define CLIP_PILE 4

/* In turns: a folding partner that rests further out than this is at its rail. */
#define RAIL 0.4

/* The best that any vernier makes of a piece of the inspection, in turns. */
struct piece {
	size_t start, count;
	double residual, white; /* the rms, and the part of it that is white noise */
	double vagueness; /* the area that each sample leaves open, in turns times steps */
};

static double deviation(const double *values, size_t count)
{
	double sum = 0, squares = 0;

	for (size_t n = 0; n < count; n++) {
		sum += values[n] - values[0];
		squares += (values[n] - values[0]) * (values[n] - values[0]);
	}
	return sqrt(fmax(0, squares - sum * sum / (double)count) / (double)count);
}

static double white_part(const double *turns, size_t count)
{
	double squares = 0;

	for (size_t n = 1; n < count; n++)
		squares += wrap(turns[n] - turns[n - 1]) * wrap(turns[n] - turns[n - 1]);
	return sqrt(squares / (2 * (double)count));
}

/* The rms about a centre on the circle. */
static double bunching(const double *turns, size_t count)
{
	double centre = turns[0], squares = 0;

	for (int pass = 0; pass < 4; pass++) {
		double sum = 0;

		squares = 0;
		for (size_t n = 0; n < count; n++) {
			sum += wrap(turns[n] - centre);
			squares += wrap(turns[n] - centre) * wrap(turns[n] - centre);
		}
		centre += sum / (double)count;
	}
	return sqrt(squares / (double)count);
}

/* Leaves out the missing samples, and returns how many remain. */
static size_t load(struct inspector *inspector, const struct window *window, ptrdiff_t start,
		   size_t count, const struct match *match)
{
	double *a = inspector->a, *b = inspector->b;
	size_t n = 0;

	for (ptrdiff_t i = start; i < start + (ptrdiff_t)count; i++) {
		if (isnan(window->partner[i]) || (window->flags[i] & UNFOLD_FLAG_MISSING))
			continue;
		a[n] = window->y[i];
		b[n] = match->given_ratio * window->partner[i];
		inspector->first[n] =
			n ? inspector->first[n - 1] + match->ratio * wrap(a[n] - a[n - 1]) : 0;
		inspector->partner[n] = n ? inspector->partner[n - 1] + wrap(b[n] - b[n - 1]) : 0;
		n++;
	}
	return n;
}

static void find_residuals(struct inspector *inspector, size_t count, const struct vernier *vernier,
			   double centre, bool by_jumps)
{
	double *value = inspector->vernier;

	for (size_t n = 0; n < count; n++) {
		double near = by_jumps && n ? value[n - 1] : centre;

		value[n] = near +
			   wrap(vernier_sample(vernier, inspector->a[n], inspector->b[n]) - near);
		inspector->residual[n] = vernier_phase(vernier, inspector->a[n], inspector->b[n]) -
					 vernier->drift * value[n];
	}
	for (size_t n = 0; n < count; n += SPAN) {
		struct vernier_view view = { value + n, -(ptrdiff_t)n, (ptrdiff_t)(count - n) };

		skew_remove(&inspector->filter, view, inspector->residual + n,
			    count - n < SPAN ? count - n : SPAN);
	}
}

static size_t fast_jumps(const double *turns, size_t count)
{
	size_t found = 0;

	for (size_t n = 1; n < count; n++)
		found += fabs(wrap(turns[n] - turns[n - 1])) > FAST_JUMP;
	return found;
}

static bool is_fast(const double *turns, size_t count)
{
	return FAST_SHARE * (double)count < (double)fast_jumps(turns, count);
}

/*
 * A gap that divides the converters' codes gives tiny residuals for a meaningless signal, so the
 * signal's roughness counts too.
 */
static void offer(struct piece *piece, const struct inspector *inspector,
		  const struct vernier *vernier, double ratio)
{
	const double *residual = inspector->residual + piece->start;
	const double *value = inspector->vernier + piece->start;
	double rms = bunching(residual, piece->count) * vernier->gap, squares = 0;

	for (size_t n = 2; n < piece->count; n++)
		squares += pow(value[n] - 2 * value[n - 1] + value[n - 2], 2);

	double vagueness = (rms + LEAST_NOISE * vernier_grain(vernier, ratio)) *
			   sqrt(squares / (double)piece->count) / vernier->gap;

	if (rms < fmin(BUNCHED * vernier->gap, USELESS_NOISE * ratio) &&
	    vagueness < piece->vagueness) {
		piece->residual = rms;
		piece->white = white_part(residual, piece->count) * vernier->gap;
		piece->vagueness = vagueness;
	}
}

/* A gain that is off would pass for noise. The narrowest vernier that shows it is the surest. */
static void correct_ratio(struct inspector *inspector, size_t count, struct match *match)
{
	struct vernier verniers[MAX_VERNIERS];
	size_t vernier_count = verniers_list(match->ratio, verniers);

	inspector->filter.reach = 0;
	for (size_t i = 1; i < vernier_count; i++) {
		find_residuals(inspector, count, &verniers[i], 0, true);

		double ratio = tilt_find(&verniers[i], match->ratio, match_doubt(match),
					 inspector->vernier, inspector->residual, count);

		if (!isnan(ratio)) {
			match_set_ratio(match, ratio);
			return;
		}
		if (!is_fast(inspector->vernier, count))
			return;
	}
}

static void try_verniers(struct inspector *inspector, size_t count, const struct match *match,
			 double skew, struct piece *pieces, size_t piece_count)
{
	struct vernier verniers[MAX_VERNIERS];
	size_t vernier_count = verniers_list(match->ratio, verniers);

	for (size_t i = 0; i < 2 * vernier_count; i++) {
		const struct vernier *vernier = &verniers[i / 2];
		size_t reach = skew_reach(vernier, match->ratio, skew);

		if (reach > MAX_REACH)
			break;
		if (i % 2 == 0)
			skew_design(&inspector->filter, vernier, match->ratio, skew, reach);
		find_residuals(inspector, count, vernier, vernier->beta * match->offset, i % 2);
		for (struct piece *piece = pieces; piece < pieces + piece_count; piece++)
			offer(piece, inspector, vernier, match->ratio);
	}
}

static double least_movement(const struct match *match)
{
	return match->plain ? LEAST_PLAIN_MOVEMENT * match->ratio : LEAST_MOVEMENT;
}

/* Returns 1 for a piece that shows the partner good, -1 for one that shows it bad, or 0. */
static int vote(const struct inspector *inspector, const struct piece *piece,
		const struct match *match)
{
	double first = deviation(inspector->first + piece->start, piece->count);
	double movement = fmax(first, deviation(inspector->partner + piece->start, piece->count));

	if (isinf(piece->residual))
		return -1;
	if (movement < least_movement(match))
		return 0;
	if (piece->residual < AGREES * first)
		return 1;
	return -(piece->residual > DISAGREES * movement && piece->residual > 2 * piece->white);
}

/* Whether the partner shows nothing but noise while the first channel moves. */
static bool stands_still(const struct inspector *inspector, size_t start, size_t count,
			 const struct match *match)
{
	double first = deviation(inspector->first + start, count - start);
	double partner = deviation(inspector->b + start, count - start);

	return first > least_movement(match) && partner < AGREES * first &&
	       partner < AGREES * match->ratio * deviation(inspector->a + start, count - start) &&
	       partner <= 2 * white_part(inspector->b + start, count - start);
}

/* Whether the partner piles up on its last code to that side, whatever the first channel says. */
static bool clips(const struct inspector *inspector, size_t count, double side)
{
	double last = -INFINITY, next = -INFINITY, seen = NAN;
	size_t at_last = 0, at_next = 0, apart = 0;

	for (size_t n = 0; n < count; n++)
		last = fmax(last, side * inspector->b[n]);
	for (size_t n = 0; n < count; n++)
		next = side * inspector->b[n] < last ? fmax(next, side * inspector->b[n]) : next;
	for (size_t n = 0; n < count; n++) {
		at_next += side * inspector->b[n] == next;
		if (side * inspector->b[n] != last)
			continue;
		seen = at_last++ ? seen : inspector->a[n];
		apart += fabs(wrap(inspector->a[n] - seen)) > FAST_JUMP;
	}
	return at_last >= LEAST_CLIPS && at_last > CLIP_PILE * at_next && 4 * apart > at_last &&
	       isfinite(next);
}

/* A plain partner's rail is unknown, but it is the furthest that the partner gets. */
static enum unfold_partner_state why_still(const struct inspector *inspector, size_t count,
					   const struct match *match)
{
	double rest = fabs(inspector->b[count - 1]), rail = match->plain ? match->ratio : RAIL;

	for (size_t n = 0; match->plain && n < count; n++)
		rail = fmax(rail, 0.98 * fabs(inspector->b[n]));
	return rest >= rail ? UNFOLD_PARTNER_STATE_SATURATED : UNFOLD_PARTNER_STATE_DEAD;
}

/*
 * A plain partner that is too noisy to round, with a first channel too fast to unwrap, leaves no
 * residual to measure. Its own roughness is then a bound on the noise.
 */
static void bound_noise(const struct inspector *inspector, struct piece *piece, double ratio)
{
	const double *b = inspector->b + piece->start;
	double squares = 0;

	for (size_t n = 3; n < piece->count; n++) {
		double third = b[n] - 3 * (b[n - 1] - b[n - 2]) - b[n - 3];

		squares += third * third;
	}

	double bound = sqrt(squares / (20 * (double)piece->count));

	if (bound > BUNCHED / 2 * ratio && bound < USELESS_NOISE * ratio &&
	    2 * bound < piece->residual && fast_jumps(inspector->a + piece->start, piece->count))
		piece->residual = piece->white = fmax(bound, BUNCHED * ratio);
}

static int compare_pieces(const void *a, const void *b)
{
	double first = ((const struct piece *)a)->residual;
	double second = ((const struct piece *)b)->residual;

	return (first > second) - (first < second);
}

static struct verdict count_votes(struct inspector *inspector, size_t count,
				  const struct match *match, double skew)
{
	size_t spans = count < SPAN ? 1 : count / SPAN, good = 0, bad = 0;
	struct piece pieces[SPANS + 1];

	for (size_t i = 0; i < spans; i++)
		pieces[i] = (struct piece){ i * SPAN, count < SPAN ? count : SPAN, INFINITY, 0,
					    INFINITY };
	pieces[spans] = (struct piece){ 0, count, INFINITY, 0, INFINITY };
	try_verniers(inspector, count, match, skew, pieces, spans + 1);
	for (size_t i = 0; i < spans; i++) {
		if (match->plain)
			bound_noise(inspector, &pieces[i], match->ratio);
		good += vote(inspector, &pieces[i], match) > 0;
		bad += vote(inspector, &pieces[i], match) < 0;
	}

	/* A slow signal moves only over the whole, where one wrong jump spoils the residuals. */

	int whole = vote(inspector, &pieces[spans], match);
	bool calm = !fast_jumps(inspector->a, count) && !fast_jumps(inspector->b, count);

	if (2 * bad > spans || (calm && whole < 0))
		return (struct verdict){ .state = UNFOLD_PARTNER_STATE_UNRELATED,
					 .too_fast = is_fast(inspector->a, count) };
	qsort(pieces, spans, sizeof(*pieces), compare_pieces);
	return (struct verdict){ .state = UNFOLD_PARTNER_STATE_GOOD,
				 .proven = !bad && (2 * good > spans || whole > 0),
				 .noise = pieces[(spans - 1) / 2].residual };
}

struct verdict inspect_pair(struct inspector *inspector, const struct window *window,
			    ptrdiff_t start, size_t count, struct match *match, double skew)
{
	size_t lost = 0;

	for (ptrdiff_t n = start; n < start + (ptrdiff_t)count; n++)
		lost += isnan(window->partner[n]) && !(window->flags[n] & UNFOLD_FLAG_MISSING);
	if (2 * lost > count)
		return (struct verdict){ .state = UNFOLD_PARTNER_STATE_DEAD };
	count = load(inspector, window, start, count, match);
	if (count < SPAN / 4)
		return (struct verdict){ .state = UNFOLD_PARTNER_STATE_GOOD, .noise = -1 };

	/* The partner may have worked in part of the first span. */
	if (stands_still(inspector, count > 2 * SPAN ? SPAN : 0, count, match))
		return (struct verdict){ .state = why_still(inspector, count, match) };
	if (clips(inspector, count, 1) || clips(inspector, count, -1))
		return (struct verdict){ .state = UNFOLD_PARTNER_STATE_SATURATED };

	if (skew == 0)
		correct_ratio(inspector, count, match);

	struct verdict verdict = count_votes(inspector, count, match, skew);

	if (verdict.state != UNFOLD_PARTNER_STATE_GOOD &&
	    stands_still(inspector, count / 2, count, match))
		return (struct verdict){ .state = why_still(inspector, count, match) };
	return verdict;
}
