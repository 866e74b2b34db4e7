// SPDX-License-Identifier: MIT
/* unfold design: chooses the two thresholds of a pair. */
#include <math.h>

#include <unfold-pair.h>

#include "cli/options.h"
#include "commands/commands.h"
#include "io/output.h"

#define DESIGN_VERSION 1

/* Rounding to microvolts may move the ratio by this share of what the pair tolerates. */
#define ROUNDING_SHARE 0.5

struct settings {
	struct unfold_pair_design design;
	bool json;
};

static const struct command_help help = {
	"design",
	"--peak V --noise V --bits B [OPTION...]",
	"Chooses the lowest two thresholds with which a pair of modulo ADCs on one input\n"
	"recovers any signal up to the peak. Prints them with the guaranteed range, the\n"
	"error rate to expect and the device-tree lines.",
	"  unfold design --peak 10 --noise 100e-6 --bits 12\n"
	"  unfold design --peak 10 --noise 20e-6 --bits 16 --least-lambda 0.25",
};

#define FIELD(member) .offset = offsetof(struct settings, member)

static const struct option_spec options[] = {
	{ "peak", 0, "V", "the largest input, in volts", option_real, FIELD(design.peak), 1e-9,
	  1e9 },
	{ "noise", 0, "V", "the rms noise that each channel adds, in volts", option_real,
	  FIELD(design.noise), 0, 1e9 },
	{ "bits", 0, "B", "the bits of each converter, over its own +-lambda", option_unsigned,
	  FIELD(design.bits), 2, 32 },
	{ "errors", 0, "RATE", "the most wrong fold counts a sample (default 1e-9)", option_real,
	  FIELD(design.most_errors), 1e-300, 1 },
	{ "least-lambda", 0, "V", "the lowest threshold that the circuit allows, in volts",
	  option_real, FIELD(design.least_lambda), 0, 1e9 },
	{ "json", 0, NULL, "print the result as JSON", option_flag, FIELD(json) },
	{ 0 },
};

static void print_json(struct output *output, const struct unfold_pair_design *design)
{
	output_printf(
		output,
		"{\"version\": %d, \"lambda\": %.17g, \"partner_lambda\": %.17g, \"range\": %.9g, \"error_rate\": %.3g, \"output_noise\": %.6g, \"tolerance\": %.3g}\n",
		DESIGN_VERSION, design->lambda, design->partner_lambda, design->range,
		design->error_rate, design->output_noise, design->tolerance);
}

static void print_text(struct output *output, const struct unfold_pair_design *design)
{
	double divisions = rint(design->lambda / (design->lambda - design->partner_lambda));

	output_printf(output, "thresholds    %.9g V and %.9g V (%.0f to %.0f)\n", design->lambda,
		      design->partner_lambda, divisions, divisions - 1);
	output_printf(output, "range         +-%.6g V, for any signal\n", design->range);
	if (design->error_rate < 1e-30)
		output_printf(output, "error rate    below 1e-30 a sample\n");
	else
		output_printf(output, "error rate    %.2g a sample\n", design->error_rate);
	output_printf(output, "output noise  %.3g V rms, %.1f dB below a sine at the peak\n",
		      design->output_noise,
		      20 * log10(design->peak / M_SQRT2 / design->output_noise));
	output_printf(output,
		      "matching      calibrate, unless thresholds and gains hold to %.2g ppm\n",
		      1e6 * design->tolerance);
	output_printf(output, "recover with  --combine --lambda %.9g,%.9g --peak %.9g\n",
		      design->lambda, design->partner_lambda, design->peak);
}

static void print_device_tree(struct output *output, const struct unfold_pair_design *design)
{
	double first = rint(1e6 * design->lambda), second = rint(1e6 * design->partner_lambda);

	if (first > INT32_MAX ||
	    fabs(second / first * design->lambda / design->partner_lambda - 1) >
		    ROUNDING_SHARE * design->tolerance ||
	    second < 1) {
		note("a device tree holds whole microvolts up to 2147 V, which cannot express these thresholds");
		return;
	}
	output_printf(
		output,
		"\nDevice tree, for a modadc chip:\n"
		"\tchannel@0 {\n\t\treg = <0>;\n\t\tunfold,lambda-microvolt = <%.0f>;\n\t};\n"
		"\tchannel@1 {\n\t\treg = <1>;\n\t\tunfold,lambda-microvolt = <%.0f>;\n"
		"\t\tunfold,shares-input-with = <0>;\n\t};\n"
		"\nDevice tree, for the front end of a folding circuit:\n"
		"\tunfold,lambda-microvolt = <%.0f>, <%.0f>;\n\tunfold,shared-inputs = <0 1>;\n",
		first, second, first, second);
}

enum exit_status command_design(int argc, char **argv)
{
	struct settings settings = { .design = { .size = sizeof(settings.design), .noise = NAN } };
	const struct option_group groups[] = { { "Needs", options, &settings }, { 0 } };
	struct unfold_pair_design *design = &settings.design;

	if (options_parse(argc, argv, &help, groups) != argc)
		usage_error("design takes options only");
	if (design->peak == 0 || isnan(design->noise) || design->bits == 0)
		usage_error("give --peak, --noise and --bits");
	if (unfold_design_pair(design)) {
		print_error("no pair folds a peak of %g V at that error rate; %s", design->peak,
			    design->least_lambda >= design->peak ?
				    "the lowest threshold holds it without folding" :
				    "it needs less noise or more bits");
		return STATUS_FAILED;
	}

	struct output *output = output_open("-");

	if (!output)
		return STATUS_FAILED;
	if (settings.json) {
		print_json(output, design);
	} else {
		print_text(output, design);
		print_device_tree(output, design);
	}

	int error = output_flush(output);

	output_close(output);
	return error ? STATUS_FAILED : STATUS_DONE;
}
