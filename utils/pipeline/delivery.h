/* SPDX-License-Identifier: MIT */
/*
 * The outlet into a destination. Frames that may have to be taken back go straight into a file that
 * nobody sees yet. For a pipe, or a format that a wrong level could overflow, they wait in memory.
 */
#ifndef PIPELINE_DELIVERY_H
#define PIPELINE_DELIVERY_H

#include "pipeline/destination.h"
#include "pipeline/outlet.h"

struct delivery {
	struct outlet outlet;
	struct destination *destination;
	bool holding;
	size_t capacity, held; /* frames */
	char *samples;
	int32_t *counts;
	struct pairs gaps; /* among the held frames */
};

/* provisional says that the outlet may be restarted. */
void delivery_open(struct delivery *delivery, struct destination *destination, bool provisional);

/* Passes on what is held. */
int delivery_finish(struct delivery *delivery);
void delivery_close(struct delivery *delivery);

#endif
