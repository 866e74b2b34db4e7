/* SPDX-License-Identifier: MIT */
/* Two imperfect converters on one input. The first has a lambda of 1. */
#ifndef UNFOLD_PAIR_TESTS_RIG_H
#define UNFOLD_PAIR_TESTS_RIG_H

#include <unfold-pair.h>

#include "support.h"

#define RIG_SAMPLES 12000
#define NEAR_RATIO (63.0 / 64)

enum shape {
	WHITE,
	SQUARE,
	TONE, /* loud from its start */
	SLOW,
	DRUM, /* silence, and then an attack that one channel cannot follow */
	STAIRS, /* a tone from a coarse generator */
};

struct rig {
	enum shape shape;
	double peak, level;
	double partner_lambda; /* 0 for a plain one */
	double noise, partner_noise; /* the second is the first if 0 */
	double gain_error, offset, skew;
	double code; /* of both converters, or 0 */
	size_t count; /* RIG_SAMPLES if 0 */
};

/* Any other fields follow by name. */
#define RIG(form, height, ratio, ...) \
	((struct rig){ .shape = (form), .peak = (height), .partner_lambda = (ratio), __VA_ARGS__ })

struct take {
	struct rig rig;
	double signal[RIG_SAMPLES], y[RIG_SAMPLES], partner[RIG_SAMPLES], out[RIG_SAMPLES];
	int32_t true_folds[RIG_SAMPLES], folds[RIG_SAMPLES];
	uint8_t flags[RIG_SAMPLES];
	struct unfold_summary summary;
};

/* From UNFOLD_TEST_SEED, if that is set. */
extern uint64_t rig_seed;

/* Returns the one take that there is. */
struct take *rig_run(struct rig rig);

/* With the thresholds and the skew, and neither the gain error nor the offset. */
struct unfold_options rig_options(const struct take *take, double peak);

/* Feeds that many samples a call, or all if 0. */
void rig_recover(struct take *take, const struct unfold_options *options, size_t piece);

/* The places from start on where the error in the fold count changes. */
size_t rig_slips(const struct take *take, size_t start);

/* The rms of the output less the signal, up to a constant. */
double rig_error(const struct take *take, size_t start);

#endif
