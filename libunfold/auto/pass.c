// SPDX-License-Identifier: MIT
#include "auto/pass.h"

/* A rival within this many nats of the best path makes a chunk doubtful. */
#define SAFE_MARGIN 7.0f

/*
 * Limits on the rms prediction error, in steps. Meaningless samples give 0.29, and a search that
 * picks the luckiest path through them somewhat less. Above about 0.2 the true path may have left
 * the beam, and then no margin warns of it.
 */
#define CALM_RMS 0.08f
#define DOUBTFUL_RMS 0.2f
#define NOISE_RMS 0.235f

#define OUTLIER_SIGMAS 5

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
	for (; pass->next != end; pass->next += pass->direction)
		pass->total_cost += search_teach(
			pass->search,
			(float)pass->direction * path_difference(path, edge(pass, pass->next)));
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

static bool judge(struct pass *pass, float rms, float margin, unsigned int count)
{
	bool unsure = margin < SAFE_MARGIN || rms > DOUBTFUL_RMS;
	bool doubtful = unsure || pass->doubt_lingers;

	/* A rival is dropped where it first differs, but may go on differing for a while. */
	pass->doubt_lingers = unsure;
	pass->trouble = doubtful ? pass->trouble + count : 0;
	pass->calm = doubtful || rms > CALM_RMS ? 0 : pass->calm + count;
	if (rms > NOISE_RMS)
		pass->strain++;
	else if (pass->strain)
		pass->strain--;
	return doubtful;
}

static void write_choice(struct pass *pass, const struct path *path, const struct choice *choice,
			 bool doubtful)
{
	ptrdiff_t n = pass->next;
	int64_t jump = choice->jump - (int64_t)rintf(sample_difference(pass, path, n));

	path->k[edge(pass, n)] = (int32_t)(pass->direction * jump);
	*path_cost(path, edge(pass, n)) = choice->cost;
	path->repair[n] = -choice->error;
	path->flags[n] = FLAG_COSTED | (choice->outlier ? UNFOLD_FLAG_REPAIRED : 0) |
			 (doubtful ? UNFOLD_FLAG_DOUBTFUL | FLAG_UNREVIEWED : 0);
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
						  path->noise },
			    beam);
	}
	if (undecided == 0 || (undecided < SEARCH_DEPTH && !final))
		return false;

	unsigned int count = undecided < CHUNK ? undecided : CHUNK;
	float margin = search_decide(pass->search, choices);

	confirm_outliers(choices, count, undecided);

	bool doubtful = judge(pass, rms_error(choices, undecided), margin, count);

	for (unsigned int i = 0; i < count; i++)
		write_choice(pass, path, &choices[i], doubtful);
	return true;
}

bool pass_is_lost(const struct pass *pass)
{
	return pass->strain >= LOST_STRAIN;
}
