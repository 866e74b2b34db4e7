/* SPDX-License-Identifier: MIT */
/* Lines of UTF-8 from text in any common encoding, with any line ends. */
#ifndef FORMATS_CSV_TEXT_H
#define FORMATS_CSV_TEXT_H

#include "io/input.h"

#define MAX_LINE_SIZE 262144

struct line {
	const char *text; /* without its line end */
	uint64_t number; /* from 1 */
	bool unterminated; /* the input ended in it */
};

struct text_reader;

/* Judges by the bytes that input_peek() has fetched. */
bool looks_like_text(const struct input *input);

struct text_reader *text_open(struct input *input);
void text_close(struct text_reader *reader);

/* Gives 1 and a line that is valid until the next call, 0 at the end, or -1. */
int text_read_line(struct text_reader *reader, struct line *line);

/* True if the next line can be had without waiting for a pipe. */
bool text_has_line(const struct text_reader *reader);

#endif
