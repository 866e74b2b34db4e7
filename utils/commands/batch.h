/* SPDX-License-Identifier: MIT */
/* Runs a subcommand on each of its inputs, with output names made from the input's. */
#ifndef COMMANDS_BATCH_H
#define COMMANDS_BATCH_H

#include "formats/format.h"

#define MAX_BATCH_PATHS 5

/* An option that names a file for each input. */
struct batch_path {
	const char *option; /* NULL ends the list */
	const char **path; /* holds the name for the current input while the job runs */
	const char *extension; /* of a file in a directory; NULL for the input's own */
};

struct batch {
	struct batch_path paths[MAX_BATCH_PATHS + 1];

	/* Exits on wrong usage. It runs for every input before the first job starts. */
	void (*check)(void *context);
	enum exit_status (*job)(void *context, const char *input);
	void *context;
};

/* An input that fails does not stop the others. Returns the gravest status. */
enum exit_status batch_run(const struct batch *batch, char **inputs, int count);

/* The format for an output without a name of its own, such as a pipe: the input's, if it can. */
const struct file_format *stream_format(const struct file_format *input);

#endif
