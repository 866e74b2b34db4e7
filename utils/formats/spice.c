// SPDX-License-Identifier: MIT
/*
 * The raw files of circuit simulators: one or more plots, each a header in text and then its points,
 * as text or binary. LTspice writes the header in UTF-16, and all but the time as 32-bit floats.
 */
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "formats/vectors.h"

#define MAX_SPICE_HEADER_SIZE (8 << 20)
#define LINE_SIZE 512

struct plot {
	char name[64], flags[LINE_SIZE];
	uint64_t variables, points;
	double offset; /* of the time */
	bool is_binary, is_transient;
};

struct parser {
	struct vector_source *file;
	const char *name;
	FILE *stream;
	bool wide;
	char line[LINE_SIZE];
};

static bool spice_recognises(const struct input *input)
{
	char text[INPUT_PEEK_SIZE + 1];
	size_t length = 0;

	for (size_t i = 0; i < input->peeked_count; i++) {
		if (input->peeked[i] && input->peeked[i] < 0x80)
			text[length++] = (char)input->peeked[i];
	}
	text[length] = '\0';
	return strncmp(text, "Title:", 6) == 0 &&
	       (strstr(text, "Plotname:") || strstr(text, "No. Variables:"));
}

/* Anything but ASCII becomes a question mark. */
static int next_character(struct parser *parser)
{
	int low = getc_unlocked(parser->stream),
	    high = parser->wide ? getc_unlocked(parser->stream) : 0;

	return low == EOF || high == EOF ? EOF : high || low >= 0x80 || !low ? '?' : low;
}

/* Cuts a long line short. False at the end. */
static bool next_line(struct parser *parser)
{
	size_t length = 0, seen = 0;
	int c;

	while ((c = next_character(parser)) != EOF && c != '\n' && seen++ < MAX_SPICE_HEADER_SIZE) {
		if (c == '\r') {
			c = next_character(parser);
			if (c != '\n' && c != EOF)
				fseeko(parser->stream, parser->wide ? -2 : -1, SEEK_CUR);
			break;
		}
		if (length + 1 < LINE_SIZE)
			parser->line[length++] = (char)c;
	}
	parser->line[length] = '\0';
	return c != EOF || length;
}

/* The rest of a line that starts with the key, or NULL. */
static const char *after(const char *line, const char *key)
{
	return strncasecmp(line, key, strlen(key)) ?
		       NULL :
		       line + strlen(key) + strspn(line + strlen(key), " \t");
}

/* Such as "1 V(out) voltage". */
static int add_variable(struct parser *parser, const char *line)
{
	char name[256], type[32];

	if (sscanf(line, " %*[0-9] %255s %31s", name, type) != 2)
		return fail("%s is truncated or damaged: '%.40s' is not a variable", parser->name,
			    line);

	struct vector *vector = vector_add(parser->file, name);

	if (!vector)
		return -1;
	vector->is_time = parser->file->count == 1 && strcasecmp(type, "time") == 0;
	*vector->unit = (char)(strcasestr(type, "voltage") ? 'V' :
			       strcasestr(type, "current") ? 'A' :
							     0);
	return 0;
}

static int read_header(struct parser *parser, struct plot *plot)
{
	struct vector_source *file = parser->file;
	off_t start = ftello(parser->stream);
	const char *line = parser->line, *value;
	bool in_list = false;

	memset(file->vectors, 0, file->count * sizeof(*file->vectors));
	file->count = 0;
	while (next_line(parser)) {
		if (ftello(parser->stream) - start > MAX_SPICE_HEADER_SIZE)
			return fail("%s has no samples within %d MiB, the limit for a SPICE header",
				    parser->name, MAX_SPICE_HEADER_SIZE >> 20);
		plot->is_binary = after(line, "Binary:");
		if (plot->is_binary || after(line, "Values:")) {
			plot->is_transient = file->vectors->is_time;
			if (file->count && plot->variables == file->count &&
			    plot->points <= file->input->size)
				return 0;
			return fail(
				"%s is truncated or damaged: its header miscounts its variables or points",
				parser->name);
		}
		if ((value = after(line, "Variables:")) || in_list) {
			in_list = true;
			value = value ? value : line;
			if (*value && add_variable(parser, value))
				return -1;
		} else if ((value = after(line, "Plotname:"))) {
			snprintf(plot->name, sizeof(plot->name), "%.60s", value);
		} else if ((value = after(line, "Flags:"))) {
			snprintf(plot->flags, sizeof(plot->flags), "%s", value);
		} else if ((value = after(line, "No. Variables:"))) {
			plot->variables = strtoull(value, NULL, 10);
		} else if ((value = after(line, "No. Points:"))) {
			plot->points = strtoull(value, NULL, 10);
		} else if ((value = after(line, "Offset:"))) {
			plot->offset = strtod(value, NULL);
		}
	}
	return fail("%s is truncated: it ends in its header", parser->name);
}

static void place_vectors(struct vector_source *file, const struct plot *plot, uint64_t offset,
			  unsigned int bytes)
{
	bool by_variable = plot->is_binary && strcasestr(plot->flags, "fastaccess");

	for (size_t i = 0; i < file->count; i++) {
		struct vector *vector = &file->vectors[i];

		vector->encoding =
			plot->is_binary ? encoding_of('f', i ? bytes : 8, false) : ENCODING_DOUBLE;
		vector->length = plot->points;
		vector->offset = offset;
		vector->stride =
			by_variable ? vector->encoding.bytes : 8 + bytes * (file->count - 1);
		offset += vector->encoding.bytes * (by_variable ? plot->points : 1);
	}

	/* LTspice marks the points of its compression with a minus. */
	file->vectors->drops_sign = true;
	file->vectors->scale = 1;
	file->vectors->zero = plot->offset;
}

static int pass_binary(struct parser *parser, const struct plot *plot)
{
	uint64_t start = (uint64_t)ftello(parser->stream), left = parser->file->input->size - start;
	bool is_ltspice = parser->wide || strcasestr(plot->flags, "forward");
	bool is_single = is_ltspice && !strcasestr(plot->flags, "double") &&
			 left != 8 * plot->variables * plot->points;
	unsigned int bytes = is_single || left == 4 * (plot->variables + 1) * plot->points ? 4 : 8;
	uint64_t size = plot->points * (strcasestr(plot->flags, "complex") ?
						16 * plot->variables :
						8 + bytes * (plot->variables - 1));

	if (size > left && plot->is_transient)
		return fail("%s is truncated: it ends in its samples", parser->name);
	place_vectors(parser->file, plot, start, bytes);
	return fseeko(parser->stream, (off_t)(start + size), SEEK_SET) ?
		       fail("cannot read %s", parser->name) :
		       0;
}

static bool next_word(struct parser *parser)
{
	size_t length = 0;
	int c;

	while (isspace(c = next_character(parser)))
		;
	for (; c != EOF && !isspace(c) && length + 1 < LINE_SIZE; c = next_character(parser))
		parser->line[length++] = (char)c;
	parser->line[length] = '\0';
	return length;
}

/* Each point has its number, and then one value of every variable. */
static int pass_text(struct parser *parser, const struct plot *plot)
{
	for (uint64_t point = 0; point < plot->points; point++) {
		for (uint64_t i = 0; i <= plot->variables; i++) {
			if (!next_word(parser))
				return fail("%s is truncated: it ends in its samples",
					    parser->name);
			if (!plot->is_transient)
				continue;

			char *end;
			double value = strtod(parser->line, &end);

			if (*end ||
			    (i == 0 && strspn(parser->line, "0123456789") < strlen(parser->line)))
				return fail("%s is damaged: point %" PRIu64 " has '%.40s'",
					    parser->name, point, parser->line);
			if (i && vector_copy_number(parser->file, value))
				return -1;
		}
	}
	place_vectors(parser->file, plot, 0, 8);
	return 0;
}

static int read_plots(struct parser *parser)
{
	struct plot plot;
	bool more;

	do {
		plot = (struct plot){ 0 };
		if (read_header(parser, &plot) ||
		    (plot.is_binary ? pass_binary : pass_text)(parser, &plot))
			return -1;
		more = next_word(parser);
	} while (more && !plot.is_transient);
	if (!plot.is_transient || strcasestr(plot.flags, "complex"))
		return fail("%s holds '%s', and no transient analysis", parser->name, plot.name);
	if (more && !after(parser->line, "Title:") && !after(parser->line, "Plotname:"))
		return fail("%s is damaged: it has more points than its header says", parser->name);
	if (more)
		warning("%s: leaving out the plots after the first transient analysis",
			parser->name);
	return 0;
}

static struct source *spice_open(const struct file_format *format, struct input *input,
				 const struct input_settings *settings)
{
	struct vector_source *file = vector_source_new(sizeof(*file), input);
	bool failed = input_peek(input);
	struct parser parser = { file, input->name,
				 .wide = !input->peeked[1] || !input->peeked[3] };

	(void)format;
	parser.stream = failed ? NULL : input_stream(input);
	failed = !parser.stream || read_plots(&parser);
	if (parser.stream)
		fclose(parser.stream);
	return source_unless(failed || vector_source_start(file, settings->columns), &file->source);
}

const struct file_format spice_format = { "spice", "", .has_columns = true,
					  .recognises = spice_recognises, .open = spice_open };
