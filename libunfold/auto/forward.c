// SPDX-License-Identifier: MIT
#include "auto/forward.h"

#include <string.h>

#include "auto/alias.h"
#include "auto/ramp.h"

static ptrdiff_t first_to_learn(const struct forward *forward, ptrdiff_t end)
{
	return max_index(max_index(forward->at.unbroken, forward->path.first), end - HISTORY);
}

static void search_from(struct forward *forward, ptrdiff_t cursor)
{
	ptrdiff_t first = min_index(first_to_learn(forward, cursor), cursor - 1);

	pass_learn(&forward->pass, &forward->path, first, cursor,
		   budget_lesson(&forward->budget, LESSON));
	forward->budget.debt += FIT_WORK * (cursor - first);
	forward->at.cursor = forward->at.sure = cursor;
	forward->at.mode = SEARCHING;
	forward->at.calm = 0;
}

void forward_restart(struct forward *forward, ptrdiff_t cursor)
{
	forward->at = (struct progress){
		.seam = { .open = true, .anchor = cursor },
		.cursor = cursor,
		.retry = 2 * CHUNK,
		.calm_needed = CALM,
	};
	memory_restart(&forward->memory, 0);
	forward->follower.tolerance = 0;
	forward->follower.coasts = false;
}

void forward_rewind(struct forward *forward)
{
	struct habits habits = forward->at.habits;

	forward_restart(forward, 0);
	habits.last_break = habits.rhythm ? next_pause(&habits, 0) - habits.rhythm : 0;
	forward->at.habits = habits;
	forward->at.spacing = habits.rhythm;
}

static struct seam untested_calm(ptrdiff_t before, ptrdiff_t start, bool blind)
{
	return (struct seam){
		.open = true, .blind = blind, .before = before, .start = start, .anchor = start
	};
}

static struct seam suspect_calm(ptrdiff_t before, ptrdiff_t start, bool blind)
{
	struct seam seam = untested_calm(before, start, blind);

	seam.suspect = true;
	return seam;
}

void forward_resume(struct forward *forward)
{
	struct progress *at = &forward->at;
	struct habits habits = { .noise = at->habits.noise, .folds = true };
	bool suspect = at->seam.suspect;

	forward_restart(forward, at->cursor);
	at->habits = habits;
	at->seam = suspect ? suspect_calm(at->cursor, at->cursor, false) : (struct seam){ 0 };
	at->unbroken = forward->path.first;
	search_from(forward, at->cursor);
}

void forward_shift(struct forward *forward, ptrdiff_t count)
{
	struct progress *at = &forward->at;
	ptrdiff_t *past[] = { &at->unbroken, &at->seam.before, &at->guess.before,
			      &at->habits.last_break };
	ptrdiff_t *open[] = { &at->sure, &at->seam.start, &at->seam.anchor, &at->guess.start };

	at->habits.folds = at->habits.folds || path_folds(&forward->path, 0, count);
	at->seam.learned |= at->seam.start < count;
	for (size_t i = 0; i < sizeof(past) / sizeof(past[0]); i++)
		*past[i] = max_index(*past[i] - count, LONG_AGO);
	for (size_t i = 0; i < sizeof(open) / sizeof(open[0]); i++)
		*open[i] = max_index(*open[i] - count, 0);
	memory_shift(&forward->memory, count);
	at->cursor -= count;
	forward->pass.next -= count;
}

/* A logger pauses after each full buffer, so two like distances give away the next pause. */
static void note_break(struct progress *at, ptrdiff_t n)
{
	struct habits *habits = &at->habits;
	ptrdiff_t distance = habits->breaks ? n - habits->last_break : 0;
	ptrdiff_t shorter = min_index(distance, at->spacing);
	ptrdiff_t longer = max_index(distance, at->spacing);

	habits->rhythm = shorter > SHORT_ANCHOR && (longer + 2) % shorter <= 4 ? shorter : 0;
	at->spacing = habits->rhythm ? habits->rhythm : distance;
	habits->last_break = n;
	habits->breaks = true;
}

/* Doubt of a pattern begins with a guess, and lasts until a stretch shows no such line. */
static bool may_hide_pattern(const struct seam *seam, struct finding aliases, bool still,
			     bool broken)
{
	if (seam->suspect && aliases.tone == TONE_REPEATS)
		return true;
	return ((aliases.possible && !still) || aliases.tone == TONE_RIVALLED) &&
	       (seam->blind || seam->doubtful || seam->suspect || broken);
}

/* Any alias would stir samples that lie still, so what is read on from them has a past. */
static bool starts_still(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	return end - start >= PROBE && !path_leaps(path, start, start + PROBE) &&
	       path_is_confined(path, start, start + PROBE);
}

/*
 * Reviews the seam, whose calm ends here unless it may be extended. Returns whether the search had
 * to go back to there.
 */
static bool close_seam(struct forward *forward, ptrdiff_t end, bool may_extend)
{
	struct progress *at = &forward->at;
	const struct path *path = &forward->path;
	struct seam seam = at->seam;
	struct review review = { path,
				 &forward->scratch,
				 forward->traces,
				 &forward->memory,
				 &at->guess,
				 &forward->scout,
				 forward->budget,
				 seam.before,
				 seam.start,
				 seam.anchor,
				 end };
	bool still = starts_still(path, seam.anchor, end), blind = seam.blind && !still;
	bool leaps = path_leaps(path, seam.anchor, end);
	struct finding aliases = alias_test(path, seam.anchor, end, blind);
	struct outcome outcome = { 0, -1 };
	int32_t level = path->k[end - 1];

	forward->budget.debt +=
		SEAM_WORK + TEST_WORK * ((leaps || aliases.tone ? end : seam.anchor) - seam.start);
	at->seam.anchor = review.anchor = seam.anchor += aliases.onset;

	/* More samples tell a line from a pattern, and a steep slow wave from a ramp. */
	at->seam.extended =
		may_extend && aliases.tone < TONE_CONFIRMED &&
		(aliases.tone ? seam.blind : blind && path_leaps(path, seam.anchor, end));
	if (at->seam.extended) {
		at->unbroken = seam.anchor;
		search_from(forward, end);
		return true;
	}
	at->habits.folds = at->habits.folds || path_folds(path, 0, end);
	at->guessed |= blind && seam.doubtful;
	if (!budget_allows_review(&forward->budget, path_doubts(path, seam.start, seam.anchor)))
		path_doubt(path, seam.start, seam.anchor + 1, path_general_cause(path));
	else if (seam.start < seam.anchor || aliases.removed)
		outcome = review_seam(&review);
	if (outcome.pause >= 0)
		note_break(at, outcome.pause);
	at->habits.leaps = at->habits.leaps || path_leaps(path, seam.start, end);
	forward->budget.tame &= !at->habits.leaps;

	ptrdiff_t doubts = path_doubts(path, seam.start, seam.anchor + 1);
	bool broken = aliases.removed || doubts;
	int32_t strayed = memory_tether(&forward->memory, path, seam.anchor, end);

	/* A signal that has never leapt is believed across a lone step. */
	if (strayed && broken && seam.doubtful && (at->habits.leaps || doubts > SEARCH_LAG)) {
		path_shift(path, seam.anchor, end, strayed);
		path_doubt(path, seam.anchor - 1, seam.anchor + 1, path_general_cause(path));
		forward->memory.count = 0;
		outcome.shift = strayed;
	}
	memory_note_axis(&forward->memory, path, seam.anchor, end);
	at->unbroken = broken ? seam.anchor : at->unbroken;

	/* A follower that came to tolerate an outlier would let the next ones through. */
	if (broken || path_estimates(path, seam.start, seam.anchor))
		forward->follower.tolerance = 0;
	at->seam = (struct seam){ 0 };

	if (seam.suspect)
		path_doubt(path, seam.start, seam.anchor, UNFOLD_CAUSE_PATTERN);
	if (may_hide_pattern(&seam, aliases, still, broken)) {
		path_doubt(path, seam.start, end,
			   aliases.likely ? path_general_cause(path) : UNFOLD_CAUSE_PATTERN);
		at->seam = suspect_calm(seam.anchor, end, seam.blind);
	}

	/* What began blind never saw the trouble, so a shift changes nothing that it has learned. */
	if (aliases.removed || (outcome.shift && !seam.blind)) {
		search_from(forward, end);
		return true;
	}
	path_shift(path, end, at->cursor, count_difference(path->k[end - 1], level));
	return false;
}

/*
 * Whether the calm up to end can carry a review. A short one teaches a predictor too little, and a
 * steep one may be part of one slow wave, unless it goes further than the signal ever has.
 */
static bool is_reviewable(const struct forward *forward, ptrdiff_t end, bool doubtful)
{
	const struct progress *at = &forward->at;
	const int32_t *k = forward->path.k;
	ptrdiff_t length = end - at->seam.anchor;

	/* Trouble that keeps coming, as at every heartbeat, may never leave a full calm. */
	bool overdue = at->seam.anchor - at->seam.start > ANCHOR;

	if (length < (at->clean || at->habits.breaks ? SHORT_ANCHOR : overdue ? PROBE : ANCHOR))
		return false;
	if (length < ANCHOR && ramp_explodes(&forward->path, at->seam.anchor, end))
		return false;

	int64_t travel = count_distance(k[end - 1], k[at->seam.anchor]);
	int64_t swing = forward->memory.swing;

	return doubtful || at->habits.breaks || travel < length / 8 || (swing && travel > swing);
}

/* The samples from start to the cursor are trouble. Returns false if they are to be read again. */
static bool note_trouble(struct forward *forward, ptrdiff_t start, bool doubtful)
{
	struct progress *at = &forward->at;
	struct seam *seam = &at->seam;

	if (seam->open && is_reviewable(forward, start, doubtful) &&
	    close_seam(forward, start, false))
		return false;
	if (!seam->open)
		*seam = (struct seam){ .open = true,
				       .before = first_to_learn(forward, start),
				       .start = start };
	memory_extend(&forward->memory, &forward->path, seam->start);
	seam->doubtful |= doubtful;
	seam->abrupt |= at->clean;
	seam->anchor = max_index(seam->anchor, at->cursor);
	at->clean = false;
	at->calm = 0;
	return true;
}

/* Starts afresh after the sample at kept, if a basis explains the next ones for less than cost. */
static bool restart_at(struct forward *forward, ptrdiff_t kept, ptrdiff_t count, float cost)
{
	struct progress *at = &forward->at;
	struct seam *seam = &at->seam;
	ptrdiff_t first = max_index(seam->before, forward->path.first);
	ptrdiff_t start = max_index(kept - OVERLAP, forward->path.first);

	forward->budget.debt += START_WORK;
	if (!seam->learned && seam->doubtful && cost >= START_COST &&
	    seam->start - first >= PROBE &&
	    budget_allows_learning(&forward->budget, acquirer_has_learned(&forward->acquirer))) {
		acquirer_learn(&forward->acquirer, &forward->path, first, seam->start);
		forward->budget.debt += BASIS_WORK;
		seam->learned = true;
	}

	/* The search is the quicker to notice a break, unless it is known where that will be. */
	if (at->habits.breaks)
		count = min_index(min_index(count, start + (at->habits.rhythm ? GROWN : PROBE)),
				  next_pause(&at->habits, start + SPAN));

	ptrdiff_t anchor;
	ptrdiff_t end = acquire_by_basis(&forward->acquirer, &forward->path, start, kept, count,
					 fminf(cost, START_COST), &anchor);

	if (!end)
		return false;
	forward->budget.debt += READ_WORK * (end - start);
	at->unbroken = kept;
	seam->anchor = anchor;
	at->clean = seam->blind = true;
	search_from(forward, end);
	return true;
}

static void lose(struct forward *forward, ptrdiff_t start, ptrdiff_t end)
{
	const struct path *path = &forward->path;

	assert(forward->at.seam.open);
	path_lose(path, start, end, start > path->first ? path->k[start - 1] : 0);
	forward->at.mode = ACQUIRING;
	forward->at.cursor = forward->at.seam.anchor = end;
	forward->at.seam.start = min_index(forward->at.seam.start, start);
}

static bool start_by_search(struct forward *forward, ptrdiff_t start, ptrdiff_t end)
{
	const struct path *path = &forward->path;
	struct progress *at = &forward->at;

	for (ptrdiff_t n = start; n < end; n++)
		forward->scratch.flags[n] = path->flags[n] & UNFOLD_FLAG_MISSING;

	/* Most attempts after the first few fail, so they have to be cheap. */
	unsigned int beam = start - path->first < PROBE ? budget_beam(&forward->budget) : LANES;
	const struct prior *prior = acquire_by_search(&forward->acquirer, &forward->scout,
						      &forward->scratch, start, end, beam);

	if (!prior)
		return false;
	pass_start(&forward->pass, path, prior, start);
	at->mode = SEARCHING;
	at->unbroken = at->sure = start;
	at->cursor = start + 1;
	at->calm = 0;

	/* An untrained predictor reads the first samples, so they need a review. */
	at->seam.anchor = min_index(start + PROBE / 2, end);
	at->seam.blind = true;
	return true;
}

/* Leaves the samples up to end folded. */
static void rest(struct forward *forward, ptrdiff_t end)
{
	ptrdiff_t start = forward->at.cursor;

	if (!note_trouble(forward, start, true))
		return;
	lose(forward, start, end);
	memset(forward->path.cause + start, UNFOLD_CAUSE_EFFORT, (size_t)(end - start));
}

/* Each of the three steps returns false when it needs samples beyond the window. */
static bool step_acquiring(struct forward *forward, ptrdiff_t count, bool last)
{
	struct progress *at = &forward->at;
	ptrdiff_t start = at->cursor, end = min_index(start + PROBE, count);
	bool is_first = start == forward->path.first;

	if (count - start < GROWN && !last)
		return false;
	lose(forward, start, is_first ? 1 : min_index(start + OVERLAP + 1, count));
	if (is_first)
		path_judge(&forward->path, 0, UNFOLD_CAUSE_NONE);
	if (restart_at(forward, at->cursor - 1, count, START_COST))
		return true;

	/* A short record gets its chance; the tail of a lost one would only be guessed at. */
	if ((end - start == PROBE || is_first) && budget_allows_acquisition(&forward->budget) &&
	    start_by_search(forward, start, end))
		return true;
	lose(forward, start, min_index(start + at->retry, count));
	at->seam.doubtful = true;
	at->retry = min_index(at->retry + CHUNK / 2, MAX_RETRY);
	return true;
}

static void meet_trouble(struct forward *forward, ptrdiff_t start, ptrdiff_t count)
{
	struct progress *at = &forward->at;
	struct pass *pass = &forward->pass;

	if (!note_trouble(forward, start, pass->doubtful))
		return;

	/* A restart forgets what the search has learned, which after a break is spoilt anyway. */
	float gain = at->seam.abrupt ? RESTART_GAIN / 6 : RESTART_GAIN;

	if (budget_allows_restart(&forward->budget, start, start - at->seam.start) &&
	    restart_at(forward, at->cursor - 1, count, pass->next_cost - gain))
		return;
	if (pass_is_lost(pass))
		lose(forward, at->sure, at->cursor);
}

static bool step_searching(struct forward *forward, ptrdiff_t count, bool last)
{
	struct progress *at = &forward->at;
	struct pass *pass = &forward->pass;
	ptrdiff_t start = at->cursor;
	bool coasts = forward->follower.coasts;

	if (!pass_decide(pass, &forward->path, count, last, budget_beam(&forward->budget)))
		return false;
	at->cursor = pass->next;
	at->sure = pass->doubtful ? at->sure : at->cursor;
	if (pass->doubtful || pass->startled || next_pause(&at->habits, start) <= at->cursor + 1) {
		meet_trouble(forward, start, count);
		return true;
	}

	/* A pause that does not show can start a ramp or end one. */
	if (at->habits.breaks && at->seam.open &&
	    ramp_runs_away(&forward->path, at->seam.anchor, at->cursor, forward->memory.swing)) {
		if (note_trouble(forward, max_index(start - SEARCH_LAG, at->seam.anchor), false))
			restart_at(forward, at->cursor - 1, count, START_COST);
		return true;
	}
	at->clean = pass->rms < CLEAN_RMS;
	at->calm = coasts || pass->rms < CALM_RMS ? at->calm + at->cursor - start : 0;
	if (at->cursor - at->unbroken > GROWN)
		at->retry = 2 * CHUNK;
	if (at->cursor - at->habits.last_break > HISTORY) {
		at->habits.breaks = false;
		at->habits.rhythm = 0;
	}
	if (at->calm >= (coasts ? CALM : at->calm_needed) && !at->habits.breaks) {
		if (follower_fit(&forward->follower, &forward->path,
				 first_to_learn(forward, at->cursor), at->cursor))
			at->mode = FOLLOWING;
		at->followed = at->calm = 0;
	}
	return true;
}

static bool step_following(struct forward *forward, ptrdiff_t end)
{
	struct progress *at = &forward->at;
	ptrdiff_t reached = follow(&forward->follower, &forward->path, at->cursor, end);
	bool was_young = at->followed < HISTORY;

	forward->easy += (uint64_t)(reached - at->cursor);
	at->followed = min_index(at->followed + reached - at->cursor, HISTORY);
	at->cursor = reached;

	/* The first fit may have had few samples, and a better one hands over less often. */
	if (reached == end && was_young && at->followed == HISTORY)
		follower_fit(&forward->follower, &forward->path, first_to_learn(forward, end), end);
	if (reached == end)
		return true;

	/* Learning again costs as much as searching LESSON samples, so it must stay rare. */
	if (at->followed < LESSON / 2)
		at->calm_needed = min_index(2 * at->calm_needed, HISTORY);
	else if (at->followed == HISTORY)
		at->calm_needed = max_index(at->calm_needed / 2, CALM);
	follower_relax(&forward->follower);

	/* A slip shows only in the errors after it. */
	search_from(forward, max_index(reached - SEARCH_LAG, 0));
	return true;
}

static void watch_envelope(struct forward *forward, ptrdiff_t start)
{
	struct progress *at = &forward->at;

	/* An open seam's calm is tested for ramps anyway, and this would only cut it short. */
	if (at->seam.open && !at->seam.extended)
		return;

	ptrdiff_t n = ramp_escape(&at->envelope, &forward->path, start, at->cursor);

	if (n == at->cursor)
		return;
	search_from(forward, n + 1);
	note_trouble(forward, max_index(n - RAMP_LEAD, 0), false);
}

/* A kink of nearly whole steps does not show, until the signal comes to rest and the reading goes on. */
static void watch_for_rest(struct forward *forward, ptrdiff_t start)
{
	struct progress *at = &forward->at;
	const struct path *path = &forward->path;
	ptrdiff_t n = ramp_at_rest(path, start, at->cursor), kink = n;

	if (n == at->cursor)
		return;
	while (kink > 0 && fabsf(path_difference(path, kink)) > MIN_FOLLOW_ERROR)
		kink--;

	/* A ramp that fills its calm is left to the plausibility test. */
	if (at->seam.open && kink <= at->seam.anchor)
		return;
	search_from(forward, n + 1);
	path_doubt(path, kink, n + 1, path_general_cause(path));
	note_trouble(forward, kink, true);
}

/*
 * A short calm may have lain on a steep part of a slow wave, and had that slope taken off. The ramp
 * shows once the wave has turned, with no trouble to call for a test. A true slope that steep looks
 * the same, so there is doubt either way.
 */
static void watch_slope(struct forward *forward)
{
	struct progress *at = &forward->at;
	const struct path *path = &forward->path;
	ptrdiff_t start = at->cursor - 1;

	if (!at->guessed || at->seam.open || !ramp_lasts(path, at->cursor))
		return;
	while (start > 0 && path_is_sound(path, start - 1))
		start--;
	path_doubt(path, start, start + 1, path_general_cause(path));
	at->seam = untested_calm(start, start, true);
	at->seam.doubtful = at->seam.extended = true;
}

/* The trouble is due, but a calm that is not can wait to be tested again, on more samples. */
static void close_seam_early(struct forward *forward, ptrdiff_t due)
{
	struct seam seam = forward->at.seam;

	close_seam(forward, forward->at.cursor, false);
	if (!forward->at.seam.open && seam.doubtful && seam.anchor >= due)
		forward->at.seam = untested_calm(seam.anchor, seam.anchor, seam.blind);
}

/* Whether the open seam has the only leaps that the signal has shown, and is gentle. */
static bool is_first_leap(const struct forward *forward, ptrdiff_t count)
{
	const struct path *path = &forward->path;
	ptrdiff_t start = forward->at.seam.start;

	return !forward->at.habits.leaps && !path_leaps(path, path->first, start) &&
	       path_leaps(path, max_index(start - 1, path->first), count) &&
	       path_is_gentle(path, start, count);
}

static void unwrap_doubtfully(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	path_unwrap(path, max_index(start, path->first + 1), end);
	path_doubt(path, start, end, path_general_cause(path));
}

void forward_read(struct forward *forward, ptrdiff_t count, bool last, ptrdiff_t due)
{
	struct progress *at = &forward->at;
	const struct seam *seam = &at->seam;

	forward->budget.tame = forward->path.first < 0 && !at->habits.leaps;
	for (bool going = true; going && at->cursor < count;) {
		ptrdiff_t start = at->cursor, end = count;

		if (seam->open && !seam->extended)
			end = min_index(seam->anchor + SURVEY - CHUNK, count);
		if (forward->budget.resting)
			rest(forward, count);
		else if (start >= end)
			close_seam(forward, start, true);
		else if (at->mode == ACQUIRING)
			going = step_acquiring(forward, count, last);
		else if (at->mode == SEARCHING)
			going = step_searching(forward, count, last);
		else
			going = step_following(forward, end);
		watch_envelope(forward, start);
		watch_for_rest(forward, start);
	}
	watch_slope(forward);

	/* What follows a gap is likely to be more of the same. */
	if (last && at->habits.leaps && !seam->open &&
	    count - first_to_learn(forward, count) >= PROBE)
		acquirer_learn(&forward->acquirer, &forward->path, first_to_learn(forward, count),
			       count);
	if (!seam->open || seam->start >= due)
		return;

	/* A short remainder must not overrule the longer stretch that it goes on from. */
	bool is_remainder = seam->suspect && seam->start == seam->anchor;

	/* What cannot be reviewed in time has had no test for aliases. */
	if (at->cursor - seam->anchor >= (is_remainder ? GROWN : last ? CHUNK : SEARCH_LAG))
		close_seam_early(forward, due);
	else if (last && is_first_leap(forward, count))
		unwrap_doubtfully(&forward->path, seam->start, count);
	else if (seam->doubtful)
		path_doubt(&forward->path, seam->start, due, path_general_cause(&forward->path));
	else if (seam->suspect)
		path_doubt(&forward->path, seam->start, due, UNFOLD_CAUSE_PATTERN);
}
