// SPDX-License-Identifier: MIT
/* unfoldd: shows the recovered channels of a modulo ADC as an IIO device. */
#include <signal.h>
#include <string.h>

#include "cli/message.h"
#include "live/device.h"
#include "unfoldd/service.h"

/* Half of the second after which libiio gives up on a local device. */
#define DEFAULT_MAX_DELAY 0.5

#define NARROW_NAME MODADC_FEED_NAME "-16"

#define NAME_LETTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_"

#define FIELD(member) .offset = offsetof(struct converter_settings, member)

static const struct option_spec daemon_options[] = {
	{ "lambda", 'l', "VOLTS",
	  "the fold threshold, half the step; L1,L2,... gives one for each channel (default: the device's)",
	  option_lambda, FIELD(lambda) },
	{ "name", 'n', "NAME", "of the recovered device; it begins with " MODADC_FEED_NAME,
	  option_text, FIELD(name) },
	{ "bits", 0, "N",
	  "of the recovered samples: 32 (default), or 16 for GNU Radio, as " NARROW_NAME,
	  option_choice, FIELD(narrow), .choices = (const char *const[]){ "32", "16", NULL } },
	{ "max-delay", 0, "SECONDS",
	  "how long a sample may be held back; more reaches further at slow rates (default 0.5)",
	  option_real, FIELD(max_delay), 0, 1e9 },
	{ "fixed-effort", 0, NULL, "do not lower the effort to keep up with the device",
	  option_flag, FIELD(fixed_effort) },
	SEPARATE_OPTION(struct converter_settings),
	{ 0 },
};

/* A stream cannot fit them as `unfold capture --lambda auto` does. */
static const struct option_spec partner_options[] = {
	{ "partner-gain", 0, "G", "the partner sees G times the input (default 1)", option_real,
	  FIELD(library.partner_gain), -1e6, 1e6 },
	{ "partner-offset", 0, "VOLTS", "and this is added to it", option_real,
	  FIELD(library.partner_offset), -1e18, 1e18 },
	{ "partner-skew", 0, "SAMPLES", "and it samples so much later, as behind a multiplexer",
	  option_real, FIELD(library.partner_skew), -1, 1 },
	{ 0 },
};

static const struct command_help help = {
	.synopsis = "[OPTION...] [DEVICE [CHANNEL...]]",
	.description =
		"Recovers the samples of DEVICE (default modadc) and feeds them to the IIO device\n"
		"modadc-unfolded, which any IIO client can read. It uses DEVICE only while there\n"
		"is a reader. It stays in the foreground and logs to standard error.",
	.examples = "  unfoldd\n"
		    "  unfoldd ad7476 --lambda 1 --trigger timer --rate 1000",
};

static void check_name(const char *name)
{
	size_t longest = sizeof(((struct modadc_feed_config *)NULL)->name) - 1;

	if (strncmp(name, MODADC_FEED_NAME, strlen(MODADC_FEED_NAME)) != 0 ||
	    name[strspn(name, NAME_LETTERS)] || strlen(name) > longest)
		usage_error("--name must be " MODADC_FEED_NAME
			    " and then letters, digits, - or _, at most %zu in all",
			    longest);
}

int main(int argc, char **argv)
{
	static char *default_operands[] = { "modadc" };
	struct device_settings device = DEVICE_SETTINGS_INIT;
	struct converter_settings settings = { .max_delay = DEFAULT_MAX_DELAY };
	const struct option_group groups[] = {
		{ "Daemon", daemon_options, &settings },
		{ "Device", device_options, &device },
		{ "Pairs, as `unfold calibrate --combine` measures them", partner_options,
		  &settings },
		{ "Tuning", tuning_options, &settings.library },
		{ "Single methods", method_options, &settings.library },
		{ 0 },
	};

	message_set_program("unfoldd");
	signal(SIGPIPE, SIG_IGN);
	unfold_options_init(&settings.library, sizeof(settings.library));

	int first = options_parse(argc, argv, &help, groups);

	if (!settings.name)
		settings.name = settings.narrow ? NARROW_NAME : MODADC_FEED_NAME;
	check_name(settings.name);
	if (settings.lambda.fit)
		usage_error("--lambda must be a number here; `unfold calibrate` measures it");
	tuning_check(&settings.library, &settings.lambda);
	settings.device = first < argc ?
				  device_library_options(&device, argv + first, argc - first) :
				  device_library_options(&device, default_operands, 1);
	return service_run(&settings) ? STATUS_FAILED : STATUS_DONE;
}
