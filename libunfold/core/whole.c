// SPDX-License-Identifier: MIT
/* One call for a whole record. */
#include <errno.h>

#include "core/options.h"
#include "core/stream.h"

static int run(const struct unfold_options *options, struct unfold_block *block,
	       struct unfold_summary *summary)
{
	struct unfold *stream = NULL;
	int error = unfold_new(options, &stream);

	if (!error)
		error = unfold_process(stream, block);
	if (!error)
		error = unfold_summarize(stream, summary);
	unfold_delete(stream);
	return error;
}

int unfold_recover(const struct unfold_options *options, struct unfold_block *block,
		   struct unfold_summary *summary)
{
	struct unfold_summary unwanted = { .size = sizeof(unwanted) };

	if (unfold_options_check(options) || !block || block->size < OLDEST_BLOCK_SIZE ||
	    block->out_capacity < block->in_count)
		return -EINVAL;
	if (!summary)
		summary = &unwanted;
	block->boundary = UNFOLD_BOUNDARY_END;

	/* The level can change which samples are doubtful, so spans wait until it is known. */
	struct unfold_options trial = options_complete(options);

	trial.on_span = NULL;

	int error = run(&trial, block, summary);

	if (error || (!summary->level_correction && !options->on_span))
		return error;
	trial.on_span = options->on_span;
	trial.level_steps += summary->level_correction;
	return run(&trial, block, summary);
}
