// SPDX-License-Identifier: MIT
#include "commands/batch.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "io/claims.h"

#define PLACEHOLDER "{}"

static bool is_directory(const char *path)
{
	struct stat status;

	return path[strlen(path) - 1] == '/' ||
	       (stat(path, &status) == 0 && S_ISDIR(status.st_mode));
}

const struct file_format *stream_format(const struct file_format *input)
{
	if (input->raw_type)
		return strcmp(input->name, "f64") == 0 ? input : NULL;
	if (input->is_text && input->create)
		return input;
	return input->is_audio ? &wav_format : format_by_name("f64");
}

/* Integers and FLAC would not hold the result, and some formats cannot be written. */
static const char *own_extension(const char *input)
{
	const struct file_format *format = format_by_extension(input);

	if (format && format->is_audio && (format == &flac_format || !format->create))
		return ".wav";
	if (format && !format->create)
		return ".npy";
	if (!format || (format->raw_type && format->name[0] != 'f'))
		return ".f64";
	return path_extension(input);
}

static char *name_for(const struct batch_path *path, const char *pattern, const char *input)
{
	const char *slash = strrchr(input, '/'), *base = slash ? slash + 1 : input;
	const char *placeholder = strstr(pattern, PLACEHOLDER);
	int stem = (int)(path_extension(base) - base);

	if (placeholder)
		return format_text("%.*s%.*s%s", (int)(placeholder - pattern), pattern, stem, base,
				   placeholder + strlen(PLACEHOLDER));
	if (!is_directory(pattern))
		return format_text("%s", pattern);
	return format_text("%s%s%.*s%s", pattern, pattern[strlen(pattern) - 1] == '/' ? "" : "/",
			   stem, base, path->extension ? path->extension : own_extension(base));
}

static enum exit_status run_one(const struct batch *batch, const char *input, bool only_check)
{
	const char *patterns[MAX_BATCH_PATHS] = { NULL };
	char *names[MAX_BATCH_PATHS] = { NULL };
	enum exit_status status = STATUS_DONE;

	for (size_t i = 0; batch->paths[i].option; i++) {
		patterns[i] = *batch->paths[i].path;
		names[i] = patterns[i] ? name_for(&batch->paths[i], patterns[i], input) : NULL;
		*batch->paths[i].path = names[i];
	}
	if (only_check)
		batch->check(batch->context);
	else
		status = batch->job(batch->context, input);
	for (size_t i = 0; batch->paths[i].option; i++) {
		*batch->paths[i].path = patterns[i];
		free(names[i]);
	}
	return status;
}

static void check_patterns(const struct batch *batch)
{
	for (const struct batch_path *path = batch->paths; path->option; path++) {
		const char *pattern = *path->path;

		if (pattern && !strstr(pattern, PLACEHOLDER) && !is_directory(pattern))
			usage_error(
				"with several inputs, --%s must be a directory, or a name with " PLACEHOLDER
				" in place of the input's",
				path->option);
	}
}

enum exit_status batch_run(const struct batch *batch, char **inputs, int count)
{
	enum exit_status gravest = STATUS_DONE;
	int failures = 0;

	if (count == 0)
		usage_error("no input: name a file, or - for the standard input");
	if (count > 1 && *batch->paths[0].path)
		check_patterns(batch);
	for (int i = 0; i < count; i++) {
		struct stat file;

		run_one(batch, inputs[i], true);
		/* An early output must not replace a later input. */
		if (i > 0 && stat(inputs[i], &file) == 0)
			claim_input(&file);
	}
	for (int i = 0; i < count; i++) {
		enum exit_status status = run_one(batch, inputs[i], false);

		failures += status == STATUS_FAILED || status == STATUS_USAGE;
		if (gravest == STATUS_DONE || (gravest == STATUS_DOUBTFUL && status != STATUS_DONE))
			gravest = status;
	}
	if (count > 1 && failures)
		print_error("%d of %d inputs failed", failures, count);
	return gravest;
}
