/* SPDX-License-Identifier: MIT */
/* The bytes of a file or a pipe, with a look at what comes next. */
#ifndef IO_INPUT_H
#define IO_INPUT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <sys/types.h>

#define INPUT_PEEK_SIZE 512

struct input {
	char *name;
	int fd;
	bool standard, regular;
	uint64_t size; /* of a regular file */
	uint64_t position;
	unsigned char peeked[INPUT_PEEK_SIZE];
	size_t peeked_count;
};

/* "-" is the standard input. */
struct input *input_open(const char *path);
void input_close(struct input *input);

/* Fills input->peeked, which is short only at the end. The bytes will still be read. */
int input_peek(struct input *input);

/* Whether the peeked bytes have this text at the offset. */
bool input_has(const struct input *input, size_t offset, const char *text);

/* Gives what is there, 0 at the end or once a stop is requested, or -1. */
ssize_t input_read_some(struct input *input, void *to, size_t size);

/* The same, but short only at the end. */
ssize_t input_read(struct input *input, void *to, size_t size);

/* These fail at the end, saying that the input is truncated in its `part`. */
int input_read_exact(struct input *input, void *to, size_t size, const char *part);
int input_skip(struct input *input, uint64_t size, const char *part);

/* Copies what is left of a pipe to a scratch file, which takes its place, from position 0. */
int input_make_file(struct input *input);

/* The same, and gives a stream from the start of that file, for the caller to close. */
FILE *input_stream(struct input *input);

/* Only for a regular file. */
int input_seek(struct input *input, uint64_t position);

#endif
