// SPDX-License-Identifier: MIT
#include "auto/search.h"

#include <stdlib.h>

/* The count of samples seen stops here, where it no longer matters. */
#define MATURE 100000

static_assert(MAX_BEAM <= 64, "a bit of a word marks each predictor in use");

/* The hypotheses after one sample. Each step makes a new generation from the one before. */
struct generation {
	unsigned int count;
	float costs[MAX_BEAM]; /* above the best's; infinite if dropped, or beyond the count */
	float carries[MAX_BEAM]; /* the last sample less what the path used in its place */
	uint32_t lineages[MAX_BEAM]; /* its ancestors at the last chunks' ends, a byte each */
	struct predictor *predictors[MAX_BEAM];
};

struct search {
	const struct kernels *kernels;
	struct prior prior;
	const struct habits *habits;
	int64_t *work;
	unsigned int max_beam;
	unsigned int seen; /* samples, up to the point where the count stops mattering */
	float youth; /* how much larger errors are while the predictor lacks its full history */

	bool noisy; /* the errors are mostly noise that was added after folding */
	unsigned int undecided;
	unsigned int row; /* the next in the trellis, a ring of SEARCH_DEPTH rows of hypotheses */
	unsigned int best;
	struct generation *now, *next, generations[2];
	struct predictor *store; /* max_beam of them, in no order */
	struct choice *trellis;
};

struct search *search_new(unsigned int max_beam, int64_t *work)
{
	struct search *search = calloc(1, sizeof(*search));

	if (!search)
		return NULL;
	search->kernels = kernels_get();
	search->work = work;
	search->max_beam = max_beam;
	search->now = &search->generations[0];
	search->next = &search->generations[1];
	search->store = aligned_alloc(sizeof(lanes_t), max_beam * sizeof(struct predictor));
	search->trellis = calloc((size_t)SEARCH_DEPTH * max_beam, sizeof(*search->trellis));
	if (!search->store || !search->trellis) {
		search_delete(search);
		return NULL;
	}
	return search;
}

void search_delete(struct search *search)
{
	if (!search)
		return;
	free(search->store);
	free(search->trellis);
	free(search);
}

const struct kernels *search_kernels(const struct search *search)
{
	return search->kernels;
}

static void start_predictor(struct predictor *predictor, const struct prior *prior, float level)
{
	*predictor = (struct predictor){
		.level = level,
		.fast_variance = prior->variance[ORDER],
		.slow_variance = prior->variance[ORDER],
		.envelope = LEVEL_FLOOR,
		.zero_loss = prior->variance[0],
		.hold_loss = prior->variance[1],
	};
	for (size_t lane = 0; lane < LANES; lane++) {
		size_t first = lane * RUN % ORDER;
		float weight =
			fminf(prior->confidence, lane < LANES / 2 ? AGILE_MEMORY : STEADY_MEMORY);

		for (size_t m = first; m < first + RUN; m++) {
			struct stages *stages = &predictor->stages[m - first];

			stages->forward_gain[lane] = prior->reflection[m];
			stages->backward_gain[lane] = prior->reflection[m];
			stages->forward_energy[lane] = weight * prior->variance[m];
			stages->backward_energy[lane] = weight * prior->variance[m];
			stages->loss[lane] = prior->variance[m + 1];
		}

		/* The first sample is all the past that there is. */
		if (first == 0)
			predictor->stages[0].backward_error[lane] = level;
		else
			predictor->head_start[lane] = prior->reflection[0] * level;
	}
}

static void set_seen(struct search *search, unsigned int seen)
{
	const float *variance = search->prior.variance;

	search->seen = seen;
	search->youth = seen < ORDER ? variance[seen] / variance[ORDER] : 1;
}

void search_start(struct search *search, const struct prior *prior, const struct habits *habits,
		  float level)
{
	start_predictor(search->store, prior, level);
	search->now->predictors[0] = search->store;
	search->now->count = 1;
	search->prior = *prior;
	search->habits = habits;
	set_seen(search, 1);
	search->noisy = false;
	search->undecided = search->row = search->best = 0;
	for (size_t i = 0; i < 2; i++) {
		for (size_t lane = 0; lane < LANES; lane++)
			search->generations[i].costs[lane] = lane ? INFINITY : 0;
		search->generations[i].carries[0] = 0;
	}
}

/* The error of a guess in a hole returns, amplified, in the predictions that rest on it. */
static void blur(const struct generation *generation)
{
	for (size_t i = 0; i < generation->count; i++) {
		struct predictor *predictor = generation->predictors[i];
		float variance = fmaxf(predictor->fast_variance, predictor->slow_variance);

		predictor->fast_variance = fminf(HOLE_BLUR * variance, 1);
	}
}

static float forgetting(float memory, float longest)
{
	return 1 - 1 / (memory < longest ? memory : longest);
}

/* A parent's last child takes over its predictor, and the others get those that no one needs. */
static void bequeath(struct search *search, struct update *updates, unsigned int count)
{
	uint64_t taken = 0, elders = 0;

	for (unsigned int i = count; i-- > 0;) {
		ptrdiff_t place = updates[i].predictor - search->store;

		elders |= (taken >> place & 1) << i;
		taken |= (uint64_t)1 << place;
		search->next->predictors[i] = updates[i].result = &search->store[place];
	}
	for (; elders; elders &= elders - 1, taken |= taken + 1) {
		int i = __builtin_ctzll(elders);

		search->next->predictors[i] = updates[i].result =
			&search->store[__builtin_ctzll(~taken)];
	}
}

/* Gives the next generation its predictors, and moves on to it. */
static void track(struct search *search, struct update *updates, unsigned int count)
{
	float seen = (float)search->seen, confidence = search->prior.confidence;
	float steady_growth = MEMORY_GROWTH + STEADY_MEMORY_ACCELERATION * seen;
	struct learning learning = {
		.seen = search->seen,
		.keep = { forgetting(confidence + MEMORY_GROWTH * seen, AGILE_MEMORY),
			  forgetting(3 * confidence + steady_growth * seen, STEADY_MEMORY) },
		.slow_rate = SLOW_RATE + 4 / (seen + 32),
		.youth = search->youth,
		.loss_rate = (search->noisy ? NOISE_LOSS_RATE : SIGNAL_LOSS_RATE) / search->youth,
	};
	struct generation *next = search->next;

	bequeath(search, updates, count);
	search->kernels->track(updates, count, &learning);
	next->count = count;
	search->next = search->now;
	search->now = next;
	*search->work += (int64_t)UPDATE_WORK * count;
	set_seen(search, search->seen + (search->seen < MATURE));
}

void search_teach(struct search *search, float difference)
{
	assert(search->now->count == 1 && search->undecided == 0);
	track(search, &(struct update){ search->now->predictors[0], NULL, difference }, 1);
}

void search_compare(struct search *search, struct lesson *lessons, bool missing)
{
	/* The readings share a predictor until they differ. */
	unsigned int count =
		lessons[0].difference != lessons[1].difference ? 2 : search->now->count;
	struct update updates[2];

	assert(search->now->count <= 2 && search->undecided == 0);
	for (unsigned int i = 0; i < count; i++) {
		const struct predictor *predictor = search->now->predictors[i % search->now->count];
		float variance = expected_variance(predictor->fast_variance,
						   predictor->slow_variance, search->youth);

		updates[i] = (struct update){ predictor, NULL, lessons[i].difference };
		lessons[i].error = lessons[i].difference - predictor->next_difference;
		lessons[i].cost =
			error_cost(lessons[i].error, variance, SIGNAL_DEGREES, SURPRISE_COST);
	}
	lessons[1] = lessons[count - 1];
	if (missing)
		blur(search->now);
	track(search, updates, count);
}

/* Fills offers for each group of hypotheses, and returns their number. */
static size_t make_offers(struct search *search, struct observation sample, struct offers *offers)
{
	const struct generation *now = search->now;
	size_t groups = (now->count + LANES - 1) / LANES;
	float noise = search->habits->noise;

	/* Hysteresis overshoots too, but leaves the errors smaller than such noise would. */
	search->noisy =
		noise > 0 && noise * noise < 2 * now->predictors[search->best]->slow_variance;

	struct market market = { .youth = search->youth,
				 .noise = search->noisy ? noise : 0,
				 .y = sample.y,
				 .missing = sample.missing };

	for (size_t group = 0, i = 0; group < groups; group++) {
		struct forecasts forecasts = { 0 };

		for (size_t lane = 0; lane < LANES && i < now->count; lane++, i++) {
			const struct predictor *predictor = now->predictors[i];

			forecasts.misses[lane] =
				predictor->next_difference - (sample.difference + now->carries[i]);
			forecasts.fast_variances[lane] = predictor->fast_variance;
			forecasts.slow_variances[lane] = predictor->slow_variance;
			forecasts.envelopes[lane] = predictor->envelope;
		}
		search->kernels->price(&forecasts, market, &offers[group].prices);
		offers[group].parents = now->costs + group * LANES;
	}
	return groups;
}

/* Makes an offer the next generation's hypothesis of that number. least is the cheapest total. */
static struct update accept(struct search *search, unsigned int child, const struct offers *offers,
			    unsigned int index, float least)
{
	const struct generation *now = search->now;
	const struct prices *prices = &offers->prices;
	unsigned int lane = index % LANES, offer = index / LANES;
	unsigned int parent = (unsigned int)(offers->parents - now->costs) + lane;
	struct choice choice = {
		.error = prices->errors[offer % ESTIMATE][lane],
		.cost = prices->costs[offer][lane],
		.jump = (int16_t)prices->jumps[offer % ESTIMATE][lane],
		.parent = (uint8_t)parent,
		.startling = prices->costs[ESTIMATE][lane] == OUTLIER_COST,
		.estimated = offer == ESTIMATE,
	};
	const struct predictor *predictor = now->predictors[parent];
	float error = choice.estimated ? 0 : choice.error;
	uint32_t lineage = now->lineages[parent];
	struct generation *next = search->next;

	search->trellis[(size_t)search->row * search->max_beam + child] = choice;
	next->costs[child] = offers->totals[offer][lane] - least + prices->level_costs[lane];
	next->carries[child] = choice.error - error;
	next->lineages[child] =
		search->undecided % CHUNK == CHUNK - 1 ? lineage << 8 | child : lineage;
	return (struct update){ predictor, NULL, predictor->next_difference + error };
}

void search_step(struct search *search, struct observation sample, unsigned int beam)
{
	struct offers offers[MAX_BEAM / LANES];
	struct update updates[MAX_BEAM];
	size_t groups = make_offers(search, sample, offers);
	float least = search->kernels->sift(offers, groups, beam), *costs = search->next->costs;
	unsigned int count = 0, best = 0;

	for (size_t group = 0; group < groups; group++) {
		for (uint64_t left = offers[group].chosen; left && count < beam; left &= left - 1) {
			updates[count] = accept(search, count, &offers[group],
						(unsigned int)__builtin_ctzll(left), least);
			best = costs[count] < costs[best] ? count : best;
			count++;
		}
	}
	for (size_t i = count; i % LANES; i++)
		costs[i] = INFINITY;
	if (sample.missing)
		blur(search->now);
	track(search, updates, count);
	*search->work += STEP_WORK;
	search->best = best;
	search->row = (search->row + 1) % SEARCH_DEPTH;
	search->undecided++;
}

unsigned int search_undecided(const struct search *search)
{
	return search->undecided;
}

/* Names the path of a hypothesis through the oldest undecided chunk. */
static unsigned int ancestor(const struct search *search, unsigned int hypothesis)
{
	unsigned int chunks = search->undecided / CHUNK;

	return chunks ? search->now->lineages[hypothesis] >> 8 * (chunks - 1) & 0xff : hypothesis;
}

float search_decide(struct search *search, struct choice path[SEARCH_DEPTH])
{
	unsigned int hypothesis = search->best, row = search->row;
	unsigned int winner = ancestor(search, hypothesis);
	float margin = COST_RANGE, *costs = search->now->costs;

	for (unsigned int i = search->undecided; i-- > 0; hypothesis = path[i].parent) {
		row = (row + SEARCH_DEPTH - 1) % SEARCH_DEPTH;
		path[i] = search->trellis[(size_t)row * search->max_beam + hypothesis];
	}
	for (unsigned int i = 0; i < search->now->count; i++) {
		if (ancestor(search, i) == winner)
			continue;
		margin = fminf(margin, costs[i] - costs[search->best]);
		costs[i] = INFINITY;
	}
	search->undecided -= search->undecided < CHUNK ? search->undecided : CHUNK;
	return margin;
}
