/* SPDX-License-Identifier: MIT */
/* A skew smears a pair's lines by the signal's slope, so it is taken out before they are used. */
#ifndef UNFOLD_PAIR_TIMING_H
#define UNFOLD_PAIR_TIMING_H

#include "pair/calibrate/record.h"

/* To a hundredth of a sample, from a rough gain; 0 if no skew shows. */
double timing_estimate(struct record *record, double gain);

/* Writes the partner as it would be without the skew, or NaN where the signal is too fast. */
void timing_align(const struct record *record, double gain, double skew, double *aligned);

#endif
