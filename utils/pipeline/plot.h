/* SPDX-License-Identifier: MIT */
/* The SVG picture of a run. Its memory and its size do not grow with the number of samples. */
#ifndef PIPELINE_PLOT_H
#define PIPELINE_PLOT_H

#include "io/output.h"
#include "pipeline/findings.h"

#define ENVELOPE_BINS 2048

/* Later channels of a source are not drawn. */
#define PLOT_CHANNELS 64

/* The range of a signal in each of up to ENVELOPE_BINS bins. Full bins merge in pairs. */
struct envelope {
	float low[ENVELOPE_BINS], high[ENVELOPE_BINS];
	unsigned int shift; /* a bin has 2^shift samples */
	uint64_t count;
};

struct trace {
	struct envelope folded, recovered;
};

/* Takes samples as samples_to_doubles() does. */
void envelope_add(struct envelope *envelope, const void *samples, enum unfold_format format,
		  size_t first, size_t stride, size_t count);

struct plot;

/* Release it with free(). */
struct plot *plot_new(unsigned int channels);
void plot_clear(struct plot *plot);

/* NULL for a channel that is not drawn. */
struct trace *plot_trace(struct plot *plot, unsigned int channel);

int plot_write(const struct plot *plot, struct output *output, const struct source *source,
	       struct findings *findings);

#endif
