/* SPDX-License-Identifier: MIT */
/* Where in the range the folds happen. Unlike the fit, this needs no model of the signal. */
#ifndef UNFOLD_CALIBRATE_EDGES_H
#define UNFOLD_CALIBRATE_EDGES_H

#include "calibrate/fit.h"
#include "calibrate/statistics.h"

/* The folds in one direction, mirrored if need be so that the signal leaves at the top. */
struct edge {
	size_t folds;
	size_t at_edge; /* those where the signal was about to leave the sustained range */
	double threshold; /* how high the samples before a fold reach */
	double ceiling; /* the threshold is lower: the signal had passed it at most folds */
	double landing; /* how low the samples after one reach */
	double sure_reach; /* less than threshold - landing, whatever stray samples there are */
};

/* Looks at the clear cells of the explained stretches. direction is 1 for a rising k, or -1. */
struct edge edge_measure(const struct stretch *stretches, size_t count,
			 const struct circuit *circuit, struct range sustained, int direction);

#endif
