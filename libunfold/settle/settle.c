// SPDX-License-Identifier: MIT
/*
 * Stands in front of auto and scans the samples as they come. If it sights slow folds and learns
 * the circuit, it decodes in auto's place, until its model stops fitting. See docs/circuits.md.
 */
#include "settle/settle.h"

#include <errno.h>
#include <stdlib.h>

#include "methods/methods.h"
#include "settle/learn.h"
#include "settle/mend.h"
#include "settle/scan.h"

/* Blocks decided at a time when the delay is to be low. */
#define SHORT_HOP 8

#define LEAST_COUNT ((size_t)(LAG + SHORT_HOP) * LONGEST_BLOCK)

/* A position that lies further off each time. */
struct deadline {
	uint64_t at, wait;
};

struct settle {
	void *inner;
	struct window_limits limits, inner_limits;
	bool low_delay;
	struct mender *mender; /* these two are touched only once slow folds are sighted */
	struct joiner *joiner;

	/* These outlive a gap, as the circuit does. */
	uint64_t position; /* of index 0 */
	bool engaged; /* it decodes in auto's place */
	double settling;
	size_t model_folds; /* how many the model rests on */
	struct deadline next_sighting, next_lesson;
	uint64_t suspect_start, suspect_end; /* samples that look folded, and have no model */

	bool fresh; /* whichever decodes has yet to start */
	bool joining; /* the joiner has started; its memory outlives a new lesson */
	size_t inner_history;
	struct scanner scanner;
	uint64_t legs;
	uint64_t next_review;
};

static void settle_destroy(void *state)
{
	struct settle *settle = state;

	if (settle->inner)
		method_auto.destroy(settle->inner);
	free(settle->joiner);
	free(settle->mender);
	free(settle);
}

static size_t max_size(size_t a, size_t b)
{
	return a > b ? a : b;
}

static int settle_create(const struct unfold_options *options, void **state,
			 struct window_limits *limits)
{
	struct settle *settle = calloc(1, sizeof(*settle));

	if (!settle)
		return -ENOMEM;
	settle->mender = malloc(sizeof(*settle->mender));
	settle->joiner = joiner_new();

	int error = settle->mender && settle->joiner ?
			    method_auto.create(options, &settle->inner, &settle->inner_limits) :
			    -ENOMEM;

	if (error) {
		settle_destroy(settle);
		return error;
	}
	settle->low_delay = options->effort == UNFOLD_EFFORT_LOW_DELAY;
	settle->limits = settle->inner_limits;
	settle->limits.history = max_size(settle->limits.history, LESSON_HISTORY);
	settle->limits.count = max_size(settle->limits.count, LEAST_COUNT);
	settle->limits.batch = 0;
	settle->limits.decodes_ahead = false;
	*limits = settle->limits;
	*state = settle;
	return 0;
}

static void settle_restart(void *state)
{
	struct settle *settle = state;

	if (method_auto.restart)
		method_auto.restart(settle->inner);
	settle->fresh = true;
	settle->joining = false;
	settle->inner_history = 0;
	settle->scanner = scanner_new(0);
}

/* Keeps the circuit, which is slow to learn. */
static void settle_reread(void *state)
{
	struct settle *settle = state;

	if (method_auto.reset)
		method_auto.reset(settle->inner);
}

static void settle_reset(void *state)
{
	struct settle *settle = state;

	settle_reread(settle);
	*settle = (struct settle){
		.inner = settle->inner,
		.limits = settle->limits,
		.inner_limits = settle->inner_limits,
		.low_delay = settle->low_delay,
		.mender = settle->mender,
		.joiner = settle->joiner,
	};
}

static size_t settle_want(const void *state)
{
	const struct settle *settle = state;

	if (!settle->engaged)
		return method_auto.want ? method_auto.want(settle->inner) :
					  settle->inner_limits.count;

	const struct mender *mender = settle->mender;
	bool awaits_calm = !settle->fresh && mender->cursor;

	return settle->low_delay && !awaits_calm ? (LAG + SHORT_HOP) * mender->model.block :
						   settle->limits.count;
}

static void postpone(struct deadline *deadline, uint64_t now, uint64_t longest)
{
	deadline->wait = deadline->wait ? WAIT_GROWTH * deadline->wait : FIRST_WAIT;
	if (deadline->wait > longest)
		deadline->wait = longest;
	deadline->at = now + deadline->wait;
}

static struct sighting sight_window(const struct window *window)
{
	return sight(window->y, -(ptrdiff_t)window->history, (ptrdiff_t)window->count);
}

/* Learning uses the mender's reader, so the mender must start again whatever comes of it. */
static enum verdict take_lesson(struct settle *settle, const struct window *window,
				const struct sighting *sighting)
{
	struct learner learner;
	struct samples samples = { window->y - window->history, window->flags - window->history,
				   window->history + window->count, true };
	enum verdict verdict = learn(&learner, &settle->mender->reader, samples, sighting);

	postpone(&settle->next_lesson, settle->position, LONGEST_LESSON_WAIT);
	settle->fresh = true;
	if (verdict != VERDICT_SLOW)
		return verdict;
	settle->mender->model = learner.model;
	settle->mender->doubtful = 0;
	settle->engaged = true;
	settle->settling = model_settling(&settle->mender->model);
	settle->model_folds = sighting->slow;
	settle->next_review = settle->position + settle->limits.count;
	return verdict;
}

/* Whether a slow fold shows in samples that have not been scanned. */
static bool scan(struct settle *settle, const struct window *window)
{
	struct scanner *scanner = &settle->scanner;
	ptrdiff_t first = -(ptrdiff_t)window->history;

	if (scanner->at < first)
		*scanner = scanner_new(first);
	for (;;) {
		enum leg_kind kind =
			scanner_next(scanner, window->y, first, (ptrdiff_t)window->count).kind;

		if (kind == LEG_NONE || kind == LEG_SLOW_FOLD)
			return kind == LEG_SLOW_FOLD;
		if (++settle->legs >= FIRST_LEGS && settle->legs % LEGS_A_ROUND == 0)
			*scanner = scanner_new(scanner->at + SCAN_REST);
	}
}

static void watch(struct settle *settle, const struct window *window)
{
	uint64_t end = settle->position + window->count;

	if (settle->position < settle->next_sighting.at || !scan(settle, window))
		return;

	struct sighting sighting = sight_window(window);

	if (!sighting.likely) {
		postpone(&settle->next_sighting, settle->position, LONGEST_SIGHTING_WAIT);
		return;
	}

	bool suspect = settle->position <= settle->suspect_end && settle->suspect_end;

	if (settle->position >= settle->next_lesson.at) {
		enum verdict verdict = take_lesson(settle, window, &sighting);

		suspect = verdict == VERDICT_UNEXPLAINED && sighting.convincing;
		if (settle->position > settle->suspect_end || !settle->suspect_end)
			settle->suspect_start = settle->position +
						(sighting.first > 0 ? (size_t)sighting.first : 0);
	}
	if (suspect)
		settle->suspect_end = end + LESSON_HISTORY;
	settle->next_sighting.at = settle->position + FIRST_WAIT / 2;
	settle->scanner = scanner_new((ptrdiff_t)window->count);

	/* What has gone out cannot be taken back, but the level after it is in doubt. */
	if (settle->engaged && sighting.first < 0)
		settle->suspect_end = (settle->suspect_start = settle->position) + 1;
	else if (settle->engaged)
		settle->suspect_end = 0;
}

static void hand_back(struct settle *settle, const struct window *window)
{
	for (size_t n = 0; n < window->count; n++) {
		window->flags[n] &= UNFOLD_FLAG_MISSING;
		window->cause[n] = 0;
		window->marks[n] = 0;
	}
	settle_restart(settle);
	settle->engaged = false;
}

/* Returns false if auto is to take over again: it follows faster signals through brief folds. */
static bool review(struct settle *settle, const struct window *window)
{
	struct mender *mender = settle->mender;
	bool lost = (double)mender->doubtful > LOST_SHARE * (double)settle->limits.count;

	mender->doubtful = 0;
	settle->next_review = settle->position + settle->limits.count;
	if (!lost && settle->model_folds >= ENOUGH_FOLDS)
		return true;

	struct sighting sighting = sight_window(window);

	/* A model that rests on a few folds may have been a mistake. */
	if (sighting.instant > sighting.slow + CHANCE_FOLDS && sighting.chatter == 0 &&
	    settle->settling > 2 * BRIEF_SETTLING)
		return false;
	if (sighting.likely && settle->position >= settle->next_lesson.at &&
	    (lost || sighting.slow >= 2 * settle->model_folds) &&
	    take_lesson(settle, window, &sighting) == VERDICT_SLOW)
		return true;
	return !lost || (mender->model.block > 1 && sighting.instant <= sighting.slow);
}

static size_t decode_slow(struct settle *settle, const struct window *window)
{
	struct mender *mender = settle->mender;

	if (!window->last && window->count <= LAG * mender->model.block + mender->model.block)
		return 0;
	if (settle->fresh)
		mender_start(mender, window);
	if (!settle->joining)
		joiner_start(settle->joiner, window);
	settle->joining = true;
	settle->fresh = false;
	return mender_decode(mender, settle->joiner, window, window->count == settle->limits.count);
}

/* auto sees no history from before its restart, and no more samples than it wants. */
static size_t decode_instant(struct settle *settle, const struct window *window)
{
	struct window inner = *window;
	size_t want = settle_want(settle);

	if (window->count < want && !window->last)
		return 0;
	if (window->count > want) {
		inner.count = want;
		inner.last = false;
	}
	inner.history = settle->inner_history;

	size_t done = method_auto.decode(settle->inner, &inner);

	if (done && inner.history == 0 && window->history) {
		window->flags[0] |= UNFOLD_FLAG_DOUBTFUL;
		window->cause[0] = UNFOLD_CAUSE_SLOW_FOLDS;
		window->marks[0] |= MARK_NEW_LEVEL;
	}
	settle->inner_history += done;
	if (settle->inner_history > settle->inner_limits.history)
		settle->inner_history = settle->inner_limits.history;
	return done;
}

static void doubt_suspects(const struct settle *settle, const struct window *window, size_t done)
{
	for (size_t n = 0; n < done && settle->position + n < settle->suspect_end; n++) {
		if (settle->position + n < settle->suspect_start)
			continue;
		window->flags[n] |= UNFOLD_FLAG_DOUBTFUL;
		window->cause[n] = UNFOLD_CAUSE_STILL_FOLDED;
		if (settle->engaged)
			window->marks[n] |= MARK_CHECK_LEVEL;
	}
}

static size_t settle_decode(void *state, const struct window *window)
{
	struct settle *settle = state;

	if (!settle->engaged)
		watch(settle, window);
	else if (settle->position >= settle->next_review && !review(settle, window))
		hand_back(settle, window);

	size_t done =
		settle->engaged ? decode_slow(settle, window) : decode_instant(settle, window);

	doubt_suspects(settle, window, done);
	settle->position += done;
	settle->scanner.at -= (ptrdiff_t)done;
	return done;
}

static void settle_set_effort(void *state, enum unfold_effort effort)
{
	struct settle *settle = state;

	if (method_auto.set_effort)
		method_auto.set_effort(settle->inner, effort);
}

static void settle_summarize(const void *state, struct unfold_summary *summary)
{
	const struct settle *settle = state;

	if (method_auto.summarize)
		method_auto.summarize(settle->inner, summary);
	summary->settling = settle->settling;
}

const struct method method_settle = {
	.name = "auto",
	.bridges_missing = true,
	.create = settle_create,
	.destroy = settle_destroy,
	.restart = settle_restart,
	.reset = settle_reset,
	.reread = settle_reread,
	.want = settle_want,
	.decode = settle_decode,
	.set_effort = settle_set_effort,
	.summarize = settle_summarize,
};
