/* SPDX-License-Identifier: MIT */
/*
 * Bounds the work per sample. Work is counted in predictor updates and never in time, so that the
 * output does not depend on the machine.
 */
#ifndef UNFOLD_BUDGET_H
#define UNFOLD_BUDGET_H

#include <stdbool.h>

#include "auto/tuning.h"
#include "kernels/kernels.h"

/* What else takes time, in the same unit: a try of the bank, and the reduction of a basis. */
#define BANK_WORK 100
#define BASIS_WORK 2000

struct effort {
	size_t hop, look_ahead; /* in samples */
	unsigned int beam;
	float allowance; /* work a sample, in the long run */
	float lost_allowance; /* less, since hopeless input must stay cheap */
	int64_t reserve; /* work that a hard stretch may borrow */
	int64_t patience; /* work that may go by with nothing to show for it */
};

struct budget {
	const struct effort *effort;
	int64_t debt;
	int64_t judged; /* the part of the debt that is older than this window */
	int64_t waste; /* work since the last leap, less what repairs have made up for */
	bool tame; /* the signal has run for a while without a leap, so unwrapping backs it up */
};

static inline bool budget_is_spent(const struct budget *budget)
{
	return budget->debt >= budget->effort->reserve;
}

static inline unsigned int budget_beam(const struct budget *budget)
{
	unsigned int beam = budget->effort->beam;

	if (budget_is_spent(budget))
		return LANES;
	return budget->tame && beam > 2 * LANES ? beam / 2 : beam;
}

/* How many samples a predictor may be taught, of those that it would like. */
static inline ptrdiff_t budget_lesson(const struct budget *budget, ptrdiff_t wanted)
{
	return budget->tame || budget_is_spent(budget) ? wanted / 4 : wanted;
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

/* Debt beyond the reserve was run up at the least effort, and is soon written off. */
static inline void budget_repay(struct budget *budget, size_t samples, bool lost)
{
	const struct effort *effort = budget->effort;
	int64_t most = effort->reserve + effort->reserve / 8;

	budget->waste = paid_down(budget->waste, WASTE_ALLOWANCE, samples);
	budget->debt =
		paid_down(budget->debt, lost ? effort->lost_allowance : effort->allowance, samples);
	budget->judged = budget->debt = budget->debt < most ? budget->debt : most;
}

#endif
