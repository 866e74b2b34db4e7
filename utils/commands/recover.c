// SPDX-License-Identifier: MIT
/* unfold recover */
#include "commands/batch.h"
#include "commands/commands.h"
#include "pipeline/counts.h"
#include "pipeline/recovery.h"

struct recover {
	struct input_settings input;
	struct recovery_settings recovery;
	const char *counts_path;
	bool live;
};

static const struct command_help help = {
	"recover",
	"INPUT... -o OUTPUT --lambda L|auto [OPTION...]",
	"Recovers a signal from the samples of a modulo ADC, and says where it is unsure.\n"
	"Formats go by extension; - is a standard stream. With several inputs, OUTPUT is\n"
	"a directory, or a name in which {} stands for each input's name.",
	"  unfold recover folded.wav -o signal.wav --lambda 0.25\n"
	"  unfold recover scope.csv -o signal.csv --lambda auto --plot signal.svg\n"
	"  unfold recover *.csv -o 'recovered/{}.npy' --lambda 0.5 --strict",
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

static enum exit_status recover_file(void *context, const char *path)
{
	struct recover *recover = context;
	const struct file_format *format;
	struct source *source = source_open_file(path, &recover->input, &format);

	if (source && recover->counts_path)
		source = source_with_counts(source, recover->counts_path);
	if (!source)
		return STATUS_FAILED;
	source->live = recover->live;
	source->may_block |= recover->live;
	recover->recovery.output.fallback = stream_format(format);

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

	int first = options_parse(argc, argv, &help, groups);

	if (recover.counts_path && recovery->library.method == UNFOLD_METHOD_AUTO)
		recovery->library.method = UNFOLD_METHOD_COUNTS;
	return batch_run(&batch, argv + first, argc - first);
}
