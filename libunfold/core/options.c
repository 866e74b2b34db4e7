// SPDX-License-Identifier: MIT
/* Defaults and limits of the options, and the names of the methods. */
#include "core/options.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#include "core/method.h"

/* The struct of the first release ends here. */
#define OLDEST_SIZE (offsetof(struct unfold_options, fsr_rho) + sizeof(double))

static const struct unfold_options defaults = {
	.size = sizeof(defaults),
	.method = UNFOLD_METHOD_AUTO,
	.effort = UNFOLD_EFFORT_NORMAL,
	.offset = UNFOLD_OFFSET_ZERO_MEAN,
	.threads = 1,
	.fsr_block = 1024,
	.fsr_iterations = 150,
	.fsr_gamma1 = 1,
	.fsr_gamma2 = 0.01,
	.fsr_rho = 2,
	.partner_gain = 1,
};

const char *unfold_version(void)
{
	return UNFOLD_VERSION;
}

const char *unfold_method_name(enum unfold_method method)
{
	const struct method *found = method_get(method);

	return found ? found->name : NULL;
}

int unfold_method_from_name(const char *name, enum unfold_method *method)
{
	for (enum unfold_method id = 0; method_get(id); id++) {
		if (strcmp(method_get(id)->name, name) == 0) {
			*method = id;
			return 0;
		}
	}
	return -EINVAL;
}

void unfold_options_init(struct unfold_options *options, size_t size)
{
	memset(options, 0, size);
	memcpy(options, &defaults, size < sizeof(defaults) ? size : sizeof(defaults));
	options->size = size;
}

struct unfold_options options_complete(const struct unfold_options *given)
{
	struct unfold_options options = defaults;

	memcpy(&options, given, given->size < sizeof(options) ? given->size : sizeof(options));
	options.size = sizeof(options);
	return options;
}

/* False for NaN too. */
static bool within(double value, double low, double high)
{
	return value >= low && value <= high;
}

static const char *check_size(const struct unfold_options *options)
{
	if (!options || options->size < OLDEST_SIZE)
		return "the options were not set up by unfold_options_init()";
	if (options_complete(options).reserved)
		return "an option needs a newer libunfold";
	for (size_t i = sizeof(*options); i < options->size; i++) {
		if (((const unsigned char *)options)[i])
			return "an option needs a newer libunfold";
	}
	return NULL;
}

static const char *check_method_parameters(const struct unfold_options *options)
{
	if (options->order > 12)
		return "the order of the differences must be at most 12";
	if (options->count_bits > 32)
		return "a fold count has at most 32 bits";
	if (!within(options->fsr_block, 64, 16384) || options->fsr_block % 8)
		return "the FSR block must be a multiple of 8 from 64 to 16384";
	if (!within(options->fsr_iterations, 1, 100000))
		return "FSR takes 1 to 100000 iterations";
	if (!within(options->fsr_gamma1, 0, 1e6) || !within(options->fsr_gamma2, 0, 1e6))
		return "FSR's gamma1 and gamma2 must lie from 0 to 1e6";
	if (!within(options->fsr_rho, 1e-6, 1e6))
		return "FSR's rho must lie from 1e-6 to 1e6";
	return NULL;
}

static const char *check_signal(const struct unfold_options *options)
{
	if (!within(options->peak, 0, 2 * options->lambda * FOLD_LIMIT))
		return "the peak must be positive, and at most 2^24 fold steps";
	if ((options->band_low != 0 || options->band_high != 0) &&
	    !(options->band_low >= 0 && options->band_low < options->band_high &&
	      options->band_high <= 0.5))
		return "the band must run upwards, from 0 to at most half the sample rate";
	if ((unsigned int)options->missing > UNFOLD_MISSING_KEEP)
		return "the policy for missing samples is unknown";
	if (options->max_delay != 0 && !(options->max_delay >= 1))
		return "the delay cannot be limited to less than one sample";
	if (!within(options->level_steps, -FOLD_LIMIT, FOLD_LIMIT))
		return "at most 2^24 steps can be added to the level";
	return NULL;
}

static const char *check_partner(const struct unfold_options *options)
{
	if (options->partner == UNFOLD_PARTNER_NONE)
		return NULL;
	if ((unsigned int)options->partner > UNFOLD_PARTNER_PLAIN)
		return "the kind of partner is unknown";
	if (options->method != UNFOLD_METHOD_AUTO)
		return "only the method auto takes a pair of channels";
	if (!within(fabs(options->partner_gain), 1e-30, 1e30))
		return "the partner's gain must be a number other than 0";
	if (!isfinite(options->partner_offset))
		return "the partner's offset must be finite";
	if (!within(options->partner_skew, -1, 1))
		return "the partner's skew must lie within one sample";
	if (options->partner == UNFOLD_PARTNER_PLAIN)
		return NULL;
	if (!within(partner_step(options), 1e-3, 1e6))
		return "the partner's lambda must be from 0.001 to 1e6 times the first channel's";
	if (fabs(partner_step(options) - 1) < 1e-6)
		return "the thresholds of a pair must differ: equal ones say the same thing twice";
	return NULL;
}

static const char *check_values(const struct unfold_options *options)
{
	const struct method *method = method_get(options->method);

	if (!method)
		return "the method is unknown";
	if (!within(options->lambda, 1e-30, 1e30))
		return "lambda must be a positive number, from 1e-30 to 1e30";
	if (options->oversampling != 0 &&
	    !(options->oversampling > 1 && options->oversampling <= 1e6))
		return "the oversampling factor must be above 1 and at most 1e6";
	if (options->oversampling == 0 && method->needs_oversampling)
		return "this method needs the oversampling factor";
	if (!within(options->noise, 0, options->lambda))
		return "the noise level must lie from 0 to lambda";
	if ((unsigned int)options->effort > UNFOLD_EFFORT_THOROUGH)
		return "the effort is unknown";
	if ((unsigned int)options->offset > UNFOLD_OFFSET_LEVEL)
		return "the offset policy is unknown";
	if (!within(fabs(options->level), 0, 2 * options->lambda * FOLD_LIMIT))
		return "the level must lie within 2^24 fold steps of zero";
	if (!within(options->threads, 1, 64))
		return "the number of threads must be 1 to 64";

	const char *problem = check_signal(options);

	if (!problem)
		problem = check_partner(options);
	return problem ? problem : check_method_parameters(options);
}

const char *unfold_options_check(const struct unfold_options *options)
{
	const char *problem = check_size(options);

	if (problem)
		return problem;

	struct unfold_options complete = options_complete(options);

	return check_values(&complete);
}
