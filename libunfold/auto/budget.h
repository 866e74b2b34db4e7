/* SPDX-License-Identifier: MIT */
/* Bounds the work per sample. It is counted and never timed, so no output depends on the machine. */
#ifndef UNFOLD_BUDGET_H
#define UNFOLD_BUDGET_H

#include <stdbool.h>

#include "auto/tuning.h"
#include "kernels/kernels.h"

struct effort {
	size_t hop, look_ahead; /* in samples */
	unsigned int beam;
	float allowance; /* work a sample, in the long run */
	float lost_allowance; /* less, which leaves some reserve for a signal that returns */
	int64_t reserve; /* work that a hard stretch may borrow */
	int64_t patience; /* work that may go by with nothing to show for it */
};

struct budget {
	const struct effort *effort;
	int64_t debt;
	int64_t judged; /* the part of the debt that is older than this window */
	int64_t waste; /* work since the last leap, less what repairs have made up for */
	bool tame; /* the signal has run for a while without a leap, so unwrapping backs it up */
	bool resting; /* even the least effort was too much, so nothing is read for a while */
};

/* What was borrowed under a higher effort would take a lower one far too long to repay. */
static inline void budget_set_effort(struct budget *budget, const struct effort *effort)
{
	if (effort != budget->effort && budget->debt > effort->reserve)
		budget->judged = budget->debt = effort->reserve;
	budget->effort = effort;
}

static inline bool budget_is_spent(const struct budget *budget)
{
	return budget->debt >= budget->effort->reserve;
}

static inline unsigned int budget_beam(const struct budget *budget)
{
	unsigned int beam = budget->effort->beam;
	int64_t sixths = 6 * budget->debt / budget->effort->reserve;

	/* It halves twice more on the way to a rest. */
	if (budget_is_spent(budget))
		return sixths < 7 ? LANES : sixths < 8 ? LANES / 2 : LANES / 4;
	return budget->tame && beam > 2 * LANES ? beam / 2 : beam;
}

/* How many samples a predictor may be taught, of those that it would like. */
static inline ptrdiff_t budget_lesson(const struct budget *budget, ptrdiff_t wanted)
{
	return budget->tame || budget_is_spent(budget) ? wanted / 4 : wanted;
}

/* Most signals stay like the one that the last basis was learned from. */
static inline bool budget_allows_learning(const struct budget *budget, bool has_learned)
{
	return !budget_is_spent(budget) || !has_learned;
}

/* Half of the reserve is kept for the search that follows a success. */
static inline bool budget_allows_acquisition(const struct budget *budget)
{
	return budget->debt < budget->effort->reserve / 2;
}

/* Long doubt gains little from a review, which would cost three times what reading it did. */
static inline bool budget_allows_review(const struct budget *budget, ptrdiff_t doubtful)
{
	return !budget_is_spent(budget) || doubtful <= GROWN;
}

/* At sample n of trouble that has lasted so long. A restart mostly succeeds soon or not at all. */
static inline bool budget_allows_restart(const struct budget *budget, ptrdiff_t n, ptrdiff_t length)
{
	return !budget_is_spent(budget) || length < PROBE || n % MAX_RETRY < CHUNK;
}

static inline bool budget_has_worked(const struct budget *budget)
{
	return budget->debt > budget->judged;
}

/* A leap justifies all the work so far, but an estimated sample only its own review. */
static inline void budget_judge(struct budget *budget, bool leapt, ptrdiff_t estimated)
{
	int64_t waste = budget->waste + budget->debt - budget->judged - estimated * ESTIMATE_WORTH;

	budget->waste = leapt || waste < 0 ? 0 : waste;
}

static inline bool budget_is_wasted(const struct budget *budget)
{
	return budget->waste > budget->effort->patience;
}

static inline int64_t paid_down(int64_t owed, float allowance, size_t samples)
{
	int64_t left = owed - (int64_t)(allowance * (float)samples);

	return left > 0 ? left : 0;
}

static inline void budget_repay(struct budget *budget, size_t samples, bool lost)
{
	const struct effort *effort = budget->effort;
	float allowance = lost && !budget->resting ? effort->lost_allowance : effort->allowance;

	budget->waste = paid_down(budget->waste, WASTE_ALLOWANCE, samples);
	budget->judged = budget->debt = paid_down(budget->debt, allowance, samples);
	budget->resting = budget->resting ? budget_is_spent(budget) :
					    budget->debt > effort->reserve + effort->reserve / 2;
}

#endif
