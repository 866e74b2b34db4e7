/* SPDX-License-Identifier: GPL-2.0 */
/* Numbering the samples of a periodic trigger by the time at which each is taken. */
#ifndef MODADC_FRONTEND_GRID_H
#define MODADC_FRONTEND_GRID_H

#include <linux/math64.h>
#include <linux/minmax.h>
#include <linux/types.h>

/* The grid moves by this part of each error, to follow a rate that is a little off. */
#define FRONTEND_GRID_INERTIA 16

struct frontend_grid {
	s64 period_ns;
	s64 last_ns; /* the tick of the last sample */
	bool started;
};

/*
 * Returns by how many ticks the one nearest to @now_ns follows that of the last sample: 1 if all is
 * well, and 0 if that sample was so late that it took this one's place.
 */
static inline u64 frontend_grid_advance(struct frontend_grid *grid, s64 now_ns)
{
	s64 ticks = div64_s64(now_ns - grid->last_ns + grid->period_ns / 2, grid->period_ns);

	if (!grid->started) {
		grid->started = true;
		grid->last_ns = now_ns;
		return 1;
	}

	ticks = max_t(s64, ticks, 0);
	grid->last_ns += ticks * grid->period_ns;
	grid->last_ns += div_s64(now_ns - grid->last_ns, FRONTEND_GRID_INERTIA);

	return ticks;
}

#endif
