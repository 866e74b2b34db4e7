/* SPDX-License-Identifier: MIT */
/* Chooses the separator and the decimal mark, and finds the columns that hold numbers. */
#ifndef FORMATS_CSV_DIALECT_H
#define FORMATS_CSV_DIALECT_H

#include "formats/csv/table.h"

/* Judges by the last lines of the head, which are past any preamble. */
int dialect_choose(struct table *table, enum decimal_mark mark);

/*
 * Once the table is found: fails if its commas or points can be read in two ways, and may change the
 * dialect. Returns 1 if it did.
 */
int dialect_settle_marks(struct table *table);

#endif
