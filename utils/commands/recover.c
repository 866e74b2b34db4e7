// SPDX-License-Identifier: MIT
/* unfold recover */
#include "commands/batch.h"
#include "commands/commands.h"
#include "pipeline/counts.h"
#include "pipeline/phase.h"
#include "pipeline/recovery.h"
#include "pipeline/reopen.h"

/* No policy has this number. */
#define OFFSET_NOT_GIVEN ((enum unfold_offset)INT32_MAX)

struct recover {
	struct input_settings input;
	struct recovery_settings recovery;
	const char *counts_path;
	bool live;
	bool phase;
	const struct file_format *format; /* of the current input */
};

static const struct command_help help = {
	"recover",
	"INPUT... -o OUTPUT --lambda L|auto [OPTION...]",
	"Recovers a signal from the samples of a modulo ADC, and says where it is unsure.\n"
	"Formats go by extension; - is a standard stream. With several inputs, OUTPUT is\n"
	"a directory, or a name in which {} stands for each input's name.",
	"  unfold recover folded.wav -o signal.wav --lambda 0.25\n"
	"  unfold recover scope.csv -o signal.csv --lambda auto --plot signal.svg\n"
	"  unfold recover pair.wav -o signal.wav --combine --lambda 0.25,0.2461\n"
	"  unfold recover phase.npy -o unwrapped.npy --lambda pi --missing keep\n"
	"  unfold recover *.csv -o 'recovered/{}.npy' --lambda 0.5 --strict",
};

static const struct option_spec wrapped_options[] = {
	{ "missing", 0, "POLICY",
	  "what NaN and empty cells are: refuse (default) makes them an error; keep recovers across them and writes NaN",
	  option_choice, .offset = offsetof(struct recover, recovery.library.missing),
	  .choices = (const char *const[]){ "refuse", "keep", NULL } },
	{ "phase", 0, NULL,
	  "unwrap the angle of complex samples, in radians; implies --lambda pi and --offset first-sample",
	  option_flag, .offset = offsetof(struct recover, phase) },
	{ 0 },
};

static const struct option_spec side_options[] = {
	{ "counts", 0, "FILE",
	  "the converter's fold count of every sample; implies --method counts", option_text,
	  .offset = offsetof(struct recover, counts_path) },
	{ "live", 0, NULL,
	  "the input cannot be had again: on Ctrl-C or an error, keep what was recovered",
	  option_flag, .offset = offsetof(struct recover, live) },
	{ 0 },
};

static void check(void *context)
{
	const struct recover *recover = context;
	bool by_counts = recover->recovery.library.method == UNFOLD_METHOD_COUNTS;

	if (by_counts && !recover->counts_path)
		usage_error("the method counts needs --counts FILE");
	if (recover->counts_path && !by_counts)
		usage_error("--counts goes only with --method counts");
	recovery_settings_check(&recover->recovery);
}

static struct source *open_input(void *context, const char *path)
{
	struct recover *recover = context;
	struct source *source = source_open_file(path, &recover->input, &recover->format);

	if (source && recover->phase)
		source = source_of_phase(source);
	if (source && recover->counts_path)
		source = source_with_counts(source, recover->counts_path);
	if (source) {
		source->live = recover->live;
		source->may_block |= recover->live;
	}
	return source;
}

static enum exit_status recover_file(void *context, const char *path)
{
	struct recover *recover = context;
	struct source *source = source_reopenable(open_input, recover, path);

	if (!source)
		return STATUS_FAILED;
	recover->recovery.output.fallback = stream_format(recover->format);

	enum exit_status status = recovery_run(&recover->recovery, source);

	source->close(source);
	return status;
}

enum exit_status command_recover(int argc, char **argv)
{
	struct recover recover = { 0 };
	struct recovery_settings *recovery = &recover.recovery;
	const struct option_group groups[] = {
		RECOVERY_OPTION_GROUPS(recovery),
		{ "Input", input_options, &recover.input },
		{ "Wrapped numbers", wrapped_options, &recover },
		{ "Input from a converter", side_options, &recover },
		{ 0 },
	};
	const struct batch batch = {
		.paths = { { "output", &recovery->output.path, NULL },
			   { "report", &recovery->report_path, ".json" },
			   { "plot", &recovery->plot_path, ".svg" },
			   { "save-counts", &recovery->output.counts_path, ".s32" },
			   { "counts", &recover.counts_path, ".s32" } },
		.check = check,
		.job = recover_file,
		.context = &recover,
	};

	recovery_settings_init(recovery);
	recovery->library.offset = OFFSET_NOT_GIVEN;

	int first = options_parse(argc, argv, &help, groups);

	if (recover.counts_path && recovery->library.method == UNFOLD_METHOD_AUTO)
		recovery->library.method = UNFOLD_METHOD_COUNTS;
	if (recovery->library.offset == OFFSET_NOT_GIVEN)
		recovery->library.offset =
			recover.phase ? UNFOLD_OFFSET_FIRST_SAMPLE : UNFOLD_OFFSET_ZERO_MEAN;
	recover.input.keep_missing = recovery->library.missing == UNFOLD_MISSING_KEEP;
	return batch_run(&batch, argv + first, argc - first);
}
