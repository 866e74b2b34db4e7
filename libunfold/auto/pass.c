// SPDX-License-Identifier: MIT
#include "auto/pass.h"

#include "auto/direct.h"

/* A rival within this many nats of the best path makes a chunk doubtful. */
#define SAFE_MARGIN 7.0f

/*
 * Limits on the rms prediction error, in steps. Meaningless samples give 0.29, and a search that
 * picks the luckiest path through them somewhat less. Above about 0.2 the true path may have left
 * the beam, and then no margin warns of it.
 */
#define CALM_RMS 0.12f
#define DOUBTFUL_RMS 0.2f
#define NOISE_RMS 0.235f

/* Overshoot tells a search more than its errors show, so it holds on longer in known noise. */
#define NOISE_ALLOWANCE 0.1f

/* After such an error the model has failed, and its margins mean little. */
#define CONFOUNDING_COST 4.0f
#define CONFOUNDING_ERROR 0.2f

#define BREAK_SIGMAS 8
#define OUTLIER_SIGMAS 5

/* The predictor bridges one missing sample well, and several close together badly. */
#define OUTLIER_SPACING 4

#define LOST_STRAIN 10

void pass_start(struct pass *pass, const struct prior *prior, ptrdiff_t first, ptrdiff_t direction)
{
	*pass = (struct pass){
		.search = pass->search,
		.direction = direction,
		.next = first + direction,
	};
	search_start(pass->search, prior);
}

/* The index of the jump by which the pass reaches sample n. */
static ptrdiff_t edge(const struct pass *pass, ptrdiff_t n)
{
	return pass->direction > 0 ? n : n + 1;
}

void pass_learn(struct pass *pass, const struct path *path, ptrdiff_t end)
{
	for (; pass->next != end; pass->next += pass->direction) {
		ptrdiff_t n = edge(pass, pass->next);

		pass->has_folded |= path_jump(path, n) != 0;
		pass->total_cost += search_teach(pass->search,
						 (float)pass->direction * path_difference(path, n),
						 path_jump(path, n) != 0);
	}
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
		sum += choices[i].outlier ? 0 : choices[i].error * choices[i].error;
	return sqrtf(sum / (float)count);
}

/* An outlier stands out from the samples after it too. Otherwise it was the start of an attack. */
static void confirm_outliers(struct choice *choices, unsigned int decided, unsigned int count)
{
	for (unsigned int i = 0; i < decided; i++) {
		unsigned int following = count - i - 1 < CHUNK ? count - i - 1 : CHUNK, others = 0;

		if (!choices[i].outlier)
			continue;
		for (unsigned int j = 1; j <= following; j++)
			others += choices[i + j].outlier;
		choices[i].outlier = following >= CHUNK / 4 && others < CHUNK / 4 &&
				     fabsf(choices[i].error) >
					     OUTLIER_SIGMAS * rms_error(choices + i + 1, following);
	}
}

/*
 * Samples that were dropped unmarked leave a break of any size: one error that stands far out from
 * those before it and from those that follow once the predictor has passed it.
 */
static bool is_break(const struct choice *choices, unsigned int at, unsigned int count)
{
	unsigned int past = at + AGILE_ORDER + 1;

	return choices[at].startling && !choices[at].outlier && past + CHUNK <= count &&
	       fabsf(choices[at].error) > BREAK_SIGMAS * rms_error(choices + past, count - past);
}

/* What speaks for and against the oldest chunk of the best path. */
struct evidence {
	float rms, margin, noise;
	bool confined; /* the samples keep to a part of the range */
	bool folds, leaps;
	bool startled; /* by an error far beyond the recent ones */
	bool broken; /* in a signal that folds, so that a break may hide whole steps */
	bool confounded; /* by errors that the model all but rules out */
};

static struct evidence weigh(const struct pass *pass, const struct path *path,
			     const struct choice *choices, unsigned int count)
{
	ptrdiff_t n = pass->next, behind = n - pass->direction;
	ptrdiff_t ahead = behind + pass->direction * count;
	struct evidence evidence = {
		.rms = rms_error(choices, count),
		.noise = path->noise,
		.confined =
			is_confined(path, min_index(behind, ahead), max_index(behind, ahead) + 1),
	};
	unsigned int after_outlier = 0;

	for (unsigned int i = 0; i < count && i < 2 * CHUNK; i++, n += pass->direction) {
		const struct choice *choice = &choices[i];

		evidence.folds |= (float)choice->jump != rintf(sample_difference(pass, path, n));
		evidence.leaps |= choice->leap;
		evidence.startled |= choice->startling && i < CHUNK;
		evidence.broken |= i < CHUNK && is_break(choices, i, count);
		if (choice->outlier) {
			evidence.confounded |= i < after_outlier;
			after_outlier = i + 1 + OUTLIER_SPACING;
		} else if (choice->cost > CONFOUNDING_COST &&
			   fabsf(choice->error) > CONFOUNDING_ERROR) {
			evidence.confounded = true;
		}
	}
	evidence.broken &= evidence.folds || pass->has_folded;
	return evidence;
}

/* Returns the flags for the chunk. */
static unsigned int judge(struct pass *pass, struct evidence evidence, unsigned int count)
{
	/* However poorly it is predicted, a signal that keeps to a part of the range is not lost. */
	bool safe = evidence.confined && !evidence.folds;
	bool unsure = !safe && (evidence.margin < SAFE_MARGIN || evidence.rms > DOUBTFUL_RMS ||
				(evidence.confounded && evidence.folds));

	unsure |= evidence.broken;

	/* A few bad samples can pass for the start of a trend of whole steps, with no large error. */
	bool odd = evidence.startled && evidence.leaps;
	unsigned int flags =
		(unsure ? UNFOLD_FLAG_DOUBTFUL : 0) | (unsure || odd ? FLAG_UNREVIEWED : 0);
	unsigned int lingering = pass->lingering_flags;

	/* A rival is dropped where it first differs, but may go on differing for a while. */
	pass->lingering_flags = flags;
	flags |= lingering;
	pass->trouble = flags & UNFOLD_FLAG_DOUBTFUL ? pass->trouble + count : 0;
	pass->calm = flags || evidence.rms > CALM_RMS ? 0 : pass->calm + count;
	if (evidence.rms > NOISE_RMS + NOISE_ALLOWANCE * evidence.noise && !safe)
		pass->strain++;
	else if (pass->strain)
		pass->strain--;
	return flags;
}

static void write_choice(struct pass *pass, const struct path *path, const struct choice *choice,
			 unsigned int flags)
{
	ptrdiff_t n = pass->next;
	int64_t jump = choice->jump - (int64_t)rintf(sample_difference(pass, path, n));

	path->k[edge(pass, n)] = (int32_t)(pass->direction * jump);
	*path_cost(path, edge(pass, n)) = choice->cost;
	path->repair[n] = -choice->error;
	path->flags[n] = FLAG_COSTED | (choice->outlier ? UNFOLD_FLAG_REPAIRED : 0) | flags;
	pass->has_folded |= jump != 0;
	pass->total_cost += choice->cost;
	pass->next += pass->direction;
}

bool pass_decide(struct pass *pass, const struct path *path, ptrdiff_t end, bool final,
		 unsigned int beam)
{
	unsigned int undecided = search_undecided(pass->search);
	ptrdiff_t n = pass->next + pass->direction * undecided;
	struct choice choices[SEARCH_DEPTH];

	for (; undecided < SEARCH_DEPTH && n != end; undecided++, n += pass->direction) {
		float difference = sample_difference(pass, path, n);

		search_step(pass->search,
			    (struct observation){ path->y[n], difference - rintf(difference),
						  rintf(difference), path->noise },
			    beam);
	}
	if (undecided == 0 || (undecided < SEARCH_DEPTH && !final))
		return false;

	unsigned int count = undecided < CHUNK ? undecided : CHUNK;
	float margin = search_decide(pass->search, choices);

	confirm_outliers(choices, count, undecided);

	struct evidence evidence = weigh(pass, path, choices, undecided);

	evidence.margin = margin;

	unsigned int flags = judge(pass, evidence, count);

	for (unsigned int i = 0; i < count; i++)
		write_choice(pass, path, &choices[i], flags);
	return true;
}

bool pass_is_lost(const struct pass *pass)
{
	return pass->strain >= LOST_STRAIN;
}
