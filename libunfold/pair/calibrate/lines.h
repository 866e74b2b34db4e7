/* SPDX-License-Identifier: MIT */
/* Plotted against each other, the channels of a pair lie on parallel lines, whatever the signal. */
#ifndef UNFOLD_PAIR_LINES_H
#define UNFOLD_PAIR_LINES_H

#include "pair/calibrate/record.h"

/* A signal with few distinct values lies on lines of several slopes. */
#define MOST_SLOPES 6

/* Most pairs have a gain this near to 1. */
#define USUAL_GAIN 0.05

/*
 * For each slope, the likeliest first: sets the gain, the noise from the lines' width and the
 * offset from the fullest. Returns how many stand out from chance; the first is set even if none
 * does.
 */
size_t lines_find(struct record *record, struct model models[MOST_SLOPES]);

/* A plain partner's lines are evenly spaced, which gives the rise too. */
bool lines_find_plain(struct record *record, double first_step, struct model *model);

#endif
