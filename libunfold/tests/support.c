// SPDX-License-Identifier: MIT
#include "support.h"

#include <math.h>
#include <stdlib.h>

static uint64_t increment = 1442695040888963407U;

/* Each odd increment gives the generator another sequence. */
__attribute__((constructor)) static void choose_sequence(void)
{
	const char *seed = getenv("UNFOLD_TEST_SEED");

	if (seed)
		increment += 2 * strtoull(seed, NULL, 0) * 0x9e3779b97f4a7c15U;
}

/* A 64-bit linear congruential generator, of which only the high bits are used. */
double random_uniform(uint64_t *seed, double low, double high)
{
	*seed = *seed * 6364136223846793005U + increment;
	return low + (high - low) * (double)(*seed >> 11) * 0x1p-53;
}

double random_normal(uint64_t *seed)
{
	double radius = sqrt(-2 * log(1 - random_uniform(seed, 0, 1)));

	return radius * cos(random_uniform(seed, 0, 2 * M_PI));
}

static void *zeroed(size_t count, size_t size)
{
	void *array = calloc(count + 1, size);

	if (!array)
		abort();
	return array;
}

struct record record_new(size_t count, double lambda)
{
	return (struct record){
		.count = count,
		.lambda = lambda,
		.signal = zeroed(count, sizeof(double)),
		.folded = zeroed(count, sizeof(double)),
		.true_folds = zeroed(count, sizeof(int32_t)),
		.out = zeroed(count, sizeof(double)),
		.folds = zeroed(count, sizeof(int32_t)),
		.flags = zeroed(count, sizeof(uint8_t)),
		.causes = zeroed(count, sizeof(uint8_t)),
	};
}

void record_free(struct record *record)
{
	free(record->signal);
	free(record->folded);
	free(record->true_folds);
	free(record->out);
	free(record->folds);
	free(record->flags);
	free(record->causes);
}

void record_band(struct record *record, uint64_t *seed, unsigned int tones, double low, double high,
		 double headroom)
{
	double peak = 0;

	for (size_t i = 0; i < record->count; i++)
		record->signal[i] = 0;
	for (unsigned int tone = 0; tone < tones; tone++) {
		double amplitude = random_uniform(seed, 0, 1);
		double frequency = random_uniform(seed, 2 * M_PI * low, 2 * M_PI * high);
		double phase = random_uniform(seed, 0, 2 * M_PI);

		for (size_t i = 0; i < record->count; i++)
			record->signal[i] += amplitude * sin(frequency * (double)i + phase);
	}
	for (size_t i = 0; i < record->count; i++)
		peak = fmax(peak, fabs(record->signal[i]));
	for (size_t i = 0; i < record->count; i++)
		record->signal[i] *= headroom * record->lambda / peak;
}

void record_tones(struct record *record, uint64_t *seed, unsigned int tones, double oversampling,
		  double headroom)
{
	record_band(record, seed, tones, 0, 0.5 / oversampling, headroom);
}

void record_fold(struct record *record, uint64_t *seed, double noise)
{
	double step = 2 * record->lambda;

	for (size_t i = 0; i < record->count; i++) {
		record->true_folds[i] = (int32_t)floor(record->signal[i] / step + 0.5);
		record->folded[i] = record->signal[i] - step * record->true_folds[i] +
				    noise * record->lambda * random_normal(seed);
	}
}

void record_scramble(struct record *record, uint64_t *seed, size_t start, size_t end)
{
	for (size_t i = start; i < end; i++)
		record->folded[i] = random_uniform(seed, -record->lambda, record->lambda);

	/* The right count for a garbled sample is the one that brings it nearest to the signal. */
	for (size_t i = start; i < end; i++)
		record->true_folds[i] = (int32_t)lrint((record->signal[i] - record->folded[i]) /
						       (2 * record->lambda));
}

struct unfold_options record_options(const struct record *record, enum unfold_method method)
{
	struct unfold_options options;

	unfold_options_init(&options, sizeof(options));
	options.lambda = record->lambda;
	options.method = method;
	return options;
}

size_t record_feed(struct record *record, struct unfold *stream, size_t start, size_t end,
		   size_t made, enum unfold_boundary boundary)
{
	struct unfold_block block = {
		.size = sizeof(block),
		.in = record->folded + start,
		.in_folds = record->true_folds + start,
		.in_count = end - start,
		.in_format = UNFOLD_FORMAT_F64,
		.boundary = boundary,
		.out = record->out + made,
		.folds = record->folds + made,
		.flags = record->flags + made,
		.causes = record->causes + made,
		.out_capacity = record->count - made,
		.out_format = UNFOLD_FORMAT_F64,
	};

	assert_int_equal(unfold_process(stream, &block), 0);
	assert_true(block.done);
	return block.out_made;
}

void record_recover(struct record *record, const struct unfold_options *options)
{
	struct unfold *stream = NULL;

	assert_int_equal(unfold_new(options, &stream), 0);
	assert_int_equal(record_feed(record, stream, 0, record->count, 0, UNFOLD_BOUNDARY_END),
			 record->count);
	record->summary.size = sizeof(record->summary);
	assert_int_equal(unfold_summarize(stream, &record->summary), 0);
	unfold_delete(stream);
}

void record_auto(struct record *record)
{
	struct unfold_options options = record_options(record, UNFOLD_METHOD_AUTO);

	record_recover(record, &options);
}

size_t record_slips(const struct record *record, size_t start, size_t end)
{
	size_t slips = 0;

	for (size_t i = start + 1; i < end; i++)
		slips += record->folds[i] - record->true_folds[i] !=
			 record->folds[i - 1] - record->true_folds[i - 1];
	return slips;
}

size_t record_unflagged_slips(const struct record *record)
{
	size_t count = 0;

	for (size_t i = 1; i < record->count; i++) {
		count += record_slips(record, i - 1, i + 1) &&
			 !record_flagged(record, UNFOLD_FLAG_DOUBTFUL | UNFOLD_FLAG_REPAIRED, i - 1,
					 i + 1);
	}
	return count;
}

size_t record_errors(const struct record *record, size_t start, size_t end)
{
	size_t errors = 0;

	for (size_t i = start; i < end; i++)
		errors += record->folds[i] != record->true_folds[i];
	return errors;
}

size_t record_flagged(const struct record *record, enum unfold_flag flag, size_t start, size_t end)
{
	size_t flagged = 0;

	for (size_t i = start; i < end; i++)
		flagged += (record->flags[i] & flag) != 0;
	return flagged;
}

static double swing(const double *values, size_t count)
{
	double low = INFINITY, high = -INFINITY;

	for (size_t i = 0; i < count; i++) {
		low = fmin(low, values[i]);
		high = fmax(high, values[i]);
	}
	return high - low;
}

size_t record_swing_percent(const struct record *record)
{
	return (size_t)(100 * swing(record->out, record->count) /
			swing(record->signal, record->count));
}
