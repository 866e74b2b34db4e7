// SPDX-License-Identifier: MIT
#include "pipeline/windows.h"

#include <math.h>
#include <stdlib.h>

#include <unfold-calibrate.h>

#include "cli/message.h"

/* Of all channels together. */
#define MOST_SAMPLES (1 << 20)
#define LEAST_FRAMES 2048
#define BLOCK_FRAMES 1024
#define BRIEF_SECONDS 10

void windows_open(struct windows *windows, struct source *source, bool keep_missing, bool brief)
{
	double capacity = fmin(UNFOLD_CALIBRATE_SAMPLES,
			       fmax((double)MOST_SAMPLES / source->channel_count, LEAST_FRAMES));

	if (brief && source->rate != 0)
		capacity = fmin(capacity, fmax(BRIEF_SECONDS * source->rate, BLOCK_FRAMES));
	*windows = (struct windows){ .source = source,
				     .keep_missing = keep_missing,
				     .capacity = (size_t)capacity };
	windows->samples = allocate(windows->capacity * source->channel_count, sizeof(double));
	frames_allocate(&windows->block, source, BLOCK_FRAMES, false);
}

void windows_close(struct windows *windows)
{
	progress_clear();
	frames_free(&windows->block);
	free(windows->samples);
}

int windows_fill(struct windows *windows)
{
	struct source *source = windows->source;
	struct frames *block = &windows->block;

	for (; windows->filled < windows->capacity; windows->filled += block->count) {
		size_t room = windows->capacity - windows->filled;

		block->capacity = room < BLOCK_FRAMES ? room : BLOCK_FRAMES;
		if (source_read(source, block))
			return -1;
		if (block->count == 0)
			return windows->frames_read ? 0 : refuse_empty(source);
		for (unsigned int channel = 0; channel < source->channel_count; channel++) {
			double *to = windows_channel(windows, channel) + windows->filled;

			samples_to_doubles(to, block->samples, source->format, channel,
					   source->channel_count, block->count);
			for (size_t i = 0; i < block->count; i++) {
				if (isnan(to[i]) ? !windows->keep_missing : isinf(to[i]))
					return refuse_sample(source, channel,
							     windows->frames_read + i, to[i]);
			}
		}
		windows->frames_read += block->count;
		progress_show(source->name, windows->frames_read, source->length);
	}
	return 1;
}
