// SPDX-License-Identifier: MIT
#include "cli/tuning.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/message.h"

#define METHOD_NAMES \
	"auto, fsr, fsr-paper, lasso-b2r2, b2r2, prediction, differences, unwrap, counts"

/* A band that ends below half a hertz is not meant in hertz at a higher rate than this. */
#define SLOW_RATE_HZ 1000

static bool take_word(const char **text, const char *word)
{
	bool found = strncmp(*text, word, strlen(word)) == 0;

	if (found)
		*text += strlen(word);
	return found;
}

/* Gives NaN if there is none. */
static double take_number(const char **text)
{
	const char *start = *text;
	char *end;
	double value = strtod(start, &end);

	*text = end;
	return end == start ? NAN : value;
}

/* A number, or a multiple of pi such as "pi", "2pi" or "pi/2". */
static double take_threshold(const char **text)
{
	const char *start = *text;
	double factor = take_number(text);

	if (*text == start)
		factor = 1;
	if (take_word(text, "pi") || take_word(text, "\u03c0"))
		return factor * M_PI / (take_word(text, "/") ? take_number(text) : 1);
	return *text == start ? NAN : factor;
}

void option_lambda(const struct option_spec *spec, const char *text, void *field)
{
	struct lambda_setting *setting = field;
	const char *rest = text;

	setting->count = 0;
	setting->plain_partners = strcmp(text, "auto,none") == 0;
	setting->fit = setting->plain_partners || strcmp(text, "auto") == 0;
	if (setting->fit)
		return;
	do {
		bool none = setting->count && take_word(&rest, "none");
		double value = none ? 0 : take_threshold(&rest);

		if (!(none || (value >= 1e-30 && value <= 1e30)) || (*rest && *rest != ',') ||
		    setting->count == MAX_LAMBDAS)
			usage_error(
				"--%s must be a positive number (1e-30 to 1e30) or pi, one for each channel, or auto, not '%s'%s",
				spec->name, text,
				strchr(text, ',') ? "; the decimal mark is a point" : "");
		setting->values[setting->count++] = value;
	} while (*rest++);
}

static double take_frequency(const char **text)
{
	double value = take_number(text);

	value *= take_word(text, "k") ? 1e3 :
		 take_word(text, "M") ? 1e6 :
		 take_word(text, "G") ? 1e9 :
					1;
	return value;
}

static void option_band(const struct option_spec *spec, const char *text, void *field)
{
	struct unfold_options *options = field;
	const char *rest = text;
	double low = take_frequency(&rest);
	double high = take_word(&rest, ":") ? take_frequency(&rest) : NAN;

	if (*rest || !(low >= 0 && low < high && isfinite(high)))
		usage_error("--%s must be LOW:HIGH with 0 <= LOW < HIGH, such as 9k:11k, not '%s'",
			    spec->name, text);
	options->band_low = low;
	options->band_high = high;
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
	{ "band", 0, "LOW:HIGH",
	  "where the signal lies, in hertz, or without a known rate in fractions of it (0 to 0.5); a hint for auto",
	  option_band, .offset = 0 },
	{ "peak", 0, "X",
	  "a promise that the input stays within +-X, in the unit of the samples; the output then does too",
	  option_real, FIELD(peak), 1e-30, 1e38 },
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
	options.band_low = options.band_high = 0;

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
	for (unsigned int i = 0; i < lambda->count; i++) {
		if (lambda->values[i] != 0)
			check_with_lambda(options, lambda->values[i]);
	}
}

int tuning_resolve(struct unfold_options *options, double rate, const char *name)
{
	double low = options->band_low, high = options->band_high;

	if (high == 0 || (rate == 0 && high <= 0.5))
		return 0;
	if (rate == 0)
		return fail(
			"%s states no sample rate, so --band is in fractions of it, from 0 to 0.5; for hertz, give --rate",
			name);
	if (high <= 0.5 && rate > SLOW_RATE_HZ)
		warning("%s is sampled at %g Hz, so --band %g:%g is in hertz; as fractions of the rate it would be %g:%g",
			name, rate, low, high, low * rate, high * rate);

	/* A band above half the rate appears where it aliases to, if it stays in one piece. */
	double zone = floor(2 * low / rate), centre = rate * ceil(zone / 2);

	if (high > (zone + 1) * rate / 2)
		return fail("--band %g:%g crosses %g Hz, a multiple of half the sample rate of %s",
			    low, high, (zone + 1) * rate / 2, name);
	options->band_low = fmin(fabs(low - centre), fabs(high - centre)) / rate;
	options->band_high = fmin(0.5, fmax(fabs(low - centre), fabs(high - centre)) / rate);
	if (zone > 0)
		note("%s: --band %g:%g aliases to %g:%g Hz", name, low, high,
		     options->band_low * rate, options->band_high * rate);
	return 0;
}
