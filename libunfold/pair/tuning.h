/* SPDX-License-Identifier: MIT */
/* The tuned numbers of a pair's recovery. Residuals and their noise are in gaps: see vernier.h. */
#ifndef UNFOLD_PAIR_TUNING_H
#define UNFOLD_PAIR_TUNING_H

/* A span is judged whole, and its first block decided: a failing partner shows in the rest. */
#define SPAN 64
#define BLOCK 48

/* A vernier is entered below the first noise (1.4e-7 wrong counts) and left above the second. */
#define SAFE_NOISE 0.095
#define UNSAFE_NOISE 0.11

/* The rms of one span that is no chance. Meaningless residuals have 0.29. */
#define BAD_SPAN 0.14

/* In turns: a noise that shows no relation at all. */
#define MEANINGLESS 0.2

/* Real channels never match better than this for long, however quiet they are now. */
#define LEAST_NOISE 0.02

/* In deviations: a residual that deserves a closer look, and one that is an outlier. */
#define NOTABLE 4.5
#define OUTLYING 5.5

/* In nats. A reading with a rival this close is doubtful. */
#define SURE_MARGIN 7.0

/* Below this many deviations a span's residuals cannot show that the vernier has slipped. */
#define TELLING_DRIFT 0.6

/* In spans. */
#define NOISE_MEMORY 8

/* The match is studied in every block at first, and then in one of so many. */
#define YOUNG_BLOCKS 32
#define STUDY_INTERVAL 256

/* An inspection covers this many samples, and the next waits for the second number. */
#define INSPECTION 1024
#define INSPECTION_REST 256

/* After a change of vernier it waits longer, which bounds the work of starting the predictor. */
#define CHANGE_REST 1024

/* While the predictor runs, the last samples are inspected this often for a better vernier. */
#define REVIEW_INTERVAL 4096

/* A vernier that is taken on that evidence must bear this much more noise. */
#define REVIEW_CAUTION 1.2

#endif
