/* SPDX-License-Identifier: MIT */
/* From one sample to the next, a pair leaps between its lines by whole numbers of its two steps. */
#ifndef UNFOLD_PAIR_JUMPS_H
#define UNFOLD_PAIR_JUMPS_H

#include "pair/calibrate/record.h"

/* Whether the pair ever does, by the gain alone. */
bool jumps_leave_line(const struct record *record, const struct model *model);

/*
 * Starts from the gain and the noise of the lines, refines them, and sets the rise and the step. A
 * step that is not 0 is known. Returns the model's cost, which is infinite if none was found.
 */
double jumps_fit(struct record *record, double first_step, double partner_step,
		 struct model *model);

/* Whether the steps suit the ranges of the channels. */
bool jumps_plausible(const struct record *record, const struct model *model);

#endif
