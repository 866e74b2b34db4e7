/* SPDX-License-Identifier: MIT */
/* What follows from samples being whole multiples of one quantum. */
#ifndef UNFOLD_CALIBRATE_CODES_H
#define UNFOLD_CALIBRATE_CODES_H

#include <unfold-calibrate.h>

/* Makes the fit exact if the samples are integers that overflowed, whatever it has found so far. */
void snap_to_overflow(const double *samples, size_t count, struct unfold_calibration *result);

/*
 * The least error that a step from these samples can have. A signal in step with the clock repeats
 * its rounding errors, so only folds that differ from each other tell more.
 */
double repetition_error(const double *samples, size_t count, double step);

#endif
