// SPDX-License-Identifier: MIT
#include "pipeline/phase.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "formats/format.h"

#define BLOCK_SAMPLES 32768

struct phase {
	struct source source;
	struct source *iq;
	struct frames block;
	double values[BLOCK_SAMPLES];
};

static int read_phase(struct source *source, struct frames *frames)
{
	struct phase *phase = (struct phase *)source;
	struct frames *block = &phase->block;
	size_t most = BLOCK_SAMPLES / phase->iq->channel_count;
	double *angles = frames->samples;

	block->capacity = frames->capacity < most ? frames->capacity : most;
	if (source_read(phase->iq, block))
		return -1;
	samples_to_doubles(phase->values, block->samples, phase->iq->format, 0, 1,
			   block->count * phase->iq->channel_count);
	for (size_t n = 0; n < block->count * source->channel_count; n++) {
		double i = phase->values[2 * n], q = phase->values[2 * n + 1];

		/* An infinity has an angle, but it is as bad a sample here as anywhere. */
		angles[n] = isinf(i) || isinf(q) ? INFINITY : atan2(q, i);
	}
	frames->count = block->count;
	frames->after_gap = block->after_gap;
	frames->lost = block->lost;
	return 0;
}

static void close_phase(struct source *source)
{
	struct phase *phase = (struct phase *)source;

	phase->iq->close(phase->iq);
	frames_free(&phase->block);
	free(phase);
}

struct source *source_of_phase(struct source *iq)
{
	if (iq->channel_count % 2)
		return source_unless(
			fail("--phase needs complex samples, or I and Q as channels 1 and 2, but %s has %u real channel%s; if they are angles already, give --lambda pi instead",
			     iq->name, iq->channel_count, iq->channel_count == 1 ? "" : "s"),
			iq);
	if (!iq->is_complex)
		note("%s is not complex, so its channels are taken for I and Q in turn", iq->name);

	struct phase *phase = allocate(1, sizeof(*phase));
	struct source *source = &phase->source;

	source_copy(source, iq);
	source->format = UNFOLD_FORMAT_F64;
	source->channel_count = iq->channel_count / 2;
	source->is_complex = false;
	source->read = read_phase;
	source->close = close_phase;
	for (unsigned int i = 0; i < source->channel_count; i++) {
		struct channel *channel = &source->channels[i];

		*channel = (struct channel){ .name = "phase", .unit = "rad", .lambda = M_PI };
		if (source->channel_count > 1)
			snprintf(channel->name, sizeof(channel->name), "phase %u", i + 1);
	}
	phase->iq = iq;
	frames_allocate(&phase->block, iq, BLOCK_SAMPLES / iq->channel_count, false);
	return source;
}
