/* SPDX-License-Identifier: MIT */
/* Fits a circuit to each channel of a source of any length, in constant memory. */
#ifndef PIPELINE_FITTING_H
#define PIPELINE_FITTING_H

#include <unfold-calibrate.h>

#include "formats/source.h"

enum fit_extent {
	FIT_START, /* only the first window, and no more than ten seconds */
	FIT_UNTIL_FOUND, /* until every channel has a step that rests on many folds */
	FIT_ALL,
};

/* A NaN is a missing sample if keep_missing is set, and otherwise an error. */
int fit_source(struct source *source, enum fit_extent extent, bool keep_missing,
	       struct unfold_calibration *fits);

#endif
