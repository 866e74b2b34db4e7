/* SPDX-License-Identifier: MIT */
#ifndef UNFOLD_CALIBRATE_INSTANT_H
#define UNFOLD_CALIBRATE_INSTANT_H

#include <unfold-calibrate.h>

#include "calibrate/statistics.h"

/* The result must say that there are no folds, about the range's middle. Returns 0 or -ENOMEM. */
int fit_instant_folds(const double *samples, size_t count, struct range sustained,
		      struct range range, struct unfold_calibration *result);

#endif
