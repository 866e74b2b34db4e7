// SPDX-License-Identifier: MIT
#include "formats/sigmf/json.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "cli/message.h"

/* Jansson takes up to a hundred times the size of its text. */
#define MAX_PART_SIZE (256 << 10)

struct walker {
	struct input *input;
	uint64_t unread, line;
	char buffer[4096];
	size_t at, end;
	bool failed;

	size_t part_size;
	bool part_is_bare; /* a number or a word, whose end shows only in the next character */
};

static int peek(struct walker *walker)
{
	if (walker->at == walker->end && walker->unread && !walker->failed) {
		size_t size = walker->unread < sizeof(walker->buffer) ? (size_t)walker->unread :
									sizeof(walker->buffer);
		ssize_t got = input_read(walker->input, walker->buffer, size);

		walker->failed = got < 0;
		walker->unread = got > 0 ? walker->unread - (uint64_t)got : 0;
		walker->at = 0;
		walker->end = got > 0 ? (size_t)got : 0;
	}
	return walker->at < walker->end ? (unsigned char)walker->buffer[walker->at] : EOF;
}

static char advance(struct walker *walker)
{
	walker->line += walker->buffer[walker->at] == '\n';
	return walker->buffer[walker->at++];
}

static int peek_token(struct walker *walker)
{
	while (peek(walker) > 0 && strchr(" \t\r\n", peek(walker)))
		advance(walker);
	return peek(walker);
}

static bool take(struct walker *walker, int token)
{
	return peek_token(walker) == token && advance(walker);
}

static int refuse(const struct walker *walker, const char *problem)
{
	if (walker->failed)
		return -1;
	return fail("%s, line %" PRIu64 ": %s", walker->input->name, walker->line, problem);
}

static int expect(struct walker *walker, int token)
{
	char problem[48];

	if (take(walker, token))
		return 0;
	snprintf(problem, sizeof(problem), "%s JSON: '%c' expected",
		 peek(walker) == EOF ? "truncated" : "invalid", token);
	return refuse(walker, problem);
}

/* One byte at a time, so that Jansson takes nothing beyond its value. */
static size_t give_byte(void *byte, size_t size, void *user)
{
	struct walker *walker = user;

	(void)size;
	if (peek(walker) == EOF || (walker->part_is_bare && strchr(",]}", peek(walker))) ||
	    ++walker->part_size > MAX_PART_SIZE)
		return 0;
	*(char *)byte = advance(walker);
	return 1;
}

static json_t *read_part(struct walker *walker)
{
	int first = peek_token(walker);
	json_error_t error;

	walker->part_size = 0;
	walker->part_is_bare = first != '{' && first != '[' && first != '"';

	json_t *part = json_load_callback(
		give_byte, walker,
		JSON_DECODE_ANY | JSON_DISABLE_EOF_CHECK | JSON_DECODE_INT_AS_REAL, &error);

	if (!part)
		refuse(walker, walker->part_size > MAX_PART_SIZE ?
				       "an object is larger than the limit of 256 KiB" :
				       error.text);
	return part;
}

static int visit_part(struct walker *walker, const char *key, json_visitor *visit, void *user)
{
	json_t *part = read_part(walker);
	int error = part ? visit(user, key, part) : -1;

	json_decref(part);
	return error;
}

static int walk_value(struct walker *walker, const char *key, json_visitor *visit, void *user)
{
	if (!take(walker, '['))
		return visit_part(walker, key, visit, user);
	if (take(walker, ']'))
		return 0;
	do {
		if (visit_part(walker, key, visit, user))
			return -1;
	} while (take(walker, ','));
	return expect(walker, ']');
}

int json_walk(struct input *input, uint64_t size, json_visitor *visit, void *user)
{
	struct walker walker = { .input = input, .unread = size, .line = 1 };

	if (peek(&walker) != EOF && walker.end >= 3 && memcmp(walker.buffer, "\ufeff", 3) == 0)
		walker.at = 3;
	if (peek(&walker) >= 0xfe)
		return refuse(&walker, "SigMF metadata must be saved as UTF-8");
	if (expect(&walker, '{'))
		return -1;
	if (take(&walker, '}'))
		return 0;
	do {
		json_t *key = peek_token(&walker) == '"' || expect(&walker, '"') == 0 ?
				      read_part(&walker) :
				      NULL;
		bool failed = !key || expect(&walker, ':') ||
			      walk_value(&walker, json_string_value(key), visit, user);

		json_decref(key);
		if (failed)
			return -1;
	} while (take(&walker, ','));
	return expect(&walker, '}');
}
