/* SPDX-License-Identifier: MIT */
/* What each channel of a source is to a run: its lambda, and whether it is another's partner. */
#ifndef PIPELINE_CHANNELS_H
#define PIPELINE_CHANNELS_H

#include "cli/tuning.h"
#include "pipeline/findings.h"

/* Takes lambda from the setting, or else the source. With "auto" it is left to lambda_fit(). */
int lambda_assign(const struct lambda_setting *setting, const struct source *source,
		  struct findings *findings);

#endif
