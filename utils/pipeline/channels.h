/* SPDX-License-Identifier: MIT */
/* What each channel of a source is to a run: its lambda, and whether it is another's partner. */
#ifndef PIPELINE_CHANNELS_H
#define PIPELINE_CHANNELS_H

#include "cli/tuning.h"
#include "pipeline/findings.h"

/* Makes every second channel the partner of the one before, unless the source has its own pairs. */
int combine_channels(struct source *source);

/* Undoes the source's own pairs, for a method that cannot use them. */
void separate_channels(struct source *source, enum unfold_method method);

/*
 * Sets up the findings' channels. Lambda comes from the setting, or else the source. With "auto"
 * it is left to lambda_fit().
 */
int lambda_assign(const struct lambda_setting *setting, const struct source *source,
		  struct findings *findings);

/* The options for the stream of one channel, with its partner if it has one. */
struct unfold_options channel_options(const struct unfold_options *common,
				      const struct findings *findings, unsigned int index);

unsigned int output_count(const struct source *source);

/* The source as it is once recovered. Release it with free(). */
struct source *output_shape(const struct source *source);

#endif
