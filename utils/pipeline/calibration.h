/* SPDX-License-Identifier: MIT */
/* Measures the folding circuit behind a source, for `calibrate` on a file or a device. */
#ifndef PIPELINE_CALIBRATION_H
#define PIPELINE_CALIBRATION_H

#include "cli/message.h"
#include "cli/options.h"
#include "formats/source.h"

/* Zero is the default of every member. */
struct calibration_settings {
	double volts_per_unit; /* for the device-tree lines; 0 to go by the channel's unit */
	bool json;
	bool combine, plain_partner;
	bool keep_missing; /* a NaN is no error */
};

extern const struct option_spec calibration_options[];

/* The number of a channel on its device, which may be read in part. */
unsigned int calibration_device_channel(const struct source *source, unsigned int index);

/*
 * Reads the source to its end, so a device needs a limit on its samples. Prints each channel's
 * step, offset, noise and settling time on stdout, and the device-tree lines.
 */
enum exit_status calibration_run(const struct calibration_settings *settings,
				 struct source *source);

#endif
