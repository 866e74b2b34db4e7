/* SPDX-License-Identifier: MIT */
/* Messages for the user. They all go to stderr, because stdout carries only data. */
#ifndef CLI_MESSAGE_H
#define CLI_MESSAGE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PRINTF_LIKE(index) __attribute__((format(printf, index, (index) + 1)))
#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))

enum exit_status {
	STATUS_DONE,
	STATUS_FAILED,
	STATUS_USAGE,
	STATUS_DOUBTFUL,
};

void print_error(const char *format, ...) PRINTF_LIKE(1);
void warning(const char *format, ...) PRINTF_LIKE(1);
void note(const char *format, ...) PRINTF_LIKE(1);

/*
 * Says why and gives -1. Whoever meets an error reports it, so a function that returns -1 or NULL
 * has already told the user.
 */
#define fail(...) (print_error(__VA_ARGS__), -1)

/* Points to the subcommand's --help and exits with STATUS_USAGE. */
_Noreturn void usage_error(const char *format, ...) PRINTF_LIKE(1);

/* The program is "unfold" unless set. The subcommand may be NULL. */
void message_set_program(const char *name);
void message_set_subcommand(const char *name);

/* What the user typed to get here: "unfold recover". */
const char *message_invocation(void);

/* Drops notes and the progress line. Warnings and errors stay. */
void message_set_quiet(bool quiet);

/* Drops warnings and notes, for work that would repeat them. Returns the state before. */
bool message_mute(bool muted);

/* Seconds on a clock that never jumps. */
double monotonic_s(void);

/* Updates the progress line, if stderr is a terminal. total is 0 if unknown. */
void progress_show(const char *name, uint64_t done, uint64_t total);
void progress_clear(void);

/* Zeroed memory. All sizes are small and bounded, so running out ends the program. */
void *allocate(size_t count, size_t size) __attribute__((malloc, returns_nonnull));
void *reallocate(void *memory, size_t count, size_t size) __attribute__((returns_nonnull));

/* Not zeroed, but aligned: the kernel copies a file's pages to and from it several times as fast. */
void *allocate_buffer(size_t count, size_t size) __attribute__((malloc, returns_nonnull));
char *format_text(const char *format, ...) PRINTF_LIKE(1) __attribute__((returns_nonnull));

#endif
