// SPDX-License-Identifier: MIT
#include "pipeline/calibration.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/signals.h"
#include "io/escape.h"
#include "pipeline/fitting.h"
#include "pipeline/pair_calibration.h"

#define CALIBRATION_VERSION 1

#define FIELD(member) .offset = offsetof(struct calibration_settings, member)

const struct option_spec calibration_options[] = {
	{ "volts-per-unit", 0, "V",
	  "what a sample of 1 is in volts, for the device-tree lines (default 1)", option_real,
	  FIELD(volts_per_unit), 1e-15, 1e15 },
	{ "combine", 0, NULL, "measure channels 1 and 2, 3 and 4, ... as pairs on one input each",
	  option_flag, FIELD(combine) },
	{ "plain-partner", 0, NULL, "the same, where the second of each pair does not fold",
	  option_flag, FIELD(plain_partner) },
	{ "json", 0, NULL, "print the result as JSON", option_flag, FIELD(json) },
	{ 0 },
};

static const char *const fit_names[] = {
	[UNFOLD_FIT_FOUND] = "found",
	[UNFOLD_FIT_NO_FOLDS] = "no-folds",
	[UNFOLD_FIT_UNCLEAR] = "unclear",
};

static void print_json(struct output *output, const struct source *source,
		       const struct unfold_calibration *fits)
{
	char label[64];

	output_printf(output, "{\n  \"version\": %d,\n  \"channels\": [", CALIBRATION_VERSION);
	for (unsigned int i = 0; i < source->channel_count; i++) {
		output_printf(output, "%s\n    {\"name\": ", i ? "," : "");
		write_json_string(output, channel_label(source, i, label));
		output_printf(output, ", \"unit\": ");
		write_json_string(output, source->channels[i].unit);
		output_printf(output, ", \"fit\": \"%s\", \"step\": ", fit_names[fits[i].fit]);
		write_json_known(output, fits[i].step);
		output_printf(output, ", \"lambda\": ");
		write_json_known(output, fits[i].step / 2);
		output_printf(
			output,
			", \"step_error\": %.3g, \"offset\": %.9g, \"noise\": %.6g, \"folds\": %zu, \"settling\": %.3g}",
			fits[i].step_error, fits[i].offset, fits[i].noise, fits[i].folds,
			fits[i].settling);
	}
	output_printf(output, "\n  ]\n}\n");
}

static void print_channel(struct output *output, const struct source *source, unsigned int index,
			  const struct unfold_calibration *fit)
{
	const char *unit = source->channels[index].unit, *space = *unit ? " " : "";
	char label[64];

	output_printf(output, "%s:\n", channel_label(source, index, label));
	if (fit->fit == UNFOLD_FIT_FOUND) {
		output_printf(output, "  step    %.6g%s%s (", fit->step, space, unit);
		if (fit->step_error == 0)
			output_printf(output, "exact: integers that overflowed");
		else
			output_printf(output, "+-%.2g", fit->step_error);
		output_printf(output, ", from %zu folds)\n", fit->folds);
		output_printf(output, "  lambda  %.6g%s%s\n", fit->step / 2, space, unit);
	} else {
		output_printf(output, "  step    unknown: %s\n",
			      fit->fit == UNFOLD_FIT_NO_FOLDS ?
				      "the signal never folds" :
				      "the signal is too fast or too noisy");
	}
	output_printf(output, "  offset  %.6g%s%s\n", fit->offset, space, unit);
	output_printf(output, "  noise   %.3g%s%s rms\n", fit->noise, space, unit);
	if (fit->settling == 0)
		return;
	output_printf(output, "  settles in %.3g samples", fit->settling);
	if (source->rate != 0)
		output_printf(output, " (%.3g s)", fit->settling / source->rate);
	output_printf(output, "\n");
}

/* A device names its channels voltageN. */
unsigned int calibration_device_channel(const struct source *source, unsigned int index)
{
	const char *name = source->channels[index].name;

	if (strncmp(name, "voltage", 7) == 0 && name[7] >= '0' && name[7] <= '9' && !name[8])
		return (unsigned int)(name[7] - '0');
	return index;
}

/* 0 if there is none, or if it cannot be a voltage. */
static double microvolts(const struct unfold_calibration *fit, double volts_per_unit)
{
	double lambda = rint(1e6 * volts_per_unit * fit->step / 2);

	return lambda <= INT32_MAX ? lambda : 0;
}

static void print_device_tree(struct output *output, const struct source *source,
			      const struct unfold_calibration *fits, double volts_per_unit)
{
	unsigned int known = 0;

	for (unsigned int i = 0; i < source->channel_count; i++) {
		if (microvolts(&fits[i], volts_per_unit) == 0)
			continue;
		if (known++ == 0)
			output_printf(output,
				      "\nDevice tree, to add to a modadc chip's channels:\n");
		output_printf(
			output,
			"\tchannel@%x {\n\t\tunfold,measured-lambda-microvolt = <%.0f>;\n\t};\n",
			calibration_device_channel(source, i),
			microvolts(&fits[i], volts_per_unit));
	}

	/* The front end's property lists every channel. */
	if (known < source->channel_count)
		return;
	output_printf(output, "\nDevice tree, for the front end of a folding circuit:\n");
	for (unsigned int i = 0; i < source->channel_count; i++)
		output_printf(output, "%s<%.0f>", i ? ", " : "\tunfold,lambda-microvolt = ",
			      microvolts(&fits[i], volts_per_unit));
	output_printf(output, ";\n");
}

static int print_result(const struct calibration_settings *settings, const struct source *source,
			const struct unfold_calibration *fits, bool any_found)
{
	struct output *output = output_open("-");
	bool scaled = settings->volts_per_unit != 0;

	if (!output)
		return -1;
	if (settings->json)
		print_json(output, source, fits);
	for (unsigned int i = 0; !settings->json && i < source->channel_count; i++)
		print_channel(output, source, i, &fits[i]);
	if (!settings->json && any_found)
		print_device_tree(output, source, fits, scaled ? settings->volts_per_unit : 1);

	int error = output_flush(output);

	output_close(output);
	if (!settings->json && any_found && !scaled && strcmp(source->channels[0].unit, "V") != 0)
		note("the device-tree lines take the samples for volts; if they are not, give --volts-per-unit");
	return error;
}

static enum exit_status fit_and_print(const struct calibration_settings *settings,
				      struct source *source, struct unfold_calibration *fits)
{
	bool any_found = false;

	if (fit_source(source, FIT_ALL, settings->keep_missing, fits))
		return STATUS_FAILED;
	for (unsigned int i = 0; i < source->channel_count; i++)
		any_found |= fits[i].fit == UNFOLD_FIT_FOUND;
	if (print_result(settings, source, fits, any_found))
		return STATUS_FAILED;
	if (any_found)
		return STATUS_DONE;
	print_error(
		"%s: no fold step found; calibrate with a slow, clean signal of several times lambda",
		source->name);
	return STATUS_FAILED;
}

enum exit_status calibration_run(const struct calibration_settings *settings, struct source *source)
{
	if (source->live)
		signals_request_stop();
	if (settings->combine || settings->plain_partner)
		return pair_calibration_run(settings, source);

	struct unfold_calibration *fits = allocate(source->channel_count, sizeof(*fits));
	enum exit_status status = fit_and_print(settings, source, fits);

	free(fits);
	return status;
}
