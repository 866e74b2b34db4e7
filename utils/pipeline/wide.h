/* SPDX-License-Identifier: MIT */
/*
 * Recovers a file of more channels than memory has room for streams: it is stored in $TMPDIR, and
 * gone through once for each group of channels.
 */
#ifndef PIPELINE_WIDE_H
#define PIPELINE_WIDE_H

#include "pipeline/job.h"

bool wide_suits(const struct source *source);

/* As job_run(), but what the outlet gets is final. */
enum outcome wide_run(const struct job *job);

#endif
