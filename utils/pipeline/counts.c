// SPDX-License-Identifier: MIT
#include "pipeline/counts.h"

#include <math.h>
#include <stdlib.h>

#include "formats/format.h"

#define BLOCK_SAMPLES 4096

struct counted {
	struct source source;
	struct source *samples, *counts;
	struct frames block;
};

static int read_counts(struct counted *counted, int32_t *to, size_t frames)
{
	struct source *counts = counted->counts;
	size_t channels = counts->channel_count, most = BLOCK_SAMPLES / channels;
	double values[BLOCK_SAMPLES];

	for (; frames; frames -= counted->block.count) {
		counted->block.capacity = frames < most ? frames : most;
		if (source_read(counts, &counted->block))
			return -1;
		if (counted->block.count == 0)
			return fail("%s has fewer fold counts than %s has samples", counts->name,
				    counted->source.name);
		samples_to_doubles(values, counted->block.samples, counts->format, 0, 1,
				   counted->block.count * channels);
		for (size_t i = 0; i < counted->block.count * channels; i++) {
			if (!(fabs(values[i]) <= INT32_MAX) || values[i] != rint(values[i]))
				return fail("%s holds %g, which is not a fold count", counts->name,
					    values[i]);
			*to++ = (int32_t)values[i];
		}
	}
	return 0;
}

static int counted_read(struct source *source, struct frames *frames)
{
	struct counted *counted = (struct counted *)source;

	if (counted->samples->read(counted->samples, frames))
		return -1;
	if (frames->count)
		return frames->folds ? read_counts(counted, frames->folds, frames->count) : 0;
	if (source->live)
		return 0;
	if (source_read(counted->counts, &counted->block))
		return -1;
	if (counted->block.count)
		return fail("%s has more fold counts than %s has samples", counted->counts->name,
			    source->name);
	return 0;
}

static void counted_close(struct source *source)
{
	struct counted *counted = (struct counted *)source;

	if (counted->counts)
		counted->counts->close(counted->counts);
	counted->samples->close(counted->samples);
	frames_free(&counted->block);
	free(counted);
}

struct source *source_with_counts(struct source *samples, const char *path)
{
	const struct input_settings settings = { .channels = samples->channel_count };
	struct counted *counted = allocate(1, sizeof(*counted));

	source_copy(&counted->source, samples);
	counted->source.has_folds = true;
	counted->source.read = counted_read;
	counted->source.close = counted_close;
	counted->samples = samples;
	counted->counts = source_open_file(path, &settings, NULL);
	if (counted->counts) {
		counted->source.may_block |= counted->counts->may_block;
		frames_allocate(&counted->block, counted->counts,
				BLOCK_SAMPLES / samples->channel_count, false);
	}
	return source_unless(!counted->counts, &counted->source);
}
