/* SPDX-License-Identifier: MIT */
/* Cuts a line into cells, and reads numbers and times from them. */
#ifndef FORMATS_CSV_CELLS_H
#define FORMATS_CSV_CELLS_H

#include "formats/csv/units.h"

#define MAX_COLUMNS 256

struct dialect {
	char separator; /* ' ' stands for any run of spaces and tabs */
	char mark; /* the decimal mark; 0 accepts either */
};

/* Part of a line, without quotes and surrounding spaces. */
struct cell {
	const char *text;
	size_t length;
};

struct row {
	size_t count; /* up to the last cell that is not empty; may exceed MAX_COLUMNS */
	struct cell cells[MAX_COLUMNS];
};

struct number {
	double value; /* with the unit's prefix applied */
	int digits; /* significant ones, as written */
	int place; /* the last of them is worth 10^place */
	struct unit unit; /* if the cell has one */
	char mark; /* 0 if it has none */
};

/* Gives the cell at *text and moves on. Sets *text to NULL after the last cell. */
struct cell cell_next(const char **text, char separator);

void row_split(struct row *row, const char *text, char separator);

/* Empty beyond the row's end. */
struct cell row_cell(const struct row *row, size_t column);

struct cell cell_trim(struct cell cell);

/* Reads the number that the cell starts with, and returns its length, or 0. */
size_t number_scan(struct cell cell, char mark, struct number *number);

/* The cell must be a number, perhaps with a unit. NaN and infinity are numbers. */
bool cell_number(struct cell cell, char mark, struct number *number);

/* Seconds since midnight from hh:mm:ss.sss, which may follow a date. */
bool cell_clock(struct cell cell, struct number *number);

/* What programs write in place of a missing number: n/a, #DIV/0! and the like. */
bool cell_is_placeholder(struct cell cell);

#endif
