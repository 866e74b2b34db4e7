/* SPDX-License-Identifier: MIT */
#ifndef UNFOLD_CALIBRATE_HOLES_H
#define UNFOLD_CALIBRATE_HOLES_H

#include <stddef.h>

/* Copies the samples that are not NaN, and returns their count. */
size_t drop_holes(double *to, const double *samples, size_t count);

/* Copies samples, with short runs of NaN filled in and long ones left out. Returns the count. */
size_t close_holes(double *to, const double *samples, size_t count);

#endif
