/* SPDX-License-Identifier: MIT */
/* `calibrate --combine`: measures the pairs of a source. */
#ifndef PIPELINE_PAIR_CALIBRATION_H
#define PIPELINE_PAIR_CALIBRATION_H

#include "pipeline/calibration.h"

/* Prints each pair's thresholds, gain, offset and skew on stdout, and the device-tree lines. */
enum exit_status pair_calibration_run(const struct calibration_settings *settings,
				      struct source *source);

#endif
