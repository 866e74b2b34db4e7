/* SPDX-License-Identifier: MIT */
/* The loops that every sample passes through, on its way into a stream and out of it. */
#ifndef UNFOLD_SAMPLES_H
#define UNFOLD_SAMPLES_H

#include <stdbool.h>

#include <unfold.h>

/* No input lies further from zero than this many steps. */
#define INPUT_LIMIT_STEPS 0x1p30F

/* Levels are summed as integers, this many to a step, so the order of the sum cannot matter. */
#define TICKS_PER_STEP 1024

/* Where a caller keeps samples. */
struct layout {
	enum unfold_format format;
	size_t stride;
};

/* Takes a sample to steps: (sample - offset) * per_step. */
struct scale {
	double offset, per_step;
};

/* Decided samples: the signal is input + step * (k + offset), or y + k + offset in steps. */
struct decided {
	const double *input;
	const float *y;
	const int32_t *k;
	int32_t offset;
	double step;
};

/* In ticks. */
struct extent {
	int64_t sum;
	int32_t low, high;
};

struct sample_loops {
	/* Returns whether every y is within INPUT_LIMIT_STEPS, which a NaN is not. */
	bool (*load)(double *input, float *y, const void *from, struct layout layout,
		     struct scale scale, size_t count);

	/* Takes at most 512 samples. */
	struct extent (*measure)(const struct decided *from, size_t count);
	void (*unfold)(double *to, const struct decided *from, size_t count);
	void (*unfold_to_floats)(float *to, const struct decided *from, size_t count);

	/* Adds step * repair[i] where when[i] is not 0. */
	void (*repair)(double *signal, const float *repair, double step, const uint8_t *when,
		       size_t count);

	/* Whether every value is within +-limit, which a NaN is not. */
	bool (*within)(const double *signal, double limit, size_t count);

	/* An integer format must be able to hold the values. */
	void (*store)(void *to, struct layout layout, const double *from, size_t count);
};

/* The fastest for this processor. All give the same bits. */
const struct sample_loops *sample_loops_get(void);

/* Returns 0 for an unknown format. */
size_t sample_size(enum unfold_format format);

#endif
