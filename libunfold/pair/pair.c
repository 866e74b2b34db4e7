// SPDX-License-Identifier: MIT
/* Chooses the vernier to read a pair on, and chooses again when the channels disagree. */
#include "pair/pair.h"

#include <errno.h>
#include <stdlib.h>

#include "pair/reader.h"
#include "pair/inspect.h"

/* A predictor that starts in mid-stream learns from this many decided samples. */
#define HISTORY INSPECTION

/* The core shows this many samples at once if it has them. */
#define BATCH 1024

_Static_assert(HISTORY > MAX_REACH, "the skew's filter looks back too");

struct pair {
	double given_ratio;
	bool plain;
	struct reader reader;
	struct inspector inspector;

	bool inspecting; /* the next samples are, before any more is decided */
	bool chosen; /* the reader has a vernier */
	bool proven; /* the partner has worked */
	bool suspect; /* it seemed unrelated, but the signal was too fast to be sure */
	bool just_failed;
	uint64_t position; /* samples decided */
	uint64_t next_inspection, next_review; /* no sooner than these positions */
	enum unfold_partner_state failure; /* the first one */
	uint64_t failed_at;
};

static void pair_destroy(void *state)
{
	struct pair *pair = state;

	guide_free(&pair->reader.guide);
	free(pair);
}

/* Returns how many verniers the skew leaves. */
static size_t usable_verniers(const struct reader *reader, struct vernier *verniers)
{
	size_t count = verniers_list(reader->match.ratio, verniers);

	while (skew_reach(&verniers[count - 1], reader->match.ratio, reader->skew) > MAX_REACH)
		count--;
	return count;
}

/* The narrowest, which bears the most noise, or NULL. */
static const struct vernier *covering_vernier(const struct reader *reader,
					      const struct vernier *verniers, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		if (reader_covers(reader, &verniers[i]))
			return &verniers[i];
	}
	return NULL;
}

/* With a peak that a vernier covers, the first samples need not wait for an inspection. */
static void pair_reset(void *state)
{
	struct pair *pair = state;
	struct reader *reader = &pair->reader;
	struct vernier verniers[MAX_VERNIERS];

	match_init(&reader->match, pair->given_ratio, pair->plain);
	if (reader->guide.method->reset)
		reader->guide.method->reset(reader->guide.state);

	const struct vernier *vernier =
		covering_vernier(reader, verniers, usable_verniers(reader, verniers));

	pair->chosen = vernier != NULL;
	if (vernier)
		reader_start(reader, READ_DIRECT, vernier, 0);
	pair->proven = pair->suspect = pair->just_failed = false;
	pair->position = pair->next_inspection = pair->failed_at = 0;
	pair->failure = UNFOLD_PARTNER_STATE_GOOD;
}

static void pair_restart(void *state)
{
	struct pair *pair = state;

	pair->inspecting = !pair->chosen;
	pair->next_review = pair->position + REVIEW_INTERVAL;
	if (pair->chosen)
		reader_start(&pair->reader, pair->reader.reading, &pair->reader.vernier, 0);
}

static int pair_create(const struct unfold_options *options, void **state,
		       struct window_limits *limits)
{
	struct pair *pair = calloc(1, sizeof(*pair));
	size_t ahead = SPAN + (options->partner_skew != 0 ? MAX_REACH : 0);

	if (!pair)
		return -ENOMEM;

	struct reader *reader = &pair->reader;
	int error = guide_init(&reader->guide, options, HISTORY, ahead);

	if (error) {
		pair_destroy(pair);
		return error;
	}
	pair->plain = options->partner == UNFOLD_PARTNER_PLAIN;
	pair->given_ratio = pair->plain ? PLAIN_RATIO : 1 / partner_step(options);
	reader->peak = options->peak / (2 * options->lambda);
	reader->skew = options->partner_skew;
	reader->quick = quick_get();
	pair_reset(pair);

	const struct window_limits *own = &reader->guide.limits;
	size_t locked = own->locked_count ? own->locked_count : own->count;

	*limits = (struct window_limits){
		.history = HISTORY,
		.count = ahead + own->count > INSPECTION ? ahead + own->count : INSPECTION,
		.locked_count = pair->chosen ? reader_want(reader) : ahead + locked,
		.batch = BATCH,
	};
	*state = pair;
	return 0;
}

static bool waits_for_guide(const struct reader *reader)
{
	return reader->reading != READ_DIRECT &&
	       guide_ready(&reader->guide) < (ptrdiff_t)reader_want(reader);
}

static size_t pair_want(const void *state)
{
	const struct pair *pair = state;

	if (pair->inspecting)
		return INSPECTION;
	return waits_for_guide(&pair->reader) ? guide_want(&pair->reader.guide) :
						reader_want(&pair->reader);
}

static void change(struct pair *pair, const struct window *window, enum reading reading,
		   const struct vernier *vernier)
{
	struct reader *reader = &pair->reader;

	if (pair->chosen && reading == reader->reading && vernier->alpha == reader->vernier.alpha &&
	    vernier->beta == reader->vernier.beta)
		return;
	reader_start(reader, reading, vernier,
		     window->history < HISTORY ? window->history : HISTORY);
	if (window->history)
		pair->next_inspection = pair->position + CHANGE_REST;
	pair->chosen = true;
}

static const struct vernier *choose_vernier(const struct reader *reader, struct vernier *verniers,
					    double noise, enum reading *reading)
{
	size_t count = usable_verniers(reader, verniers);
	const struct vernier *direct = covering_vernier(reader, verniers, count);
	double most = reader->reading == READ_DIRECT ? UNSAFE_NOISE : SAFE_NOISE;

	*reading = direct && noise <= most * direct->gap ? READ_DIRECT : READ_GUIDED;
	return *reading == READ_DIRECT ? direct :
					 verniers_best(verniers, count, reader->match.ratio, noise);
}

static void note_failure(struct pair *pair, enum unfold_partner_state cause, uint64_t position)
{
	if (pair->failure != UNFOLD_PARTNER_STATE_GOOD)
		return;
	pair->failure = cause;
	pair->failed_at = position;
}

static void read_first_channel(struct pair *pair, const struct window *window, enum reading reading)
{
	struct vernier verniers[MAX_VERNIERS];

	verniers_list(pair->reader.match.ratio, verniers);
	change(pair, window, reading, verniers);
}

static void go_alone(struct pair *pair, const struct window *window,
		     enum unfold_partner_state cause)
{
	note_failure(pair, cause, pair->position);
	pair->just_failed = true;
	read_first_channel(pair, window, READ_ALONE);
}

/* A partner stays suspect until the first channel, unfolded by prediction, has vouched for it. */
static void convict(struct pair *pair)
{
	if (pair->suspect && pair->reader.match.noise > MEANINGLESS)
		note_failure(pair, UNFOLD_PARTNER_STATE_UNRELATED, 0);
	pair->suspect = false;
}

static struct verdict inspect(struct pair *pair, const struct window *window, ptrdiff_t start,
			      size_t count)
{
	struct reader *reader = &pair->reader;
	struct verdict verdict =
		inspect_pair(&pair->inspector, window, start, count, &reader->match, reader->skew);

	/* A corrected ratio may leave the present vernier no gap. */
	if (pair->chosen) {
		vernier_tune(&reader->vernier, reader->match.ratio);
		pair->chosen = reader->vernier.gap > reader->filter_gap / 4;
	}
	pair->next_review = pair->position + REVIEW_INTERVAL;
	return verdict;
}

static void inspect_ahead(struct pair *pair, const struct window *window)
{
	struct reader *reader = &pair->reader;
	struct verdict verdict = inspect(pair, window, 0, window->count);
	struct vernier verniers[MAX_VERNIERS];
	enum reading reading;

	pair->inspecting = false;
	pair->next_inspection = pair->position + INSPECTION_REST;

	/* On a vernier that drifts, a signal past its reach spoils the residuals too. */
	if (verdict.too_fast && pair->proven && pair->chosen && reader->reading == READ_GUIDED &&
	    fabs(reader->vernier.drift) > LEAST_NOISE)
		return;
	if (verdict.too_fast && pair->position == 0 && !pair->plain) {
		pair->suspect = true;
		match_distrust(&reader->match);
		read_first_channel(pair, window, READ_GUIDED);
		return;
	}
	if (verdict.state != UNFOLD_PARTNER_STATE_GOOD) {
		go_alone(pair, window, verdict.state);
		return;
	}
	pair->proven |= verdict.proven;
	if (verdict.noise >= 0)
		match_set_noise(&reader->match, verdict.noise);
	match_reopen(&reader->match);

	const struct vernier *vernier =
		choose_vernier(reader, verniers, reader->match.noise, &reading);

	change(pair, window, reading, vernier);
}

/* Looks at the past, which adds no delay, for a partner that has failed, come back or calmed. */
static void review(struct pair *pair, const struct window *window)
{
	struct reader *reader = &pair->reader;
	struct verdict verdict = inspect(pair, window, -INSPECTION, INSPECTION);
	bool alone = reader->reading == READ_ALONE;
	struct vernier verniers[MAX_VERNIERS];
	enum reading reading;

	pair->inspecting = !pair->chosen;
	pair->proven |= verdict.proven;
	convict(pair);
	if (verdict.state != UNFOLD_PARTNER_STATE_GOOD && !verdict.too_fast && !alone &&
	    !vernier_is_wide(&reader->vernier))
		go_alone(pair, window, verdict.state);
	if (!verdict.proven)
		return;

	/* The first channel's vernier measures the noise on its own guesses. */
	double noise = vernier_is_wide(&reader->vernier) ?
			       fmax(verdict.noise, reader->match.noise) :
			       verdict.noise;
	const struct vernier *vernier =
		choose_vernier(reader, verniers, REVIEW_CAUTION * noise, &reading);

	if (alone || reading == READ_DIRECT || vernier->gap < 0.9 * reader->vernier.gap) {
		match_set_noise(&reader->match, noise);
		change(pair, window, reading, vernier);
	}
}

/* A review takes time, and only a vernier that is not the last can gain by it. */
static bool is_due_for_review(const struct pair *pair, const struct window *window)
{
	const struct reader *reader = &pair->reader;

	return pair->position >= pair->next_review && reader->reading != READ_DIRECT &&
	       window->history >= INSPECTION &&
	       (!vernier_is_wide(&reader->vernier) || !pair->proven ||
		fabs(reader->vernier.drift) * SAFE_NOISE * reader->vernier.gap >
			reader->match.noise);
}

/* Takes one step, which may decide nothing. The window holds what was wanted, or is the last. */
static size_t step(struct pair *pair, const struct window *window)
{
	struct reader *reader = &pair->reader;

	if (pair->inspecting) {
		inspect_ahead(pair, window);
		return 0;
	}
	if (waits_for_guide(reader) && guide_ready(&reader->guide) < (ptrdiff_t)window->count) {
		guide_run(&reader->guide, window, &reader->vernier, pair->given_ratio);
		return 0;
	}
	if (is_due_for_review(pair, window)) {
		review(pair, window);
		return 0;
	}

	size_t done = reader_decide(reader, window, pair->position < pair->next_inspection);

	pair->inspecting = done == 0;
	if (window->last && done == window->count)
		convict(pair);
	if (done && pair->just_failed) {
		window->flags[0] |= UNFOLD_FLAG_DOUBTFUL;
		window->cause[0] = UNFOLD_CAUSE_PARTNER;
		pair->just_failed = false;
	}
	return done;
}

static size_t pair_decode(void *state, const struct window *window)
{
	struct pair *pair = state;
	size_t done = 0;

	while (done < window->count) {
		struct window rest = window_from(window, done);
		size_t made = pair->inspecting ? 0 : reader_hurry(&pair->reader, &rest);
		size_t want = pair_want(pair);

		if (!made) {
			rest.last = rest.count < want;
			if (rest.last && !window->last)
				break;
			rest.count = rest.last ? rest.count : want;
			made = step(pair, &rest);
		}
		done += made;
		pair->position += made;
	}
	return done;
}

static void pair_set_effort(void *state, enum unfold_effort effort)
{
	struct guide *guide = &((struct pair *)state)->reader.guide;

	if (guide->method->set_effort)
		guide->method->set_effort(guide->state, effort);
}

static void pair_summarize(const void *state, struct unfold_summary *summary)
{
	const struct pair *pair = state;
	const struct guide *guide = &pair->reader.guide;

	if (guide->method->summarize)
		guide->method->summarize(guide->state, summary);
	summary->partner_state = pair->failure;
	summary->partner_failed_at = pair->failed_at;
}

const struct method method_pair = {
	.name = "auto",
	.bridges_missing = true,
	.create = pair_create,
	.destroy = pair_destroy,
	.restart = pair_restart,
	.reset = pair_reset,
	.want = pair_want,
	.decode = pair_decode,
	.set_effort = pair_set_effort,
	.summarize = pair_summarize,
};
