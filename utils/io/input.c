// SPDX-License-Identifier: MIT
#include "io/input.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cli/message.h"
#include "cli/signals.h"
#include "io/claims.h"
#include "io/output.h"

/* Bounds the wait when a stop is requested just before a read begins. */
#define STOP_POLL_MS 200

static int inspect(struct input *input)
{
	struct stat status;

	if (input->fd < 0 || fstat(input->fd, &status))
		return fail("cannot open %s: %s", input->name, strerror(errno));
	if (S_ISDIR(status.st_mode))
		return fail("%s is a directory", input->name);
	if (input->standard && isatty(input->fd))
		note("reading from the terminal; end with Ctrl-D");
	claim_input(&status);

	/* Files in /proc and /sys claim a size of 0. */
	input->regular = S_ISREG(status.st_mode) && status.st_size > 0;
	if (input->regular)
		input->size = (uint64_t)(status.st_size - lseek(input->fd, 0, SEEK_CUR));
	return 0;
}

struct input *input_open(const char *path)
{
	struct input *input = allocate(1, sizeof(*input));
	bool standard = strcmp(path, "-") == 0;

	input->standard = standard;
	input->name = format_text("%s", standard ? "standard input" : path);
	input->fd = standard ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
	if (inspect(input) == 0)
		return input;
	input_close(input);
	return NULL;
}

void input_close(struct input *input)
{
	if (!input)
		return;
	if (input->fd >= 0)
		close(input->fd);
	free(input->name);
	free(input);
}

static ssize_t read_descriptor(struct input *input, void *to, size_t size)
{
	struct pollfd readable = { .fd = input->fd, .events = POLLIN };

	while (!stop_requested()) {
		if (!input->regular && poll(&readable, 1, STOP_POLL_MS) <= 0)
			continue;

		ssize_t got = read(input->fd, to, size);

		if (got >= 0)
			return got;
		if (errno != EINTR && errno != EAGAIN)
			return fail("cannot read %s: %s", input->name, strerror(errno));
	}
	return 0;
}

int input_peek(struct input *input)
{
	ssize_t got = 1;

	while (got > 0 && input->peeked_count < INPUT_PEEK_SIZE) {
		got = read_descriptor(input, input->peeked + input->peeked_count,
				      INPUT_PEEK_SIZE - input->peeked_count);
		if (got < 0)
			return -1;
		input->peeked_count += (size_t)got;
	}
	return 0;
}

bool input_has(const struct input *input, size_t offset, const char *text)
{
	return input->peeked_count >= offset + strlen(text) &&
	       memcmp(input->peeked + offset, text, strlen(text)) == 0;
}

ssize_t input_read_some(struct input *input, void *to, size_t size)
{
	ssize_t got;

	if (input->peeked_count) {
		size_t count = size < input->peeked_count ? size : input->peeked_count;

		memcpy(to, input->peeked, count);
		input->peeked_count -= count;
		memmove(input->peeked, input->peeked + count, input->peeked_count);
		got = (ssize_t)count;
	} else {
		got = read_descriptor(input, to, size);
	}
	if (got > 0)
		input->position += (uint64_t)got;
	return got;
}

ssize_t input_read(struct input *input, void *to, size_t size)
{
	size_t done = 0;

	while (done < size) {
		ssize_t got = input_read_some(input, (char *)to + done, size - done);

		if (got < 0)
			return -1;
		if (got == 0)
			break;
		done += (size_t)got;
	}
	return (ssize_t)done;
}

int input_read_exact(struct input *input, void *to, size_t size, const char *part)
{
	ssize_t got = input_read(input, to, size);

	if (got < 0)
		return -1;
	if ((size_t)got < size)
		return fail("%s is truncated: it ends in its %s", input->name, part);
	return 0;
}

int input_skip(struct input *input, uint64_t size, const char *part)
{
	char discarded[4096];

	while (size) {
		size_t count = size < sizeof(discarded) ? (size_t)size : sizeof(discarded);

		if (input_read_exact(input, discarded, count, part))
			return -1;
		size -= count;
	}
	return 0;
}

int input_make_file(struct input *input)
{
	if (input->regular &&
	    lseek(input->fd, 0, SEEK_CUR) == (off_t)(input->position + input->peeked_count))
		return 0;

	FILE *copy = scratch_open();
	char bytes[16384];
	ssize_t got = copy ? 1 : -1;

	for (input->position = 0; got > 0;) {
		got = input_read_some(input, bytes, sizeof(bytes));
		if (got >= 0 &&
		    (fwrite(bytes, 1, (size_t)got, copy) != (size_t)got || fflush(copy)))
			got = scratch_error();
	}
	if (got == 0 && dup3(fileno(copy), input->fd, O_CLOEXEC) < 0)
		got = scratch_error();
	if (copy)
		fclose(copy);
	input->regular = true;
	input->size = input->position;
	return got ? -1 : input_seek(input, 0);
}

FILE *input_stream(struct input *input)
{
	if (input_make_file(input) || input_seek(input, 0))
		return NULL;

	FILE *stream = fdopen(dup(input->fd), "r");

	if (!stream)
		print_error("cannot read %s: %s", input->name, strerror(errno));
	return stream;
}

int input_seek(struct input *input, uint64_t position)
{
	off_t distance = (off_t)position - (off_t)(input->position + input->peeked_count);

	if (lseek(input->fd, distance, SEEK_CUR) < 0)
		return fail("cannot read %s: %s", input->name, strerror(errno));
	input->position = position;
	input->peeked_count = 0;
	return 0;
}
