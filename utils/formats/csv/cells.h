/* SPDX-License-Identifier: MIT */
/* Cuts a line into cells, and reads numbers and times from them. */
#ifndef FORMATS_CSV_CELLS_H
#define FORMATS_CSV_CELLS_H

#include "formats/csv/units.h"
#include "formats/source.h"
#include "formats/words.h"

#define MAX_COLUMNS (MAX_CHANNELS + 64)
#define NO_SAMPLE "X" /* what a logic analyser fills a cell with */

/* Part of a line, without quotes and surrounding spaces. */
struct cell {
	const char *text;
	size_t length;
};

struct row {
	size_t count; /* up to the last cell that is not empty; may exceed MAX_COLUMNS */
	uint64_t key; /* equal in rows whose numbers have the same labels */
	struct cell cells[MAX_COLUMNS + 1];
};

struct number {
	double value; /* with the unit's prefix applied */
	int digits; /* significant ones, as written */
	int place; /* the last of them is worth 10^place */
	struct unit unit; /* if the cell has one */
	char mark; /* 0 if it has none */
};

/* Gives the cell at *text, and moves on or sets it to NULL. A space stands for any run of blanks. */
struct cell cell_next(const char **text, char separator);

void row_split(struct row *row, const char *text, char separator);

/* Empty beyond the row's end. */
struct cell row_cell(const struct row *row, size_t column);

struct cell cell_trim(struct cell cell);
bool cell_has_only(struct cell cell, const char *characters);

/* Strips what a log puts around a number, as in "x=1.5;" or "[1.5", and returns the label. */
struct cell cell_undress(struct cell *cell);

/* Returns the length of the number that the cell starts with, or 0. A mark of 0 accepts either. */
size_t number_scan(struct cell cell, char mark, struct number *number);

/* The cell must be a number, perhaps with a unit. NaN and infinity are numbers. */
bool cell_number(struct cell cell, char mark, struct number *number);

void number_set_unit(struct number *number, struct unit unit);

/* The number of digits, up to 64 bits' worth, of a whole number such as 0fe0, 0xFE0 or FE0h; or 0. */
size_t cell_code(struct cell cell, unsigned int radix, uint64_t *code);

/* Seconds since midnight from hh:mm:ss.sss, which may follow a date. */
bool cell_clock(struct cell cell, struct number *number);

/* What programs write in place of a missing number: n/a, #DIV/0! and the like. */
bool cell_is_placeholder(struct cell cell);

#endif
