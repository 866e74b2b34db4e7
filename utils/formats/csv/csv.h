/* SPDX-License-Identifier: MIT */
/* The steps that make sense of a table, in their order. Each uses only those above it. */
#ifndef FORMATS_CSV_CSV_H
#define FORMATS_CSV_CSV_H

#include "formats/axis.h"
#include "formats/choice.h"
#include "formats/csv/table.h"

/* dialect.c: the separator, and which columns hold numbers. False if none does. */
bool dialect_choose(struct table *table, enum decimal_mark mark);

/* Once there are rows: fails if their marks can be read in two ways. 1 if it changed the dialect. */
int dialect_settle_marks(struct table *table);

/* head.c: reads the first lines into a zeroed table, and finds the rows among them. */
int head_read(struct table *table, struct text_reader *reader, bool may_block,
	      const struct input_settings *settings);

/* header.c: the columns' names, units and radixes. */
void header_read(struct table *table);

/* preamble.c: settings. These give 0, or no unit, if it does not say. */
double preamble_rate(const struct table *table);
double preamble_length(const struct table *table);
struct unit preamble_time_unit(const struct table *table);
void preamble_fill_units(struct table *table, const size_t *signals, size_t count);

/* columns.c: fills in the choice, the axis of choice->time and the source, and tells the user. */
int columns_select(struct table *table, const char *wanted, struct choice *choice,
		   struct axis *axis, struct source *source);
bool columns_stamp(const struct table *table, const struct cell *cells, size_t column,
		   struct stamp *stamp);

/* write.c */
struct sink *csv_create(const struct file_format *format, const char *path,
			const struct source *shape);

#endif
