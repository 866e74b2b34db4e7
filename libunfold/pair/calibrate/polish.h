/* SPDX-License-Identifier: MIT */
/* Recovers the signal with a rough model, and fits the model to all of it. */
#ifndef UNFOLD_PAIR_POLISH_H
#define UNFOLD_PAIR_POLISH_H

#include <unfold.h>

#include "pair/calibrate/record.h"

/* Keeps a step that is not 0. Sets *folds to 0 if the model does not hold. Returns 0 or -ENOMEM. */
int polish(struct record *record, double first_step, double partner_step, struct model *model,
	   size_t *folds);

/* The partner's turns for each step of the first channel. */
double model_ratio(const struct model *model);

/* The rms residual in turns. */
double model_noise(const struct model *model);

#endif
