/* SPDX-License-Identifier: MIT */
/* Lets a file of any format go back to its start, by opening it a second time. */
#ifndef PIPELINE_REOPEN_H
#define PIPELINE_REOPEN_H

#include "formats/source.h"

typedef struct source *source_opener(void *context, const char *path);

/* Gives what the opener does, with rewind() unless it is a stream. The arguments must outlive it. */
struct source *source_reopenable(source_opener *open, void *context, const char *path);

#endif
