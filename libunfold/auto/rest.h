/* SPDX-License-Identifier: MIT */
/* Where the signal has been: the evidence for the level of a stretch that follows trouble. */
#ifndef UNFOLD_REST_H
#define UNFOLD_REST_H

#include "auto/path.h"
#include "kernels/kernels.h"

/* The shifts around the centring one that shapes can vote for. */
#define SHIFTS 64

/* The last trusted samples, in steps from a base count. Lost samples do not push them out. */
struct memory {
	const struct kernels *kernels;
	float values[MEMORY];
	ptrdiff_t count;
	ptrdiff_t until; /* the index of the first sample that has not been offered */
	int32_t base;
	double axis; /* what the last stretch that showed one swung about, in steps; or NaN */
	int distrust; /* for so many more seams the level says nothing: the signal has left it */
	int32_t home; /* the middle of the last stretch that was long enough to trust */
	int64_t swing; /* the most that the counts of any stretch since then have spanned, or 0 */
};

/* Forgets all, and will be offered the samples from first on. */
void memory_restart(struct memory *memory, ptrdiff_t first);

/* Follows the window, which moves on by count samples. */
void memory_shift(struct memory *memory, ptrdiff_t count);

/* Adds the trusted samples before end. */
void memory_extend(struct memory *memory, const struct path *path, ptrdiff_t end);

/* Takes a quiet start, before end, for the level of rest. */
void memory_seed(struct memory *memory, const struct path *path, ptrdiff_t end);

/* Notes what a calm stretch, whose level is settled, swings about or decays to. */
void memory_note_axis(struct memory *memory, const struct path *path, ptrdiff_t start,
		      ptrdiff_t end);

/* Notes, once for each seam, whether a calm stretch shows that the signal has left its level. */
void memory_note_move(struct memory *memory, const struct path *path, ptrdiff_t start,
		      ptrdiff_t end);

/* What it would cost to move a stretch by whole steps. */
struct level_evidence {
	float centring; /* the shift that would give it the remembered mean */
	float scatter; /* the variance of that; infinite if nothing is remembered */
	int32_t first_shift;
	float shape_costs[SHIFTS]; /* by its shapes, and by a floor */
	int32_t likeliest;
};

void level_weigh(struct level_evidence *evidence, const struct memory *memory,
		 const struct path *path, ptrdiff_t start, ptrdiff_t end);
float level_cost(const struct level_evidence *evidence, int32_t shift);

/*
 * Each seam in doubt may slip too little to notice, and all of them to the same side. Returns the
 * shift that takes a calm stretch home if it has strayed by over a swing since the last long one.
 */
int32_t memory_tether(struct memory *memory, const struct path *path, ptrdiff_t start,
		      ptrdiff_t end);

#endif
