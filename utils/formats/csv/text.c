// SPDX-License-Identifier: MIT
#include "formats/csv/text.h"

#include <errno.h>
#include <iconv.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "cli/message.h"
#include "io/escape.h"

#define READ_SIZE 16384
#define END_OF_DOS_FILE '\032'

struct text_reader {
	struct input *input;
	bool wide;
	iconv_t converter; /* if wide */
	char undecoded[READ_SIZE];
	size_t undecoded_count;

	/* UTF-16 grows by at most half on its way to UTF-8. */
	char buffer[MAX_LINE_SIZE + 2 * READ_SIZE + 1];
	size_t start, end;
	bool ended, after_return;
	uint64_t lines_read;
	char widened[2 * MAX_LINE_SIZE + 1];
};

/* Without a byte-order mark, UTF-16 shows by the zero bytes of its ASCII characters. */
static const char *wide_encoding(const struct input *input)
{
	const unsigned char *bytes = input->peeked;
	size_t ascii[2] = { 0, 0 }, pairs = input->peeked_count / 2;

	if (pairs >= 2 && memcmp(bytes, "\xff\xfe\0\0", 4) == 0)
		return "UTF-32LE";
	if (pairs >= 2 && memcmp(bytes, "\0\0\xfe\xff", 4) == 0)
		return "UTF-32BE";
	for (size_t i = 0; i < 2 * pairs; i++)
		ascii[i % 2] += !bytes[i ^ 1] && bytes[i] >= '\t' && bytes[i] <= '~';
	if (pairs && (memcmp(bytes, "\xff\xfe", 2) == 0 || 4 * ascii[0] > 3 * pairs))
		return "UTF-16LE";
	if (pairs && (memcmp(bytes, "\xfe\xff", 2) == 0 || 4 * ascii[1] > 3 * pairs))
		return "UTF-16BE";
	return NULL;
}

bool looks_like_text(const struct input *input)
{
	size_t controls = 0, ascii = 0, line_ends = 0;
	bool wide = wide_encoding(input);

	for (size_t i = 0; i < input->peeked_count; i++) {
		unsigned char byte = input->peeked[i];

		if (byte == '\n' || byte == '\r')
			line_ends++;
		else if (byte >= ' ' || byte == '\t')
			ascii += byte <= '~';
		else
			controls += byte != END_OF_DOS_FILE && (byte || !wide);
	}
	if (wide)
		return line_ends && 16 * controls < input->peeked_count;
	return controls == 0 && (line_ends || ascii == input->peeked_count);
}

struct text_reader *text_open(struct input *input)
{
	if (input_peek(input))
		return NULL;

	struct text_reader *reader = allocate(1, sizeof(*reader));
	const char *encoding = wide_encoding(input);

	reader->input = input;
	reader->wide = encoding;
	if (!encoding)
		return reader;
	reader->converter = iconv_open("UTF-8", encoding);
	if ((intptr_t)reader->converter != -1)
		return reader;
	print_error("%s is in %s, which this system cannot convert; save it as UTF-8", input->name,
		    encoding);
	free(reader);
	return NULL;
}

void text_close(struct text_reader *reader)
{
	if (reader && reader->wide)
		iconv_close(reader->converter);
	free(reader);
}

static int read_wide(struct text_reader *reader)
{
	ssize_t got = input_read_some(reader->input, reader->undecoded + reader->undecoded_count,
				      READ_SIZE - reader->undecoded_count);

	if (got < 0)
		return -1;

	char *from = reader->undecoded, *to = reader->buffer + reader->end;
	size_t room = 2 * (size_t)READ_SIZE;

	reader->undecoded_count += (size_t)got;
	reader->ended = got == 0;
	if (iconv(reader->converter, &from, &reader->undecoded_count, &to, &room) == (size_t)-1 &&
	    (errno != EINVAL || reader->ended))
		return fail(
			"%s is truncated or damaged: it is not valid UTF-16 or UTF-32 after line %" PRIu64,
			reader->input->name, reader->lines_read);
	memmove(reader->undecoded, from, reader->undecoded_count);
	reader->end = (size_t)(to - reader->buffer);
	return 0;
}

static int read_more(struct text_reader *reader)
{
	reader->end -= reader->start;
	memmove(reader->buffer, reader->buffer + reader->start, reader->end);
	reader->start = 0;
	if (reader->wide)
		return read_wide(reader);

	ssize_t got = input_read_some(reader->input, reader->buffer + reader->end, READ_SIZE);

	reader->ended = got == 0;
	reader->end += got > 0 ? (size_t)got : 0;
	return got < 0 ? -1 : 0;
}

static size_t next_line_start(const struct text_reader *reader)
{
	return reader->start + (reader->after_return && reader->start < reader->end &&
				reader->buffer[reader->start] == '\n');
}

/* Also tells whether the line is all ordinary ASCII. */
static size_t find_line_end(const struct text_reader *reader, size_t at, bool *plain)
{
	for (*plain = true; at < reader->end; at++) {
		unsigned char byte = (unsigned char)reader->buffer[at];

		if (byte >= ' ' && byte <= '~')
			continue;
		if (byte == '\n' || byte == '\r')
			break;
		*plain &= byte == '\t';
	}
	return at;
}

bool text_has_line(const struct text_reader *reader)
{
	bool plain;

	return reader->ended ||
	       find_line_end(reader, next_line_start(reader), &plain) < reader->end;
}

/* Characters that people and spreadsheets put in place of plain ones. */
static const struct {
	const char *from, *to;
} look_alikes[] = {
	{ "\ufeff", "" },  { "\u00a0", " " }, { "\u202f", " " },
	{ "\u2212", "-" }, { "\u2013", "-" },
};

static char *put_character(char *to, const char *from, size_t length)
{
	int code =
		length == 3 ? (from[0] & 0xf) << 12 | (from[1] & 0x3f) << 6 | (from[2] & 0x3f) : 0;

	/* The full-width forms of ASCII. */
	if (code >= 0xff01 && code <= 0xff5e) {
		*to = (char)(code - 0xff01 + '!');
		return to + 1;
	}
	for (size_t i = 0; length > 1 && i < ARRAY_SIZE(look_alikes); i++) {
		if (strlen(look_alikes[i].from) == length &&
		    memcmp(look_alikes[i].from, from, length) == 0)
			return stpcpy(to, look_alikes[i].to);
	}
	return mempcpy(to, from, length);
}

/*
 * A byte that is not UTF-8 is taken for Latin-1. Another code page only garbles names, since
 * digits and separators are ASCII in all of them.
 */
static char *put_legacy_byte(char *to, unsigned char byte)
{
	unsigned char code = byte < 0xa0 ? 0xbf : byte; /* not a control character */
	const char character[] = { (char)(0xc0 | code >> 6), (char)(0x80 | (code & 0x3f)) };

	return put_character(to, character, sizeof(character));
}

static int clean_line(struct text_reader *reader, const char *from, size_t size)
{
	char *to = reader->widened;

	/* Instruments pad their files with these. */
	while (size && (from[size - 1] == '\0' || from[size - 1] == END_OF_DOS_FILE))
		size--;
	for (size_t at = 0, length; at < size; at += length ? length : 1) {
		length = utf8_length(from + at, size - at);
		if (from[at] == '\0')
			return fail("%s, line %" PRIu64
				    ": binary data, not text; --format names the real format",
				    reader->input->name, reader->lines_read);
		if (length == 0)
			to = put_legacy_byte(to, (unsigned char)from[at]);
		else if ((unsigned char)from[at] < ' ' && from[at] != '\t')
			*to++ = ' ';
		else
			to = put_character(to, from + at, length);
	}
	*to = '\0';
	return 0;
}

int text_read_line(struct text_reader *reader, struct line *line)
{
	size_t start, end;
	bool plain;

	for (;;) {
		start = next_line_start(reader);
		end = find_line_end(reader, start, &plain);
		if (end - start > MAX_LINE_SIZE)
			return fail(
				"%s, line %" PRIu64
				": longer than the limit of %d bytes; samples must run down the columns",
				reader->input->name, reader->lines_read + 1, MAX_LINE_SIZE);
		if (end < reader->end || reader->ended)
			break;
		if (read_more(reader))
			return -1;
	}
	if (start == reader->end)
		return 0;
	*line = (struct line){
		.text = plain ? reader->buffer + start : reader->widened,
		.number = ++reader->lines_read,
		.unterminated = end == reader->end,
	};
	reader->after_return = !line->unterminated && reader->buffer[end] == '\r';
	reader->start = end + !line->unterminated;
	reader->buffer[end] = '\0';
	return plain || clean_line(reader, reader->buffer + start, end - start) == 0 ? 1 : -1;
}
