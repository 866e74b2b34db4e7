/* SPDX-License-Identifier: MIT */
/* Finds the gaps in a stream of scans from a mark in each: a sample counter or a timestamp. */
#ifndef UNFOLD_IIO_LOSS_H
#define UNFOLD_IIO_LOSS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct gap {
	bool found;
	uint64_t lost; /* 0 if unknown */
};

struct loss_tracker {
	uint64_t counter_mask; /* 0 if the marks are timestamps */
	uint64_t next; /* the counter value that is due */
	double period_ns;
	bool anchored;
	int64_t last_ns;
	double lateness_ns; /* of the last timestamp, after its tick */
};

struct loss_tracker loss_by_counter(unsigned int bits);
struct loss_tracker loss_by_timestamps(double rate);

/* The converter starts again: the counter from 0, the trigger at any phase. */
void loss_restart(struct loss_tracker *tracker);

/*
 * Takes marks up to the next gap and returns how many, at least one. If gap is not NULL, the first
 * mark may follow a gap, which is described there; otherwise the result may be 0.
 */
size_t loss_take(struct loss_tracker *tracker, const int64_t *marks, size_t count, struct gap *gap);

#endif
