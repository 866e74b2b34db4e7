// SPDX-License-Identifier: MIT
#include "commands/splitter.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/message.h"

/* Samples on each side of an interpolated one. */
#define REACH 16
#define BLOCK_FRAMES 256

struct splitter {
	struct source source;
	struct source *original;
	double taps[2 * REACH + 1];
	struct frames block;
	uint64_t frames_read;

	/* Frames of one segment. The one at next is the next to give. */
	double *held;
	size_t next, filled;
	bool ended; /* the segment has no more; block then holds the start of the next, if any */
	bool after_gap;
};

/* A sinc under a Blackman window: flat to 0.1% up to 0.8 of the Nyquist frequency. */
static void design_taps(double *taps, double skew)
{
	double sum = 0;

	for (int i = -REACH; i <= REACH; i++) {
		double x = M_PI * (i - skew), angle = x / (REACH + 1);
		double sinc = skew == rint(skew) ? x == 0 : sin(x) / x;

		taps[i + REACH] = sinc * (0.42 + 0.5 * cos(angle) + 0.08 * cos(2 * angle));
		sum += taps[i + REACH];
	}
	for (int i = 0; i <= 2 * REACH; i++)
		taps[i] /= sum;
}

static int append_block(struct splitter *splitter)
{
	const struct source *original = splitter->original;
	size_t channels = original->channel_count, count = splitter->block.count * channels;
	double *to = splitter->held + splitter->filled * channels;

	samples_to_doubles(to, splitter->block.samples, original->format, 0, 1, count);
	for (size_t i = 0; i < count; i++) {
		if (!isfinite(to[i]))
			return refuse_sample(original, (unsigned int)(i % channels),
					     splitter->frames_read + i / channels, to[i]);
	}
	splitter->filled += splitter->block.count;
	splitter->frames_read += splitter->block.count;
	return 0;
}

static int refill(struct splitter *splitter)
{
	size_t channels = splitter->original->channel_count;
	size_t dropped = splitter->next > REACH ? splitter->next - REACH : 0;

	if (splitter->ended) {
		splitter->next = splitter->filled = 0;
		splitter->ended = false;
		splitter->after_gap = true;
		return append_block(splitter);
	}
	splitter->next -= dropped;
	splitter->filled -= dropped;
	memmove(splitter->held, splitter->held + dropped * channels,
		splitter->filled * channels * sizeof(double));
	if (source_read(splitter->original, &splitter->block))
		return -1;
	splitter->ended = splitter->block.count == 0 || splitter->block.after_gap;
	return splitter->ended ? 0 : append_block(splitter);
}

/* Beyond the ends of a segment the signal is mirrored through its last value, to keep its slope. */
static double held_at(const struct splitter *splitter, ptrdiff_t frame, size_t channel)
{
	ptrdiff_t last = (ptrdiff_t)splitter->filled - 1;
	ptrdiff_t end = frame < 0 ? 0 : frame > last ? last : frame, image = 2 * end - frame;
	const double *held = splitter->held + channel;
	ptrdiff_t stride = splitter->original->channel_count;

	if (image < 0 || image > last)
		image = end;
	return 2 * held[end * stride] - held[image * stride];
}

static int splitter_read(struct source *source, struct frames *frames)
{
	struct splitter *splitter = (struct splitter *)source;
	size_t channels = splitter->original->channel_count;
	double *to = frames->samples;

	while (splitter->next + (splitter->ended ? 0 : REACH) >= splitter->filled) {
		if (splitter->ended && splitter->block.count == 0)
			return 0;
		if (refill(splitter))
			return -1;
	}
	frames->after_gap = splitter->after_gap;
	frames->lost = splitter->after_gap ? splitter->block.lost : 0;
	splitter->after_gap = false;
	for (; frames->count < frames->capacity &&
	       splitter->next + (splitter->ended ? 0 : REACH) < splitter->filled;
	     frames->count++, splitter->next++) {
		for (size_t channel = 0; channel < channels; channel++) {
			double sum = 0;

			for (ptrdiff_t i = -REACH; i <= REACH; i++)
				sum += splitter->taps[i + REACH] *
				       held_at(splitter, (ptrdiff_t)splitter->next + i, channel);
			*to++ = splitter->held[splitter->next * channels + channel];
			*to++ = sum;
		}
	}
	return 0;
}

static void splitter_close(struct source *source)
{
	struct splitter *splitter = (struct splitter *)source;

	frames_free(&splitter->block);
	free(splitter->held);
	free(splitter);
}

struct source *splitter_new(struct source *original, double skew)
{
	struct splitter *splitter = allocate(1, sizeof(*splitter));
	struct source *source = &splitter->source;

	source_copy(source, original);
	source->read = splitter_read;
	source->close = splitter_close;
	source->format = UNFOLD_FORMAT_F64;
	source->is_complex = false;
	source->channel_count *= 2;
	for (unsigned int i = 0; i < source->channel_count; i++) {
		struct channel *channel = &source->channels[i];
		const char *name = original->channels[i / 2].name;

		*channel = original->channels[i / 2];
		channel->is_partner = false;
		if (i % 2 && *name && strlen(name) + sizeof(" partner") <= sizeof(channel->name))
			memcpy(channel->name + strlen(name), " partner", sizeof(" partner"));
	}
	splitter->original = original;
	design_taps(splitter->taps, skew);
	frames_allocate(&splitter->block, original, BLOCK_FRAMES, false);
	splitter->held = allocate((size_t)(BLOCK_FRAMES + 2 * REACH) * original->channel_count,
				  sizeof(double));
	return source;
}
