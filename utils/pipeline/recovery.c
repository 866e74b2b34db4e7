// SPDX-License-Identifier: MIT
#include "pipeline/recovery.h"

#include <inttypes.h>
#include <sched.h>
#include <stdlib.h>

#include "cli/signals.h"
#include "pipeline/channels.h"
#include "pipeline/delivery.h"
#include "pipeline/report.h"
#include "pipeline/warnings.h"
#include "pipeline/wide.h"

#define MAX_THREADS 64

struct run {
	const struct recovery_settings *settings;
	struct source *source;
	struct unfold_options options;
	struct output *report, *picture;
	struct plot *plot;
	struct destination destination;
	struct findings findings;
};

#define FIELD(member) .offset = offsetof(struct recovery_settings, member)

const struct option_spec recovery_options[] = {
	{ "lambda", 'l', "L",
	  "the fold threshold, half the step, in the unit of the samples, or pi; L1,L2,... gives one for each channel, where none is a partner that does not fold; auto fits it to the samples",
	  option_lambda, FIELD(lambda) },
	{ "combine", 0, NULL,
	  "channels 1 and 2, 3 and 4, ... see one input each through two thresholds; join each pair into one channel",
	  option_flag, FIELD(combine) },
	{ "threads", 'j', "N",
	  "threads to use (default: one for each core); the output is the same", option_unsigned,
	  FIELD(library.threads), 1, MAX_THREADS },
	{ 0 },
};

const struct option_spec verdict_options[] = {
	{ "report", 0, "FILE", "write lambda and the doubtful, repaired and lost samples as JSON",
	  option_text, FIELD(report_path) },
	{ "plot", 0, "FILE", "draw the folded and recovered signals as SVG, with doubt shaded",
	  option_text, FIELD(plot_path) },
	{ "strict", 0, NULL, "exit with status 3 if any sample is doubtful or lost", option_flag,
	  FIELD(strict) },
	{ 0 },
};

void recovery_settings_init(struct recovery_settings *settings)
{
	*settings = (struct recovery_settings){ 0 };
	unfold_options_init(&settings->library, sizeof(settings->library));
	settings->library.threads = 0;
}

static unsigned int available_cores(void)
{
	cpu_set_t cores;

	return sched_getaffinity(0, sizeof(cores), &cores) ? 1 : (unsigned int)CPU_COUNT(&cores);
}

static struct unfold_options library_options(const struct recovery_settings *settings)
{
	struct unfold_options options = settings->library;

	if (options.threads == 0)
		options.threads = available_cores() < MAX_THREADS ? available_cores() : MAX_THREADS;
	return options;
}

void recovery_settings_check(const struct recovery_settings *settings)
{
	struct unfold_options options = library_options(settings);

	tuning_check(&options, &settings->lambda);
	if (settings->combine && options.method != UNFOLD_METHOD_AUTO)
		usage_error("--combine goes only with --method auto");
	output_settings_check(&settings->output);
}

bool recovery_wants_codes(const struct recovery_settings *settings)
{
	return output_holds_integers(&settings->output);
}

static int check_device_folds(struct run *run)
{
	if (run->options.method != UNFOLD_METHOD_COUNTS)
		return 0;
	if (!run->source->has_folds)
		return fail("the method counts needs fold counts, and %s has none",
			    run->source->name);
	if (run->options.count_bits == 0)
		run->options.count_bits = run->source->fold_bits;
	return 0;
}

static int open_outputs(struct run *run)
{
	const struct recovery_settings *settings = run->settings;
	struct source *shape = output_shape(run->source);
	int error = destination_open(&run->destination, &settings->output, shape);

	free(shape);
	if (error)
		return -1;
	if (settings->report_path) {
		run->report = output_open(settings->report_path);
		if (!run->report)
			return -1;
	}
	if (settings->plot_path) {
		run->picture = output_open(settings->plot_path);
		if (!run->picture)
			return -1;
		run->plot = plot_new(run->source->channel_count);
	}
	run->findings.keep_lists = run->report || run->picture || run->destination.lists_findings;
	return 0;
}

/* No file gets its name before all are complete, unless the samples cannot be had again. */
static int store_results(struct run *run)
{
	struct source *source = run->source;

	if (destination_finish(&run->destination, &run->findings) ||
	    (source->live && destination_publish(&run->destination))) {
		if (source->live)
			destination_salvage(&run->destination);
		return -1;
	}
	if ((run->report && report_write(run->report, source, &run->options, &run->findings)) ||
	    (run->plot && plot_write(run->plot, run->picture, source, &run->findings)) ||
	    destination_publish(&run->destination) || (run->report && output_publish(run->report)))
		return -1;
	return run->picture ? output_publish(run->picture) : 0;
}

static enum outcome decode(struct run *run)
{
	struct delivery delivery;
	const struct job job = {
		.source = run->source,
		.options = &run->options,
		.output = &run->settings->output,
		.outlet = &delivery.outlet,
		.findings = &run->findings,
		.plot = run->plot,
		.fit = run->settings->lambda.fit,
	};
	bool wide = wide_suits(run->source);

	delivery_open(&delivery, &run->destination, !wide && job_levels_whole(&job));

	enum outcome outcome = wide ? wide_run(&job) : job_run(&job);

	if (outcome == OUTCOME_DONE && delivery_finish(&delivery))
		outcome = OUTCOME_BROKEN;
	delivery_close(&delivery);
	return outcome;
}

static int recover(struct run *run)
{
	struct source *source = run->source;
	enum outcome outcome = decode(run);

	if (outcome == OUTCOME_BROKEN && source->live)
		destination_salvage(&run->destination);
	if (outcome == OUTCOME_DONE && run->findings.frames == 0)
		return stop_requested() ? fail("stopped before the first sample") :
					  refuse_empty(source);
	run->findings.complete = outcome == OUTCOME_DONE;
	if (!run->findings.complete &&
	    (outcome == OUTCOME_BROKEN || !source->live || run->findings.frames == 0))
		return -1;
	if (store_results(run))
		return -1;
	warn_of_findings(&run->findings, source, &run->options, run->settings->output.gain);
	if (run->findings.complete)
		return 0;
	warning("the %" PRIu64 " samples before the error are kept in %s", run->findings.frames,
		output_name(run->destination.samples->file));
	return -1;
}

static enum exit_status run_steps(struct run *run)
{
	const struct recovery_settings *settings = run->settings;

	if (run->options.method != UNFOLD_METHOD_AUTO)
		separate_channels(run->source, run->options.method);
	if ((settings->combine && combine_channels(run->source)) ||
	    lambda_assign(&settings->lambda, run->source, &run->findings))
		return STATUS_USAGE;
	if (tuning_resolve(&run->options, run->source->rate, run->source->name))
		return STATUS_USAGE;
	run->findings.keep_missing = run->options.missing == UNFOLD_MISSING_KEEP;
	if (check_device_folds(run) || open_outputs(run))
		return STATUS_FAILED;
	if (run->source->live)
		signals_request_stop();
	if (recover(run))
		return STATUS_FAILED;
	return settings->strict && findings_have_doubt(&run->findings) ? STATUS_DOUBTFUL :
									 STATUS_DONE;
}

enum exit_status recovery_run(const struct recovery_settings *settings, struct source *source)
{
	struct run *run = allocate(1, sizeof(*run));

	run->settings = settings;
	run->source = source;
	run->options = library_options(settings);

	enum exit_status status = run_steps(run);

	destination_close(&run->destination);
	output_close(run->report);
	output_close(run->picture);
	free(run->plot);
	findings_free(&run->findings);
	free(run);
	return status;
}
