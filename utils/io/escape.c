// SPDX-License-Identifier: MIT
#include "io/escape.h"

#include <stdlib.h>
#include <string.h>

#define REPLACEMENT "\xef\xbf\xbd"

size_t utf8_length(const char *text, size_t size)
{
	static const uint32_t smallest[] = { 0, 0, 0x80, 0x800, 0x10000 };
	const unsigned char *bytes = (const unsigned char *)text;

	if (bytes[0] < 0x80)
		return 1;

	size_t length = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
	uint32_t code = bytes[0] & (0x7fU >> length);

	if (bytes[0] < 0xc0 || bytes[0] > 0xf4 || length > size)
		return 0;
	for (size_t i = 1; i < length; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return 0;
		code = code << 6 | (bytes[i] & 0x3f);
	}

	/* Surrogates are not characters, and XML forbids U+FFFE and U+FFFF. */
	if (code < smallest[length] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff) ||
	    code == 0xfffe || code == 0xffff)
		return 0;
	return length;
}

void copy_text(char *to, size_t size, const char *from)
{
	size_t length = strnlen(from, size - 1);

	while (length && (from[length] & 0xc0) == 0x80)
		length--;
	memmove(to, from, length);
	to[length] = '\0';
}

/* Each character of `special` is written as the entry of `escapes` at the same index. */
static void write_escaped(struct output *output, const char *text, const char *special,
			  const char *const *escapes, const char *control_format)
{
	for (const char *end = strchr(text, '\0'); text < end;) {
		size_t length = utf8_length(text, (size_t)(end - text));
		const char *found = strchr(special, *text);

		if (found)
			output_printf(output, "%s", escapes[found - special]);
		else if ((unsigned char)*text < ' ' && control_format)
			output_printf(output, "%s%04x", control_format, *text);
		else if ((unsigned char)*text < ' ' || length == 0)
			output_printf(output, REPLACEMENT);
		else
			output_write(output, text, length);
		text += length ? length : 1;
	}
}

void copy_text_part(char *to, size_t size, const char *from, size_t length)
{
	char *text = format_text("%.*s", (int)length, from);

	copy_text(to, size, text);
	free(text);
}

void write_json_string(struct output *output, const char *text)
{
	output_printf(output, "\"");
	write_escaped(output, text, "\"\\", (const char *const[]){ "\\\"", "\\\\" }, "\\u");
	output_printf(output, "\"");
}

void write_json_known(struct output *output, double value)
{
	char text[32] = "null";

	for (int digits = 15; value != 0 && digits <= 17; digits++) {
		snprintf(text, sizeof(text), "%.*g", digits, value);
		if (strtod(text, NULL) == value)
			break;
	}
	output_printf(output, "%s", text);
}

void write_xml_text(struct output *output, const char *text)
{
	write_escaped(output, text, "<>&\"",
		      (const char *const[]){ "&lt;", "&gt;", "&amp;", "&quot;" }, NULL);
}

void write_csv_cell(struct output *output, const char *text)
{
	const char *quote = strpbrk(text, ",;\"") ? "\"" : "";

	output_printf(output, "%s%s", quote, *text && strchr("=+-@", *text) ? "'" : "");
	write_escaped(output, text, "\"", (const char *const[]){ "\"\"" }, NULL);
	output_printf(output, "%s", quote);
}
