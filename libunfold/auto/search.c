// SPDX-License-Identifier: MIT
#include "auto/search.h"

#include <stdlib.h>

/* The count of samples seen stops here, where it no longer matters. */
#define MATURE 100000

static_assert(LANES == 8 && MAX_BEAM <= 64, "the live slots are a word, with a byte for a tracker");

/* A bit each for two slots. They are taught alike, and part ways when two readings are compared. */
#define COMPARED_SLOTS 0x3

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
	uint64_t live; /* a bit for each slot that holds a hypothesis */

	/* By slot. */
	float costs[MAX_BEAM]; /* above the best's; infinite if it is not live */
	float carries[MAX_BEAM]; /* the last sample less what the path used in its place */
	uint32_t lineages[MAX_BEAM]; /* its ancestors at the last chunks' ends, a byte each */

	struct tracker *trackers;
	struct choice *trellis;
};

struct search *search_new(unsigned int max_beam, int64_t *work)
{
	struct search *search = calloc(1, sizeof(*search));

	if (!search)
		return NULL;
	search->kernels = kernels_get();
	search->work = work;
	search->slots = max_beam;
	search->trackers =
		aligned_alloc(sizeof(lanes_t), max_beam / LANES * sizeof(struct tracker));
	search->trellis = calloc((size_t)SEARCH_DEPTH * max_beam, sizeof(*search->trellis));
	if (!search->trackers || !search->trellis) {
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
	free(search);
}

const struct kernels *search_kernels(const struct search *search)
{
	return search->kernels;
}

static void fill(float *lanes, float value)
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
	fill(search->costs, INFINITY);
	search->costs[0] = search->carries[0] = 0;
	search->prior = *prior;
	search->habits = habits;
	set_seen(search, 1);
	search->noisy = false;

	search->undecided = search->row = search->best = 0;
	search->live = 1;
}

static struct tracker *tracker_of(const struct search *search, unsigned int slot)
{
	return &search->trackers[slot / LANES];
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

/* Updates the slots that have a bit in live. */
static void track(struct search *search, const float *differences, uint64_t live)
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

	for (size_t group = 0; live; group++, live >>= LANES) {
		if (!(uint8_t)live)
			continue;
		search->kernels->track(&search->trackers[group], differences + group * LANES,
				       (uint8_t)live, &learning);
		++*search->work;
	}
	set_seen(search, search->seen + (search->seen < MATURE));
}

void search_teach(struct search *search, float difference)
{
	lanes_t differences;

	assert(search->live == 1 && search->undecided == 0);
	fill(differences, difference);
	track(search, differences, COMPARED_SLOTS);
}

void search_compare(struct search *search, struct lesson *lessons)
{
	lanes_t differences = { lessons[0].difference, lessons[1].difference };
	struct market market = { .youth = search->youth, .known = true };
	struct prices prices;

	assert(search->live == 1 && search->undecided == 0);
	search->kernels->price(search->trackers, differences, market, &prices);
	for (unsigned int lane = 0; lane < 2; lane++) {
		struct lesson *lesson = &lessons[lane];

		lesson->error = prices.errors[0][lane];
		lesson->cost = prices.costs[0][lane];
		if (lesson->missing)
			blur(search, lane);
	}
	track(search, differences, COMPARED_SLOTS);
}

struct survivor {
	struct choice choice;
	float cost; /* above the best's */
	unsigned int slot;
};

static struct survivor survivor_of(const struct offers *offers, unsigned int index,
				   unsigned int first_slot, float least)
{
	unsigned int lane = index % LANES, offer = index / LANES;
	const struct prices *prices = &offers->prices;
	struct choice choice = {
		.error = prices->errors[offer % ESTIMATE][lane],
		.cost = prices->costs[offer][lane],
		.jump = (int16_t)prices->jumps[offer % ESTIMATE][lane],
		.parent = (uint8_t)(first_slot + lane),
		.startling = prices->costs[ESTIMATE][lane] == OUTLIER_COST,
		.estimated = offer == ESTIMATE,
	};

	return (struct survivor){ choice, offers->totals[offer][lane] - least, choice.parent };
}

static void copy_slot(struct search *search, unsigned int to, unsigned int from)
{
	lanes_t *target = (lanes_t *)tracker_of(search, to);
	lanes_t *source = (lanes_t *)tracker_of(search, from);

#pragma GCC unroll 16
	for (size_t row = 0; row < TRACKER_ROWS; row++)
		target[row][to % LANES] = source[row][from % LANES];
}

/*
 * Gives each survivor a slot: its parent's, unless a sibling took it, or else the lowest whose state
 * no survivor needs.
 */
static void seat(struct search *search, struct survivor *survivors, unsigned int count)
{
	int32_t sources[LANES] = { 0, 1, 2, 3, 4, 5, 6, 7 };
	struct survivor *siblings[MAX_BEAM];
	unsigned int sibling_count = 0;
	uint64_t live = 0;
	bool shuffles = false;

	for (unsigned int i = 0; i < count; i++) {
		siblings[sibling_count] = &survivors[i];
		sibling_count += live >> survivors[i].slot & 1;
		live |= UINT64_C(1) << survivors[i].slot;
	}
	for (unsigned int i = 0; i < sibling_count; i++) {
		unsigned int from = siblings[i]->slot, to = (unsigned int)__builtin_ctzll(~live);

		/* A narrow beam keeps to the first tracker, where one pass makes all the copies. */
		if (sibling_count > 1 && to < LANES && from < LANES) {
			sources[to] = (int32_t)from;
			shuffles = true;
		} else {
			copy_slot(search, to, from);
		}
		search->lineages[to] = search->lineages[from];
		siblings[i]->slot = to;
		live |= UINT64_C(1) << to;
	}
	if (shuffles)
		search->kernels->shuffle(search->trackers, sources);
	search->live = live;
}

static void advance(struct search *search, const struct survivor *survivors, unsigned int count,
		    bool missing)
{
	struct choice *row = search->trellis + (size_t)search->row * search->slots;
	float differences[MAX_BEAM], least = INFINITY;
	unsigned int best = search->best;

	for (size_t slot = 0; slot < search->slots; slot += LANES) {
		fill(search->costs + slot, INFINITY);
		fill(differences + slot, 0);
	}
	for (unsigned int i = 0; i < count; i++) {
		unsigned int slot = survivors[i].slot;
		const struct tracker *tracker = tracker_of(search, slot);
		struct choice choice = survivors[i].choice;
		float error = choice.estimated ? 0 : choice.error;
		float cost = survivors[i].cost + tracker->level_cost[slot % LANES];

		differences[slot] = tracker->next_difference[slot % LANES] + error;
		search->carries[slot] = choice.error - error;
		search->costs[slot] = cost;
		if (missing)
			blur(search, slot);
		if (search->undecided % CHUNK == CHUNK - 1)
			search->lineages[slot] = search->lineages[slot] << 8 | slot;
		row[slot] = choice;
		best = cost < least ? slot : best;
		least = cost < least ? cost : least;
	}
	search->best = best;
	track(search, differences, search->live);
	search->row = (search->row + 1) % SEARCH_DEPTH;
	search->undecided++;
}

/* Fills offers for each tracker in use, and returns their number. */
static size_t make_offers(struct search *search, struct observation sample, struct offers *offers)
{
	/* Hysteresis overshoots too, but leaves the errors smaller than such noise would. */
	float noise = search->habits->noise;

	search->noisy =
		noise > 0 &&
		noise * noise <
			2 * tracker_of(search, search->best)->slow_variance[search->best % LANES];

	struct market market = { .youth = search->youth,
				 .noise = search->noisy ? noise : 0,
				 .y = sample.y,
				 .missing = sample.missing };
	size_t count = 0;

	for (size_t group = 0; group < search->slots / LANES; group++) {
		lanes_t differences;

		if (!(uint8_t)(search->live >> group * LANES))
			continue;
		for (size_t lane = 0; lane < LANES; lane++)
			differences[lane] =
				sample.difference + search->carries[group * LANES + lane];
		search->kernels->price(&search->trackers[group], differences, market,
				       &offers[count].prices);
		offers[count++].parents = search->costs + group * LANES;
	}
	return count;
}

void search_step(struct search *search, struct observation sample, unsigned int beam)
{
	struct offers offers[MAX_BEAM / LANES];
	struct survivor survivors[MAX_BEAM];
	size_t groups = make_offers(search, sample, offers);
	float least = search->kernels->sift(offers, groups, beam);
	unsigned int count = 0;

	for (size_t group = 0; group < groups; group++) {
		unsigned int first_slot = (unsigned int)(offers[group].parents - search->costs);

		for (uint64_t left = offers[group].chosen; left && count < beam; left &= left - 1)
			survivors[count++] =
				survivor_of(&offers[group], (unsigned int)__builtin_ctzll(left),
					    first_slot, least);
	}
	seat(search, survivors, count);
	advance(search, survivors, count, sample.missing);
}

unsigned int search_undecided(const struct search *search)
{
	return search->undecided;
}

/* Names the path of a hypothesis through the oldest undecided chunk. */
static unsigned int ancestor(const struct search *search, unsigned int slot)
{
	unsigned int chunks = search->undecided / CHUNK;

	return chunks ? search->lineages[slot] >> 8 * (chunks - 1) & 0xff : slot;
}

float search_decide(struct search *search, struct choice path[SEARCH_DEPTH])
{
	unsigned int slot = search->best, row = search->row;
	unsigned int winner = ancestor(search, slot);
	float margin = COST_RANGE;

	for (unsigned int i = search->undecided; i-- > 0; slot = path[i].parent) {
		row = (row + SEARCH_DEPTH - 1) % SEARCH_DEPTH;
		path[i] = search->trellis[(size_t)row * search->slots + slot];
	}
	for (uint64_t left = search->live; left; left &= left - 1) {
		slot = (unsigned int)__builtin_ctzll(left);
		if (ancestor(search, slot) == winner)
			continue;
		margin = fminf(margin, search->costs[slot] - search->costs[search->best]);
		search->costs[slot] = INFINITY;
		search->live &= ~(UINT64_C(1) << slot);
	}
	search->undecided -= search->undecided < CHUNK ? search->undecided : CHUNK;
	return margin;
}
