// SPDX-License-Identifier: MIT
#include "settle/track.h"

#include <math.h>
#include <stdlib.h>

#include "core/logarithm.h"

/* Hypotheses stay apart for this many blocks after they differed in a fold's time or a surprise. */
#define APART 4
#define SURPRISE_KINDS 4

/* Where one block's hypotheses go. */
struct expansion {
	const struct model *model;
	double block;
	struct beam *beam;
	size_t width; /* the most that the beam may hold */
	float limit; /* no dearer one can enter */
};

/* A hypothesis of the last block, with an event in this one. */
struct child {
	const struct hypothesis *parent;
	unsigned int slot; /* the parent's */
	int fold;
	int newest_fold; /* this one, or the last of the parent's */
	float cost; /* before the block itself */
};

/* Hypotheses with the same key have nearly the same future, so only the cheapest is kept. */
static uint32_t key_of(int32_t folds, int newest_fold, unsigned int shaken)
{
	if (abs(newest_fold) > APART * PHASES)
		newest_fold = 0;
	return (uint32_t)folds << 16 | (uint32_t)(uint8_t)newest_fold << 8 | shaken;
}

static size_t dearest(const struct beam *beam)
{
	size_t slot = 0;

	for (size_t i = 1; i < beam->count; i++)
		slot = beam->members[i].cost > beam->members[slot].cost ? i : slot;
	return slot;
}

static void offer(struct expansion *to, const struct child *child, enum surprise surprise,
		  float cost)
{
	struct beam *beam = to->beam;
	int32_t folds = child->parent->folds + direction_of(child->fold);
	unsigned int shaken = child->parent->shaken;

	if (surprise)
		shaken = (APART - 1) * SURPRISE_KINDS + surprise;
	else
		shaken = shaken < SURPRISE_KINDS ? 0 : shaken - SURPRISE_KINDS;

	uint32_t key = key_of(folds, surprise == SURPRISE_BREAK ? 0 : child->newest_fold, shaken);
	size_t slot = 0;

	while (slot < beam->count && beam->keys[slot] != key)
		slot++;
	if (slot == to->width) {
		slot = dearest(beam);
		to->limit =
			beam->members[slot].cost < to->limit ? beam->members[slot].cost : to->limit;
	}
	if (slot == beam->count)
		beam->count++;
	else if (beam->members[slot].cost <= cost)
		return;
	beam->members[slot] = (struct hypothesis){
		.cost = cost,
		.link = { { (int8_t)child->fold, surprise, false }, (uint8_t)child->slot },
		.folds = folds,
		.shaken = (uint8_t)shaken,
	};
	beam->keys[slot] = key;
	beam->best = cost < beam->best ? cost : beam->best;
	to->limit = cost + BEAM_DEPTH < to->limit ? cost + BEAM_DEPTH : to->limit;
}

static inline void branch(struct expansion *to, const struct child *child, enum surprise surprise,
			  float price)
{
	float cost = child->cost + (isnan(to->block) ? 0 : price);

	/* A NaN passes, so that the beam is never empty. */
	if (!(cost >= to->limit))
		offer(to, child, surprise, cost);
}

static inline float block_cost(float score, float variance)
{
	return (quick_log(variance) + score) / 2;
}

/* The chance that the crossing fell in just this phase, with tails for a fickle comparator. */
static inline float fold_cost(float error, float variance, float slope)
{
	const float usual = SURPRISE * SURPRISE;
	float timing = quick_log(1 + sqrtf(2 * (float)M_PI * variance) * PHASES / (slope + 1e-9f));
	float score = error * error / variance, tail = usual * (1 + quick_log(score / usual));

	return (timing < FOLD_COST ? timing : FOLD_COST) + (score < usual ? score : tail) / 2;
}

static void branch_on_folds(struct expansion *to, const struct child *from,
			    const struct filter *filter, int side, const struct update *unfolded)
{
	float slope = fabsf((float)filter->mean[1]);
	float fold_costs[PHASES], scores[PHASES], block_costs[PHASES];
	struct outlook outlook;

	filter_foresee(filter, to->model, side, unfolded, &outlook);

	/* The compiler turns this loop into vector code. */
#pragma GCC unroll 1
	for (int i = 0; i < PHASES; i++) {
		fold_costs[i] =
			fold_cost(outlook.crossing_errors[i], outlook.crossing_variances[i], slope);
		scores[i] = outlook.errors[i] * outlook.errors[i] / outlook.variances[i];
		block_costs[i] = block_cost(scores[i], outlook.variances[i]);
	}
	for (int i = 0; i < PHASES; i++) {
		int fold = side * (i + 1);
		struct child child = { from->parent, from->slot, fold, fold,
				       from->cost + fold_costs[i] };

		branch(to, &child, SURPRISE_NONE, block_costs[i]);
		if (scores[i] > SURPRISE * SURPRISE && !isnan(to->block))
			branch(to, &child, SURPRISE_OUTLIER, OUTLIER_PRICE);
	}
}

static float squared_score(const struct update *update)
{
	return update->variance == 0 ? 0 :
				       (float)(update->error * update->error / update->variance);
}

/* A steady run of folds looks like a constant, and so would explain any samples as a steep ramp. */
static bool is_crowded(const struct filter *filter, const struct model *model, int side)
{
	int unsettled = 0;

	for (int i = 0; i < filter->recent_count && abs(filter->recent[i]) < model->span; i++)
		unsettled += direction_of(filter->recent[i]);
	return side * unsettled >= FEW_UNSETTLED + RUSH * model->pace * model->span / PHASES;
}

static void expand(struct expansion *to, const struct beam *from, unsigned int slot, bool leads)
{
	const struct filter *filter = &from->filters[slot];
	const double *terms = to->model->terms;
	double level = filter->mean[0] - terms[TERM_DELAY] * filter->mean[1];
	int side = level > model_middle(to->model) ? 1 : -1;
	struct update crossing = filter_expect_fold(filter, to->model, side);
	struct update update = filter_expect_block(filter, to->model, to->block);
	float score = squared_score(&update);
	bool beyond = side * crossing.error < 0;
	bool surprising = score > SURPRISE * SURPRISE;
	struct child stays = { .parent = &from->members[slot],
			       .slot = slot,
			       .newest_fold = filter->recent_count ? filter->recent[0] : 0,
			       .cost = from->members[slot].cost - from->best };
	const struct child folds = stays;

	if (beyond)
		stays.cost += fminf(squared_score(&crossing) / 2, OVERDUE_COST);
	branch(to, &stays, SURPRISE_NONE, block_cost(score, (float)update.variance));
	if (surprising) {
		branch(to, &stays, SURPRISE_JOLT,
		       JOLT_PRICE + quick_log(fabsf((float)update.error)) + 0.5f);
		branch(to, &stays, SURPRISE_OUTLIER, OUTLIER_PRICE);
	}
	if (leads && (surprising || filter->covariance[0][0] > DOUBTFUL_JOLT * DOUBTFUL_JOLT) &&
	    !isnan(to->block))
		branch(to, &stays, SURPRISE_BREAK, to->model->break_price);
	if ((beyond || squared_score(&crossing) < SURPRISE * SURPRISE ||
	     (surprising && fabs(crossing.error) < LEG / 2)) &&
	    !is_crowded(filter, to->model, side))
		branch_on_folds(to, &folds, filter, side, &update);
}

static size_t leader(const struct beam *beam)
{
	size_t best = 0;

	for (size_t i = 1; i < beam->count; i++) {
		if (beam->members[i].cost < beam->members[best].cost)
			best = i;
	}
	return best;
}

/* The leader goes first, so that its cost spares the work on hopeless branches. */
static void step(struct beam *from, struct expansion *to)
{
	struct beam *beam = to->beam;
	size_t parent = leader(from);

	beam->count = 0;
	beam->best = to->limit = INFINITY;
	for (size_t i = 0; i < from->count;
	     i++, parent = parent + 1 < from->count ? parent + 1 : 0) {
		if (from->members[parent].cost - from->best >= BEAM_DEPTH)
			continue;
		filter_advance(&from->filters[parent], to->model);
		expand(to, from, (unsigned int)parent, i == 0);
	}
	for (size_t i = 0; i < beam->count; i++) {
		struct link link = beam->members[i].link;
		struct update crossing, update;

		if (beam->members[i].cost - beam->best >= BEAM_DEPTH)
			continue;
		beam->filters[i] = from->filters[link.parent];
		filter_take(&beam->filters[i], to->model, to->block, link.event, &crossing,
			    &update);
	}
}

/* Seed 0 has no fold under way. The others have one, older and older, each way in turn. */
static struct filter seed(const struct model *model, size_t index)
{
	const double *terms = model->terms;
	struct filter filter;
	int age = 1 + (int)(index - 1) / 2 * (PHASES / 4), side = index % 2 ? 1 : -1;

	filter_start(&filter, model_middle(model), 1, PRIOR_SLOPE);
	if (index == 0)
		return filter;
	filter.mean[0] = terms[side > 0 ? TERM_UPPER : TERM_LOWER] - side * terms[TERM_STEP];

	/* It was at the threshold when the fold was set off, and has moved with its slope since. */
	double(*covariance)[ORDER] = filter.covariance;
	double ago = (double)age / PHASES + terms[TERM_DELAY];

	covariance[0][1] = covariance[1][0] = ago * covariance[1][1];
	covariance[0][0] = ago * covariance[0][1] + model->variances[VARIANCE_THRESHOLD];
	filter.recent[0] = (int16_t)(side * age);
	filter.recent_count = 1;
	return filter;
}

/* Follows a rival back to where its count left that of the events for good. */
static void mark_contest(const struct tracker *tracker, size_t slot, int32_t lead, size_t count,
			 struct event *events)
{
	size_t m = count;

	while (lead && m > 0) {
		const struct link *link = &tracker->links[--m][slot];

		lead -= direction_of(link->event.fold) - direction_of(events[m].fold);
		slot = link->parent;
	}
	if (!lead && m + LAG / 2 < count)
		events[m].contested = true;
}

void track(struct tracker *tracker, const struct model *model, struct filter *start, bool blind,
	   const float *blocks, size_t count, struct event *events)
{
	struct beam *beam = tracker->beams;

	tracker->debt = blind ? 0 : tracker->debt;
	beam->best = 0;
	beam->count = blind ? BEAM - 1 : 1;
	for (size_t i = 0; i < beam->count; i++) {
		beam->members[i] = (struct hypothesis){ .cost = i ? FOLD_COST : 0 };
		beam->filters[i] = blind ? seed(model, i) : *start;
	}
	for (size_t m = 0; m < count; m++) {
		struct expansion to = { model, blocks[m], &tracker->beams[(m + 1) % 2],
					tracker->debt < RESERVE ? BEAM : NARROW_BEAM, INFINITY };

		step(beam, &to);
		beam = to.beam;
		tracker->debt = fmaxf(
			tracker->debt + (float)beam->count - ALLOWANCE * (float)model->block, 0);
		for (size_t i = 0; i < beam->count; i++)
			tracker->links[m][i] = beam->members[i].link;
	}

	size_t slot = leader(beam);
	int32_t folds = beam->members[slot].folds;

	for (size_t m = count; m-- > 0;) {
		events[m] = tracker->links[m][slot].event;
		slot = tracker->links[m][slot].parent;
	}
	for (size_t i = 0; i < beam->count; i++) {
		if (beam->members[i].cost < beam->best + DOUBTFUL_MARGIN)
			mark_contest(tracker, i, beam->members[i].folds - folds, count, events);
	}
	if (blind)
		*start = seed(model, slot);
}
