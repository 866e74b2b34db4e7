// SPDX-License-Identifier: MIT
/* Attributes as numbers, whatever the locale. */
#include <errno.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "iio/source.h"

bool has_attribute(const struct link *link, struct attribute attribute)
{
	return attribute.device >= 0 &&
	       link_has(link, attribute.device, attribute.channel, attribute.name);
}

int parse_number(const char *text, double *value)
{
	locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
	char *end;

	if (!plain)
		return -ENOMEM;
	*value = strtod_l(text, &end, plain);
	freelocale(plain);
	return end > text && !end[strspn(end, " \n")] && isfinite(*value) ? 0 : -EBADMSG;
}

int read_number(const struct link *link, struct attribute attribute, double *value)
{
	char text[TEXT_SIZE];
	int error = link_read(link, attribute.device, attribute.channel, attribute.name, text,
			      sizeof(text));

	return error ? error : parse_number(text, value);
}

int read_optional(struct unfold_iio *source, struct attribute attribute, double *value)
{
	char action[TEXT_SIZE];
	int error = attribute.name ? read_number(source->link, attribute, value) : 0;

	if (!error || error == -ENOENT)
		return 0;
	if (error == -EBADMSG)
		return explain(source, error, "the %s of %s is not a number", attribute.name,
			       source->public.name);
	snprintf(action, sizeof(action), "read the %s of", attribute.name);
	return explain_access(source, error, action);
}

void format_number(char text[TEXT_SIZE], double value)
{
	long long millionths = llround(value * 1e6);

	/* From integers, because %f follows the locale. Some drivers take no fraction at all. */
	if (millionths % 1000000)
		snprintf(text, TEXT_SIZE, "%lld.%06lld", millionths / 1000000,
			 millionths % 1000000);
	else
		snprintf(text, TEXT_SIZE, "%lld", millionths / 1000000);
}
