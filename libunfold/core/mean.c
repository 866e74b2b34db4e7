// SPDX-License-Identifier: MIT
#include "core/mean.h"

#include <math.h>

#include "core/spans.h"

static const struct range empty = { INFINITY, -INFINITY };

static void grow(struct total *total, double sum, uint64_t count)
{
	total->sum += sum;
	total->count += count;
}

static void start_run(struct mean *mean)
{
	if (mean->run.total.count > mean->longest_run.total.count)
		mean->longest_run = mean->run;
	mean->run = (struct run){ .pieces = empty, .blocks = empty };
}

void mean_init(struct mean *mean)
{
	*mean = (struct mean){ .values = empty, .epoch_end = MEAN_PIECE };
	for (size_t i = 0; i < MEAN_EPOCHS; i++)
		mean->epochs[i] = empty;
	start_run(mean);
}

/* A loud bass note also moves the means of blocks, but far less than it moves within each. */
static void finish_block(struct mean *mean)
{
	struct run *run = &mean->run;

	range_widen(&run->blocks, total_mean(run->block), total_mean(run->block));
	run->ripple = fmax(run->ripple, run->pieces.high - run->pieces.low);
	if (run->blocks.high - run->blocks.low > 1 + run->ripple / 2)
		mean->wander = fmax(mean->wander, run->blocks.high - run->blocks.low);
	run->block = (struct total){ 0 };
	run->pieces = empty;
}

static void finish_piece(struct mean *mean)
{
	struct run *run = &mean->run;
	double piece = run->piece.sum / MEAN_PIECE, running = total_mean(mean->total);

	range_widen(&run->pieces, piece, piece);
	grow(&run->block, run->piece.sum, MEAN_PIECE);
	run->piece = (struct total){ 0 };
	if (run->block.count == MEAN_BLOCK)
		finish_block(mean);
	if (mean->total.count > mean->epoch_end) {
		for (size_t i = MEAN_EPOCHS - 1; i > 0; i--)
			mean->epochs[i] = mean->epochs[i - 1];
		mean->epochs[0] = empty;
		mean->epoch_end *= 2;
	}
	range_widen(&mean->epochs[0], running, running);
}

/* Short doubt is mostly needless, and often lies at the peaks: the mean would lean without it. */
static void add_doubtful(struct mean *mean, const struct decided *from)
{
	if (mean->run.total.count)
		start_run(mean);
	grow(&mean->doubt,
	     rint(((double)*from->y + *from->k + from->offset) * TICKS_PER_STEP) / TICKS_PER_STEP,
	     1);
}

static void end_doubt(struct mean *mean)
{
	if (mean->doubt.count <= MEAN_PIECE)
		grow(&mean->total, mean->doubt.sum, mean->doubt.count);
	else
		mean->left_out += mean->doubt.count;
	mean->doubt = (struct total){ 0 };
}

/* The samples must fit into the unfinished piece. Before its repair, a sample is no bound. */
static void add_trusted(struct mean *mean, struct extent extent, size_t count, bool repaired)
{
	double sum = (double)extent.sum / TICKS_PER_STEP;

	end_doubt(mean);
	if (!repaired)
		range_widen(&mean->values, (double)extent.low / TICKS_PER_STEP,
			    (double)extent.high / TICKS_PER_STEP);
	grow(&mean->total, sum, count);
	grow(&mean->run.total, sum, count);
	grow(&mean->run.piece, sum, count);
	if (mean->run.piece.count == MEAN_PIECE)
		finish_piece(mean);
}

void mean_add(struct mean *mean, const struct sample_loops *loops, struct decided from,
	      const uint8_t *flags, size_t count)
{
	const unsigned int special = UNTRUSTED | UNFOLD_FLAG_REPAIRED;

	for (size_t i = 0, length = 0; i < count; i += length, from.y += length, from.k += length) {
		size_t room = MEAN_PIECE - mean->run.piece.count;
		size_t end = count - i < room ? count : i + room;

		length = flags[i] & special ? 1 : flags_find(flags, i, end, special) - i;
		if (!(flags[i] & UNTRUSTED))
			add_trusted(mean, loops->measure(&from, length), length,
				    flags[i] & special);
		else if (flags[i] & UNFOLD_FLAG_DOUBTFUL)
			add_doubtful(mean, &from);
	}
}

/* How far the mean of a run may lie from the signal's, because it holds only part of a period. */
static double leeway(const struct run *run)
{
	if (run->total.count >= 2 * (uint64_t)MEAN_BLOCK)
		return run->blocks.high - run->blocks.low;
	if (run->total.count >= 2 * (uint64_t)MEAN_PIECE)
		return fmax(run->ripple, run->pieces.high - run->pieces.low);
	return INFINITY;
}

double mean_correction(const struct mean *mean)
{
	const struct run *run = mean->run.total.count > mean->longest_run.total.count ?
					&mean->run :
					&mean->longest_run;
	double steps = rint(-total_mean(mean->total)), level = total_mean(run->total);

	if (mean->total.count < mean->left_out + mean->doubt.count)
		return 0;

	/* A stretch of a slow signal has no reason to lie around zero. */
	if (!mean_is_slow(mean) && fabs(level + steps) > fmax(fabs(level), 0.5 + leeway(run)))
		return 0;
	return steps;
}

/*
 * An unfinished period moves the running mean about, and an offset does not. While a stream runs,
 * the test spans three quarters of it or more, which no first period of a sine can pass. At the end
 * the mean of a slow signal is all that will ever be known of its level.
 */
bool mean_is_off(const struct mean *mean, bool ended)
{
	double now = total_mean(mean->total), excess = fabs(now) - 0.5;
	struct range seen = { now, now };

	for (int i = 0; i < MEAN_EPOCHS - ended; i++)
		range_widen(&seen, mean->epochs[i].low, mean->epochs[i].high);
	if (ended)
		return excess > (mean_is_slow(mean) ? 0 : seen.high - seen.low);
	return excess > 2 * (seen.high - seen.low);
}
