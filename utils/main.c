// SPDX-License-Identifier: MIT
/* The unfold command: chooses the subcommand. */
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include <unfold.h>

#include "cli/signals.h"
#include "commands/commands.h"
#include "live/commands.h"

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
	"  design      choose the two thresholds of a pair of channels\n"
	"  info        list IIO devices with their lambda, rates and losses\n"
	"\n"
	"Try it:\n"
	"  unfold fold speech.wav -o folded.wav --lambda 0.25 --headroom 8 --bits 12\n"
	"  unfold recover folded.wav -o recovered.wav --lambda 0.25 --plot recovered.svg\n"
	"\n"
	"'unfold COMMAND --help' lists a command's options; 'unfold --version' the version.\n"
	"Exit status: 0 done, 1 failed, 2 wrong usage, 3 doubt or loss under --strict.\n";

#ifdef HAVE_IIO
#define WITH_IIO(command) command
#else
#define WITH_IIO(command) refuse_device

static enum exit_status refuse_device(int argc, char **argv)
{
	(void)argc;
	print_error("'unfold %s' cannot read devices: unfold was built without libiio", argv[0]);
	return STATUS_FAILED;
}
#endif

/* A device comes with a URI, or first and with a name that is not like a file's. */
static bool names_a_device(int argc, char **argv)
{
	for (int i = 1; i < argc && strcmp(argv[i], "--") != 0; i++) {
		if (strncmp(argv[i], "-u", 2) == 0 || strncmp(argv[i], "--uri", 5) == 0)
			return true;
	}
	return argc > 1 && argv[1][0] != '-' && !strpbrk(argv[1], "./") && access(argv[1], F_OK);
}

static enum exit_status calibrate_file_or_device(int argc, char **argv)
{
	if (names_a_device(argc, argv))
		return WITH_IIO(calibrate_device_command)(argc, argv);
	return command_calibrate(argc, argv);
}

static const struct {
	const char *name;
	enum exit_status (*run)(int argc, char **argv);
} commands[] = {
	{ "recover", command_recover }, { "capture", WITH_IIO(capture_command) },
	{ "fold", command_fold },	{ "calibrate", calibrate_file_or_device },
	{ "design", command_design },	{ "info", WITH_IIO(info_command) },
};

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

	signals_init();
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		if (is(word, commands[i].name))
			return commands[i].run(argc - 1, argv + 1);
	}
	if (is(word, "--version") || is(word, "-V"))
		printf("unfold %s\n", UNFOLD_VERSION);
	else if (is(word, "--help") || is(word, "-h") || is(word, "help"))
		fputs(overview, stdout);
	else
		usage_error("unknown command '%s'", word);
	return flush_stdout();
}
