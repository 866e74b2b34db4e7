/* SPDX-License-Identifier: MIT */
/*
 * A source for files that hold named series of binary numbers. The format lists where each lies;
 * this chooses among them, finds the time, reads them as frames and tells the user.
 */
#ifndef FORMATS_VECTORS_H
#define FORMATS_VECTORS_H

#include "formats/encoding.h"
#include "formats/format.h"

#define MAX_VECTORS 65536

struct vector {
	char name[64], unit[16];
	struct encoding encoding;
	uint64_t length, offset, stride; /* the last two in bytes */
	uint64_t imaginary; /* bytes from a real part to its imaginary one; 0 if it is real */
	double scale, zero; /* value = stored * scale + zero; a scale of 0 means 1 */
	double rate, start_time; /* 0 if unknown */
	const char *aside; /* why it is taken only on request: "an envelope" */
	bool is_time; /* in seconds; it may start again */
	bool may_be_time; /* if its name or its values say so */
	bool drops_sign; /* the sign bit is a flag */
};

/* Embed this as the first member of the format's own struct. */
struct vector_source {
	struct source source;
	struct input *input;
	FILE *copy; /* if set, the offsets lie in this scratch file and not in the input */
	struct vector *vectors;
	size_t count;
	char remarks[256]; /* the end of the note */
	bool unremarkable; /* the file has only channels, so no note is needed */

	/* Optional: makes a vector's offset, stride and encoding valid before it is first read. */
	int (*fetch)(struct vector_source *file, size_t index);

	struct vector_reader *reader;
};

/* Allocates a source of `size` bytes that takes over the input. */
void *vector_source_new(size_t size, struct input *input);

/* Appends a zeroed vector, NULL past the limit. */
struct vector *vector_add(struct vector_source *file, const char *name);

/* Appends a number to the copy, for a format whose numbers are text. */
int vector_copy_number(struct vector_source *file, double value);

/* Once all are listed. `wanted` is the value of --columns, or NULL. */
int vector_source_start(struct vector_source *file, const char *wanted);

#endif
