// SPDX-License-Identifier: MIT
/* The unfold command: chooses the subcommand. */
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include <unfold.h>

#include "cli/heap.h"
#include "cli/signals.h"
#include "commands/commands.h"

#define LIVE_PROGRAM "unfold-live"

static const char overview[] =
	"Usage: unfold COMMAND [ARGUMENT...]\n"
	"\n"
	"A modulo ADC folds a large signal back into +-lambda where another would clip it.\n"
	"unfold gets the signal back.\n"
	"\n"
	"Commands:\n"
	"  recover     recover a signal from a file or a pipe\n"
	"  capture     capture from an IIO device, local or remote, and recover\n"
	"  fold        simulate a modulo ADC\n"
	"  calibrate   measure a folding circuit's step, offset and noise\n"
	"  info        list IIO devices with their lambda, rates and losses\n"
	"\n"
	"Try it:\n"
	"  unfold fold speech.wav -o folded.wav --lambda 0.25 --headroom 8 --bits 12\n"
	"  unfold recover folded.wav -o recovered.wav --lambda 0.25 --plot recovered.svg\n"
	"\n"
	"'unfold COMMAND --help' lists a command's options; 'unfold --version' the version.\n"
	"Exit status: 0 done, 1 failed, 2 wrong usage, 3 doubt or loss under --strict.\n";

/*
 * Devices are read by a second program, because loading libiio takes longer than recovering a
 * million samples. It is found in the build tree, beside a moved installation, or where it was
 * installed.
 */
static enum exit_status run_live_program(char **argv)
{
	static const char *const places[] = { "live", LIBEXEC_FROM_BINDIR };
	char own[PATH_MAX] = "";
	char *slash =
		readlink("/proc/self/exe", own, sizeof(own) - 1) > 0 ? strrchr(own, '/') : NULL;

	for (size_t i = 0; slash && i < ARRAY_SIZE(places); i++) {
		char *path =
			format_text("%.*s/%s/" LIVE_PROGRAM, (int)(slash - own), own, places[i]);

		execv(path, argv);
		free(path);
	}
	execv(LIBEXEC_DIR "/" LIVE_PROGRAM, argv);
	print_error("'unfold %s' reads devices through " LIBEXEC_DIR "/" LIVE_PROGRAM ": %s%s",
		    argv[1], strerror(errno),
		    errno == ENOENT ? "; was unfold built without libiio?" : "");
	return STATUS_FAILED;
}

/* A device comes with a URI, or first and with a name that is not like a file's. */
static bool names_a_device(int argc, char **argv)
{
	for (int i = 2; i < argc && strcmp(argv[i], "--") != 0; i++) {
		if (strncmp(argv[i], "-u", 2) == 0 || strncmp(argv[i], "--uri", 5) == 0)
			return true;
	}
	return argc > 2 && argv[2][0] != '-' && !strpbrk(argv[2], "./") && access(argv[2], F_OK);
}

static bool is(const char *word, const char *name)
{
	return strcmp(word, name) == 0;
}

static enum exit_status flush_stdout(void)
{
	if (fflush(stdout) == 0)
		return STATUS_DONE;
	print_error("cannot write standard output: %s", strerror(errno));
	return STATUS_FAILED;
}

int main(int argc, char **argv)
{
	static char help_option[] = "--help";

	if (argc < 2) {
		fputs(overview, stderr);
		return STATUS_USAGE;
	}
	if (argc == 3 && is(argv[1], "help")) {
		argv[1] = argv[2];
		argv[2] = help_option;
	}

	const char *word = argv[1];

	if (is(word, "capture") || is(word, "info") ||
	    (is(word, "calibrate") && names_a_device(argc, argv)))
		return run_live_program(argv);
	heap_use_huge_pages();
	signals_init();
	if (is(word, "recover"))
		return command_recover(argc - 1, argv + 1);
	if (is(word, "fold"))
		return command_fold(argc - 1, argv + 1);
	if (is(word, "calibrate"))
		return command_calibrate(argc - 1, argv + 1);
	if (is(word, "--version") || is(word, "-V"))
		printf("unfold %s\n", UNFOLD_VERSION);
	else if (is(word, "--help") || is(word, "-h") || is(word, "help"))
		fputs(overview, stdout);
	else
		usage_error(
			"unknown command '%s'; there are recover, capture, fold, calibrate and info",
			word);
	return flush_stdout();
}
