/* SPDX-License-Identifier: MIT */
#ifndef UNFOLD_CALIBRATE_LIVELY_H
#define UNFOLD_CALIBRATE_LIVELY_H

#include "calibrate/statistics.h"

/*
 * For folds so close together that none has smooth samples beside it. Returns the step that they
 * show, near the given one, or 0 if they show none or agree with it.
 */
double step_of_dense_folds(const double *samples, size_t count, struct range range, double given);

#endif
