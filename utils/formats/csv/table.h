/* SPDX-License-Identifier: MIT */
/* A table in a text file, and how to read its lines. Nothing in the reader knows an instrument. */
#ifndef FORMATS_CSV_TABLE_H
#define FORMATS_CSV_TABLE_H

#include "formats/csv/cells.h"
#include "formats/csv/text.h"
#include "formats/format.h"

/* Settings may be printed beside this many of the first rows. */
#define ROWS_WITH_SETTINGS 32

/* Offsets keep a head of very short lines small. */
struct head_line {
	uint32_t offset, number;
};

enum line_kind {
	LINE_COMMENT,
	LINE_BARE, /* nothing but separators */
	LINE_TEXT,
	LINE_ROW,
	LINE_DAMAGED, /* meant as a row, but a number is missing */
};

enum label_kind {
	LABEL_NONE,
	LABEL_DIGITS, /* a date, say */
	LABEL_WORD,
};

struct column {
	bool numeric;
	bool dressed; /* see cell_undress() */
	char mark; /* the decimal mark; 0 accepts either */
	unsigned int radix; /* 0 unless it holds a logic analyser's codes */
	unsigned int bits; /* of a code; 0 if unknown */
	bool is_signed;
	char name[64];
	struct unit unit; /* of cells that have none of their own */
	char other_unit[16]; /* one that is not converted, such as Pa */
};

struct table {
	const char *name;

	/* The head: the first lines of the file, but for the blank ones. */
	char *text;
	struct head_line *lines;
	size_t line_count;
	bool last_unterminated, keep_missing;

	char separator;
	size_t first_numeric, column_count;
	enum label_kind label; /* what rows have just left of their first number */
	size_t first_row; /* index in lines */
	uint64_t key; /* of its rows */

	/* The first rows, whole or damaged, each with one cell more than there are columns. */
	struct cell *cells;
	size_t row_count;
	uint32_t spacing; /* lines from one of them to the next */
	struct column columns[MAX_COLUMNS + 1];
};

struct line table_line(const struct table *table, size_t index);
const struct cell *table_row(const struct table *table, size_t index);

/* Splits the line, and tells whether it can be a row: LINE_ROW does not vouch for its numbers. */
enum line_kind table_split(const struct table *table, const char *text, struct row *row);

/* The same, but a row has all its numbers or else is damaged. */
enum line_kind table_classify(const struct table *table, const char *text, struct row *row);

/* A column of a row from table_row() or table_split(): its bare text, and its number. */
struct cell table_cell(const struct table *table, const struct cell *cells, size_t column);
bool table_number(const struct table *table, const struct cell *cells, size_t column,
		  struct number *number);

#endif
