/* SPDX-License-Identifier: MIT */
/* Calibrates a circuit whose folds take time, with the model of settle/. */
#ifndef UNFOLD_CALIBRATE_SLOW_H
#define UNFOLD_CALIBRATE_SLOW_H

#include <unfold-calibrate.h>

#include "calibrate/statistics.h"

/*
 * Fills in the result if it finds such a circuit. If it sees slow folds that it cannot explain, it
 * sets the fit to unclear. Otherwise it changes nothing. Returns 0 or -ENOMEM.
 */
int fit_slow_folds(const double *samples, size_t count, struct range range,
		   struct unfold_calibration *result);

#endif
