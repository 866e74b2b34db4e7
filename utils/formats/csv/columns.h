/* SPDX-License-Identifier: MIT */
/* Decides what each column of a table is: time, sample number, signal or nothing of interest. */
#ifndef FORMATS_CSV_COLUMNS_H
#define FORMATS_CSV_COLUMNS_H

#include "formats/csv/axis.h"

struct selection {
	size_t columns[MAX_COLUMNS];
	struct unit units[MAX_COLUMNS]; /* of cells that have none of their own */
	bool has_axis;
	struct axis axis;
};

/* Fills in the source's channels, rate and start time too, and tells the user what it took. */
int columns_select(struct selection *selection, struct source *source, const struct table *table,
		   const char *wanted);

#endif
