// SPDX-License-Identifier: MIT
#include "pipeline/job.h"

#include "pipeline/channels.h"
#include "pipeline/engine.h"
#include "pipeline/lambda.h"
#include "pipeline/pairing.h"
#include "pipeline/relay.h"

bool job_levels_whole(const struct job *job)
{
	return job->source->rewind && job->options->offset == UNFOLD_OFFSET_ZERO_MEAN;
}

static int check_resolution(const struct job *job)
{
	for (unsigned int i = 0; i < job->source->channel_count; i++) {
		double lambda = job->findings->channels[i].lambda;

		if (lambda != 0 && !job->source->channels[i].is_partner &&
		    destination_check_resolution(job->output, lambda))
			return -1;
	}
	return 0;
}

static enum outcome decode(const struct job *job)
{
	enum outcome outcome = relay_suits(job) ? relay_run(job) : engine_run(job);

	progress_clear();
	return findings_failed(job->findings) ? OUTCOME_BROKEN : outcome;
}

/* Whether a channel that has no partner to be fitted with still lacks its lambda. */
static bool lacks_lambda(const struct job *job)
{
	for (unsigned int i = 0; job->fit && i < job->findings->channel_count; i++) {
		const struct channel_findings *channel = &job->findings->channels[i];

		if (!channel->is_partner && channel->partner.kind == UNFOLD_PARTNER_NONE)
			return true;
	}
	return false;
}

/* Each fit gives a source that starts at the first frame again. */
static enum outcome first_pass(const struct job *job)
{
	bool with_folds = job->options->method == UNFOLD_METHOD_COUNTS;
	struct source *paired = job->source;
	struct job fitted = *job;

	if (pairing_needed(job->findings, job->fit))
		paired = pairing_fit(job->source, job->findings, job->fit, with_folds);
	fitted.source = paired && lacks_lambda(job) ?
				lambda_fit(paired, job->findings, with_folds) :
				paired;

	enum outcome outcome =
		!fitted.source || check_resolution(job) ? OUTCOME_BROKEN : decode(&fitted);

	if (fitted.source && fitted.source != paired)
		fitted.source->close(fitted.source);
	if (paired && paired != job->source)
		paired->close(paired);
	return outcome;
}

/* Adding the steps to what was written would round twice, and could not undo a forced peak. */
static enum outcome second_pass(const struct job *job)
{
	struct job again = *job;
	bool was_muted = message_mute(true);
	enum outcome outcome = OUTCOME_BROKEN;

	again.again = true;
	findings_restart(job->findings);
	if (job->plot)
		plot_clear(job->plot);
	if (job->source->rewind(job->source) == 0 && job->outlet->restart(job->outlet) == 0)
		outcome = decode(&again);
	message_mute(was_muted);
	return outcome;
}

enum outcome job_run(const struct job *job)
{
	enum outcome outcome = first_pass(job);
	bool final = !job->outlet->spoiled;

	if (outcome != OUTCOME_DONE || !job_levels_whole(job))
		return outcome;
	for (unsigned int i = 0; i < job->source->channel_count; i++) {
		struct channel_findings *channel = &job->findings->channels[i];

		channel->level_steps = channel->tally.level_correction;
		final &= channel->level_steps == 0;
	}
	return final ? outcome : second_pass(job);
}

struct pool *job_pool(unsigned int threads, size_t slots, job_fn run, void *context)
{
	struct pool *pool = pool_new(threads, slots, run, context);

	if (!pool)
		pool = pool_new(1, slots, run, context);
	if (!pool)
		print_error("out of memory");
	return pool;
}
