// SPDX-License-Identifier: MIT
#include "iio/loss.h"

#include <math.h>

/*
 * A timestamp is taken some time after its tick and never before it. So a scan may be most of a
 * period late, but only this much of one early, which allows for error in the tracked phase.
 */
#define EARLY_PERIODS 0.25

/* The phase follows a trigger that is slower than stated by up to about 1%. */
#define PHASE_GAIN (1.0 / 32)

struct loss_tracker loss_by_counter(unsigned int bits)
{
	return (struct loss_tracker){ .counter_mask = UINT64_MAX >> (64 - bits) };
}

struct loss_tracker loss_by_timestamps(double rate)
{
	return (struct loss_tracker){ .period_ns = 1e9 / rate };
}

void loss_restart(struct loss_tracker *tracker)
{
	tracker->next = 0;
	tracker->anchored = false;
}

static size_t take_counts(struct loss_tracker *tracker, const int64_t *marks, size_t count,
			  struct gap *gap)
{
	uint64_t mask = tracker->counter_mask;
	uint64_t first = (uint64_t)marks[0];
	uint64_t jump = (first - tracker->next) & mask;
	size_t taken = 1;

	if (jump && !gap)
		return 0;
	if (jump) {
		/* iiod restarts the converter whenever a client joins or leaves. */
		bool restarted = first == 0 || jump > mask / 2;

		*gap = (struct gap){ .found = true, .lost = restarted ? 0 : jump };
	}
	while (taken < count && (uint64_t)marks[taken] == ((first + taken) & mask))
		taken++;
	tracker->next = (first + taken) & mask;
	return taken;
}

static size_t take_timestamps(struct loss_tracker *tracker, const int64_t *marks, size_t count,
			      struct gap *gap)
{
	for (size_t i = 0; i < count; i++) {
		int64_t interval = (int64_t)((uint64_t)marks[i] - (uint64_t)tracker->last_ns);
		double since_tick = tracker->anchored ? (double)interval + tracker->lateness_ns : 0;
		double ticks = fmax(1, floor(since_tick / tracker->period_ns + EARLY_PERIODS));

		if (ticks > 1 && (i > 0 || !gap))
			return i;
		if (ticks > 1)
			*gap = (struct gap){ .found = true,
					     .lost = (uint64_t)fmin(ticks - 1, 0x1p62) };
		tracker->lateness_ns =
			fmax(0, since_tick - ticks * tracker->period_ns) * (1 - PHASE_GAIN);
		tracker->last_ns = marks[i];
		tracker->anchored = true;
	}
	return count;
}

size_t loss_take(struct loss_tracker *tracker, const int64_t *marks, size_t count, struct gap *gap)
{
	if (tracker->counter_mask)
		return take_counts(tracker, marks, count, gap);
	return take_timestamps(tracker, marks, count, gap);
}
