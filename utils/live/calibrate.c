// SPDX-License-Identifier: MIT
/* unfold calibrate, on a device. */
#include <unfold-calibrate.h>

#include "live/commands.h"
#include "live/device.h"
#include "live/device_source.h"
#include "pipeline/calibration.h"

/* At slow rates the default is a time, but never fewer samples than a fit needs. */
#define DEFAULT_SECONDS 10
#define FEWEST_SAMPLES 1024

static const struct option_spec length_options[] = {
	{ "samples", 's', "N",
	  "read N samples of each channel (default 65536, or 10 s if that is less)", option_count,
	  0, .low = 1, .high = 0x1p53 },
	{ 0 },
};

static const struct command_help help = {
	.name = "calibrate",
	.synopsis = "[-u URI] DEVICE [CHANNEL...] [OPTION...]",
	.description =
		"Measures the step, offset and noise of the folding circuit on a device, and prints\n"
		"the device-tree lines. Apply a slow signal that folds many times.",
	.examples = "  unfold calibrate modadc voltage0\n"
		    "  unfold calibrate -u ip:board.local ad7476 --trigger timer",
};

static uint64_t default_length(double rate)
{
	if (rate == 0)
		return UNFOLD_CALIBRATE_SAMPLES;
	return (uint64_t)fmax(FEWEST_SAMPLES,
			      fmin(rate * DEFAULT_SECONDS, UNFOLD_CALIBRATE_SAMPLES));
}

enum exit_status calibrate_device_command(int argc, char **argv)
{
	/* The offset to be measured is the whole of it, so nothing is subtracted first. */
	struct device_settings device_settings = { .centre = 0 };
	struct calibration_settings calibration = { 0 };
	struct device_source device;
	uint64_t samples = 0;
	const struct option_group groups[] = {
		{ "Capture", length_options, &samples },
		{ "Device", device_options, &device_settings },
		{ "Result", calibration_options, &calibration },
		{ 0 },
	};
	int first = options_parse(argc, argv, &help, groups);
	struct unfold_iio_options options =
		device_library_options(&device_settings, argv + first, argc - first);

	options.pairs = calibration.combine || calibration.plain_partner;
	if (device_source_open(&device, &options))
		return STATUS_FAILED;
	device.source.length = samples ? samples : default_length(device.source.rate);

	enum exit_status status = calibration_run(&calibration, &device.source);

	device.source.close(&device.source);
	return status;
}
