// SPDX-License-Identifier: MIT
#include "calibrate/edges.h"

#include <math.h>

#include "calibrate/tuning.h"

#define MAX_FOLDS 2048

struct collection {
	double step, jump; /* the jump of a fold includes its overshoot */
	double limit; /* the end of the range that the signal leaves by, mirrored */
	int direction;
	struct edge edge;
	size_t kept;
	double before[MAX_FOLDS];
	double after[MAX_FOLDS]; /* negated, so that its edge is at the top too */
	double passed[MAX_FOLDS]; /* where the sample would have been without the fold */
};

static void collect_cell(struct collection *all, const struct stretch *stretch, size_t cell)
{
	size_t start = stretch_cell_start(stretch, cell);

	for (size_t n = start; n < start + CELL; n++) {
		int32_t change = all->direction * (stretch->k[n] - stretch->k[n - 1]);
		double before = all->direction * stretch->y[n - 1];
		double after = all->direction * stretch->y[n];

		if (change <= 0)
			continue;
		all->edge.folds++;
		all->edge.at_edge +=
			fmax(before, after + all->step * change) > all->limit - EDGE_SLACK;
		if (all->kept < MAX_FOLDS) {
			/* The signal cannot have gone back to fold, so this much was overshoot. */
			double hidden = fmin(fmax(before - after - all->jump * change, 0),
					     STRAY_OVERSHOOT * all->step);

			all->before[all->kept] = before;
			all->passed[all->kept] = after + all->jump * change + hidden;
			all->after[all->kept++] = -after;
		}
	}
}

/* The upper end of an even spread, from two quantiles that stray samples do not reach. */
static double upper_end(double *values, size_t count)
{
	return count ? 2 * quantile(values, count, 0.97) - quantile(values, count, 0.94) : 0;
}

struct edge edge_measure(const struct stretch *stretches, size_t count,
			 const struct circuit *circuit, struct range sustained, int direction)
{
	struct collection all = {
		.step = circuit->step,
		.jump = circuit->step + circuit->overshoot[0],
		.limit = direction > 0 ? sustained.high : -sustained.low,
		.direction = direction,
	};

	for (const struct stretch *stretch = stretches; stretch < stretches + count; stretch++) {
		for (size_t cell = 0; stretch->explained && cell < stretch->cells; cell++) {
			if (stretch_cell_is_clear(stretch, cell, all.step))
				collect_cell(&all, stretch, cell);
		}
	}
	all.edge.threshold = upper_end(all.before, all.kept);
	all.edge.landing = -upper_end(all.after, all.kept);
	if (all.kept) {
		all.edge.sure_reach =
			quantile(all.before, all.kept, 0.75) + quantile(all.after, all.kept, 0.75);
		all.edge.ceiling = quantile(all.passed, all.kept, CEILING_SHARE);
	}
	return all.edge;
}
