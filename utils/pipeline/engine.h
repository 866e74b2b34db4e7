/* SPDX-License-Identifier: MIT */
/* Moves blocks from a source through one track for each channel into a destination. */
#ifndef PIPELINE_ENGINE_H
#define PIPELINE_ENGINE_H

#include "pipeline/destination.h"
#include "pipeline/plot.h"

enum outcome {
	OUTCOME_DONE,
	OUTCOME_SOURCE_FAILED, /* everything before the failure is recovered and written */
	OUTCOME_BROKEN, /* a track or the destination failed */
};

/* The findings give each channel's lambda, and take the rest. plot may be NULL. */
enum outcome engine_run(struct source *source, const struct unfold_options *options,
			struct destination *destination, struct findings *findings,
			struct plot *plot);

#endif
