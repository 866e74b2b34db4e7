// SPDX-License-Identifier: MIT
#include "unfoldd/prelude.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "cli/message.h"

/* In lambdas. A signal that unwrapping cannot follow soon makes a larger step than this. */
#define SMOOTH_STEP 0.75

/* It may pass for smooth for some samples first, though hardly for this many. */
#define MARGIN 64

struct prelude {
	struct framer_config config;
	unsigned int columns;
	double lambdas[MODADC_FEED_MAX_CHANNELS]; /* by the column */
	double *samples;
	size_t heard;
	bool listening;

	struct unfold_iio_block start;
	struct framer *framer; /* NULL until it is prepared */
	bool unwrapping;
	const int32_t *frames;
	size_t made, given, checked;
	bool over; /* nothing more is to be given out */
	uint32_t doubt; /* for the first frame after those */
};

struct prelude *prelude_new(const struct framer_config *config)
{
	struct prelude *prelude = allocate(1, sizeof(*prelude));

	prelude->config = *config;
	for (unsigned int i = 0; i < config->channels; i++) {
		struct unfold_options *options = &prelude->config.options[i];

		if (!(config->mask & 1U << i))
			continue;

		/* A pair and a device's fold counts can see steps that unwrapping cannot. */
		prelude->over |= options->method != UNFOLD_METHOD_AUTO ||
				 options->partner != UNFOLD_PARTNER_NONE;
		options->method = UNFOLD_METHOD_UNWRAP;
		options->max_delay = 0;
		prelude->lambdas[prelude->columns++] = options->lambda;
	}
	prelude->samples = allocate((size_t)FRAMER_BLOCK * prelude->columns, sizeof(double));
	prelude->listening = !prelude->over;
	return prelude;
}

void prelude_free(struct prelude *prelude)
{
	if (!prelude)
		return;
	framer_free(prelude->framer);
	free(prelude->samples);
	free(prelude);
}

void prelude_listen(struct prelude *prelude, const struct unfold_iio_block *block)
{
	size_t count = MIN(block->count, FRAMER_BLOCK - prelude->heard);

	prelude->listening &= !block->after_gap;
	if (!prelude->listening)
		return;
	memcpy(prelude->samples + prelude->heard * prelude->columns, block->samples,
	       count * prelude->columns * sizeof(double));
	prelude->heard += count;
}

static size_t smooth_length(const struct prelude *prelude)
{
	size_t columns = prelude->columns, end = prelude->heard * columns, i = MIN(columns, end);

	for (; i < end; i++) {
		double lambda = prelude->lambdas[i % columns];
		double step = prelude->samples[i] - prelude->samples[i - columns];

		if (fabs(remainder(step, 2 * lambda)) > SMOOTH_STEP * lambda)
			break;
	}
	return i / columns >= MARGIN + DRIP_FRAMES ? i / columns - MARGIN : 0;
}

void prelude_prepare(struct prelude *prelude)
{
	if (prelude->over || prelude->framer)
		return;
	prelude->listening = false;
	prelude->start.samples = prelude->samples;
	prelude->start.count = smooth_length(prelude);
	prelude->framer = prelude->start.count ? framer_new(&prelude->config, NULL) : NULL;
	prelude->unwrapping = prelude->framer != NULL;
	prelude->over = !prelude->unwrapping;
	if (prelude->unwrapping)
		framer_begin(prelude->framer, &prelude->start);
}

bool prelude_is_prepared(const struct prelude *prelude)
{
	return prelude->framer != NULL;
}

static void finish_unwrapping(struct prelude *prelude)
{
	prelude->unwrapping = false;
	if (framer_complete(prelude->framer))
		return;
	framer_finish(prelude->framer);
	prelude->made = framer_ready(prelude->framer, &prelude->frames);
}

bool prelude_can_drip(const struct prelude *prelude)
{
	return !prelude->over;
}

void prelude_drip(struct prelude *prelude, struct outlet *outlet)
{
	prelude_prepare(prelude);
	if (prelude->unwrapping && !prelude->over)
		finish_unwrapping(prelude);

	size_t count = prelude->over ? 0 : MIN(prelude->made - prelude->given, DRIP_FRAMES);

	if (count)
		outlet_add(outlet, prelude->frames + prelude->given * outlet->width, count);
	prelude->given += count;
	prelude->over |= prelude->given == prelude->made;
}

/* Recovery may refine a sample, but a wrong fold count is off by two lambdas. */
static void check_frame(struct prelude *prelude, const int32_t *early, const int32_t *recovered)
{
	const struct framer_config *config = &prelude->config;

	for (unsigned int i = 0; i < config->channels; i++) {
		uint32_t doubt = MODADC_STATUS_DOUBT | MODADC_STATUS_CHANNEL_DOUBT(i);
		double error = ldexp((double)early[i] - recovered[i], (int)config->shifts[i]);

		if (!(config->mask & 1U << i) || (prelude->doubt & doubt) == doubt ||
		    fabs(error) < config->options[i].lambda)
			continue;
		prelude->doubt |= doubt;
		warning("voltage%u: recovery was too slow for the reader's timeout, so the first %zu samples were only unwrapped, and from sample %zu on they are wrong",
			i, prelude->given, prelude->checked);
	}
}

void prelude_relieve(struct prelude *prelude, struct outlet *outlet, const int32_t *frames,
		     size_t count)
{
	size_t width = outlet->width;

	/* What it gives next would follow frames that it has not made. */
	if (prelude->checked + count > prelude->given) {
		prelude->over = true;
		prelude->listening = false;
	}
	for (; count && prelude->checked < prelude->given; count--, frames += width) {
		check_frame(prelude, prelude->frames + prelude->checked * width, frames);
		prelude->checked++;
	}
	if (count) {
		outlet_add(outlet, frames, count)[width - 1] |= (int32_t)prelude->doubt;
		prelude->doubt = 0;
	}
}
