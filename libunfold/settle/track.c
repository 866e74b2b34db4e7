// SPDX-License-Identifier: MIT
#include "settle/track.h"

#include <math.h>
#include <stdlib.h>

/* Hypotheses stay apart for this many blocks after they differed in a fold's time or a surprise. */
#define APART 4
#define SURPRISE_KINDS 4

/* Where one block's hypotheses go. */
struct expansion {
	const struct model *model;
	double block;
	struct beam *beam;
};

/* Hypotheses with the same key have nearly the same future, so only the cheapest is kept. */
static uint32_t key_of(const struct hypothesis *hypothesis)
{
	const struct filter *filter = &hypothesis->filter;
	int newest = filter->recent_count ? filter->recent[0] : 0;

	if (abs(newest) > APART * PHASES)
		newest = 0;
	return (uint32_t)hypothesis->folds << 16 | (uint32_t)(uint8_t)newest << 8 |
	       hypothesis->shaken;
}

static void offer(struct beam *beam, const struct hypothesis *hypothesis)
{
	uint32_t key = key_of(hypothesis);
	size_t slot = 0;

	while (slot < beam->count && beam->keys[slot] != key)
		slot++;
	if (slot == BEAM) {
		slot = 0;
		for (size_t i = 1; i < BEAM; i++) {
			if (beam->members[i].cost > beam->members[slot].cost)
				slot = i;
		}
	}
	if (slot == beam->count)
		beam->count++;
	else if (beam->members[slot].cost <= hypothesis->cost)
		return;
	beam->members[slot] = *hypothesis;
	beam->keys[slot] = key;
	if (hypothesis->cost < beam->best)
		beam->best = hypothesis->cost;
}

static double squared_score(const struct update *update)
{
	return update->error * update->error / update->variance;
}

static bool is_surprising(const struct update *update)
{
	return update->variance != 0 && squared_score(update) > SURPRISE * SURPRISE;
}

static double block_cost(const struct update *update, enum surprise surprise)
{
	if (update->variance == 0)
		return 0;
	switch (surprise) {
	case SURPRISE_JOLT:
		return JOLT_COST + log(fabs(update->error)) + 0.5;
	case SURPRISE_OUTLIER:
		return OUTLIER_COST;
	case SURPRISE_BREAK:
		return BREAK_COST;
	default:
		return (logf((float)update->variance) + squared_score(update)) / 2;
	}
}

static void branch(const struct expansion *to, const struct hypothesis *from, struct update update,
		   enum surprise surprise)
{
	double cost = from->cost + block_cost(&update, surprise);

	if (cost > to->beam->best + BEAM_DEPTH)
		return;

	struct hypothesis next = *from;

	next.cost = cost;
	next.link.event.surprise = surprise;
	if (surprise)
		next.shaken = (uint8_t)((APART - 1) * SURPRISE_KINDS + surprise);
	else
		next.shaken = next.shaken < SURPRISE_KINDS ? 0 : next.shaken - SURPRISE_KINDS;
	filter_observe(&next.filter, to->block, surprise, &update);
	offer(to->beam, &next);
}

/* The chance that the crossing fell in just this phase, with tails for a fickle comparator. */
static double fold_cost(const struct filter *filter, const struct update *update)
{
	double phases = sqrt(2 * M_PI * update->variance) * PHASES / (fabs(filter->mean[1]) + 1e-9);
	double score = squared_score(update), usual = SURPRISE * SURPRISE;

	return fmin(FOLD_COST, logf(1 + (float)phases)) +
	       (score < usual ? score : usual * (1 + logf((float)(score / usual)))) / 2;
}

static void branch_on_fold(const struct expansion *to, const struct hypothesis *from, int fold)
{
	struct update update = filter_expect_fold(&from->filter, to->model, fold);
	struct hypothesis next = *from;

	next.cost += fold_cost(&from->filter, &update);
	next.folds += direction_of(fold);
	next.link.event.fold = (int8_t)fold;
	filter_fold(&next.filter, to->model, fold, &update);
	update = filter_expect_block(&next.filter, to->model, to->block);
	branch(to, &next, update, SURPRISE_NONE);
	if (is_surprising(&update))
		branch(to, &next, update, SURPRISE_OUTLIER);
}

static void expand(const struct expansion *to, struct hypothesis from, bool leads)
{
	const double *terms = to->model->terms;

	filter_advance(&from.filter, to->model);

	double level = from.filter.mean[0] - terms[TERM_DELAY] * from.filter.mean[1];
	int side = 2 * level > terms[TERM_LOWER] + terms[TERM_UPPER] ? 1 : -1;
	struct update crossing = filter_expect_fold(&from.filter, to->model, side);
	struct update update = filter_expect_block(&from.filter, to->model, to->block);
	bool beyond = side * crossing.error < 0;
	bool surprising = is_surprising(&update);
	struct hypothesis stays = from;

	if (beyond)
		stays.cost += fmin(squared_score(&crossing) / 2, OVERDUE_COST);
	branch(to, &stays, update, SURPRISE_NONE);
	if (surprising) {
		branch(to, &stays, update, SURPRISE_JOLT);
		branch(to, &stays, update, SURPRISE_OUTLIER);
	}
	if (leads && (surprising || from.filter.covariance[0][0] > DOUBTFUL_JOLT * DOUBTFUL_JOLT) &&
	    !isnan(to->block))
		branch(to, &stays, update, SURPRISE_BREAK);
	if (beyond || squared_score(&crossing) < SURPRISE * SURPRISE ||
	    (surprising && fabs(crossing.error) < LEG / 2)) {
		for (int age = 1; age <= PHASES; age++)
			branch_on_fold(to, &from, side * age);
	}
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
static void step(const struct beam *from, const struct expansion *to)
{
	size_t first = leader(from);

	to->beam->count = 0;
	to->beam->best = INFINITY;
	for (size_t i = 0; i < from->count; i++) {
		size_t parent = (first + i) % from->count;
		struct hypothesis hypothesis = from->members[parent];

		hypothesis.cost -= from->best;
		hypothesis.link = (struct link){ .parent = (uint8_t)parent };
		if (hypothesis.cost < BEAM_DEPTH)
			expand(to, hypothesis, i == 0);
	}
}

/* Seed 0 has no fold under way. The others have one, older and older, each way in turn. */
static struct hypothesis seed(const struct model *model, size_t index)
{
	const double *terms = model->terms;
	struct hypothesis hypothesis = { .cost = index ? FOLD_COST : 0 };
	int age = 1 + (int)(index - 1) / 2 * (PHASES / 4), side = index % 2 ? 1 : -1;

	filter_start(&hypothesis.filter, (terms[TERM_LOWER] + terms[TERM_UPPER]) / 2);
	if (index == 0)
		return hypothesis;
	hypothesis.filter.mean[0] =
		terms[side > 0 ? TERM_UPPER : TERM_LOWER] - side * terms[TERM_STEP];

	/* It was at the threshold when the fold was set off, and has moved with its slope since. */
	double(*covariance)[ORDER] = hypothesis.filter.covariance;
	double ago = (double)age / PHASES + terms[TERM_DELAY];

	covariance[0][1] = covariance[1][0] = ago * covariance[1][1];
	covariance[0][0] = ago * covariance[0][1] + model->variances[VARIANCE_THRESHOLD];
	hypothesis.filter.recent[0] = (int16_t)(side * age);
	hypothesis.filter.recent_count = 1;
	return hypothesis;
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

	beam->best = 0;
	beam->count = blind ? BEAM - 1 : 1;
	for (size_t i = 0; i < beam->count; i++)
		beam->members[i] = blind ? seed(model, i) : (struct hypothesis){ .filter = *start };
	for (size_t m = 0; m < count; m++) {
		struct expansion to = { model, blocks[m], &tracker->beams[(m + 1) % 2] };

		step(beam, &to);
		beam = to.beam;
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
		*start = seed(model, slot).filter;
}
