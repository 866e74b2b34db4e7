// SPDX-License-Identifier: MIT
#include "core/hurry.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

/* Decided samples that the inner method sees again, to learn from. */
#define HISTORY 4096

/*
 * The last of them that are not in doubt, which vote on how a new reading joins the old. They have to
 * outnumber those that went out at a wrong level, before hindsight could settle it.
 */
#define OVERLAP 1024

#define LEVEL_MARKS (MARK_NEW_LEVEL | MARK_CHECK_LEVEL)

struct hurry {
	struct method method;
	const struct method *inner;
	void *state;
	struct window_limits limits; /* of the inner method */
	size_t look_ahead;
	enum unfold_effort effort;
	uint64_t decided; /* since the start of the stream */
	struct unfold_summary found;

	/* Room for a reading of the history and the window. */
	int32_t *k;
	float *repair;
	uint8_t *flags, *cause;
	enum mark *marks;
};

/* Decodes a window with its history as one whole segment, and returns that reading. */
static struct window read_afresh(struct hurry *hurry, const struct window *window)
{
	const struct method *inner = hurry->inner;
	size_t past = window->history, total = past + window->count;
	const struct window record = {
		.y = window->y - past,
		.partner = window->partner ? window->partner - past : NULL,
		.device_folds = window->device_folds ? window->device_folds - past : NULL,
		.k = memset(hurry->k, 0, total * sizeof(*hurry->k)),
		.flags = hurry->flags,
		.cause = memset(hurry->cause, 0, total),
		.marks = memset(hurry->marks, 0, total * sizeof(*hurry->marks)),
		.repair = hurry->repair,
		.count = total,
	};

	for (size_t i = 0; i < total; i++)
		record.flags[i] = (window->flags - past)[i] & UNFOLD_FLAG_MISSING;
	if (inner->set_effort)
		inner->set_effort(hurry->state, hurry->effort);
	if (inner->reread)
		inner->reread(hurry->state);
	else if (inner->reset)
		inner->reset(hurry->state);
	if (inner->restart)
		inner->restart(hurry->state);
	for (size_t at = 0; at < total;) {
		struct window part = window_from(&record, at);
		size_t want = inner->want ? inner->want(hurry->state) : hurry->limits.count;

		part.history = MIN(at, hurry->limits.history);
		part.last = part.count < want;
		part.count = MIN(part.count, MAX(want, hurry->limits.batch));
		at += inner->decode(hurry->state, &part);
	}
	return window_from(&record, past);
}

/* The steps by which the decided counts exceed the fresh ones: Boyer and Moore's majority vote. */
static int32_t vote_on_shift(const struct window *window, const struct window *fresh)
{
	int32_t leader = window->history ? window->k[-1] - fresh->k[-1] : 0;
	size_t lead = 0, votes = 0;

	for (ptrdiff_t i = -1; i >= -(ptrdiff_t)window->history && votes < OVERLAP; i--) {
		int32_t shift = window->k[i] - fresh->k[i];

		if ((window->flags[i] | fresh->flags[i]) & UNFOLD_FLAG_DOUBTFUL)
			continue;
		votes++;

		if (lead == 0)
			leader = shift;
		lead = shift == leader ? lead + 1 : lead - 1;
	}
	return leader;
}

/* Hindsight may find the end of a doubtful stretch among the samples that have gone out in doubt. */
static enum mark overdue_marks(const struct window *window, const struct window *fresh)
{
	enum mark marks = 0;

	for (ptrdiff_t i = -1;
	     i > -(ptrdiff_t)window->history && (window->flags[i] & UNFOLD_FLAG_DOUBTFUL); i--)
		marks |= fresh->marks[i] & LEVEL_MARKS;
	return window->flags[0] & UNFOLD_FLAG_DOUBTFUL ? 0 : marks;
}

static void join(const struct window *window, const struct window *fresh, int32_t shift)
{
	for (size_t i = 0; i < window->count; i++)
		window->k[i] = MAX(-FOLD_LIMIT, MIN(fresh->k[i] + shift, FOLD_LIMIT));
	memcpy(window->flags, fresh->flags, window->count);
	memcpy(window->cause, fresh->cause, window->count);
	memcpy(window->marks, fresh->marks, window->count * sizeof(*window->marks));
	memcpy(window->repair, fresh->repair, window->count * sizeof(*window->repair));
	if (window->history == 0)
		return;
	window->marks[0] |= overdue_marks(window, fresh);

	/* Hindsight has changed the sample before, so the output has a slip here. */
	if (window->k[-1] != fresh->k[-1] + shift)
		window->flags[0] |= UNFOLD_FLAG_DOUBTFUL;
}

/* The inner method counts from the start of its record, and forgets when a partner first failed. */
static void keep_findings(struct hurry *hurry, uint64_t record_start)
{
	struct unfold_summary found = { 0 };

	if (!hurry->inner->summarize)
		return;
	hurry->inner->summarize(hurry->state, &found);
	if (hurry->found.partner_state > UNFOLD_PARTNER_STATE_GOOD)
		found.partner_failed_at = hurry->found.partner_failed_at;
	else if (found.partner_state > UNFOLD_PARTNER_STATE_GOOD)
		found.partner_failed_at += record_start;
	hurry->found = found;
}

static size_t decode(void *state, const struct window *window)
{
	struct hurry *hurry = state;
	struct window fresh = read_afresh(hurry, window);
	size_t final = window->count - (window->last ? 0 : hurry->look_ahead);

	join(window, &fresh, hurry->limits.sets_level ? 0 : vote_on_shift(window, &fresh));
	keep_findings(hurry, hurry->decided - window->history);
	hurry->decided += final;
	return final;
}

static void reset(void *state)
{
	struct hurry *hurry = state;

	if (hurry->inner->reset)
		hurry->inner->reset(hurry->state);
	hurry->decided = 0;
	hurry->found = (struct unfold_summary){ 0 };
}

static void set_effort(void *state, enum unfold_effort effort)
{
	((struct hurry *)state)->effort = effort;
}

static void summarize(const void *state, struct unfold_summary *summary)
{
	const struct unfold_summary *found = &((const struct hurry *)state)->found;

	summary->settling = found->settling;
	summary->partner_state = found->partner_state;
	summary->partner_failed_at = found->partner_failed_at;
}

static void free_own(struct hurry *hurry)
{
	free(hurry->k);
	free(hurry->repair);
	free(hurry->flags);
	free(hurry->cause);
	free(hurry->marks);
	free(hurry);
}

static void destroy(void *state)
{
	struct hurry *hurry = state;

	hurry->inner->destroy(hurry->state);
	free_own(hurry);
}

int hurry_wrap(const struct method **method, void **state, struct window_limits *limits,
	       size_t max_delay)
{
	struct hurry *hurry = calloc(1, sizeof(*hurry));
	size_t room = HISTORY + max_delay;

	if (!hurry)
		return -ENOMEM;
	*hurry = (struct hurry){
		.method.name = (*method)->name,
		.method.needs_device_folds = (*method)->needs_device_folds,
		.method.bridges_missing = (*method)->bridges_missing,
		.method.destroy = destroy,
		.method.reset = reset,
		.method.decode = decode,
		.method.set_effort = set_effort,
		.method.summarize = summarize,
		.inner = *method,
		.state = *state,
		.limits = *limits,
		/* The other half of the delay lets output gather. */
		.look_ahead = max_delay / 2,
		.k = calloc(room, sizeof(*hurry->k)),
		.repair = calloc(room, sizeof(*hurry->repair)),
		.flags = calloc(room, sizeof(*hurry->flags)),
		.cause = calloc(room, sizeof(*hurry->cause)),
		.marks = calloc(room, sizeof(*hurry->marks)),
	};
	if (!hurry->k || !hurry->repair || !hurry->flags || !hurry->cause || !hurry->marks) {
		free_own(hurry);
		return -ENOMEM;
	}
	*method = &hurry->method;
	*state = hurry;
	*limits = (struct window_limits){
		.history = HISTORY,
		.count = max_delay,
		.sets_level = limits->sets_level,
		.decodes_ahead = true,
	};
	return 0;
}
