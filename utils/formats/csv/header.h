/* SPDX-License-Identifier: MIT */
/* What the lines above a table say: the names and units of its columns, and its settings. */
#ifndef FORMATS_CSV_HEADER_H
#define FORMATS_CSV_HEADER_H

#include "formats/csv/table.h"

/* Settings may be printed beside this many of the first rows. */
#define ROWS_WITH_SETTINGS 32

struct heading {
	char name[64];
	struct unit unit;
	char other_unit[16]; /* one that is not converted, such as Pa */
};

/* headings has table->column_count entries, and starts zeroed. */
void header_read(const struct table *table, struct heading *headings);

/* These give 0, or no unit, if the preamble does not say. */
double preamble_rate(const struct table *table);
double preamble_length(const struct table *table);
struct unit preamble_time_unit(const struct table *table);

/* The unit of the signal in `column`, which is the channel with this index. */
struct unit preamble_signal_unit(const struct table *table, size_t column, size_t index);

#endif
