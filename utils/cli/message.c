// SPDX-License-Identifier: MIT
#include "cli/message.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define PROGRESS_INTERVAL_S 0.1
#define CACHE_LINE 64
#define ERASE_LINE "\r\033[K"

static const char *program = "unfold", *subcommand;
static bool is_quiet, is_muted;

/* Guarded by the lock of stderr. */
static bool progress_visible;

void message_set_program(const char *name)
{
	program = name;
}

void message_set_subcommand(const char *name)
{
	subcommand = name;
}

const char *message_invocation(void)
{
	static char words[64];

	snprintf(words, sizeof(words), "%s%s%s", program, subcommand ? " " : "",
		 subcommand ? subcommand : "");
	return words;
}

void message_set_quiet(bool quiet)
{
	is_quiet = quiet;
}

bool message_mute(bool muted)
{
	bool before = is_muted;

	is_muted = muted;
	return before;
}

/* Names and cells come from files, and must not be able to steer the terminal. */
static void mask_controls(char *text)
{
	for (; *text; text++) {
		if ((unsigned char)*text < ' ' || *text == '\177')
			*text = '?';
	}
}

__attribute__((format(printf, 2, 0))) static void say(const char *kind, const char *format,
						      va_list arguments)
{
	char text[8192];

	vsnprintf(text, sizeof(text), format, arguments);
	mask_controls(text);
	flockfile(stderr);
	progress_clear();
	fprintf(stderr, "%s: %s%s\n", program, kind, text);
	funlockfile(stderr);
}

#define SAY(kind, format)                     \
	do {                                  \
		va_list arguments;            \
		va_start(arguments, format);  \
		say(kind, format, arguments); \
		va_end(arguments);            \
	} while (0)

void print_error(const char *format, ...)
{
	SAY("error: ", format);
}

void warning(const char *format, ...)
{
	if (!is_muted)
		SAY("warning: ", format);
}

void note(const char *format, ...)
{
	if (!is_quiet && !is_muted)
		SAY("", format);
}

void usage_error(const char *format, ...)
{
	SAY("", format);
	fprintf(stderr, "Try '%s --help'.\n", message_invocation());
	exit(STATUS_USAGE);
}

double monotonic_s(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static bool progress_is_due(void)
{
	static int on_terminal = -1;
	static double last_s;

	if (on_terminal < 0)
		on_terminal = isatty(STDERR_FILENO);
	if (is_quiet || !on_terminal)
		return false;

	double now_s = monotonic_s();

	if (now_s - last_s < PROGRESS_INTERVAL_S)
		return false;
	last_s = now_s;
	return true;
}

void progress_show(const char *name, uint64_t done, uint64_t total)
{
	if (!progress_is_due())
		return;

	/* Short enough not to wrap, which would defeat the carriage return. */
	char label[40];
	const char *slash = strrchr(name, '/');

	snprintf(label, sizeof(label), "%s", slash ? slash + 1 : name);
	mask_controls(label);
	flockfile(stderr);
	fprintf(stderr, ERASE_LINE "%s: %" PRIu64 " samples", label, done);
	if (total >= done && total)
		fprintf(stderr, " (%.0f%%)", 100 * (double)done / (double)total);
	progress_visible = true;
	funlockfile(stderr);
}

void progress_clear(void)
{
	flockfile(stderr);
	if (progress_visible)
		fputs(ERASE_LINE, stderr);
	progress_visible = false;
	funlockfile(stderr);
}

static _Noreturn void out_of_memory(void)
{
	print_error("out of memory");
	exit(STATUS_FAILED);
}

void *allocate(size_t count, size_t size)
{
	void *memory = calloc(count ? count : 1, size);

	if (!memory)
		out_of_memory();
	return memory;
}

void *allocate_buffer(size_t count, size_t size)
{
	void *memory = NULL;
	size_t bytes;

	if (__builtin_mul_overflow(count ? count : 1, size, &bytes) ||
	    posix_memalign(&memory, CACHE_LINE, bytes))
		out_of_memory();
	return memory;
}

void *reallocate(void *memory, size_t count, size_t size)
{
	void *moved = reallocarray(memory, count, size);

	if (!moved)
		out_of_memory();
	return moved;
}

char *format_text(const char *format, ...)
{
	va_list arguments;
	char *text;

	va_start(arguments, format);

	int length = vasprintf(&text, format, arguments);

	va_end(arguments);
	if (length < 0)
		out_of_memory();
	return text;
}
