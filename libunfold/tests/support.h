/* SPDX-License-Identifier: MIT */
/* Seeded test signals, an ideal converter, and ways to run a stream and to judge its output. */
#ifndef UNFOLD_TESTS_SUPPORT_H
#define UNFOLD_TESTS_SUPPORT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <unfold.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))

/* A number in UNFOLD_TEST_SEED changes every sequence. Tests have to pass with any. */
double random_uniform(uint64_t *seed, double low, double high);
double random_normal(uint64_t *seed);

/* One signal on its way through a converter and a stream. Every array has count entries. */
struct record {
	size_t count;
	double lambda;
	double *signal;
	double *folded;
	int32_t *true_folds;
	double *out;
	int32_t *folds;
	uint8_t *flags;
	uint8_t *causes;
	struct unfold_summary summary;
};

/* The signal starts as silence. */
struct record record_new(size_t count, double lambda);
void record_free(struct record *record);

/* Sets the signal to random sines below pi / oversampling, with a peak of headroom * lambda. */
void record_tones(struct record *record, uint64_t *seed, unsigned int tones, double oversampling,
		  double headroom);

/* The same for a band whose edges are fractions of the sample rate. */
void record_band(struct record *record, uint64_t *seed, unsigned int tones, double low, double high,
		 double headroom);

/* Folds the signal, and then adds Gaussian noise with an rms of noise * lambda. */
void record_fold(struct record *record, uint64_t *seed, double noise);

/* Replaces the folded samples from start to end - 1 with garbage. */
void record_scramble(struct record *record, uint64_t *seed, size_t start, size_t end);

/* The defaults, with the record's lambda. */
struct unfold_options record_options(const struct record *record, enum unfold_method method);

/* Feeds samples start to end - 1 and the boundary in one call; returns the samples made. */
size_t record_feed(struct record *record, struct unfold *stream, size_t start, size_t end,
		   size_t made, enum unfold_boundary boundary);

/* Fills the outputs and the summary. The true folds serve as the device's side channel. */
void record_recover(struct record *record, const struct unfold_options *options);

/* The same with the default method, told only lambda. */
void record_auto(struct record *record);

/* Counts the places from start to end - 1 where the error in the fold count changes. */
size_t record_slips(const struct record *record, size_t start, size_t end);

/* Those of the whole record with no doubtful or repaired sample on either side. */
size_t record_unflagged_slips(const struct record *record);

/* Counts the wrong fold counts, a constant offset included. */
size_t record_errors(const struct record *record, size_t start, size_t end);

size_t record_flagged(const struct record *record, enum unfold_flag flag, size_t start, size_t end);

/* How far the output swings, as a percentage of how far the signal does. */
size_t record_swing_percent(const struct record *record);

#endif
