/* SPDX-License-Identifier: MIT */
/* Joins a file of fold counts to the source of the samples that they belong to. */
#ifndef PIPELINE_COUNTS_H
#define PIPELINE_COUNTS_H

#include "formats/source.h"

/* Takes over the source, and closes it on failure too. */
struct source *source_with_counts(struct source *samples, const char *path);

#endif
