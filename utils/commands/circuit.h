/* SPDX-License-Identifier: MIT */
/* A model of a folding circuit and its converter, with the flaws of real ones. */
#ifndef COMMANDS_CIRCUIT_H
#define COMMANDS_CIRCUIT_H

#include <stdbool.h>
#include <stdint.h>

/* Zero is the ideal circuit. Levels are fractions of lambda. */
struct flaws {
	double hysteresis; /* the step is 2 lambda (1 - hysteresis) */
	double asymmetry; /* a step down in the count is (1 + asymmetry) times a step up */
	double centre; /* of the folded range */
	double overshoot; /* of the sample after a fold, as a fraction of the step */
	double settling; /* the samples from 5% of a fold until it stays within 5%; 0 if instant */
	double ringing; /* 1 - the damping of the amplifier that then makes the fold */
	double chatter; /* rms noise of the comparators */
	double mid_fold; /* the share of folds whose sample is taken half-way */
	double outliers; /* the share of samples that have any value */
	unsigned int bits; /* 0 for no quantisation */
	bool codes; /* unsigned codes in place of the input's unit */
};

struct random {
	uint64_t state;
};

/* The same seed and stream give the same numbers on every machine. */
struct random random_new(uint64_t seed, uint64_t stream);

/* From 0 up to, but not including, 1. */
double random_uniform(struct random *random);

/* One tick of an amplifier, as a matrix on its distance from its goal and its speed. */
struct amplifier {
	double tick[2][2];
};

struct amplifier amplifier_new(const struct flaws *flaws);

/* One channel. Set the members before the blank line and zero the rest. */
struct circuit {
	const struct flaws *flaws;
	const struct amplifier *amplifier;
	double lambda;
	bool plain; /* it never folds; lambda only sizes its codes */
	double noise; /* rms */
	struct random random;

	bool started;
	int32_t count; /* folds: input = output + count * step */
	double drift; /* what unequal steps have added up to */
	double overshoot;
	double last_input;
	double lag, speed; /* of the amplifier: what remains of the folds, and how that changes */
};

/* The ideal circuit's output. */
double fold_ideally(double input, double lambda);

/* The input must lie within 2^30 steps of zero. Updates circuit->count. */
double circuit_convert(struct circuit *circuit, double input);

#endif
