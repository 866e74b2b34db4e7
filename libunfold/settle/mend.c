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
	mender->doubt_ahead = 0;
	mender->cursor = 0;
	mender->since_break = SIZE_MAX / 2;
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

/* Whether the level jumps at a jolt, by more than a corner within the block would make it. */
static bool is_step(const struct reading *reading)
{
	const struct update *update = &reading->update;
	double changes[2];

	for (int i = 0; i < 2; i++)
		changes[i] = reading->estimate[i] - reading->filter.mean[i] +
			     update->gain[i] * update->error;
	return fabs(changes[0]) > CORNER_BLOCKS * fabs(changes[1]) + LEAST_STEP_JUMP;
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
	if (surprise == SURPRISE_JOLT && is_step(reading))
		return UNFOLD_CAUSE_BREAK;
	if (reading->spread > DOUBTFUL_SPREAD * DOUBTFUL_SPREAD || reader->events[m].contested)
		return isnan(reader->blocks[m]) ? UNFOLD_CAUSE_MISSING : UNFOLD_CAUSE_SLOW_FOLDS;
	return UNFOLD_CAUSE_NONE;
}

static void judge_block(struct mender *mender, const struct window *window, size_t m)
{
	size_t block = mender->model.block, start = m * block;
	enum unfold_cause cause = trouble_in(&mender->reader, &mender->model, m);

	mender->since_break = cause == UNFOLD_CAUSE_BREAK ? 0 : mender->since_break + block;
	if (!cause && mender->reader.events[m].surprise == SURPRISE_JOLT &&
	    mender->since_break < LONE_BREAK)
		cause = UNFOLD_CAUSE_BREAK;
	if (cause) {
		doubt(window, m > DOUBT_MARGIN ? start - DOUBT_MARGIN * block : 0, start, cause);
		mender->doubt_ahead = DOUBT_MARGIN + 1;
		mender->cause = cause;
	}
	if (!mender->doubt_ahead)
		return;
	doubt(window, start, start + block, mender->cause);
	mender->doubtful += block;
	mender->doubt_ahead--;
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
	if (overflows) {
		doubt(window, start, start + 1, UNFOLD_CAUSE_UNKNOWN);
		window->marks[start] |= MARK_NEW_LEVEL;
	}
	judge_block(mender, window, m);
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

/* Returns how many samples it has read. */
static size_t mend_run(struct mender *mender, const struct window *window)
{
	size_t count =
		reader_read(&mender->reader, &mender->model, samples_of(window, 0, window->count));

	if (count == 0)
		return window->last ? mend_tail(mender, window) : 0;
	for (size_t m = 0; m < count; m++)
		mend_block(mender, window, m);
	return count * mender->model.block;
}

static void doubt_folds(const struct window *window, size_t count)
{
	for (size_t n = !window->history; n < count; n++) {
		if (window->k[n] != window->k[(ptrdiff_t)n - 1])
			doubt(window, n, n + 1, UNFOLD_CAUSE_STILL_FOLDED);
	}
}

size_t mender_decode(struct mender *mender, struct joiner *joiner, const struct window *window,
		     bool full)
{
	for (size_t count = 1; count && mender->cursor < window->count; mender->cursor += count) {
		struct window ahead = window_from(window, mender->cursor);

		count = mend_run(mender, &ahead);
	}
	if (!mender->cursor)
		return 0;

	size_t done = joiner_join(joiner, window, mender->cursor, mender->model.block, full);

	mender->folds = window->k[mender->cursor - 1];
	mender->cursor -= done;
	if (fabs(mender->model.terms[TERM_STEP] - 1) > STEP_TOLERANCE)
		doubt_folds(window, done);
	return done;
}
