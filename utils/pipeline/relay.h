/* SPDX-License-Identifier: MIT */
/* Recovers one channel of a file on several threads, with the output that one thread gives. */
#ifndef PIPELINE_RELAY_H
#define PIPELINE_RELAY_H

#include "pipeline/job.h"

/* The answer does not depend on the number of threads. */
bool relay_suits(const struct job *job);

enum outcome relay_run(const struct job *job);

#endif
