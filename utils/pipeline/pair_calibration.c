// SPDX-License-Identifier: MIT
#include "pipeline/pair_calibration.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "io/escape.h"
#include "pipeline/channels.h"
#include "pipeline/pairing.h"

#define PAIR_CALIBRATION_VERSION 1

static void print_json(struct output *output, const struct source *source, unsigned int index,
		       const struct unfold_pair_calibration *fit)
{
	const struct unfold_advice *advice = unfold_pair_advice(fit->fit);
	char label[64];

	output_printf(output, "\n    {\"name\": ");
	write_json_string(output, channel_label(source, index, label));
	output_printf(output, ", \"partner\": ");
	write_json_string(output, channel_label(source, index + 1, label));
	output_printf(output, ", \"unit\": ");
	write_json_string(output, source->channels[index].unit);
	output_printf(output, ", \"fit\": \"%s\"", advice ? advice->name : "found");
	if (!advice) {
		output_printf(output, ", \"lambda\": %.9g, \"partner_lambda\": ", fit->lambda);
		write_json_known(output, fit->partner_lambda);
		output_printf(
			output,
			", \"gain\": %.9g, \"offset\": %.9g, \"skew\": %.6g, \"noise\": %.6g, \"range\": ",
			fit->partner_gain, fit->partner_offset, fit->partner_skew, fit->noise);
		write_json_known(output, isinf(fit->range) ? 0 : fit->range);
		output_printf(output, ", \"folds\": %zu", fit->folds);
	}
	output_printf(output, "}");
}

static void print_value(struct output *output, const char *name, double value, const char *unit,
			const char *remark)
{
	output_printf(output, "  %-15s %.6g%s%s%s\n", name, value, *unit ? " " : "", unit, remark);
}

static void print_text(struct output *output, const struct source *source, unsigned int index,
		       const struct unfold_pair_calibration *fit)
{
	const char *unit = source->channels[index].unit,
		   *its_unit = source->channels[index + 1].unit;
	char label[64], other[64];

	output_printf(output, "%s, with %s:\n", channel_label(source, index, label),
		      channel_label(source, index + 1, other));
	print_value(output, "lambda", fit->lambda, unit, "");
	if (fit->partner == UNFOLD_PARTNER_FOLDING)
		print_value(output, "partner lambda", fit->partner_lambda, its_unit, "");
	print_value(output, "partner gain", fit->partner_gain, "", "");
	print_value(output, "partner offset", fit->partner_offset, its_unit, "");
	print_value(output, "partner skew", fit->partner_skew, "samples", " later");
	print_value(output, "noise", fit->noise, unit, " rms between the two");
	if (isfinite(fit->range))
		print_value(output, "range", fit->range, unit, " peak, for any signal");
	output_printf(output, "  from %zu folds\n", fit->folds);
}

static void print_device_tree(struct output *output, const struct source *source,
			      unsigned int index, const struct unfold_pair_calibration *fit,
			      double volts_per_unit)
{
	double first = rint(1e6 * volts_per_unit * fit->lambda);
	double second = rint(1e6 * volts_per_unit * fit->partner_lambda);

	if (first < 1 || fmax(first, second) > INT32_MAX)
		return;
	output_printf(
		output,
		"\nDevice tree, for the front end of a folding circuit:\n"
		"\tunfold,lambda-microvolt = <%.0f>, <%.0f>;\n\tunfold,shared-inputs = <0 1>;\n",
		first, second);
	if (second == 0)
		return;

	unsigned int channel = calibration_device_channel(source, index);

	output_printf(output,
		      "\nDevice tree, to add to a modadc chip's channels:\n"
		      "\tchannel@%x {\n\t\tunfold,measured-lambda-microvolt = <%.0f>;\n\t};\n"
		      "\tchannel@%x {\n\t\tunfold,measured-lambda-microvolt = <%.0f>;\n"
		      "\t\tunfold,shares-input-with = <%u>;\n\t};\n",
		      channel, first, calibration_device_channel(source, index + 1), second,
		      channel);
}

/* Returns how many pairs were found, or -1. */
static int print_pairs(const struct calibration_settings *settings, const struct source *source,
		       const struct unfold_pair_calibration *fits)
{
	struct output *output = output_open("-");
	double volts_per_unit = settings->volts_per_unit != 0 ? settings->volts_per_unit : 1;
	int pairs = 0, found = 0;

	if (!output)
		return -1;
	if (settings->json)
		output_printf(output, "{\n  \"version\": %d,\n  \"pairs\": [",
			      PAIR_CALIBRATION_VERSION);
	for (unsigned int i = 0; i < source->channel_count; i++) {
		if (fits[i].partner == UNFOLD_PARTNER_NONE)
			continue;
		if (settings->json) {
			output_printf(output, "%s", pairs++ ? "," : "");
			print_json(output, source, i, &fits[i]);
		} else if (fits[i].fit == UNFOLD_PAIR_FOUND) {
			output_printf(output, "%s", found ? "\n" : "");
			print_text(output, source, i, &fits[i]);
			print_device_tree(output, source, i, &fits[i], volts_per_unit);
		}
		found += fits[i].fit == UNFOLD_PAIR_FOUND;
	}
	if (settings->json)
		output_printf(output, "\n  ]\n}\n");

	int error = output_flush(output);

	output_close(output);
	return error ? -1 : found;
}

enum exit_status pair_calibration_run(const struct calibration_settings *settings,
				      struct source *source)
{
	if (combine_channels(source))
		return STATUS_FAILED;

	struct unfold_pair_calibration *fits = allocate(source->channel_count, sizeof(*fits));
	char subject[SUBJECT_SIZE];

	for (unsigned int i = 1; i < source->channel_count; i++) {
		if (source->channels[i].is_partner)
			fits[i - 1].partner = settings->plain_partner ? UNFOLD_PARTNER_PLAIN :
									UNFOLD_PARTNER_FOLDING;
	}

	int found = pairing_measure(source, settings->keep_missing, fits) ?
			    -1 :
			    print_pairs(settings, source, fits);

	for (unsigned int i = 0; found >= 0 && i < source->channel_count; i++) {
		const struct unfold_advice *advice = unfold_pair_advice(fits[i].fit);

		if (fits[i].partner != UNFOLD_PARTNER_NONE && advice)
			(found ? warning : print_error)("%s: no pair found: %s; %s",
							channel_subject(source, i, subject),
							advice->reason, advice->remedy);
	}
	free(fits);
	if (found > 0 && !settings->json && settings->volts_per_unit == 0 &&
	    strcmp(source->channels[0].unit, "V") != 0)
		note("the device-tree lines take the samples for volts; if they are not, give --volts-per-unit");
	return found > 0 ? STATUS_DONE : STATUS_FAILED;
}
