// SPDX-License-Identifier: MIT
#include "formats/choice.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define MOST_LISTED 16

struct names {
	const char *file, *first;
	size_t stride, count;
};

void summary_add(struct summary *summary, const char *format, ...)
{
	size_t used = strlen(summary->text);
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(summary->text + used, sizeof(summary->text) - used, format, arguments);
	va_end(arguments);
}

bool summary_list(struct summary *summary, const char *lead, size_t column, const char *name)
{
	if (summary->listed++ >= MOST_LISTED)
		return false;
	summary_add(summary, *name ? "%scolumn %zu '%s'" : "%scolumn %zu%s",
		    summary->listed > 1 ? ", " : lead, column + 1, name);
	return true;
}

void summary_end_list(struct summary *summary)
{
	if (summary->listed > MOST_LISTED)
		summary_add(summary, " and %zu more", summary->listed - MOST_LISTED);
	summary->listed = 0;
}

/* Whether `whole` is `part` and then one of the characters. */
static bool continues(const char *whole, const char *part, const char *characters)
{
	size_t length = strlen(part);

	return length && strncasecmp(whole, part, length) == 0 && whole[length] &&
	       strspn(whole + length + (whole[length] == ' '), characters);
}

/* From the best match to the worst: a unit may be added, and the range of a bus left out. */
static bool matches(const char *name, const char *item, int leniency)
{
	if (leniency < 2)
		return *name && (leniency ? strcasecmp(name, item) : strcmp(name, item)) == 0;
	return continues(item, name, "([") || continues(name, item, "[:.");
}

/* A number from 1, a range such as 2-4, or a name. "m" stands for all of "m:1", "m:2" or "m.x". */
static int find(const struct names *names, const char *item, size_t *first, size_t *last)
{
	struct summary summary = { 0 };
	char *end;

	*first = *last = strtoul(item, &end, 10) - 1;
	if (end != item && *end == '-')
		*last = strtoul(end + 1, &end, 10) - 1;
	if (isdigit((unsigned char)*item) && !*end && *first <= *last && *last < names->count)
		return 0;
	for (size_t i = 0; i < 3 * names->count; i++) {
		*first = *last = i % names->count;
		if (!matches(names->first + *first * names->stride, item, (int)(i / names->count)))
			continue;
		while (*last + 1 < names->count &&
		       continues(names->first + (*last + 1) * names->stride, item, ":."))
			++*last;
		return 0;
	}
	for (size_t i = 0; i < names->count; i++)
		summary_list(&summary, "", i, names->first + i * names->stride);
	summary_end_list(&summary);
	return fail("%s has no column '%s'; it has %s", names->file, item, summary.text);
}

static int take(struct choice *choice, const struct names *names, const char *item)
{
	size_t first, last;

	if (strncasecmp(item, "time=", 5) == 0) {
		choice->names_time = true;
		choice->time = NO_COLUMN;
		return strcasecmp(item + 5, "none") ? find(names, item + 5, &choice->time, &last) :
						      0;
	}
	if (find(names, item, &first, &last))
		return -1;
	if (last - first >= MAX_CHANNELS - choice->count)
		return fail("--columns may choose at most %d channels", MAX_CHANNELS);
	while (first <= last)
		choice->columns[choice->count++] = first++;
	return 0;
}

int choice_parse(struct choice *choice, const char *wanted, const char *file, const char *names,
		 size_t stride, size_t count)
{
	while (wanted) {
		wanted += strspn(wanted, " ");

		const char *quote = *wanted == '"' ? strchr(wanted + 1, '"') : NULL;
		const char *comma = strchrnul(quote ? quote : wanted, ',');
		int length = (int)(quote ? quote - ++wanted : comma - wanted);

		while (length && wanted[length - 1] == ' ')
			length--;

		char *item = format_text("%.*s", length, wanted);
		int error = take(choice, &(struct names){ file, names, stride, count }, item);

		free(item);
		if (error)
			return -1;
		wanted = *comma ? comma + 1 : NULL;
	}
	return 0;
}
