/* SPDX-License-Identifier: MIT */
/*
 * Bounds the work per sample. Work is counted in tracker updates and never in time, so that the
 * output does not depend on the machine.
 */
#ifndef UNFOLD_BUDGET_H
#define UNFOLD_BUDGET_H

#include <stdbool.h>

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
};

struct budget {
	const struct effort *effort;
	int64_t debt;
};

static inline unsigned int budget_beam(const struct budget *budget)
{
	return budget->debt < budget->effort->reserve ? budget->effort->beam : LANES;
}

/* Half of the reserve is kept for the search that follows a success. */
static inline bool budget_allows_acquisition(const struct budget *budget)
{
	return budget->debt < budget->effort->reserve / 2;
}

/* Debt beyond the reserve is written off: it was run up with the narrowest beam. */
static inline void budget_repay(struct budget *budget, size_t samples, bool lost)
{
	float allowance = lost ? budget->effort->lost_allowance : budget->effort->allowance;
	int64_t debt = budget->debt - (int64_t)(allowance * (float)samples);

	budget->debt = debt < 0			      ? 0 :
		       debt > budget->effort->reserve ? budget->effort->reserve :
							debt;
}

#endif
