// SPDX-License-Identifier: MIT
#include "auto/review.h"

#include <string.h>

static void copy_to_scratch(const struct review *review, ptrdiff_t first)
{
	const struct path *path = review->path, *scratch = review->scratch;
	size_t count = (size_t)(review->end - first);

	assert(first >= -SCRATCH_MARGIN);
	memcpy(scratch->k + first, path->k + first, count * sizeof(*path->k));
	memcpy(scratch->repair + first, path->repair + first, count * sizeof(*path->repair));
	memcpy(scratch->flags + first, path->flags + first, count);
	memcpy(scratch->cause + first, path->cause + first, count);
}

/* Fills the scratch path from the sample before low on. */
static void read_backwards(const struct review *review, ptrdiff_t low)
{
	const struct path *scratch = review->scratch;
	ptrdiff_t first = max_index(low - 1 - CHUNK, scratch->first), sure = review->anchor;
	struct pass *pass = review->pass;

	copy_to_scratch(review, first);
	pass_learn(pass, scratch, review->end - 1, review->anchor - 1,
		   budget_lesson(&review->budget, LESSON));
	while (pass->next >= low - 1 &&
	       pass_decide(pass, scratch, first - 1, true, budget_beam(&review->budget))) {
		sure = pass->doubtful ? sure : pass->next + 1;
		if (pass_is_lost(pass))
			return path_lose(scratch, first, sure, scratch->k[sure]);
	}
}

/* A search's own costs depend on what it had learned, so both readings are costed alike afresh. */
static void trace(const struct review *review, const struct readings *readings)
{
	ptrdiff_t low = readings->low, high = readings->high;
	ptrdiff_t first =
		max_index(min_index(review->before, low - 2 * CHUNK), review->path->first);
	ptrdiff_t lesson = budget_lesson(&review->budget, LESSON / 3);
	struct pass *pass = review->pass;

	for (int direction = 0; direction < 2; direction++) {
		if (direction == FORWARDS)
			pass_learn(pass, review->path, first, low, lesson);
		else
			pass_learn(pass, review->path, review->end - 1, high - 1, lesson);
		for (ptrdiff_t n = pass->next; n >= low - 1 && n < high; n = pass->next) {
			struct trace *trace = &readings->traces[n];
			struct lesson lessons[2];

			pass_compare(pass, readings->paths, lessons);
			trace->errors[direction] = lessons[direction].error;
			for (int i = 0; i < 2; i++) {
				const struct path *path = readings->paths[i];
				bool outlier = path->flags[n] & UNFOLD_FLAG_REPAIRED;

				trace->costs[i][direction] =
					outlier ? OUTLIER_COST : lessons[i].cost;
				if (path_is_lost(path, n))
					trace->costs[i][direction] = 0;
			}
		}
	}
}

struct span {
	ptrdiff_t start, end;
};

/* From its first disputed jump to its last. */
static struct span dispute_in(const struct readings *readings, struct span span)
{
	while (span.start < span.end && !is_disputed(readings, span.start))
		span.start++;
	while (span.end > span.start && !is_disputed(readings, span.end - 1))
		span.end--;
	return span;
}

/* In a dispute, a reading holds only up to its first doubt, and only where the other has doubted. */
static struct span unsure_in(const struct readings *readings, struct span dispute, ptrdiff_t at)
{
	ptrdiff_t forward = dispute.start, backward = dispute.end;

	while (forward < dispute.end && path_is_sound(readings->paths[FORWARDS], forward))
		forward++;
	while (backward > dispute.start && path_is_sound(readings->paths[BACKWARDS], backward - 1))
		backward--;
	at = min_index(max_index(at, dispute.start), dispute.end);
	return (struct span){ min_index(min_index(forward, backward), at),
			      max_index(max_index(forward, backward), at) };
}

/*
 * Both passes may misread a jump alike: a step in a signal that folds, or a move that neither saw
 * coming. At a mere kink they err to the same side.
 */
static bool may_hide_steps(const struct readings *readings, ptrdiff_t n)
{
	const struct path *path = readings->paths[FORWARDS];
	float ahead = readings->traces[n].errors[FORWARDS];
	float behind = readings->traces[n - 1].errors[BACKWARDS];

	if (fmaxf(fabsf(ahead), fabsf(behind)) > BLIND_ERROR &&
	    least_miss(readings, n, path_jump(path, n)) > BLIND_ERROR / 2 &&
	    !path_is_confined(path, max_index(n - NEAR, path->first),
			      min_index(n + NEAR, readings->high)))
		return true;
	return path->habits->folds && ahead * behind < 0 &&
	       stands_out(readings, n, path_jump(path, n));
}

/* Gives the trouble its verdicts. Where the readings agree, one that is sure is enough. */
static void judge(const struct readings *readings, struct splice splice)
{
	const struct path *path = readings->paths[FORWARDS];
	struct span trouble = { readings->low, readings->anchor + 1 };
	struct span dispute = dispute_in(readings, trouble);
	struct span unsure = unsure_in(readings, dispute, splice.at);
	bool undisputed = splice.at < dispute.start || splice.at >= dispute.end;
	bool paused = splice.count == 1 &&
		      (undisputed || stands_out(readings, splice.at, splice.jumps[0]));
	enum unfold_cause cause = paused ? UNFOLD_CAUSE_BREAK : path_general_cause(path);

	for (ptrdiff_t n = trouble.start; n < trouble.end; n++) {
		bool sure = n < unsure.start || n >= unsure.end;

		if (n < dispute.start || n >= dispute.end)
			sure = path_is_sound(path, n) ||
			       path_is_sound(readings->paths[BACKWARDS], n);

		/* Both directions would follow a pattern, and a hole says more than the cause here. */
		if (!path_has_cause(path, n, sure ? UNFOLD_CAUSE_PATTERN : UNFOLD_CAUSE_MISSING))
			path_judge(path, n, sure ? UNFOLD_CAUSE_NONE : cause);
	}
	if (splice.count && (splice.shift || dispute.start < dispute.end))
		path_doubt(path, splice.at - NEAR / 2,
			   min_index(splice.at + splice.count + NEAR / 2, trouble.end), cause);

	for (ptrdiff_t n = trouble.start; n < trouble.end; n++) {
		if ((n < dispute.start || n >= dispute.end) && may_hide_steps(readings, n))
			path_doubt(path, n - NEAR / 2, min_index(n + NEAR / 2, trouble.end),
				   stands_out(readings, n, path_jump(path, n)) ?
					   UNFOLD_CAUSE_BREAK :
					   path_general_cause(path));
	}
}

static struct outcome carry_out(const struct readings *readings, struct splice splice,
				ptrdiff_t end)
{
	const struct path *path = readings->paths[FORWARDS], *backward = readings->paths[BACKWARDS];
	bool paused = splice.count == 1 && least_miss(readings, splice.at, splice.jumps[0]) > 1;

	judge(readings, splice);
	for (ptrdiff_t n = splice.at, i = 0; n <= readings->anchor; n++, i++) {
		path->k[n] = count_sum(path->k[n - 1],
				       i < splice.count ? splice.jumps[i] : path_jump(backward, n));
		path->repair[n] = backward->repair[n];
		path->flags[n] &= ~UNFOLD_FLAG_REPAIRED;
		if (i + 1 >= splice.count)
			path->flags[n] |= backward->flags[n] & UNFOLD_FLAG_REPAIRED;
	}
	path_shift(path, readings->anchor + 1, end, splice.shift);
	return (struct outcome){ splice.shift, paused ? splice.at : -1 };
}

/* A hole does, and a sample caught in mid-fold. Elsewhere an outlier may be part of a steep edge. */
static bool misleads_unwrapping(const struct path *path, ptrdiff_t start, ptrdiff_t end)
{
	for (ptrdiff_t n = start; n < end; n++) {
		if ((path->flags[n] & UNFOLD_FLAG_MISSING) ||
		    ((path->flags[n] & UNFOLD_FLAG_REPAIRED) && path->k[n - 1] != path->k[n + 1]))
			return true;
	}
	return false;
}

/* What a reading that differs from plain unwrapping, in the jumps from low to end - 1, must gain. */
static float unwrap_bias(const struct review *review, ptrdiff_t low, ptrdiff_t end)
{
	const struct path *path = review->path;

	if (!path_leaps(path, low - 1, end) && misleads_unwrapping(path, low, end))
		return 0;

	/* A triggered record starts at its steepest, and a leap there displaces only one sample. */
	if (low - 1 == path->first && path_leaps(path, low - 1, low + 1) &&
	    !path_leaps(path, low, end))
		return 0;
	return UNWRAP_BIAS * (1 + fminf((float)review->budget.waste / CONFIRMING_WORK, 1));
}

/* A signal that has never leapt is plainly unwrapped, unless that clearly exceeds the cost given. */
static void try_unwrapping(const struct review *review, struct readings *readings, float cost,
			   struct outcome *outcome)
{
	const struct path *path = review->path, *scratch = review->scratch;
	ptrdiff_t low = readings->low, end = review->anchor + 1;

	copy_to_scratch(review, low - 1);
	path_unwrap(scratch, low, end);
	if (!memcmp(scratch->k + low, path->k + low, (size_t)(end - low) * sizeof(*path->k)))
		return;

	int32_t shift = count_difference(scratch->k[end - 1], path->k[end - 1]);
	float level = level_cost(&readings->level, count_sum(outcome->shift, shift));

	/* Garbage is as cheap unwrapped as in any other reading, and only the level gives it away. */
	if (level - level_cost(&readings->level, outcome->shift) > BREAK_COST + UNWRAP_BIAS)
		return;

	path_shift(scratch, end, review->end, shift);
	readings->paths[FORWARDS] = scratch;
	trace(review, readings);

	if (splice_by_samples(readings).cost + level > cost + unwrap_bias(review, low, end))
		return;
	for (ptrdiff_t n = low; n < end; n++) {
		path->flags[n] &= ~UNFOLD_FLAG_REPAIRED;
		if (path_jump(path, n) != path_jump(scratch, n))
			path_doubt(path, n - 1, n + 1, path_general_cause(path));
	}
	memcpy(path->k + low, scratch->k + low, (size_t)(review->end - low) * sizeof(*path->k));
	*outcome = (struct outcome){ count_sum(outcome->shift, shift), -1 };
}

static ptrdiff_t first_jump(const struct review *review)
{
	return max_index(review->start - CHUNK, max_index(review->path->first + 1, 0));
}

static struct splice compare_readings(const struct review *review, struct readings *readings)
{
	readings->low = first_jump(review);
	read_backwards(review, readings->low);
	trace(review, readings);
	return splice_by_samples(readings);
}

/* Whether only the level calls for a break, and by no more than the last guess may be off. */
static bool blames_guess(const struct guess *guess, struct splice by_samples, struct splice splice)
{
	float steps = (float)count_difference(splice.shift, by_samples.shift);

	return guess->start != 0 && splice.count && !by_samples.count &&
	       steps * steps < STARTLING_SIGMAS * STARTLING_SIGMAS * guess->scatter;
}

struct outcome review_seam(struct review *review)
{
	const struct path *path = review->path;
	ptrdiff_t surveyed = min_index(review->end, review->anchor + SURVEY);
	struct readings readings = {
		.paths = { [BACKWARDS] = review->scratch, [FORWARDS] = path },
		.traces = review->traces,
		.anchor = review->anchor,
		.high = min_index(review->anchor + NEAR, review->end - 1),
	};

	assert(readings.high > readings.anchor);
	if (first_jump(review) > readings.anchor)
		return (struct outcome){ 0, -1 };
	if (review->memory->count == 0 && path->first == 0)
		memory_seed(review->memory, path, review->anchor);
	memory_note_move(review->memory, path, review->anchor, surveyed);
	level_weigh(&readings.level, review->memory, path, review->anchor, surveyed);

	struct splice by_samples = compare_readings(review, &readings);
	struct splice splice = splice_with_level(&readings, by_samples);

	if (blames_guess(review->guess, by_samples, splice)) {
		review->before = review->guess->before;
		review->start = review->guess->start;
		splice = splice_with_level(&readings, compare_readings(review, &readings));
	}
	if (path_doubts(path, review->start, review->anchor))
		*review->guess =
			(struct guess){ review->before, review->start, readings.level.scatter };

	struct outcome outcome = carry_out(&readings, splice, review->end);

	if (!path->habits->leaps && !path_leaps(path, review->anchor, review->end))
		try_unwrapping(review, &readings, splice.cost, &outcome);

	/* The first sample of a segment has no jump, so it shares the fate of the second. */
	if (readings.low == 1 && path->first == 0)
		path_judge(path, 0, path_is_sound(path, 1) ? UNFOLD_CAUSE_NONE : path->cause[1]);
	return outcome;
}
