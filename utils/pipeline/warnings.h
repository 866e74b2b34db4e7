/* SPDX-License-Identifier: MIT */
/* Tells the user what a run has found wrong, its likely cause, and what would help. */
#ifndef PIPELINE_WARNINGS_H
#define PIPELINE_WARNINGS_H

#include "pipeline/findings.h"

/* Says, once each, what cannot wait for a stream's end: a failed partner, and a wrong level. */
void warn_while_streaming(struct findings *findings, const struct source *source,
			  unsigned int index);

/* Says the rest at the end. The output has been multiplied by gain, unless that is 0. */
void warn_of_findings(const struct findings *findings, const struct source *source,
		      const struct unfold_options *options, double gain);

#endif
