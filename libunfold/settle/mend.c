// SPDX-License-Identifier: MIT
#include "settle/mend.h"

#include <math.h>

/* A slip may lie this many blocks from the surprise that it causes. */
#define DOUBT_MARGIN 4

static struct samples samples_of(const struct window *window, size_t back, size_t ahead)
{
	return (struct samples){ window->y - back, window->flags - back, back + ahead,
				 window->last && ahead == window->count };
}

/* A blind start is least sure of its first blocks, so it is made in the history if there is any. */
void mender_start(struct mender *mender, const struct window *window)
{
	struct reader *reader = &mender->reader;
	size_t block = mender->model.block, back = window->history / block;

	reader->blind = true;
	mender->folds = window->history ? window->k[-1] : 0;
	mender->since_break = SIZE_MAX / 2;
	mender->doubt_ahead = 0;
	mender->course = (struct course){ .level = NAN };
	if (back == 0 || window->count <= LAG * block)
		return;
	back = back < RUN - LAG ? back : RUN - LAG;
	reader_read(reader, &mender->model, samples_of(window, back * block, LAG * block));

	float last =
		window->y[-1] + (window->flags[-1] & UNFOLD_FLAG_REPAIRED ? window->repair[-1] : 0);

	mender->folds += (int32_t)lrint(last - reader->readings[back - 1].estimate[0]);
}

static void leave(const struct window *window, size_t n, int32_t folds)
{
	window->k[n] = folds;
	window->flags[n] &= UNFOLD_FLAG_MISSING;
	window->marks[n] = 0;
}

static void replace(const struct window *window, size_t n, float estimate)
{
	window->flags[n] |= UNFOLD_FLAG_REPAIRED;
	window->repair[n] = estimate - window->y[n];
}

static void doubt(const struct window *window, size_t start, size_t end, enum unfold_cause cause)
{
	for (size_t n = start; n < end; n++) {
		window->flags[n] |= UNFOLD_FLAG_DOUBTFUL;
		window->cause[n] = (uint8_t)cause;
	}
}

static enum unfold_cause trouble_in(const struct reader *reader, const struct model *model,
				    size_t m)
{
	const struct reading *reading = &reader->readings[m];
	enum surprise surprise = reader->events[m].surprise;
	bool repeated = m && reader->events[m - 1].surprise;

	if (surprise == SURPRISE_BREAK || ((surprise == SURPRISE_JOLT || (surprise && repeated)) &&
					   fabs(reading->update.error) > DOUBTFUL_JOLT))
		return reading_is_unsettled(reading, model) && reading->filter.recent_count > 2 ?
			       UNFOLD_CAUSE_SLOW_FOLDS :
			       UNFOLD_CAUSE_BREAK;
	if (reading->spread > DOUBTFUL_SPREAD * DOUBTFUL_SPREAD || reader->events[m].contested)
		return isnan(reader->blocks[m]) ? UNFOLD_CAUSE_MISSING : UNFOLD_CAUSE_SLOW_FOLDS;
	return UNFOLD_CAUSE_NONE;
}

/*
 * Chatter can pass for a steep turn of the signal, and throw the count off. A slow signal has hardly
 * moved once that is over, so whole steps that it seems to have moved by are taken back. The rise of
 * a pulse looks the same, except that it folds only one way.
 */
static void bridge(struct mender *mender, const struct window *window, size_t m)
{
	const struct reading *reading = &mender->reader.readings[m];
	struct event event = mender->reader.events[m];
	bool surprise = event.surprise != SURPRISE_NONE;
	struct course *from = &mender->course;

	from->age++;
	from->surprised |= surprise;
	from->folded[event.fold > 0] |= event.fold != 0;
	from->quiet =
		surprise || reading_is_unsettled(reading, &mender->model) ? 0 : from->quiet + 1;
	if (from->quiet < QUIET_BLOCKS)
		return;

	double level = reading->filter.mean[0], slope = reading->filter.mean[1];
	double blocks = (double)from->age;
	double miss = mender->folds + level - from->level - (slope + from->slope) / 2 * blocks;
	bool chattered = from->surprised && from->folded[0] && from->folded[1];

	if (chattered && (fabs(slope) + fabs(from->slope)) * blocks < BRIDGE_TRAVEL &&
	    fabs(miss - rint(miss)) < BRIDGE_MISFIT && rint(miss) != 0) {
		size_t first = m > from->age ? m - from->age : 0, block = mender->model.block;

		mender->folds -= (int32_t)lrint(miss);
		doubt(window, first * block, (m + 1) * block, UNFOLD_CAUSE_SLOW_FOLDS);
	}
	*from = (struct course){ .level = mender->folds + level,
				 .slope = slope,
				 .quiet = QUIET_BLOCKS };
}

/* One break may be a step of the signal. After several, the count means nothing. */
static void judge_block(struct mender *mender, const struct window *window, size_t m)
{
	size_t block = mender->model.block, start = m * block;
	enum unfold_cause cause = trouble_in(&mender->reader, &mender->model, m);

	if (cause) {
		doubt(window, m > DOUBT_MARGIN ? start - DOUBT_MARGIN * block : 0, start, cause);
		mender->doubt_ahead = DOUBT_MARGIN + 1;
		mender->cause = cause;
	}
	if (mender->reader.events[m].surprise == SURPRISE_BREAK) {
		if (mender->since_break < LONE_BREAK)
			window->marks[start] |= MARK_NEW_LEVEL;
		mender->since_break = 0;
	}
	mender->since_break += block;
	if (!mender->doubt_ahead)
		return;
	doubt(window, start, start + block, mender->cause);
	mender->doubtful += block;
	if (--mender->doubt_ahead == 0)
		window->marks[start + block - 1] |= MARK_CHECK_LEVEL;
}

/* The first samples of a fold hardly show in the mean of a block. */
static bool is_spoilt(const struct reader *reader, const struct model *model, size_t m)
{
	return reading_is_unsettled(&reader->readings[m], model) ||
	       reader->events[m].surprise == SURPRISE_OUTLIER ||
	       (model->block > 1 && m + 1 < reader->count && reader->events[m + 1].fold);
}

static void mend_block(struct mender *mender, const struct window *window, size_t m)
{
	const struct model *model = &mender->model;
	const struct reading *reading = &mender->reader.readings[m];
	struct event event = mender->reader.events[m];
	size_t start = m * model->block;
	bool spoilt = is_spoilt(&mender->reader, model, m);
	bool overflows = mender->folds >= FOLD_LIMIT || mender->folds <= -FOLD_LIMIT;

	mender->folds = overflows ? 0 : mender->folds + direction_of(event.fold);
	for (size_t i = 0; i < model->block; i++) {
		leave(window, start + i, mender->folds);
		if (spoilt || (window->flags[start + i] & UNFOLD_FLAG_MISSING))
			replace(window, start + i, estimate_at(reading->estimate, model->block, i));
	}
	if (event.fold && fabs(model->terms[TERM_STEP] - 1) > STEP_TOLERANCE)
		doubt(window, start, start + model->block, UNFOLD_CAUSE_STILL_FOLDED);
	if (overflows) {
		doubt(window, start, start + 1, UNFOLD_CAUSE_UNKNOWN);
		window->marks[start] |= MARK_NEW_LEVEL;
	}
	judge_block(mender, window, m);
	bridge(mender, window, m);
}

/* Less than a block is left. What strays from the signal's course there is taken for a fold. */
static size_t mend_tail(const struct mender *mender, const struct window *window)
{
	const struct model *model = &mender->model;
	struct filter ahead = mender->reader.start;

	filter_advance(&ahead, model);

	double variance =
		ahead.covariance[0][0] + model->variances[VARIANCE_NOISE] * (double)model->block;

	for (size_t n = 0; n < window->count; n++) {
		float estimate = estimate_at(ahead.mean, model->block, n);

		leave(window, n, mender->folds);
		if (!mender->reader.blind &&
		    fabsf(window->y[n] - estimate) > SURPRISE * sqrt(variance))
			replace(window, n, estimate);
	}
	return window->count;
}

size_t mender_decode(struct mender *mender, const struct window *window)
{
	size_t count =
		reader_read(&mender->reader, &mender->model, samples_of(window, 0, window->count));

	if (count == 0)
		return window->last ? mend_tail(mender, window) : 0;
	for (size_t m = 0; m < count; m++)
		mend_block(mender, window, m);
	return count * mender->model.block;
}
