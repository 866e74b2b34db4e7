// SPDX-License-Identifier: MIT
#include "auto/pass.h"

static void start_at(struct pass *pass, const struct path *path, const struct prior *prior,
		     ptrdiff_t first, ptrdiff_t direction, float level)
{
	*pass = (struct pass){
		.search = pass->search,
		.direction = direction,
		.next = first + direction,
	};
	search_start(pass->search, prior, path->habits, level);
}

void pass_start(struct pass *pass, const struct path *path, const struct prior *prior,
		ptrdiff_t first)
{
	start_at(pass, path, prior, first, 1, 0);
}

static float next_difference(const struct pass *pass, const struct path *path)
{
	return (float)pass->direction * path_difference(path, pass->next + (pass->direction < 0));
}

/* Overwrites the values. */
static void fit_prior(struct prior *prior, const struct kernels *kernels, float *values,
		      size_t count, float rest)
{
	float copy[HISTORY];
	struct burg burg = { values, copy, count, VARIANCE_FLOOR, INFINITY };

	for (size_t i = 0; i < count; i++)
		copy[i] = values[i] -= rest;
	for (int m = 0; m <= ORDER; m++) {
		float reflection = kernels->burg_step(&burg);

		prior->variance[m] = burg.variance + VARIANCE_FLOOR;
		if (m < ORDER)
			prior->reflection[m] = reflection;
	}
	prior->confidence = FIT_CONFIDENCE * (float)count;
}

void pass_learn(struct pass *pass, const struct path *path, ptrdiff_t first, ptrdiff_t end,
		ptrdiff_t length)
{
	ptrdiff_t direction = first < end ? 1 : -1,
		  count = min_index(direction * (end - first), HISTORY);
	bool fits = count > max_index(length, PROBE);
	ptrdiff_t from = end - direction * (fits ? max_index(length, 2 * ORDER) : count);
	float values[HISTORY];
	struct prior prior = prior_neutral;

	assert(count > 0);
	for (ptrdiff_t i = 0; i < count; i++)
		values[i] = path_value(path, end - direction * (i + 1), path->k[from]);

	float rest = tapered_mean(values, count);

	if (fits)
		fit_prior(&prior, search_kernels(pass->search), values, (size_t)count, rest);
	start_at(pass, path, &prior, from, direction, path_value(path, from, path->k[from]) - rest);
	for (; pass->next != end; pass->next += direction)
		search_teach(pass->search, next_difference(pass, path));
}

void pass_compare(struct pass *pass, const struct path *const *readings, struct lesson *lessons)
{
	for (size_t i = 0; i < 2; i++)
		lessons[i].difference = next_difference(pass, readings[i]);
	search_compare(pass->search, lessons, readings[0]->flags[pass->next] & UNFOLD_FLAG_MISSING);
	pass->next += pass->direction;
}

static float sample_difference(const struct pass *pass, const struct path *path, ptrdiff_t n)
{
	return path->y[n] - path->y[n - pass->direction];
}

/* Errors show after the slip that causes them, so the next chunk counts too. */
static float rms_error(const struct choice *choices, unsigned int count)
{
	float sum = 0;

	count = count < 2 * CHUNK ? count : 2 * CHUNK;
	for (unsigned int i = 0; i < count; i++)
		sum += choices[i].estimated ? 0 : choices[i].error * choices[i].error;
	return sqrtf(sum / (float)count);
}

/* An outlier stands out from the samples after it too. Otherwise it was the start of an attack. */
static bool is_outlier(const struct choice *choices, unsigned int count)
{
	unsigned int following = count - 1 < CHUNK ? count - 1 : CHUNK;

	return following >= CHUNK / 4 &&
	       fabsf(choices->error) > STANDOUT_SIGMAS * rms_error(choices + 1, following);
}

/* Returns why the oldest chunk of the best path is in doubt, if it is. */
static enum unfold_cause judge(struct pass *pass, const struct path *path,
			       const struct choice *choices, unsigned int count, float margin)
{
	float rms = rms_error(choices, count);
	bool folds = false, confounded = false, missing = false;

	pass->startled = false;
	pass->next_cost = count < 3 * CHUNK ? INFINITY : 0;
	for (unsigned int i = 0; i < count && i < 3 * CHUNK; i++) {
		const struct choice *choice = &choices[i];
		ptrdiff_t n = pass->next + pass->direction * i;

		if (i >= CHUNK - OVERLAP && i < 3 * CHUNK - OVERLAP)
			pass->next_cost += choice->cost;
		if (i >= 2 * CHUNK)
			continue;
		folds |= (float)choice->jump != rintf(sample_difference(pass, path, n));
		missing |= path->flags[n] & UNFOLD_FLAG_MISSING;

		pass->startled |= choice->startling && i < CHUNK;

		/* After a hole the variance is a guess, so any large error counts. */
		confounded |= !choice->estimated && (missing || choice->cost > CONFOUNDING_COST) &&
			      fabsf(choice->error) > DOUBTFUL_RMS;
	}

	ptrdiff_t behind = pass->next - pass->direction, ahead = behind + pass->direction * count;
	bool safe = !folds &&
		    path_is_confined(path, min_index(behind, ahead), max_index(behind, ahead) + 1);

	pass->confined = safe;
	pass->rms = rms_error(choices, count < CHUNK ? count : CHUNK);

	/* Overshoot tells a search more than its errors show, so it holds on longer in noise. */
	if (rms > LOST_RMS + path->habits->noise / 10)
		pass->strain++;
	else if (pass->strain)
		pass->strain--;
	if (safe || (margin >= SAFE_MARGIN && rms <= DOUBTFUL_RMS && !(confounded && folds)))
		return UNFOLD_CAUSE_NONE;
	return missing ? UNFOLD_CAUSE_MISSING : path_general_cause(path);
}

static void write_choice(struct pass *pass, const struct path *path, const struct choice *choices,
			 unsigned int count, enum unfold_cause cause)
{
	ptrdiff_t n = pass->next;
	int64_t jump = choices->jump - (int64_t)rintf(sample_difference(pass, path, n));

	path->k[n] = count_sum(path->k[n - pass->direction], jump);
	path->repair[n] = -choices->error;
	path->flags[n] &= UNFOLD_FLAG_MISSING;
	if (choices->estimated && !path->flags[n] && is_outlier(choices, count) && !pass->confined)
		path->flags[n] = UNFOLD_FLAG_REPAIRED;

	path_judge(path, n, cause);
	pass->total_cost += choices->cost;
	pass->next += pass->direction;
}

bool pass_decide(struct pass *pass, const struct path *path, ptrdiff_t end, bool final,
		 unsigned int beam)
{
	unsigned int count = search_undecided(pass->search);
	ptrdiff_t n = pass->next + pass->direction * count;
	struct choice choices[SEARCH_DEPTH];

	for (; count < SEARCH_DEPTH && n != end; count++, n += pass->direction) {
		float difference = sample_difference(pass, path, n);
		struct observation sample = { path->y[n], difference - rintf(difference),
					      path->flags[n] & UNFOLD_FLAG_MISSING };

		search_step(pass->search, sample, beam);
	}
	if (count == 0 || (count < SEARCH_DEPTH && !final))
		return false;

	float margin = search_decide(pass->search, choices);
	enum unfold_cause cause = judge(pass, path, choices, count, margin);
	enum unfold_cause verdict = cause ? cause : pass->lingering;

	/* A rival is dropped where it first differs, but may go on differing for a while. */
	pass->lingering = cause;
	pass->doubtful = verdict != UNFOLD_CAUSE_NONE;
	for (unsigned int i = 0; i < count && i < CHUNK; i++)
		write_choice(pass, path, choices + i, count - i, verdict);
	return true;
}

bool pass_is_lost(const struct pass *pass)
{
	return pass->strain >= LOST_STRAIN;
}
