/* SPDX-License-Identifier: MIT */
/* The options that set up libunfold, for every program that recovers. */
#ifndef CLI_TUNING_H
#define CLI_TUNING_H

#include "cli/options.h"
#include "pipeline/source.h"

/* --lambda: one value for all channels, one for each, or "auto". */
struct lambda_setting {
	double values[MAX_CHANNELS];
	unsigned int count; /* 0 if not given or "auto" */
	bool fit;
};

option_parser option_lambda;

/* The values of both tables are a struct unfold_options. */
extern const struct option_spec tuning_options[], method_options[];

/* Exits on wrong usage. */
void tuning_check(const struct unfold_options *options, const struct lambda_setting *lambda);

#endif
