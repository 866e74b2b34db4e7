// SPDX-License-Identifier: MIT
#include "auto/search.h"

#include <stdlib.h>

#include "auto/likelihood.h"

/* Hypotheses this far behind the best are dropped. */
#define COST_RANGE 16.0f

/* The variance of the errors is tracked at two rates. In steady noise only the slow one counts. */
#define FAST_RATE 0.2f
#define SLOW_RATE 0.02f
#define SIGNAL_EXPERT_RATE 0.12f
#define NOISE_EXPERT_RATE 0.03f

/*
 * Memories, in samples. Each starts at a few times the prior's confidence and grows from there,
 * because the errors of the first samples would otherwise weigh on the fit for a long time.
 */
#define AGILE_MEMORY 150.0f
#define STEADY_MEMORY 10000.0f
#define MEMORY_GROWTH 0.15f
#define STEADY_MEMORY_ACCELERATION 0.005f
#define MATURE 100000

/* However clean the past was, an attack may come: the variance is never taken to be smaller. */
#define VARIANCE_FLOOR 1e-3f

/* Folding, and moving by over half a step, cost this much unless the path has lately done so. */
#define FOLD_COST 4.0f
#define LEAP_COST 6.0f
#define HABIT_MEMORY 2000.0f

/* An error of over 6 sigma may be an outlier, if it is large enough to matter. */
#define OUTLIER_COST 10.0f
#define STARTLING_VARIANCES 36.0f
#define MIN_STARTLING_ERROR 0.03f

/* The fold counts tried for one sample: the nearest two, or more where the variance is wider. */
#define MAX_BRANCHES 8
#define WIDE_VARIANCE 0.12f

struct hypothesis {
	float cost; /* above the best's */
	float fast_variance, slow_variance;
	float carry; /* the last sample less what the path used in its place */
	float leap_cost, fold_cost;
	uint32_t lineage; /* its ancestors' slots at the ends of the last chunks, a byte each */
};

/* A hypothesis stays in its slot, a lane of a tracker, so only a branch has to copy its state. */
struct search {
	const struct kernels *kernels;
	const struct prior *prior;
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
	size_t candidates = (size_t)max_beam * (MAX_BRANCHES + 1);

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

static void fill(lanes_t lanes, float value)
{
	for (size_t lane = 0; lane < LANES; lane++)
		lanes[lane] = value;
}

static void start_lattice(struct stage *stages, struct expert *experts, unsigned int order,
			  const struct prior *prior)
{
	for (unsigned int m = 0; m < order; m++) {
		fill(stages[m].forward_gain, prior->reflection[m]);
		fill(stages[m].backward_gain, prior->reflection[m]);
		fill(stages[m].forward_energy, prior->confidence * prior->variance[m]);
		fill(stages[m].backward_energy, prior->confidence * prior->variance[m]);
		if (TAPPED_STAGES >> m & 1)
			fill(experts++->loss, prior->variance[m + 1]);
	}
}

static void set_seen(struct search *search, unsigned int seen)
{
	const float *variance = search->prior->variance;

	search->seen = seen;
	search->youth = seen < AGILE_ORDER ? variance[seen] / variance[AGILE_ORDER] : 1;
}

void search_start(struct search *search, const struct prior *prior)
{
	struct tracker *tracker = &search->trackers[0];
	bool quiet = prior->variance[0] < 0.25f;

	memset(tracker, 0, sizeof(*tracker));
	fill(tracker->zero.loss, prior->variance[0]);
	fill(tracker->hold.loss, prior->variance[1]);
	start_lattice(tracker->agile, tracker->agile_experts, AGILE_ORDER, prior);
	start_lattice(tracker->steady, tracker->steady_experts, STEADY_ORDER, prior);
	search->hypotheses[0] = (struct hypothesis){
		.fast_variance = prior->variance[AGILE_ORDER],
		.slow_variance = prior->variance[AGILE_ORDER],
		.leap_cost = quiet ? LEAP_COST : 0,
		.fold_cost = quiet ? FOLD_COST : 0,
	};
	search->prior = prior;
	set_seen(search, 1);
	search->noisy = false;
	search->undecided = search->row = search->best = search->live[0] = 0;
	search->live_count = 1;
}

/* The bounds also catch the NaN of a predictor that has run away. */
static float prediction(const struct search *search, unsigned int slot)
{
	float value = search->trackers[slot / LANES].next_difference[slot % LANES];

	return fabsf(value) < MAX_JUMP ? value : 0;
}

static float tracked_variance(const struct search *search, unsigned int slot)
{
	const struct hypothesis *hypothesis = &search->hypotheses[slot];

	return search->youth *
	       (search->noisy ? hypothesis->slow_variance :
				(hypothesis->fast_variance + hypothesis->slow_variance) / 2);
}

static float habituate(float cost, float full_cost, bool happened)
{
	return happened ? 0 : cost + (full_cost - cost) * (1 / HABIT_MEMORY);
}

static void observe(struct search *search, unsigned int slot, float difference, float error,
		    bool folded)
{
	struct hypothesis *hypothesis = &search->hypotheses[slot];
	float square = error * error / search->youth + 1e-12f;
	float slow_rate = SLOW_RATE + 4 / ((float)search->seen + 32);

	hypothesis->fast_variance += FAST_RATE * (square - hypothesis->fast_variance);
	hypothesis->slow_variance += slow_rate * (square - hypothesis->slow_variance);
	hypothesis->leap_cost =
		habituate(hypothesis->leap_cost, LEAP_COST, fabsf(difference) > 0.5f);
	hypothesis->fold_cost = habituate(hypothesis->fold_cost, FOLD_COST, folded);
}

static float forgetting(float memory, float longest)
{
	return 1 - 1 / (memory < longest ? memory : longest);
}

/* Updates the trackers that hold a live hypothesis. */
static void track(struct search *search, const float *differences)
{
	float seen = (float)search->seen, confidence = search->prior->confidence;
	float steady_growth = MEMORY_GROWTH + STEADY_MEMORY_ACCELERATION * seen;
	struct learning learning = {
		.seen = search->seen,
		.agile_keep = forgetting(confidence + MEMORY_GROWTH * seen, AGILE_MEMORY),
		.steady_keep = forgetting(3 * confidence + steady_growth * seen, STEADY_MEMORY),
		.expert_rate =
			(search->noisy ? NOISE_EXPERT_RATE : SIGNAL_EXPERT_RATE) / search->youth,
	};
	uint32_t used = 0;

	for (unsigned int i = 0; i < search->live_count; i++)
		used |= 1U << search->live[i] / LANES;
	for (size_t group = 0; used >> group; group++) {
		if (used >> group & 1) {
			search->kernels->track(&search->trackers[group],
					       differences + group * LANES, learning);
			++*search->work;
		}
	}
	set_seen(search, search->seen + (search->seen < MATURE));
}

float search_teach(struct search *search, float difference, bool folded)
{
	float error = difference - prediction(search, 0);
	struct spread spread = spread_of(tracked_variance(search, 0) + 1e-6f, SIGNAL_DEGREES);
	lanes_t differences;

	fill(differences, difference);
	observe(search, 0, difference, error, folded);
	track(search, differences);
	return error_cost(spread, error);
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
		   struct offers *offers)
{
	const struct hypothesis *parent = &search->hypotheses[slot];
	float predicted = prediction(search, slot), unjumped = sample.difference + parent->carry;
	float tracked = tracked_variance(search, slot);
	struct spread spread =
		spread_of(tracked + VARIANCE_FLOOR, search->noisy ? NOISE_DEGREES : SIGNAL_DEGREES);
	float nearest = rintf(predicted - unjumped), least_error = unjumped + nearest - predicted;
	int branches = spread.variance > WIDE_VARIANCE ? MAX_BRANCHES : 2;
	struct choice choice = {
		.parent = (uint8_t)slot,
		.startling = least_error * least_error > STARTLING_VARIANCES * tracked &&
			     fabsf(least_error) > MIN_STARTLING_ERROR,
	};

	/* Outwards from the prediction, on alternate sides, until the errors cost too much. */
	for (int i = 0; i < branches; i++) {
		int distance = i % 2 ? (i + 1) / 2 : -i / 2;
		float jump = nearest + (float)(least_error > 0 ? -distance : distance);

		choice.jump = (int16_t)jump;
		choice.error = unjumped + jump - predicted;
		choice.cost = error_cost(spread, choice.error);
		if (parent->cost + choice.cost >= offers->limit)
			break;
		if (search->noisy)
			choice.cost += overshoot_cost(spread, choice.error, sample.y, sample.noise);
		choice.leap = fabsf(unjumped + jump) > 0.5f;
		if (choice.leap)
			choice.cost += parent->leap_cost;
		if (jump != sample.whole)
			choice.cost += parent->fold_cost;
		offer(offers, parent->cost, choice);
	}
	if (choice.startling) {
		choice.outlier = true;
		choice.jump = (int16_t)nearest;
		choice.error = least_error;
		choice.cost = OUTLIER_COST;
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

static void advance(struct search *search, const struct offers *survivors, float whole)
{
	float best_cost = survivors->limit - COST_RANGE;
	struct choice *row = search->trellis + (size_t)search->row * search->slots;
	float differences[MAX_BEAM];

	memset(differences, 0, search->slots * sizeof(*differences));
	for (unsigned int i = 0, best = 0; i < search->live_count; i++) {
		unsigned int slot = search->live[i];
		struct hypothesis *hypothesis = &search->hypotheses[slot];
		struct choice choice = survivors->choices[i];
		float error = choice.outlier ? 0 : choice.error;

		differences[slot] = prediction(search, slot) + error;
		observe(search, slot, differences[slot], error, (float)choice.jump != whole);
		hypothesis->carry = choice.error - error;
		hypothesis->cost = survivors->costs[i] - best_cost;
		if (search->undecided % CHUNK == CHUNK - 1)
			hypothesis->lineage = hypothesis->lineage << 8 | slot;
		row[slot] = choice;
		if (survivors->costs[i] < survivors->costs[best])
			best = i;
		search->best = search->live[best];
	}
	track(search, differences);
	search->row = (search->row + 1) % SEARCH_DEPTH;
	search->undecided++;
}

void search_step(struct search *search, struct observation sample, unsigned int beam)
{
	struct offers offers = { search->choices, search->costs, 0, INFINITY };
	unsigned int count = 0;

	/* Hysteresis overshoots too, but leaves the errors smaller than such noise would. */
	search->noisy =
		sample.noise > 0 &&
		sample.noise * sample.noise < 2 * search->hypotheses[search->best].slow_variance;

	/* The best goes first, so that its children's costs cut the others short. */
	branch(search, search->best, sample, &offers);
	for (unsigned int i = 0; i < search->live_count; i++) {
		if (search->live[i] != search->best)
			branch(search, search->live[i], sample, &offers);
	}

	float limit = cut_off(&offers, beam);

	for (unsigned int i = 0; i < offers.count && count < beam; i++) {
		offers.choices[count] = offers.choices[i];
		offers.costs[count] = offers.costs[i];
		count += offers.costs[i] < limit;
	}
	seat(search, offers.choices, count);
	advance(search, &offers, sample.whole);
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
			margin = fminf(margin, search->hypotheses[slot].cost);
	}
	search->live_count = kept;
	search->undecided -= search->undecided < CHUNK ? search->undecided : CHUNK;
	return margin;
}
