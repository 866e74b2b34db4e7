/* SPDX-License-Identifier: MIT */
/* The options that set up libunfold, for every program that recovers. */
#ifndef CLI_TUNING_H
#define CLI_TUNING_H

#include <unfold.h>

#include "cli/options.h"

#define MAX_LAMBDAS 4096

/* --lambda: one value for all channels, one for each, or "auto". */
struct lambda_setting {
	unsigned int count; /* 0 if not given or "auto" */
	bool fit;
	bool plain_partners; /* "auto,none" */
	double values[MAX_LAMBDAS]; /* 0 for "none": a partner that does not fold */
};

option_parser option_lambda;

/* The values of both tables are a struct unfold_options. */
extern const struct option_spec tuning_options[], method_options[];

/* Exits on wrong usage. */
void tuning_check(const struct unfold_options *options, const struct lambda_setting *lambda);

/*
 * Until this call the band is as the user gave it. It becomes fractions of the rate, which is 0 if
 * unknown. Fails, with a message about the source of that name, if the band does not fit.
 */
int tuning_resolve(struct unfold_options *options, double rate, const char *name);

#endif
