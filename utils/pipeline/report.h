/* SPDX-License-Identifier: MIT */
/* The JSON report. docs/command.md describes its members. */
#ifndef PIPELINE_REPORT_H
#define PIPELINE_REPORT_H

#include "io/output.h"
#include "pipeline/findings.h"

int report_write(struct output *output, const struct source *source,
		 const struct unfold_options *options, struct findings *findings);

#endif
