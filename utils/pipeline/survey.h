/* SPDX-License-Identifier: MIT */
/* Fits step, offset and noise to each channel of a source of any length, in constant memory. */
#ifndef PIPELINE_SURVEY_H
#define PIPELINE_SURVEY_H

#include <unfold-calibrate.h>

#include "pipeline/source.h"

enum survey_extent {
	SURVEY_START, /* only the first window, and no more than ten seconds */
	SURVEY_UNTIL_FOUND, /* until every channel has a step that rests on many folds */
	SURVEY_ALL,
};

int survey(struct source *source, enum survey_extent extent, struct unfold_calibration *fits);

#endif
