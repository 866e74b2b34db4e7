/* SPDX-License-Identifier: MIT */
/* Recovers a source into a file, with the options that `recover` and `capture` share. */
#ifndef PIPELINE_RECOVERY_H
#define PIPELINE_RECOVERY_H

#include "cli/message.h"
#include "cli/options.h"
#include "cli/tuning.h"
#include "pipeline/destination.h"

struct recovery_settings {
	struct output_settings output;
	const char *report_path;
	const char *plot_path;
	bool strict;
	bool combine;
	struct lambda_setting lambda;
	struct unfold_options library;
};

extern const struct option_spec recovery_options[], verdict_options[];

/* The entries for a command's list of option groups; settings is a pointer. */
/* clang-format off */
#define RECOVERY_OPTION_GROUPS(settings)                      \
	{ "Output", output_options, &(settings)->output },    \
	{ "Recovery", recovery_options, (settings) },         \
	{ "Doubt", verdict_options, (settings) },             \
	{ "Tuning", tuning_options, &(settings)->library },   \
	{ "Single methods", method_options, &(settings)->library }
/* clang-format on */

void recovery_settings_init(struct recovery_settings *settings);

/* Call after options_parse() and before opening the source. Exits on wrong usage. */
void recovery_settings_check(const struct recovery_settings *settings);

/* True if the output holds integers, so that a device should give its codes and not volts. */
bool recovery_wants_codes(const struct recovery_settings *settings);

/* Runs to the end of the source, writes every file and prints the warnings. */
enum exit_status recovery_run(const struct recovery_settings *settings, struct source *source);

#endif
