/* SPDX-License-Identifier: MIT */
/* Moves blocks from a source through one track for each output channel into an outlet. */
#ifndef PIPELINE_ENGINE_H
#define PIPELINE_ENGINE_H

#include "pipeline/job.h"

enum outcome engine_run(const struct job *job);

#endif
