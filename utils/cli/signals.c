// SPDX-License-Identifier: MIT
#include "cli/signals.h"

#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "cli/message.h"

/* Samples, fold counts, the metadata of both, the report and the plot, with room to spare. */
#define MAX_UNFINISHED 8

static const int stop_signals[] = { SIGINT, SIGTERM, SIGHUP, SIGQUIT };

static const char *_Atomic unfinished[MAX_UNFINISHED];
static atomic_bool stop_is_request;
static atomic_llong first_request_ms;

static void remove_unfinished(void)
{
	for (size_t i = 0; i < MAX_UNFINISHED; i++) {
		const char *path = unfinished[i];

		if (path)
			unlink(path);
	}
}

/* timeout(1) and shells signal both a process and its group, so a quick repeat is not a second. */
static bool take_as_request(void)
{
	long long now_ms = 1 + (long long)(1000 * monotonic_s());

	if (!first_request_ms)
		first_request_ms = now_ms;
	return now_ms - first_request_ms <= 1000;
}

static void on_signal(int number)
{
	if (stop_is_request && take_as_request())
		return;
	remove_unfinished();
	signal(number, SIG_DFL);
	raise(number);
}

void signals_init(void)
{
	const struct sigaction action = { .sa_handler = on_signal };
	struct sigaction hangup;

	/* Under nohup, a hangup stays ignored. */
	sigaction(SIGHUP, NULL, &hangup);
	for (size_t i = 0; i < ARRAY_SIZE(stop_signals); i++) {
		if (stop_signals[i] != SIGHUP || hangup.sa_handler != SIG_IGN)
			sigaction(stop_signals[i], &action, NULL);
	}
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	atexit(remove_unfinished);
}

void signals_request_stop(void)
{
	stop_is_request = true;
}

bool stop_requested(void)
{
	return first_request_ms != 0;
}

static void replace_entry(const char *old, const char *new)
{
	for (size_t i = 0; i < MAX_UNFINISHED; i++) {
		if (unfinished[i] == old) {
			unfinished[i] = new;
			return;
		}
	}
}

void remove_at_exit(const char *path)
{
	replace_entry(NULL, path);
}

void forget_at_exit(const char *path)
{
	replace_entry(path, NULL);
}
