/* SPDX-License-Identifier: MIT */
/* The recovery of one source into one outlet. */
#ifndef PIPELINE_JOB_H
#define PIPELINE_JOB_H

#include "core/pool.h"
#include "pipeline/destination.h"
#include "pipeline/outlet.h"
#include "pipeline/plot.h"

enum outcome {
	OUTCOME_DONE,
	OUTCOME_SOURCE_FAILED, /* if it is live, everything before is recovered and written */
	OUTCOME_BROKEN,
};

struct job {
	struct source *source;
	const struct unfold_options *options; /* but for lambda and the partner */
	const struct output_settings *output;
	struct outlet *outlet;
	struct findings *findings; /* give each channel's lambda and partner, and take the rest */
	struct plot *plot; /* may be NULL */
	bool fit; /* lambda is yet to be fitted */
	bool again; /* this is the second pass, and the input has been judged */
};

/* Whether zero mean is that of the whole source, so that the outlet may be restarted. */
bool job_levels_whole(const struct job *job);

/*
 * Fits lambda if need be, and decodes. If the mean of a whole file then calls for another level,
 * it decodes again with that.
 */
enum outcome job_run(const struct job *job);

/* As pool_new(), but it makes do with one thread, and says so if even that fails. */
struct pool *job_pool(unsigned int threads, size_t slots, job_fn run, void *context);

#endif
