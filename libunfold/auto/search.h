/* SPDX-License-Identifier: MIT */
/*
 * A beam search over fold sequences. Each hypothesis carries its own adaptive predictor, and its
 * cost is the code length of its own samples, in nats, against folded samples that mean nothing.
 * The search sees only differences of samples, so it knows neither level nor direction.
 */
#ifndef UNFOLD_SEARCH_H
#define UNFOLD_SEARCH_H

#include <stdbool.h>

#include "auto/path.h"
#include "auto/prior.h"

/* Decisions are made a chunk at a time, once the search has seen SEARCH_LAG more samples. */
#define CHUNK 16
#define SEARCH_LAG 48
#define SEARCH_DEPTH (CHUNK + SEARCH_LAG)

#define MAX_BEAM 64

struct search;

/* One sample on a hypothesis's path. */
struct choice {
	float error; /* the sample less its prediction */
	float cost;
	int16_t jump; /* whole steps added to the observed difference */
	uint8_t parent;
	bool leap : 1; /* the signal moved by over half a step */
	bool startling : 1; /* the error is far beyond the recent ones */
	bool outlier : 1; /* the path went on from the prediction instead of the sample */
};

/* max_beam is a multiple of LANES. Each tracker update adds one to *work. */
struct search *search_new(unsigned int max_beam, int64_t *work);
void search_delete(struct search *search);

/* Starts afresh at a first sample. The prior must outlive the search. */
void search_start(struct search *search, const struct prior *prior);

/* Shows the search a known sample, and returns its cost. Only before the first step. */
float search_teach(struct search *search, float difference, bool folded);

struct observation {
	float y;
	float difference; /* from the y before, less whole steps */
	float whole; /* those steps: the jump that leaves k as it was */
	float noise; /* the rms that was added after folding, or 0 if too small to matter */
};

/* Extends the hypotheses by a sample. Fewer than SEARCH_DEPTH may be undecided. */
void search_step(struct search *search, struct observation sample, unsigned int beam);

unsigned int search_undecided(const struct search *search);

/*
 * Decides the oldest CHUNK samples, or all if there are fewer. Fills path with every sample that
 * was undecided, oldest first, and returns by how many nats the best path beat any that differed
 * in the decided ones.
 */
float search_decide(struct search *search, struct choice path[SEARCH_DEPTH]);

#endif
