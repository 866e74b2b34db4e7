// SPDX-License-Identifier: MIT
#include "io/output.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <poll.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include "cli/signals.h"
#include "io/claims.h"

#define BUFFER_SIZE 16384
#define MAX_LINKS 40
#define MAX_NAME_TRIES 1000

struct output {
	char *name;
	char *target; /* the path to publish at; NULL if written directly, or once published */
	char *temporary; /* NULL while the file has no name */
	struct claim *claim;
	int fd;
	off_t origin; /* where it starts in the file; -1 if it cannot be patched */
	uint64_t size;
	bool replaces;
	bool failed;
	size_t buffered;
	char buffer[BUFFER_SIZE];
};

static int write_error(struct output *output)
{
	output->failed = true;
	return fail("cannot write %s: %s", output->name,
		    errno == EPIPE ? "the reader closed the pipe" : strerror(errno));
}

static const char *base_name(const char *path)
{
	const char *slash = strrchr(path, '/');

	return slash ? slash + 1 : path;
}

static char *sibling(const char *path, const char *name)
{
	return format_text("%.*s%s", (int)(base_name(path) - path), path, name);
}

static bool is_in_proc(const char *path)
{
	char *directory = sibling(path, ".");
	struct statfs system;
	bool found = statfs(directory, &system) == 0 && system.f_type == PROC_SUPER_MAGIC;

	free(directory);
	return found;
}

/* Follows links to a file that need not exist. NULL if they lead to an open descriptor. */
static char *follow_links(const char *path)
{
	char *current = format_text("%s", path);
	char link[PATH_MAX];

	for (int i = 0; i < MAX_LINKS; i++) {
		ssize_t length = readlink(current, link, sizeof(link) - 1);

		if (length < 0)
			break;
		link[length] = '\0';

		char *next =
			is_in_proc(current) ? NULL : sibling(link[0] == '/' ? "" : current, link);

		free(current);
		if (!next)
			return NULL;
		current = next;
	}
	return current;
}

static int claim(struct output *output, const struct stat *place, const char *name)
{
	output->claim = claim_output(place, name);
	if (!output->claim)
		return fail("%s would be written twice; give each output a name of its own",
			    output->name);
	return 0;
}

static int open_directly(struct output *output, const char *path, const struct stat *file)
{
	struct stat standard;

	if (claim(output, file, ""))
		return -1;
	if (fstat(STDOUT_FILENO, &standard) == 0 && standard.st_dev == file->st_dev &&
	    standard.st_ino == file->st_ino)
		output->fd = dup(STDOUT_FILENO);
	else
		output->fd = open(path, O_WRONLY | O_CLOEXEC | O_NOCTTY |
						(S_ISREG(file->st_mode) ? O_APPEND : 0));
	if (output->fd < 0)
		return write_error(output);
	if (S_ISREG(file->st_mode) && !(fcntl(output->fd, F_GETFL) & O_APPEND))
		output->origin = lseek(output->fd, 0, SEEK_CUR);
	return 0;
}

static int link_descriptor(int fd, const char *path)
{
	char source[32];

	snprintf(source, sizeof(source), "/proc/self/fd/%d", fd);
	return linkat(AT_FDCWD, source, AT_FDCWD, path, AT_SYMLINK_FOLLOW);
}

/* Gives the file a hidden name beside its target, and creates it if it is not open yet. */
static int take_temporary_name(struct output *output)
{
	static unsigned int serial;

	for (int i = 0; i < MAX_NAME_TRIES; i++) {
		char name[48];
		int result;

		snprintf(name, sizeof(name), ".unfold-%d-%u", getpid(), serial++);
		output->temporary = sibling(output->target, name);
		remove_at_exit(output->temporary);
		if (output->fd >= 0)
			result = link_descriptor(output->fd, output->temporary);
		else
			result = output->fd = open(output->temporary,
						   O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
		if (result >= 0)
			return 0;
		forget_at_exit(output->temporary);
		free(output->temporary);
		output->temporary = NULL;
		if (errno != EEXIST)
			break;
	}
	return write_error(output);
}

static int create(struct output *output, const char *directory, const struct stat *old)
{
	struct stat place;

	if (stat(directory, &place) || (old && access(output->target, W_OK)))
		return write_error(output);
	if (claim(output, &place, base_name(output->target)))
		return -1;

	/* A file without a name leaves nothing behind, even after SIGKILL. */
	if (access("/proc/self/fd", X_OK) == 0)
		output->fd = open(directory, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
	if (output->fd < 0 && take_temporary_name(output))
		return -1;
	output->origin = 0;
	output->replaces = old;
	if (old) {
		/* Only root can keep the owner, and some file systems have neither. */
		(void)!fchown(output->fd, old->st_uid, old->st_gid);
		(void)!fchmod(output->fd, old->st_mode & 0777);
	}
	return 0;
}

static int open_path(struct output *output, const char *path, bool standard)
{
	struct stat file;
	bool exists = (standard ? fstat(STDOUT_FILENO, &file) : stat(path, &file)) == 0;

	if (!exists && (standard || errno != ENOENT))
		return write_error(output);
	if (exists && is_claimed_input(&file))
		return fail("%s is also an input, which would be lost; choose another output",
			    output->name);
	if (!exists || (!standard && S_ISREG(file.st_mode)))
		output->target = follow_links(path);
	if (!output->target)
		return exists ? open_directly(output, path, &file) : write_error(output);

	char *directory = sibling(output->target, ".");
	int error = create(output, directory, exists ? &file : NULL);

	free(directory);
	return error;
}

struct output *output_open(const char *path)
{
	struct output *output = allocate(1, sizeof(*output));
	bool standard = strcmp(path, "-") == 0;

	output->name = format_text("%s", standard ? "standard output" : path);
	output->fd = -1;
	output->origin = -1;
	if (open_path(output, path, standard) == 0)
		return output;
	output_close(output);
	return NULL;
}

static void drop_names(struct output *output)
{
	if (output->temporary)
		forget_at_exit(output->temporary);
	free(output->temporary);
	free(output->target);
	output->temporary = output->target = NULL;
}

void output_close(struct output *output)
{
	if (!output)
		return;
	if (output->fd >= 0)
		close(output->fd);
	if (output->temporary)
		unlink(output->temporary);
	if (output->claim && output_is_private(output))
		claim_release(output->claim);
	drop_names(output);
	free(output->name);
	free(output);
}

const char *output_name(const struct output *output)
{
	return output->name;
}

bool output_is_terminal(const struct output *output)
{
	return !output->target && isatty(output->fd);
}

bool output_is_private(const struct output *output)
{
	return output->target;
}

bool output_replaces(const struct output *output)
{
	return output->replaces;
}

uint64_t output_size(const struct output *output)
{
	return output->size;
}

bool output_can_patch(const struct output *output)
{
	return output->origin >= 0;
}

static int write_all(struct output *output, const char *bytes, size_t size)
{
	struct pollfd writable = { .fd = output->fd, .events = POLLOUT };

	while (size && !output->failed) {
		ssize_t done = write(output->fd, bytes, size);

		if (done >= 0) {
			bytes += done;
			size -= (size_t)done;
			output->size += (uint64_t)done;
		} else if (errno == EAGAIN) {
			poll(&writable, 1, -1);
		} else if (errno != EINTR) {
			return write_error(output);
		}
	}
	return output->failed ? -1 : 0;
}

int output_flush(struct output *output)
{
	size_t size = output->buffered;

	output->buffered = 0;
	return write_all(output, output->buffer, size);
}

int output_write(struct output *output, const void *bytes, size_t size)
{
	if (output->buffered + size > BUFFER_SIZE && output_flush(output))
		return -1;
	if (size >= BUFFER_SIZE)
		return write_all(output, bytes, size);
	memcpy(output->buffer + output->buffered, bytes, size);
	output->buffered += size;
	return output->failed ? -1 : 0;
}

int output_printf(struct output *output, const char *format, ...)
{
	va_list arguments;
	char *text;

	va_start(arguments, format);

	int length = vasprintf(&text, format, arguments);

	va_end(arguments);
	if (length < 0)
		return write_error(output);

	int error = output_write(output, text, (size_t)length);

	free(text);
	return error;
}

int output_patch(struct output *output, uint64_t offset, const void *bytes, size_t size)
{
	if (output_flush(output))
		return -1;
	if (output_can_patch(output) &&
	    pwrite(output->fd, bytes, size, output->origin + (off_t)offset) != (ssize_t)size)
		return write_error(output);
	return 0;
}

int output_truncate(struct output *output, uint64_t size)
{
	off_t end = output->origin + (off_t)size;

	if (!output_can_patch(output) || ftruncate(output->fd, end) ||
	    lseek(output->fd, end, SEEK_SET) < 0)
		return -1;
	output->size = size;
	output->buffered = 0;
	output->failed = false;
	return 0;
}

int output_complete(struct output *output)
{
	if (output_flush(output))
		return -1;
	if (!output->target)
		return 0;

	/* Otherwise a power cut could leave neither the old file nor the new one. */
	if (output->replaces && fdatasync(output->fd) && errno != EINVAL)
		return write_error(output);

	/* Network file systems report a full disk when a descriptor is closed. */
	if (close(dup(output->fd)))
		return write_error(output);
	return output->temporary ? 0 : take_temporary_name(output);
}

int output_publish(struct output *output)
{
	if (!output->target || (!output->temporary && output_complete(output)))
		return output_flush(output);
	if (rename(output->temporary, output->target))
		return write_error(output);
	drop_names(output);
	return 0;
}

int output_publish_aside(struct output *output)
{
	if (!output->target || !output->replaces)
		return output_publish(output);

	char *aside = format_text("%s.partial", output->target);

	for (unsigned int i = 2; access(aside, F_OK) == 0; i++) {
		free(aside);
		aside = format_text("%s.partial%u", output->target, i);
	}
	warning("%s is left as it was; the new data are in %s", output->name, aside);
	free(output->target);
	output->target = aside;
	return output_publish(output);
}

static const char *scratch_directory(void)
{
	const char *directory = getenv("TMPDIR");

	return directory && *directory ? directory : "/tmp";
}

int scratch_error(void)
{
	return fail("cannot use a scratch file in %s: %s; set TMPDIR to another directory",
		    scratch_directory(), strerror(errno));
}

FILE *scratch_open_named(char **path)
{
	*path = format_text("%s/unfold-XXXXXX", scratch_directory());

	int fd = mkostemp(*path, O_CLOEXEC);
	FILE *file = fd < 0 ? NULL : fdopen(fd, "w+");

	if (file)
		return file;
	scratch_error();
	if (fd >= 0)
		unlink(*path);
	free(*path);
	return NULL;
}

FILE *scratch_open(void)
{
	char *path;
	FILE *file = scratch_open_named(&path);

	if (file) {
		unlink(path);
		free(path);
	}
	return file;
}
