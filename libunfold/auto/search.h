/* SPDX-License-Identifier: MIT */
/*
 * A beam search over fold sequences. Each hypothesis carries its own adaptive predictor, and its
 * cost is the code length of its own samples, in nats, against folded samples that mean nothing.
 * A hypothesis also pays for straying from the level at which the signal rests.
 */
#ifndef UNFOLD_SEARCH_H
#define UNFOLD_SEARCH_H

#include <stdbool.h>

#include "auto/likelihood.h"
#include "auto/path.h"
#include "auto/prior.h"

#define SEARCH_DEPTH (CHUNK + SEARCH_LAG)

#define MAX_BEAM 64

struct search;

/* One sample on a hypothesis's path. */
struct choice {
	float error; /* the sample less its prediction */
	float cost;
	int16_t jump; /* whole steps added to the observed difference */
	uint8_t parent;
	bool startling : 1; /* the error is far beyond the recent ones */
	bool estimated : 1; /* the path went on from the prediction instead of the sample */
};

/* max_beam is a multiple of LANES. The search adds its work to *work. */
struct search *search_new(unsigned int max_beam, int64_t *work);
void search_delete(struct search *search);
const struct kernels *search_kernels(const struct search *search);

/* Starts afresh at a sample that lies level steps from rest. The habits must outlive the search. */
void search_start(struct search *search, const struct prior *prior, const struct habits *habits,
		  float level);

/* One sample of a known reading, and how the predictor fared with it. */
struct lesson {
	float difference;
	float error, cost;
};

/* These show the search the next sample of one reading, or of two. Only before the first step. */
void search_teach(struct search *search, float difference);
void search_compare(struct search *search, struct lesson *lessons, bool missing);

struct observation {
	float y;
	float difference; /* from the y before, less whole steps */
	bool missing;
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
