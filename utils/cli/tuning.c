// SPDX-License-Identifier: MIT
#include "cli/tuning.h"

#include <stdlib.h>
#include <string.h>

#include "cli/message.h"

#define METHOD_NAMES \
	"auto, fsr, fsr-paper, lasso-b2r2, b2r2, prediction, differences, unwrap, counts"

void option_lambda(const struct option_spec *spec, const char *text, void *field)
{
	struct lambda_setting *setting = field;
	const char *rest = text;
	char *end;

	*setting = (struct lambda_setting){ .fit = strcmp(text, "auto") == 0 };
	if (setting->fit)
		return;
	do {
		double value = strtod(rest, &end);

		if (!(value >= 1e-30 && value <= 1e30) || (*end && *end != ',') ||
		    setting->count == MAX_CHANNELS)
			usage_error(
				"--%s must be a positive number (1e-30 to 1e30), one for each channel, or auto, not '%s'%s",
				spec->name, text,
				strchr(text, ',') ? "; the decimal mark is a point" : "");
		setting->values[setting->count++] = value;
		rest = end + 1;
	} while (*end);
}

static void option_method(const struct option_spec *spec, const char *text, void *field)
{
	if (unfold_method_from_name(text, field))
		usage_error("--%s must be one of " METHOD_NAMES ", not '%s'", spec->name, text);
}

static void option_oversampling(const struct option_spec *spec, const char *text, void *field)
{
	char *end;
	double factor = strtod(text, &end);

	if (*end || !(factor > 1 && factor <= 1e6))
		usage_error("--%s must be above 1 and at most 1e6, not '%s'", spec->name, text);
	*(double *)field = factor;
}

static void option_level(const struct option_spec *spec, const char *text, void *field)
{
	struct unfold_options *options = field;

	option_real(spec, text, &options->level);
	options->offset = UNFOLD_OFFSET_LEVEL;
}

#define FIELD(member) .offset = offsetof(struct unfold_options, member)

const struct option_spec tuning_options[] = {
	{ "method", 'm', "NAME", METHOD_NAMES "; auto is the default and needs only lambda",
	  option_method, FIELD(method) },
	{ "oversampling", 0, "OF",
	  "the sample rate over twice the signal's bandwidth; a hint for auto, needed by fsr, fsr-paper, lasso-b2r2, b2r2 and prediction",
	  option_oversampling, FIELD(oversampling) },
	{ "noise", 0, "RMS", "the noise of the samples, in their unit; a hint for auto",
	  option_real, FIELD(noise), 0, 1e30 },
	{ "effort", 'e', "LEVEL",
	  "the delay and time that auto may spend to reach further: low-delay, fast, normal (default) or thorough",
	  option_choice, FIELD(effort),
	  .choices = (const char *const[]){ "low-delay", "fast", "normal", "thorough", NULL } },
	{ "offset", 0, "POLICY",
	  "how to choose the constant that folding hides: zero-mean (default), first-sample (it is not folded) or level",
	  option_choice, FIELD(offset),
	  .choices = (const char *const[]){ "zero-mean", "first-sample", "level", NULL } },
	{ "level", 0, "X", "the first sample lies within lambda of X; implies --offset level",
	  option_level, .low = -1e38, .high = 1e38 },
	{ 0 },
};

/* The library checks these limits, and names them. */
#define ANY .low = 0, .high = 1e9

const struct option_spec method_options[] = {
	{ "order", 0, "N", "differences: their order (default: chosen from the samples)",
	  option_unsigned, FIELD(order), ANY },
	{ "count-bits", 0, "N", "counts: the bits kept of each fold count (default: all)",
	  option_unsigned, FIELD(count_bits), ANY },
	{ "fsr-block", 0, "N", "FSR: samples in a block (default 1024)", option_unsigned,
	  FIELD(fsr_block), ANY },
	{ "fsr-iterations", 0, "N", "FSR: ADMM iterations (default 150)", option_unsigned,
	  FIELD(fsr_iterations), ANY },
	{ "fsr-gamma1", 0, "X", "FSR: weight of the residual's jumps (default 1)", option_real,
	  FIELD(fsr_gamma1), ANY },
	{ "fsr-gamma2", 0, "X", "FSR: weight of the residual's size (default 0.01)", option_real,
	  FIELD(fsr_gamma2), ANY },
	{ "fsr-rho", 0, "X", "FSR: ADMM penalty (default 2)", option_real, FIELD(fsr_rho), ANY },
	{ 0 },
};

static void check_with_lambda(const struct unfold_options *given, double lambda)
{
	struct unfold_options options = *given;

	options.lambda = lambda;

	const char *problem = unfold_options_check(&options);

	if (!problem)
		return;
	options.oversampling = 2;
	if (given->oversampling == 0 && !unfold_options_check(&options))
		usage_error("the method %s needs the oversampling factor: give --oversampling",
			    unfold_method_name(options.method));
	usage_error("%s", problem);
}

void tuning_check(const struct unfold_options *options, const struct lambda_setting *lambda)
{
	if (options->level != 0 && options->offset != UNFOLD_OFFSET_LEVEL)
		usage_error("--level goes only with --offset level");

	/* A lambda that is not known yet is taken to be one that every other option suits. */
	if (lambda->count == 0)
		check_with_lambda(options, 1e30);
	for (unsigned int i = 0; i < lambda->count; i++)
		check_with_lambda(options, lambda->values[i]);
}
