/* SPDX-License-Identifier: MIT */
/*
 * Finds the table in the first lines of a file. Everything is judged by the shape of the lines:
 * nothing here knows an instrument.
 */
#ifndef FORMATS_CSV_TABLE_H
#define FORMATS_CSV_TABLE_H

#include "formats/csv/cells.h"
#include "formats/csv/text.h"
#include "formats/format.h"

/* Offsets keep a head of very short lines small. */
struct head_line {
	uint32_t offset, number;
};

enum line_kind {
	LINE_EMPTY, /* or a comment */
	LINE_TEXT,
	LINE_ROW,
	LINE_DAMAGED, /* meant as a row, but a number is missing */
};

enum label_kind {
	LABEL_NONE,
	LABEL_DIGITS, /* a date, say */
	LABEL_WORD,
};

struct table {
	const char *name;

	/* The head: the first lines of the file, but for the blank ones. */
	char *text;
	struct head_line *lines;
	size_t line_count;
	bool last_unterminated;

	struct dialect dialect;
	bool numeric[MAX_COLUMNS];
	size_t first_numeric, column_count;
	enum label_kind label; /* what rows have just left of their first number */
	size_t first_row; /* index in lines */
};

/* Free the table either way. */
int table_find(struct table *table, const char *name, struct text_reader *reader,
	       enum decimal_mark mark);
void table_free(struct table *table);

struct line table_line(const struct table *table, size_t index);

/* Splits the line, and tells whether it can be a row: LINE_ROW does not vouch for its numbers. */
enum line_kind table_split(const struct table *table, const char *text, struct row *row);

/* For a line that lacks a number: LINE_DAMAGED or LINE_TEXT. */
enum line_kind table_judge_incomplete(const struct table *table, const struct row *row);

/* Finds the next complete row of the head from *index on, and leaves *index after it. */
bool table_next_row(const struct table *table, size_t *index, struct row *row);

#endif
