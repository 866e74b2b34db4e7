/* SPDX-License-Identifier: MIT */
/*
 * A file that appears under its name only when it is complete. A symbolic link is followed. A
 * device, a FIFO, a descriptor such as /dev/stdout, and "-" are written directly.
 *
 * The first write error is reported and remembered, so a writer may check only the last call.
 */
#ifndef IO_OUTPUT_H
#define IO_OUTPUT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include "cli/message.h"

struct output;

struct output *output_open(const char *path);

/* Drops the file unless it was published. */
void output_close(struct output *output);

const char *output_name(const struct output *output);
bool output_is_terminal(const struct output *output);

/* True while nobody can have seen the bytes. Such a file may be closed and opened anew. */
bool output_is_private(const struct output *output);

/* Whether publishing takes the place of an earlier file. */
bool output_replaces(const struct output *output);

/* Bytes that have reached the file: after an error, fewer than were written. */
uint64_t output_size(const struct output *output);

int output_write(struct output *output, const void *bytes, size_t size);
int output_printf(struct output *output, const char *format, ...) PRINTF_LIKE(2);
int output_flush(struct output *output);

/* Rewrites bytes that were written before. In a pipe, they stay as they are. */
bool output_can_patch(const struct output *output);
int output_patch(struct output *output, uint64_t offset, const void *bytes, size_t size);

/* Cuts the file back to size after a write error, and forgets the error. */
int output_truncate(struct output *output, uint64_t size);

/* Makes sure that everything is stored. After this, publishing needs no more room. */
int output_complete(struct output *output);

/* Gives the file its name. It may still be written afterwards. */
int output_publish(struct output *output);

/* Publishes beside the file that it would replace, as NAME.partial, and says so. */
int output_publish_aside(struct output *output);

/* A nameless file in $TMPDIR or /tmp. */
FILE *scratch_open(void);

/* The same for a library that needs a name. Unlink and free it as soon as that has opened it. */
FILE *scratch_open_named(char **path);
int scratch_error(void);

#endif
