// SPDX-License-Identifier: MIT
#include "methods/parts/admm.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/*
 * The paper's weights belong to a step of 0.5 and an unnormalised DFT of 1024 points. Scaling them
 * with the length is the same as keeping the DFT's weight at 1024.
 */
#define PAPER_STEP 0.5
#define DFT_WEIGHT 1024

static double data_weight(const struct admm *admm, size_t bin, size_t length)
{
	return is_out_of_band(bin, length, admm->oversampling) ? DFT_WEIGHT : 0;
}

static double pull_response(const void *context, size_t bin, size_t length)
{
	const struct admm *admm = context;
	double difference = 2 * sin(M_PI * (double)bin / (double)length);

	return 1 / (admm->slope.rho * difference * difference + admm->level.rho +
		    data_weight(admm, bin, length));
}

static double data_response(const void *context, size_t bin, size_t length)
{
	return data_weight(context, bin, length) * pull_response(context, bin, length);
}

static void design(struct admm *admm)
{
	circulant_design(&admm->circulant, admm->pull_gain, pull_response, admm);
	circulant_design(&admm->circulant, admm->data_gain, data_response, admm);
}

static bool split_init(struct split *split, size_t count, double rho)
{
	*split = (struct split){
		.sum = floats_new(count),
		.threshold = floats_new(count),
		.pull = floats_new(count),
		.rho = (float)rho,
	};
	return split->sum && split->threshold && split->pull;
}

static void split_free(struct split *split)
{
	free(split->sum);
	free(split->threshold);
	free(split->pull);
}

static void split_start(struct split *split, float threshold, size_t penalised, size_t length)
{
	memset(split->sum, 0, length * sizeof(float));
	memset(split->pull, 0, length * sizeof(float));
	memset(split->threshold, 0, length * sizeof(float));
	for (size_t i = 0; i < penalised; i++)
		split->threshold[i] = threshold;
}

int admm_init(struct admm *admm, const struct unfold_options *options, struct admm_pace pace,
	      size_t longest, bool any_length)
{
	*admm = (struct admm){
		.kernels = admm_kernels(kernels_level()),
		.slope_threshold = (float)(options->fsr_gamma1 / PAPER_STEP / pace.slope_rho),
		.level_threshold = (float)(options->fsr_gamma2 / PAPER_STEP / pace.level_rho),
		.relaxation = (float)pace.relaxation,
		.oversampling = options->oversampling,
	};
	if (circulant_init(&admm->circulant, longest, any_length) ||
	    !split_init(&admm->slope, longest, pace.slope_rho) ||
	    !split_init(&admm->level, longest, pace.level_rho))
		return -ENOMEM;
	admm->pull_gain = floats_new(admm->circulant.most_values);
	admm->data_gain = floats_new(admm->circulant.most_values);
	admm->target = floats_new(admm->circulant.most_values);
	if (!admm->pull_gain || !admm->data_gain || !admm->target)
		return -ENOMEM;
	design(admm);
	return 0;
}

void admm_free(struct admm *admm)
{
	circulant_free(&admm->circulant);
	split_free(&admm->slope);
	split_free(&admm->level);
	free(admm->pull_gain);
	free(admm->data_gain);
	free(admm->target);
}

void admm_start(struct admm *admm, const float *y, size_t count, size_t length)
{
	struct circulant *circulant = &admm->circulant;

	if (length != circulant->length) {
		circulant_set_length(circulant, length);
		design(admm);
	}
	split_start(&admm->slope, admm->slope_threshold, count < length ? count - 1 : count,
		    length);
	split_start(&admm->level, admm->level_threshold, count, length);
	memcpy(circulant->signal, y, count * sizeof(*y));
	memset(circulant->signal + count, 0, (length - count) * sizeof(*y));
	circulant_forward(circulant);
	for (size_t i = 0; i < circulant->values; i++)
		admm->target[i] = circulant->spectrum[i] * admm->data_gain[i];
}

/* The right-hand side of the z-update without the samples: D' slope + level. */
static void gather(float *restrict sum, const float *slope, const float *level, size_t length)
{
	sum[0] = slope[length - 1] - slope[0] + level[0];
	for (size_t i = 1; i < length; i++)
		sum[i] = slope[i - 1] - slope[i] + level[i];
}

const float *admm_iterate(struct admm *admm, unsigned int iterations)
{
	struct circulant *circulant = &admm->circulant;
	size_t length = circulant->length;
	float *z = circulant->signal;

	while (iterations--) {
		gather(z, admm->slope.pull, admm->level.pull, length);
		circulant_forward(circulant);
		admm->kernels.scale(circulant->spectrum, admm->pull_gain, admm->target,
				    circulant->values);
		circulant_inverse(circulant);
		z[length] = z[0];
		admm->kernels.shrink(&admm->slope, &admm->level, z, admm->relaxation, length);
	}
	return z;
}
