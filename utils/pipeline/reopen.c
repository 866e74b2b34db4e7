// SPDX-License-Identifier: MIT
#include "pipeline/reopen.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/message.h"

struct reopenable {
	struct source source;
	struct source *first; /* stays open, because the name and the times are its own */
	struct source *current;
	source_opener *open;
	void *context;
	const char *path;
	off_t origin; /* of the standard input, if that is a file */
};

static int read_current(struct source *source, struct frames *frames)
{
	struct source *current = ((struct reopenable *)source)->current;

	return current->read(current, frames);
}

static void close_current(struct reopenable *file)
{
	if (file->current != file->first)
		file->current->close(file->current);
	file->current = file->first;
}

static int reopen(struct source *source)
{
	struct reopenable *file = (struct reopenable *)source;

	close_current(file);
	if (file->origin >= 0)
		lseek(STDIN_FILENO, file->origin, SEEK_SET);

	bool was_muted = message_mute(true);
	struct source *again = file->open(file->context, file->path);

	message_mute(was_muted);
	if (!again)
		return -1;
	file->current = again;
	if (again->format != source->format || again->channel_count != source->channel_count)
		return fail("%s has changed while it was being read", source->name);
	return 0;
}

static void close_both(struct source *source)
{
	struct reopenable *file = (struct reopenable *)source;

	close_current(file);
	file->first->close(file->first);
	free(file);
}

struct source *source_reopenable(source_opener *open, void *context, const char *path)
{
	off_t origin = strcmp(path, "-") == 0 ? lseek(STDIN_FILENO, 0, SEEK_CUR) : -1;
	struct source *first = open(context, path);

	if (!first || first->may_block)
		return first;

	struct reopenable *file = allocate(1, sizeof(*file));

	source_copy(&file->source, first);
	file->source.read = read_current;
	file->source.rewind = reopen;
	file->source.close = close_both;
	file->first = file->current = first;
	file->open = open;
	file->context = context;
	file->path = path;
	file->origin = origin;
	return &file->source;
}
