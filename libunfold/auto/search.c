// SPDX-License-Identifier: MIT
#include "auto/search.h"

#include <stdlib.h>

/* The count of samples seen stops here, where it no longer matters. */
#define MATURE 100000

struct hypothesis {
	float cost; /* above the best's */
	float carry; /* the last sample less what the path used in its place */
	uint32_t lineage; /* its ancestors' slots at the ends of the last chunks, a byte each */
};

/* A hypothesis stays in its slot, a lane of a tracker, so only a branch has to copy its state. */
struct search {
	const struct kernels *kernels;
	struct prior prior;
	const struct habits *habits;
	int64_t *work;
	unsigned int slots;
	unsigned int seen; /* samples, up to the point where the count stops mattering */
	float youth; /* how much larger errors are while the predictor lacks its full history */

	bool noisy; /* the errors are mostly noise that was added after folding */
	unsigned int undecided;
	unsigned int row; /* the next in the trellis, a ring of SEARCH_DEPTH rows of slots */
	unsigned int best;
	unsigned int live_count;
	uint8_t live[MAX_BEAM];
	struct hypothesis hypotheses[MAX_BEAM];
	struct tracker *trackers;
	struct choice *trellis;
	struct choice *choices; /* room for the offers of one sample */
	float *costs;
};

struct search *search_new(unsigned int max_beam, int64_t *work)
{
	struct search *search = calloc(1, sizeof(*search));
	size_t candidates = (size_t)max_beam * (BRANCHES + 1);

	if (!search)
		return NULL;
	search->kernels = kernels_get();
	search->work = work;
	search->slots = max_beam;
	search->trackers =
		aligned_alloc(sizeof(lanes_t), max_beam / LANES * sizeof(struct tracker));
	search->trellis = calloc((size_t)SEARCH_DEPTH * max_beam, sizeof(*search->trellis));
	search->choices = calloc(candidates, sizeof(*search->choices));
	search->costs = calloc(candidates, sizeof(*search->costs));
	if (!search->trackers || !search->trellis || !search->choices || !search->costs) {
		search_delete(search);
		return NULL;
	}
	memset(search->trackers, 0, max_beam / LANES * sizeof(struct tracker));
	return search;
}

void search_delete(struct search *search)
{
	if (!search)
		return;
	free(search->trackers);
	free(search->trellis);
	free(search->choices);
	free(search->costs);
	free(search);
}

const struct kernels *search_kernels(const struct search *search)
{
	return search->kernels;
}

static void fill(lanes_t lanes, float value)
{
	for (size_t lane = 0; lane < LANES; lane++)
		lanes[lane] = value;
}

static void start_lattice(struct tracker *tracker, size_t lattice, const struct prior *prior,
			  float memory)
{
	float weight = fminf(prior->confidence, memory);

	/* The first sample is all the past that there is. */
	memcpy(tracker->stages[0][lattice].backward_error, tracker->level, sizeof(lanes_t));
	for (unsigned int m = 0, tap = 0; m < ORDER; m++) {
		struct stage *stage = &tracker->stages[m][lattice];

		fill(stage->forward_gain, prior->reflection[m]);
		fill(stage->backward_gain, prior->reflection[m]);
		fill(stage->forward_energy, weight * prior->variance[m]);
		fill(stage->backward_energy, weight * prior->variance[m]);
		if (!(TAPPED_STAGES >> m & 1))
			continue;

		struct expert *expert = &tracker->experts[tap++][lattice];

		fill(expert->guess, -prior->reflection[0] * tracker->level[0]);
		fill(expert->loss, prior->variance[m + 1]);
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
	struct tracker *tracker = &search->trackers[0];

	memset(tracker, 0, sizeof(*tracker));
	fill(tracker->level, level);
	fill(tracker->fast_variance, prior->variance[ORDER]);
	fill(tracker->slow_variance, prior->variance[ORDER]);
	fill(tracker->envelope, LEVEL_FLOOR);
	fill(tracker->hold.guess, level);
	fill(tracker->zero.loss, prior->variance[0]);
	fill(tracker->hold.loss, prior->variance[1]);
	start_lattice(tracker, 0, prior, AGILE_MEMORY);
	start_lattice(tracker, 1, prior, STEADY_MEMORY);
	search->hypotheses[0] = (struct hypothesis){ 0 };
	search->prior = *prior;
	search->habits = habits;
	set_seen(search, 1);
	search->noisy = false;

	search->undecided = search->row = search->best = search->live[0] = 0;
	search->live_count = 1;
}

static struct tracker *tracker_of(const struct search *search, unsigned int slot)
{
	return &search->trackers[slot / LANES];
}

/* A bit for each tracker that holds a live hypothesis. */
static uint32_t trackers_in_use(const struct search *search)
{
	uint32_t used = 0;

	for (unsigned int i = 0; i < search->live_count; i++)
		used |= 1U << search->live[i] / LANES;
	return used;
}

/* The error of a guess in a hole returns, amplified, in the predictions that rest on it. */
static void blur(struct search *search, unsigned int slot)
{
	struct tracker *tracker = tracker_of(search, slot);
	float *variance = &tracker->fast_variance[slot % LANES];

	*variance = fminf(HOLE_BLUR * fmaxf(*variance, tracker->slow_variance[slot % LANES]), 1);
}

static float forgetting(float memory, float longest)
{
	return 1 - 1 / (memory < longest ? memory : longest);
}

/* Updates the trackers that hold a live hypothesis. */
static void track(struct search *search, const float *differences)
{
	float seen = (float)search->seen, confidence = search->prior.confidence;
	float steady_growth = MEMORY_GROWTH + STEADY_MEMORY_ACCELERATION * seen;
	struct learning learning = {
		.seen = search->seen,
		.keep = { forgetting(confidence + MEMORY_GROWTH * seen, AGILE_MEMORY),
			  forgetting(3 * confidence + steady_growth * seen, STEADY_MEMORY) },
		.slow_rate = SLOW_RATE + 4 / (seen + 32),
		.youth = search->youth,
		.expert_rate =
			(search->noisy ? NOISE_EXPERT_RATE : SIGNAL_EXPERT_RATE) / search->youth,
	};
	uint32_t used = trackers_in_use(search);

	for (size_t group = 0; used >> group; group++) {
		if (used >> group & 1) {
			search->kernels->track(&search->trackers[group],
					       differences + group * LANES, learning);
			++*search->work;
		}
	}
	set_seen(search, search->seen + (search->seen < MATURE));
}

void search_teach(struct search *search, float difference)
{
	lanes_t differences;

	assert(search->live_count == 1 && search->undecided == 0);
	fill(differences, difference);
	track(search, differences);
}

/* All lanes of the first tracker were taught alike, so two of them can now part ways. */
void search_compare(struct search *search, struct lesson *lessons)
{
	lanes_t differences = { lessons[0].difference, lessons[1].difference };
	struct market market = { .youth = search->youth, .known = true };
	struct prices prices;

	assert(search->live_count == 1 && search->undecided == 0);
	search->kernels->price(search->trackers, differences, market, &prices);
	for (unsigned int lane = 0; lane < 2; lane++) {
		struct lesson *lesson = &lessons[lane];

		lesson->error = prices.errors[0][lane];
		lesson->cost = prices.costs[0][lane];
		if (lesson->missing)
			blur(search, lane);
	}
	track(search, differences);
}

/* The candidates for one sample, of which none that costs more than limit is worth keeping. */
struct offers {
	struct choice *choices;
	float *costs; /* of the whole path */
	unsigned int count;
	float limit;
};

static void offer(struct offers *offers, float parent_cost, struct choice choice)
{
	float cost = parent_cost + choice.cost;

	if (cost >= offers->limit)
		return;
	if (cost + COST_RANGE < offers->limit)
		offers->limit = cost + COST_RANGE;
	offers->costs[offers->count] = cost;
	offers->choices[offers->count++] = choice;
}

static void branch(const struct search *search, unsigned int slot, struct observation sample,
		   const struct prices *prices, struct offers *offers)
{
	const struct hypothesis *parent = &search->hypotheses[slot];
	size_t lane = slot % LANES;
	struct choice choice = {
		.error = prices->errors[0][lane],
		.jump = (int16_t)prices->jumps[0][lane],
		.parent = (uint8_t)slot,
		.estimated = true,
	};

	if (sample.missing) {
		offer(offers, parent->cost, choice);
		return;
	}
	choice.startling = fabsf(choice.error) > LEAST_STARTLING &&
			   choice.error * choice.error > STARTLING_SIGMAS * STARTLING_SIGMAS *
								 prices->usual_variance[lane];
	choice.cost = OUTLIER_COST;
	if (choice.startling)
		offer(offers, parent->cost, choice);

	/* A good prediction is taken at its word, and not traded for a cheaper future. */
	float dearest = prices->costs[0][lane] + BRANCH_RANGE;

	choice.estimated = false;
	for (size_t i = 0; i < BRANCHES && prices->costs[i][lane] < dearest; i++) {
		choice.jump = (int16_t)prices->jumps[i][lane];
		choice.error = prices->errors[i][lane];
		choice.cost = prices->costs[i][lane];
		offer(offers, parent->cost, choice);
	}
}

static unsigned int count_below(const struct offers *offers, float limit)
{
	unsigned int count = 0;

	for (unsigned int i = 0; i < offers->count; i++)
		count += offers->costs[i] < limit;
	return count;
}

/* Bisects for a cost that about beam candidates, and at least the best, stay below. */
static float cut_off(const struct offers *offers, unsigned int beam)
{
	float low = offers->limit - COST_RANGE + 1e-3f, high = offers->limit;

	if (count_below(offers, high) <= beam)
		return high;
	for (int i = 0; i < 8; i++) {
		float middle = (low + high) / 2;

		if (count_below(offers, middle) <= beam)
			low = middle;
		else
			high = middle;
	}
	return low;
}

static void copy_slot(struct search *search, unsigned int to, unsigned int from)
{
	lanes_t *target = (lanes_t *)&search->trackers[to / LANES];
	lanes_t *source = (lanes_t *)&search->trackers[from / LANES];

#pragma GCC unroll 16
	for (size_t row = 0; row < sizeof(struct tracker) / sizeof(lanes_t); row++)
		target[row][to % LANES] = source[row][from % LANES];
	search->hypotheses[to] = search->hypotheses[from];
}

/*
 * Gives each survivor a slot: its parent's, unless a sibling took it, or else the lowest whose state
 * no survivor needs.
 */
static void seat(struct search *search, const struct choice *survivors, unsigned int count)
{
	bool needed[MAX_BEAM] = { false }, inherits[MAX_BEAM];
	unsigned int free_slot = 0;

	for (unsigned int i = 0; i < count; i++) {
		inherits[i] = !needed[survivors[i].parent];
		needed[survivors[i].parent] = true;
	}
	for (unsigned int i = 0; i < count; i++) {
		search->live[i] = survivors[i].parent;
		if (inherits[i])
			continue;
		while (needed[free_slot])
			free_slot++;
		copy_slot(search, free_slot, search->live[i]);
		search->live[i] = (uint8_t)free_slot++;
	}
	search->live_count = count;
}

static void advance(struct search *search, const struct offers *survivors, bool missing)
{
	float best_cost = survivors->limit - COST_RANGE;
	struct choice *row = search->trellis + (size_t)search->row * search->slots;
	float differences[MAX_BEAM];

	memset(differences, 0, search->slots * sizeof(*differences));
	for (unsigned int i = 0; i < search->live_count; i++) {
		unsigned int slot = search->live[i];
		struct hypothesis *hypothesis = &search->hypotheses[slot];
		const struct tracker *tracker = tracker_of(search, slot);
		struct choice choice = survivors->choices[i];
		float error = choice.estimated ? 0 : choice.error;

		differences[slot] = tracker->next_difference[slot % LANES] + error;
		hypothesis->carry = choice.error - error;
		if (missing)
			blur(search, slot);
		hypothesis->cost =
			survivors->costs[i] - best_cost + tracker->level_cost[slot % LANES];
		if (search->undecided % CHUNK == CHUNK - 1)
			hypothesis->lineage = hypothesis->lineage << 8 | slot;
		row[slot] = choice;
		if (i == 0 || hypothesis->cost < search->hypotheses[search->best].cost)
			search->best = slot;
	}
	track(search, differences);
	search->row = (search->row + 1) % SEARCH_DEPTH;
	search->undecided++;
}

static void price(struct search *search, struct observation sample, struct prices *prices)
{
	/* Hysteresis overshoots too, but leaves the errors smaller than such noise would. */
	float noise = search->habits->noise;

	search->noisy =
		noise > 0 &&
		noise * noise <
			2 * tracker_of(search, search->best)->slow_variance[search->best % LANES];

	struct market market = { search->youth, search->noisy ? noise : 0, sample.y, false };
	uint32_t used = trackers_in_use(search);

	for (size_t group = 0; used >> group; group++) {
		lanes_t differences;

		if (!(used >> group & 1))
			continue;
		for (size_t lane = 0; lane < LANES; lane++)
			differences[lane] =
				sample.difference + search->hypotheses[group * LANES + lane].carry;
		search->kernels->price(&search->trackers[group], differences, market,
				       &prices[group]);
	}
}

void search_step(struct search *search, struct observation sample, unsigned int beam)
{
	struct offers offers = { search->choices, search->costs, 0, INFINITY };
	struct prices prices[MAX_BEAM / LANES];
	unsigned int count = 0;

	price(search, sample, prices);

	/* The best goes first, so that its children's costs cut the others short. */
	branch(search, search->best, sample, &prices[search->best / LANES], &offers);
	for (unsigned int i = 0; i < search->live_count; i++) {
		if (search->live[i] != search->best)
			branch(search, search->live[i], sample, &prices[search->live[i] / LANES],
			       &offers);
	}

	float limit = cut_off(&offers, beam);

	for (unsigned int i = 0; i < offers.count && count < beam; i++) {
		offers.choices[count] = offers.choices[i];
		offers.costs[count] = offers.costs[i];
		count += offers.costs[i] < limit;
	}
	seat(search, offers.choices, count);
	advance(search, &offers, sample.missing);
}

unsigned int search_undecided(const struct search *search)
{
	return search->undecided;
}

/* Names the path of a hypothesis through the oldest undecided chunk. */
static unsigned int ancestor(const struct search *search, unsigned int slot)
{
	unsigned int chunks = search->undecided / CHUNK;

	return chunks ? search->hypotheses[slot].lineage >> 8 * (chunks - 1) & 0xff : slot;
}

float search_decide(struct search *search, struct choice path[SEARCH_DEPTH])
{
	unsigned int slot = search->best, row = search->row, kept = 0;
	unsigned int winner = ancestor(search, slot);
	float margin = COST_RANGE;

	for (unsigned int i = search->undecided; i-- > 0; slot = path[i].parent) {
		row = (row + SEARCH_DEPTH - 1) % SEARCH_DEPTH;
		path[i] = search->trellis[(size_t)row * search->slots + slot];
	}
	for (unsigned int i = 0; i < search->live_count; i++) {
		slot = search->live[i];
		if (ancestor(search, slot) == winner)
			search->live[kept++] = (uint8_t)slot;
		else
			margin = fminf(margin, search->hypotheses[slot].cost -
						       search->hypotheses[search->best].cost);
	}
	search->live_count = kept;
	search->undecided -= search->undecided < CHUNK ? search->undecided : CHUNK;
	return margin;
}
