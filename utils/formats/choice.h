/* SPDX-License-Identifier: MIT */
/* Which columns or variables of a file --columns asks for, and the note that says what was taken. */
#ifndef FORMATS_CHOICE_H
#define FORMATS_CHOICE_H

#include "cli/message.h"
#include "formats/source.h"

#define NO_COLUMN SIZE_MAX

struct choice {
	size_t columns[MAX_CHANNELS], count; /* 0 leaves the choice to the reader */
	bool names_time;
	size_t time; /* NO_COLUMN for time=none */
};

/* The names are `stride` bytes apart, and may be empty. `wanted` may be NULL. */
int choice_parse(struct choice *choice, const char *wanted, const char *file, const char *names,
		 size_t stride, size_t count);

/* A long list is cut short, so that what follows it is still seen. */
struct summary {
	char text[4096];
	size_t listed;
};

void summary_add(struct summary *summary, const char *format, ...) PRINTF_LIKE(2);

/* Adds `lead` before the first column of a list. Returns false if the column is not shown. */
bool summary_list(struct summary *summary, const char *lead, size_t column, const char *name);
void summary_end_list(struct summary *summary);

#endif
