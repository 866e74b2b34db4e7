// SPDX-License-Identifier: MIT
/* unfold calibrate, on a file */
#include "commands/commands.h"
#include "formats/format.h"
#include "pipeline/calibration.h"

static const struct command_help help = {
	"calibrate",
	"INPUT [OPTION...]\n   or: unfold calibrate [-u URI] DEVICE [CHANNEL...] [OPTION...]",
	"Measures the step, offset, noise and settling time of a folding circuit from its\n"
	"samples, and prints the device-tree lines. Feed it a slow, clean signal of several\n"
	"times lambda. For a device's options, see 'unfold calibrate -u local: --help'.",
	"  unfold calibrate scope.csv\n"
	"  unfold calibrate codes.u16 --volts-per-unit 0.000806",
};

static const struct option_spec missing_options[] = {
	{ "missing", 0, "POLICY",
	  "what NaN and empty cells are: refuse (default) makes them an error; keep fits the rest",
	  option_choice, .choices = (const char *const[]){ "refuse", "keep", NULL } },
	{ 0 },
};

enum exit_status command_calibrate(int argc, char **argv)
{
	struct calibration_settings calibration = { 0 };
	struct input_settings input = { 0 };
	enum unfold_missing missing = UNFOLD_MISSING_REFUSE;
	const struct option_group groups[] = {
		{ "Result", calibration_options, &calibration },
		{ "Holes", missing_options, &missing },
		{ "Input", input_options, &input },
		{ 0 },
	};
	int first = options_parse(argc, argv, &help, groups);

	if (argc - first != 1)
		usage_error("name one input file, or a device");
	calibration.keep_missing = input.keep_missing = missing == UNFOLD_MISSING_KEEP;

	struct source *source = source_open_file(argv[first], &input, NULL);

	if (!source)
		return STATUS_FAILED;

	enum exit_status status = calibration_run(&calibration, source);

	source->close(source);
	return status;
}
