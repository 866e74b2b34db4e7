// SPDX-License-Identifier: MIT
/* unfold capture: recovers the samples of a device into a file. */
#include "live/commands.h"
#include "live/device.h"
#include "live/device_source.h"
#include "pipeline/recovery.h"

struct capture_settings {
	uint64_t samples;
	double duration;
	bool codes;
	bool fixed_effort;
	bool separate;
};

#define FIELD(name) offsetof(struct capture_settings, name)

static const struct option_spec capture_options[] = {
	{ "samples", 's', "N", "stop after N samples of each channel (default: at Ctrl-C)",
	  option_count, FIELD(samples), .low = 1, .high = 0x1p53 },
	{ "duration", 'd', "SECONDS", "stop after this much signal", option_real, FIELD(duration),
	  .low = 1e-9, .high = 1e9 },
	{ "codes", 0, NULL, "write the converter's codes, not volts, as integer formats always do",
	  .parse = option_flag, .offset = FIELD(codes) },
	{ "fixed-effort", 0, NULL, "do not lower the effort to keep up with the device",
	  .parse = option_flag, .offset = FIELD(fixed_effort) },
	SEPARATE_OPTION(struct capture_settings),
	{ 0 },
};

static const struct command_help help = {
	.name = "capture",
	.synopsis = "[-u URI] DEVICE [CHANNEL...] [-s SAMPLES] -o OUT [OPTION...]",
	.description =
		"Reads a modulo ADC, or any IIO ADC behind a folding circuit, and writes the\n"
		"recovered signal in volts. Lambda comes from the device if it states one;\n"
		"--lambda, --peak, --level and --noise are in volts even if the output is in codes.\n"
		"Without CHANNEL, every voltage channel is read. Two that share an input are\n"
		"combined into one, also if only one is named. After Ctrl-C or a fault, the\n"
		"output is valid and holds everything that was captured.",
	.examples = "  unfold capture modadc voltage0 -d 10 -o signal.wav\n"
		    "  unfold capture -u ip:board.local modadc -o signal.wav --report report.json\n"
		    "  unfold capture ad7476 --lambda 1 --trigger timer --rate 1000 -o signal.csv",
};

static void check_lambda(const struct lambda_setting *lambda, const struct device_source *device)
{
	const struct source *source = &device->source;

	for (unsigned int i = 0; !lambda->count && !lambda->fit && i < source->channel_count; i++) {
		if (!states_lambda(device->iio, i))
			usage_error(
				"%s states no lambda for %s: give --lambda, or read it through modadc-frontend",
				source->name, source->channels[i].name);
	}
}

static void convert_to_codes(struct recovery_settings *settings, struct device_source *device)
{
	struct lambda_setting *lambda = &settings->lambda;
	struct unfold_options *library = &settings->library;
	struct source *source = &device->source;
	bool has_amounts = library->level != 0 || library->noise != 0 || library->peak != 0;
	double first = volts_per_code(device->iio, 0);

	if (lambda->count == 1) {
		while (lambda->count < source->channel_count)
			lambda->values[lambda->count++] = lambda->values[0];
	}
	for (unsigned int i = 0; i < source->channel_count; i++) {
		double scale = volts_per_code(device->iio, i);

		if (has_amounts && fabs(scale / first - 1) > 1e-9)
			usage_error(
				"--peak, --level and --noise cannot be put in codes, because %s and %s differ in scale; write volts, as .wav and .f32 do",
				source->channels[0].name, source->channels[i].name);
		if (i < lambda->count)
			lambda->values[i] /= scale;
		if (i > 0)
			source->channels[i].partner_gain =
				volts_per_code(device->iio, i - 1) / scale;
	}
	options_to_codes(library, first);
}

static uint64_t frames_wanted(const struct capture_settings *capture, const struct source *source)
{
	if (capture->duration == 0)
		return capture->samples;
	if (source->rate == 0)
		usage_error("--duration needs --rate, because %s states no rate", source->name);
	return (uint64_t)fmin(fmax(1, round(capture->duration * source->rate)), 0x1p53);
}

enum exit_status capture_command(int argc, char **argv)
{
	struct device_settings device_settings = DEVICE_SETTINGS_INIT;
	struct capture_settings capture = { 0 };
	struct recovery_settings recovery;
	struct device_source device;
	const struct option_group groups[] = {
		{ "Capture", capture_options, &capture },
		{ "Device", device_options, &device_settings },
		RECOVERY_OPTION_GROUPS(&recovery),
		{ 0 },
	};

	recovery_settings_init(&recovery);

	int first = options_parse(argc, argv, &help, groups);
	struct unfold_iio_options options =
		device_library_options(&device_settings, argv + first, argc - first);

	if (capture.samples && capture.duration != 0)
		usage_error("give --samples or --duration, not both");
	recovery_settings_check(&recovery);
	options.codes = capture.codes || recovery_wants_codes(&recovery);
	options.folds = recovery.library.method == UNFOLD_METHOD_COUNTS;
	options.pairs = !capture.separate && recovery.library.method == UNFOLD_METHOD_AUTO;
	if (device_source_open(&device, &options))
		return STATUS_FAILED;
	check_lambda(&recovery.lambda, &device);
	if (options.codes)
		convert_to_codes(&recovery, &device);
	device_source_watch_bias(&device, &recovery.lambda);
	device.source.length = frames_wanted(&capture, &device.source);
	device.fixed_effort = capture.fixed_effort;

	enum exit_status status = recovery_run(&recovery, &device.source);

	device.source.close(&device.source);
	return status == STATUS_DONE && recovery.strict && device.biased ? STATUS_DOUBTFUL : status;
}
