/* SPDX-License-Identifier: MIT */
/*
 * Joins the calm stretch after some trouble to what came before. It reads the trouble again,
 * backwards, and keeps the cheapest splice of the two readings.
 */
#ifndef UNFOLD_REVIEW_H
#define UNFOLD_REVIEW_H

#include "auto/budget.h"
#include "auto/pass.h"
#include "auto/splice.h"

/* The scratch path and the traces reach this far below index 0. */
#define SCRATCH_MARGIN (2 * (ptrdiff_t)SEARCH_DEPTH)

/* The last trouble in doubt, whose level a later calm may show to be wrong. */
struct guess {
	ptrdiff_t before, start; /* start is 0 if there is none, or if it has been committed */
	float scatter; /* of the evidence for that level */
};

struct review {
	const struct path *path, *scratch;
	struct trace *traces;
	struct memory *memory;
	struct guess *guess;
	struct pass *pass;
	struct budget budget; /* a copy, so that both readings are treated alike */

	/* An unbroken stretch from before, trouble from start, and calm from anchor to end - 1. */
	ptrdiff_t before, start, anchor, end;
};

struct outcome {
	int32_t shift; /* of the calm stretch */
	ptrdiff_t pause; /* the last break of over a step, or -1 */
};

/* It may move the start back to that of the guess. */
struct outcome review_seam(struct review *review);

#endif
