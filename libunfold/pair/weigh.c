// SPDX-License-Identifier: MIT
/*
 * A small beam search. Each jump is either the predictor's, or one that a polynomial through the
 * last values makes likely, and pays for the residual that it leaves.
 */
#include "pair/weigh.h"

#include <math.h>
#include <string.h>

#define BEAM 8
#define COST_RANGE 18.0

/* Orders 0 to 3 are tried, and the one with the least recent error predicts. */
#define ORDERS 4
#define LOSS_RATE 0.15
#define LEAST_VARIANCE 0.01
#define DEGREES 6.0

/* The chance that the predictor's jump is wrong: its bounds where it is sure, and where not. */
#define SURE_MISS_LOW 1e-5
#define SURE_MISS_HIGH 0.01
#define UNSURE_MISS_LOW 0.02
#define UNSURE_MISS_HIGH 0.5
#define MISS_RATE 0.1

/* In nats: the most that one residual can cost, since the partner has outliers too. */
#define SURE_OUTLIER 14.0
#define UNSURE_OUTLIER 24.0

/*
 * Readings 1 / drift steps apart have the same residual. In those periods: an error that leaves no
 * doubt about them, and a value beyond which a polynomial has probably run away.
 */
#define CLEAR_ERROR 0.15
#define RUNAWAY 16

/* Tried on each side of the polynomial's value, and of the residual's. */
#define NEAR_PREDICTION 2
#define NEAR_RESIDUAL 1
#define MAX_CANDIDATES (2 * NEAR_PREDICTION + 2 * NEAR_RESIDUAL + 3)

struct path {
	double cost, miss;
	double differences[ORDERS - 1]; /* the last value, then its differences */
	double losses[ORDERS];
	size_t seen;
	span_set rivalled, ambiguous;
	float shifts[SPAN]; /* from the values that were given */
};

struct offer {
	const struct path *parent;
	double shift, cost;
	bool ambiguous;
};

struct forecast {
	double value, variance;
};

static void extend(struct path *path, double value)
{
	double rate = fmax(LOSS_RATE, 1 / (double)(path->seen + 1));

	for (size_t order = 0; order < ORDERS; order++) {
		path->losses[order] += rate * (value * value - path->losses[order]);
		if (order < ORDERS - 1) {
			double before = path->differences[order];

			path->differences[order] = value;
			value -= before;
		}
	}
	path->seen++;
}

static struct forecast forecast(const struct path *path, const struct evidence *evidence)
{
	bool runaway = fabs(path->differences[0] * evidence->drift) > RUNAWAY;
	struct forecast best = { 0, path->losses[0] };
	double value = 0;

	for (size_t order = 1; order < (runaway ? 2 : ORDERS); order++) {
		value += path->differences[order - 1];
		if (path->losses[order] < best.variance)
			best = (struct forecast){ value, path->losses[order] };
	}
	best.variance += LEAST_VARIANCE;
	return best;
}

static double residual_at(const struct span *span, size_t n, const struct evidence *evidence,
			  double shift)
{
	if ((span->unpaired | span->spikes) & SAMPLE(n))
		return 0;
	return wrap(span->phase[n] - evidence->offset - evidence->drift * (span->value[n] + shift));
}

/* Of Student's t over one step. */
static double chance(struct forecast forecast, double value)
{
	double error = value - forecast.value;
	double base = 1 + error * error / (DEGREES * forecast.variance);

	return fmin(1, 0.383 / (sqrt(forecast.variance * base) * base * base * base));
}

static size_t list_candidates(const struct span *span, size_t n, const struct evidence *evidence,
			      double predicted, double *shifts)
{
	double centre = nearest(predicted - span->value[n]);
	double from = evidence->bound != 0 ? nearest(-span->value[n]) : centre;
	double told = from + nearest(residual_at(span, n, evidence, from) / evidence->drift);
	size_t count = 0;

	for (int i = -NEAR_PREDICTION; i <= NEAR_PREDICTION; i++)
		shifts[count++] = centre + i;
	for (int i = -NEAR_RESIDUAL; i <= NEAR_RESIDUAL; i++) {
		if (fabs(told + i - centre) > NEAR_PREDICTION)
			shifts[count++] = told + i;
	}
	return count;
}

static size_t branch(const struct path *path, const struct span *span, size_t n,
		     const struct evidence *evidence, struct offer *offers)
{
	struct forecast expected = forecast(path, evidence);
	double kept = n ? path->shifts[n - 1] : 0, shifts[MAX_CANDIDATES];
	double miss = span->unsure & SAMPLE(n) ?
			      fmax(UNSURE_MISS_LOW, fmin(UNSURE_MISS_HIGH, path->miss)) :
			      fmax(SURE_MISS_LOW, fmin(SURE_MISS_HIGH, path->miss));
	size_t count = list_candidates(span, n, evidence, expected.value, shifts);
	double outlier = span->unsure & SAMPLE(n) ? UNSURE_OUTLIER : SURE_OUTLIER;
	bool listed = false;

	for (size_t i = 0; i < count; i++)
		listed |= shifts[i] == kept;
	if (!listed)
		shifts[count++] = kept;
	for (size_t i = 0; i < count; i++) {
		double value = span->value[n] + shifts[i];
		double error = residual_at(span, n, evidence, shifts[i]) / evidence->noise;
		double likelihood =
			miss * chance(expected, value) + (shifts[i] == kept) * (1 - miss);
		double spread = fmax(fabs(value - expected.value), sqrt(expected.variance));
		bool outside = evidence->bound != 0 && fabs(value) > evidence->bound;

		offers[i] = (struct offer){
			.parent = path,
			.shift = shifts[i],
			.cost = path->cost + fmin(error * error / 2, outlier) + outside * outlier -
				(path->seen ? log(likelihood) : 0),
			.ambiguous = (span->unpaired & SAMPLE(n)) ||
				     (evidence->bound == 0 &&
				      spread * fabs(evidence->drift) > CLEAR_ERROR),
		};
	}
	return count;
}

static span_set differing(const struct path *one, const struct path *other, size_t count)
{
	span_set found = 0;

	for (size_t n = 0; n < count; n++) {
		if (one->shifts[n] != other->shifts[n])
			found |= SAMPLE(n);
	}
	return found;
}

/* Paths that agree on all that a polynomial sees have the same future, near enough. */
static struct path *find_twin(struct path *paths, size_t count, const struct offer *offer, size_t n)
{
	size_t back = n < ORDERS - 1 ? n : ORDERS - 1;

	for (size_t i = 0; i < count; i++) {
		bool same = paths[i].shifts[n] == (float)offer->shift;

		for (size_t at = n - back; same && at < n; at++)
			same = paths[i].shifts[at] == offer->parent->shifts[at];
		if (same)
			return &paths[i];
	}
	return NULL;
}

static struct offer take_cheapest(struct offer *offers, size_t *count)
{
	size_t best = 0;

	for (size_t i = 1; i < *count; i++)
		best = offers[i].cost < offers[best].cost ? i : best;

	struct offer taken = offers[best];

	offers[best] = offers[--*count];
	return taken;
}

/* Fills paths from the cheapest on, and returns how many there are. */
static size_t choose(struct offer *offers, size_t left, const struct span *span, size_t n,
		     struct path *paths)
{
	size_t count = 0;

	while (left) {
		struct offer offer = take_cheapest(offers, &left);
		struct path *twin = find_twin(paths, count, &offer, n);

		if (count && offer.cost > paths[0].cost + COST_RANGE)
			break;
		if (twin) {
			if (offer.cost < twin->cost + SURE_MARGIN)
				twin->rivalled |= differing(twin, offer.parent, n);
			continue;
		}
		if (count == BEAM) {
			for (size_t i = 0; offer.cost < paths[0].cost + SURE_MARGIN && i < BEAM;
			     i++)
				paths[i].ambiguous |= SAMPLE(n);
			break;
		}

		struct path *path = &paths[count++];
		bool missed =
			offer.parent->seen && offer.shift != (n ? offer.parent->shifts[n - 1] : 0);

		*path = *offer.parent;
		path->cost = offer.cost;
		path->miss += MISS_RATE * (missed - path->miss);
		path->ambiguous |= (span_set)offer.ambiguous << n;
		path->shifts[n] = (float)offer.shift;
		extend(path, span->value[n] + offer.shift);
	}
	return count;
}

/* The predictor's doubt stands only where the residuals cannot settle it. */
static span_set adopt(struct weigher *weigher, const struct path *paths, size_t count,
		      struct span *span)
{
	span_set rivalled = paths->rivalled, overruled = 0;

	for (size_t i = 1; i < count && paths[i].cost < paths->cost + SURE_MARGIN; i++)
		rivalled |= differing(paths, &paths[i], span->count);
	for (size_t n = 0; n < span->count; n++) {
		bool missed =
			(n || weigher->known) && paths->shifts[n] != (n ? paths->shifts[n - 1] : 0);

		span->value[n] += paths->shifts[n];
		overruled |= (span_set)missed << n;
		if (n < BLOCK)
			weigher->miss += MISS_RATE * (missed - weigher->miss);
	}
	overruled &= ~span->unsure;
	span->unsure = rivalled | ((span->unsure | overruled) & paths->ambiguous);
	return overruled;
}

span_set weigh(struct weigher *weigher, struct evidence evidence, struct span *span)
{
	struct path paths[2][BEAM];
	struct offer offers[BEAM * MAX_CANDIDATES];
	size_t count = 1;

	paths[0][0] = (struct path){ .miss = weigher->known ? weigher->miss : UNSURE_MISS_HIGH };
	for (size_t i = WEIGH_PAST - weigher->known; i < WEIGH_PAST; i++) {
		if (paths[0]->seen == 0)
			paths[0]->differences[0] = weigher->past[i];
		extend(paths[0], weigher->past[i]);
	}
	for (size_t n = 0; n < span->count; n++) {
		size_t offered = 0;

		for (size_t i = 0; i < count; i++)
			offered += branch(&paths[n % 2][i], span, n, &evidence, offers + offered);
		count = choose(offers, offered, span, n, paths[(n + 1) % 2]);
	}
	return adopt(weigher, paths[span->count % 2], count, span);
}

void weigher_advance(struct weigher *weigher, const double *values, size_t count)
{
	size_t fresh = count < WEIGH_PAST ? count : WEIGH_PAST, kept = WEIGH_PAST - fresh;

	memmove(weigher->past, weigher->past + fresh, kept * sizeof(double));
	memcpy(weigher->past + kept, values + count - fresh, fresh * sizeof(double));
	weigher->known = weigher->known + fresh < WEIGH_PAST ? weigher->known + fresh : WEIGH_PAST;
}
