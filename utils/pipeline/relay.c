// SPDX-License-Identifier: MIT
/*
 * The record is cut into legs at fixed places. For each leg a fresh stream, the challenger, starts
 * a little early. It takes over if it agrees with the stream in charge, the leader, up to whole
 * steps; otherwise the leader runs on. Challengers depend on nothing but their leg, so threads can
 * run them ahead. One thread follows the same rules, and so gives the same output.
 *
 * A start has a cost, so there is no challenger while the signal is easy. Decoding then takes about
 * as long as reading and writing do, and one thread does that while another runs the leader.
 */
#include "pipeline/relay.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "pipeline/leg.h"

/* In steps. Two streams that agree on the folds may still repair a sample a little differently. */
#define AGREEMENT 0.1

/* The signal is easy while less than this share of it is hard. A hard leg counts half in the next. */
#define LEAST_HARD_SHARE 0.25

/* Enough of the first leg to guess whether challengers will be needed. */
#define PROBE_SAMPLES (4 * WARM_UP_SAMPLES)

#define UNTRUSTED (UNFOLD_FLAG_DOUBTFUL | UNFOLD_FLAG_MISSING)
#define PIECE 1024

/* Of trusted output, in steps. */
struct sum {
	double total;
	uint64_t count;
};

struct relay {
	const struct job *job;
	struct track track;
	struct unfold_summary *tally;
	double step;
	size_t delay;
	struct pool *challenges; /* a job for each leg */
	struct pool *lead; /* one job: the leader decodes the current leg */
	double hard_share;

	struct runner *leader;
	double exit_samples[COMPARED_SAMPLES]; /* the last output, and its flags */
	uint8_t exit_flags[COMPARED_SAMPLES];

	struct sum all, clean, longest_clean; /* the last two are of runs of legs without doubt */
	int32_t guess; /* steps added to all output, from the mean of the first leg */
	double low, high; /* of the output; only under a promised peak */

	uint64_t read, decoded, written; /* legs */
	size_t leg_count; /* in the ring; 1 for one thread */
	struct leg legs[];
};

bool relay_suits(const struct job *job)
{
	return job->source->channel_count == 1 && job->source->rewind &&
	       job->options->method == UNFOLD_METHOD_AUTO && job->findings->channels[0].lambda != 0;
}

static struct leg *leg_at(struct relay *relay, uint64_t index)
{
	return &relay->legs[index % relay->leg_count];
}

static bool is_worth_a_challenge(const struct relay *relay, const struct leg *leg)
{
	return leg->start < leg->first && relay->hard_share >= LEAST_HARD_SHARE;
}

static void run_challenger(void *context, unsigned int worker, size_t slot)
{
	struct leg *leg = leg_at(context, slot);

	(void)worker;
	if (leg->runs_ahead) {
		leg_warm_up(leg);
		leg_decode(leg, leg->challenger);
	}
}

static void run_leader(void *context, unsigned int worker, size_t slot)
{
	struct relay *relay = context;

	(void)worker;
	(void)slot;
	leg_decode(leg_at(relay, relay->decoded), relay->leader);
}

/* Finds the steps between the two, if the challenger has all that the leader trusts the same. */
static bool agrees(const struct relay *relay, const struct leg *leg, int32_t *shift)
{
	double theirs[COMPARED_SAMPLES], steps = NAN;

	samples_to_doubles(theirs, leg->out, relay->job->outlet->format,
			   WARM_UP_SAMPLES - COMPARED_SAMPLES, 1, COMPARED_SAMPLES);
	for (size_t i = 0; i < COMPARED_SAMPLES; i++) {
		double apart = (relay->exit_samples[i] - theirs[i]) / relay->step;

		if (relay->exit_flags[i] & UNTRUSTED)
			continue;
		if (isnan(steps))
			steps = rint(apart);
		if ((leg->entry_flags[i] & UNTRUSTED) || !(fabs(apart - steps) < AGREEMENT))
			return false;
	}
	if (!isnan(steps)) {
		*shift = (int32_t)steps;
		return fabs(steps) < 1 << 30 && (steps == 0 || relay->job->options->peak == 0);
	}

	/* A leader that is lost has nothing to hand on, unless the level is to be carried on. */
	*shift = 0;
	return relay->job->options->offset == UNFOLD_OFFSET_ZERO_MEAN &&
	       (relay->exit_flags[COMPARED_SAMPLES - 1] & UNFOLD_FLAG_DOUBTFUL);
}

/*
 * The first doubt of a record may come from having learned too little, so the leader has a try.
 * And after doubt a stream may seek zero mean again, where a shift would move it away from that.
 */
static bool may_doubt(const struct relay *relay, int32_t shift)
{
	return relay->tally->doubtful &&
	       (shift == 0 || relay->job->options->offset != UNFOLD_OFFSET_ZERO_MEAN);
}

/* A leader that was forced within the peak alone knows what the level should have been. */
static bool was_forced(const struct relay *relay)
{
	return relay->tally->by_cause[UNFOLD_CAUSE_PEAK];
}

static bool challenger_wins(const struct relay *relay, struct leg *leg)
{
	struct runner *challenger = leg->challenger;

	if (!leg->runs_ahead)
		leg_warm_up(leg);

	/* Slow folds may be too far apart for a warm-up to have shown one. */
	if ((relay->tally->settling != 0 && challenger->counted.settling == 0) ||
	    !agrees(relay, leg, &challenger->shift))
		return false;
	if (!leg->runs_ahead)
		leg_decode(leg, challenger);

	struct unfold_summary now = runner_summary(challenger);

	return !challenger->error && !now.by_cause[UNFOLD_CAUSE_PEAK] &&
	       (now.doubtful == challenger->counted.doubtful ||
		may_doubt(relay, challenger->shift));
}

static void hand_over(struct relay *relay, struct leg *leg)
{
	struct runner *retired = relay->leader;

	if (relay->exit_flags[COMPARED_SAMPLES - 1])
		runner_report_spans(retired, &relay->track, true);
	relay->leader = leg->challenger;
	leg->challenger = retired;
}

static void sum_add(struct sum *sum, struct sum more)
{
	sum->total += more.total;
	sum->count += more.count;
}

/* Of the leader's output since it was last counted, from `first` on, but for a stream's start. */
static double hard_share(const struct runner *leader, uint64_t first)
{
	double count = (double)(leader->made - first) - (first == 0 ? WARM_UP_SAMPLES : 0);
	double easy = (double)(runner_summary(leader).easy - leader->counted.easy);

	return count > 0 ? 1 - easy / count : 0;
}

static void count_leg(struct relay *relay, const struct leg *leg)
{
	struct runner *leader = relay->leader;
	const struct unfold_summary now = runner_summary(leader), *before = &leader->counted;
	struct unfold_summary *tally = relay->tally;
	struct sum sum = { now.level_sum - before->level_sum,
			   now.level_count - before->level_count };

	relay->hard_share = fmax(relay->hard_share / 2, hard_share(leader, leg->first));
	tally->doubtful += now.doubtful - before->doubtful;
	tally->missing += now.missing - before->missing;
	for (size_t i = 0; i < UNFOLD_CAUSE_SLOTS; i++)
		tally->by_cause[i] += now.by_cause[i] - before->by_cause[i];
	if (now.settling != 0)
		tally->settling = now.settling;

	sum.total += leader->shift * (double)sum.count;
	sum_add(&relay->all, sum);
	if (now.doubtful == before->doubtful)
		sum_add(&relay->clean, sum);
	else
		relay->clean = (struct sum){ 0 };
	if (relay->clean.count > relay->longest_clean.count)
		relay->longest_clean = relay->clean;
	leader->counted = now;
	runner_report_spans(leader, &relay->track, false);
}

static void measure_range(struct relay *relay, const struct leg *leg)
{
	double piece[PIECE], low = relay->low, high = relay->high;
	size_t total = leg->end - leg->first;

	for (size_t at = 0; at < total; at += PIECE) {
		size_t count = total - at < PIECE ? total - at : PIECE;

		samples_to_doubles(piece, leg_output(leg), relay->job->outlet->format, at, 1,
				   count);
		for (size_t i = 0; i < count; i++) {
			low = piece[i] < low ? piece[i] : low;
			high = piece[i] > high ? piece[i] : high;
		}
	}
	relay->low = low;
	relay->high = high;
}

static double steps_to_zero(struct sum sum)
{
	return sum.count ? rint(-sum.total / (double)sum.count) : 0;
}

/* As the library has it for one stream: a slip must not pull a long good stretch off its level. */
static int32_t level_correction(const struct relay *relay)
{
	const struct unfold_options *options = relay->job->options;
	double steps = steps_to_zero(relay->all);

	if (relay->leader->origin == 0 || was_forced(relay))
		return relay->leader->counted.level_correction;
	if (relay->job->again || relay->all.count < relay->tally->doubtful ||
	    (relay->tally->doubtful && relay->longest_clean.count &&
	     steps_to_zero(relay->longest_clean) == 0))
		return 0;
	if (options->peak != 0)
		steps = fmax(
			fmin(0, ceil((-options->peak - relay->low) / relay->step)),
			fmin(fmax(0, floor((options->peak - relay->high) / relay->step)), steps));
	return (int32_t)steps;
}

/* A leg tells the level far better than a stream's first samples do, and is still in memory. */
static void guess_level(struct relay *relay)
{
	if (relay->job->options->peak == 0 && !relay->job->again)
		relay->guess = relay->leader->counted.level_correction;
}

static void check_guess(struct relay *relay)
{
	int32_t steps = level_correction(relay);

	if (steps == relay->guess)
		return;
	relay->tally->level_correction = steps;
	relay->job->outlet->spoiled = true;
}

static int write_leg(struct relay *relay, struct leg *leg)
{
	struct outlet *outlet = relay->job->outlet;
	const struct frames input = leg_frames(leg), none = { .samples = input.samples };
	int32_t *counts = leg->counts ? leg->counts + (leg->first - leg->start) : NULL;

	leg_shift(leg, relay->step, leg->shift + relay->guess);
	if (relay->job->options->peak != 0)
		measure_range(relay, leg);
	if (leg->boundary == UNFOLD_BOUNDARY_END)
		check_guess(relay);
	if (input.count)
		track_watch(&relay->track, &input, leg_output(leg), input.count);
	if (leg->boundary == UNFOLD_BOUNDARY_END)
		track_watch(&relay->track, &none, leg_output(leg), 0);
	if (outlet->write(outlet, leg_output(leg), counts, input.count))
		return -1;
	if (leg->boundary == UNFOLD_BOUNDARY_GAP)
		outlet->gap(outlet, leg->lost);
	relay->job->findings->frames = leg->end;
	progress_show(relay->job->source->name, leg->end, relay->job->source->length);
	return 0;
}

static int write_legs(struct relay *relay)
{
	for (; relay->written < relay->decoded; relay->written++) {
		if (write_leg(relay, leg_at(relay, relay->written)))
			return -1;
	}
	return 0;
}

static int provide_challenger(struct relay *relay, struct leg *leg)
{
	if (!leg->challenger)
		leg->challenger = runner_new(&relay->track);
	return leg->challenger ? 0 : -1;
}

/* Reads until `most` legs wait to be written. */
static int read_legs(struct relay *relay, size_t most)
{
	for (; relay->read - relay->written < most; relay->read++) {
		const struct leg *previous = relay->read ? leg_at(relay, relay->read - 1) : NULL;
		struct leg *leg = leg_at(relay, relay->read);

		if (previous && previous->boundary == UNFOLD_BOUNDARY_END)
			break;
		if (!leg->job)
			leg_allocate(leg, relay->job, relay->delay);
		if (leg_read(leg, previous, relay->delay))
			return -1;

		/* This is a guess, which changes when work is done and never its result. */
		leg->runs_ahead = relay->leg_count > 1 && is_worth_a_challenge(relay, leg);
		if (leg->runs_ahead && provide_challenger(relay, leg))
			return -1;
		pool_submit(relay->challenges);
	}
	return 0;
}

static int lead_through(struct relay *relay)
{
	pool_submit(relay->lead);

	int error = write_legs(relay) || read_legs(relay, relay->leg_count);

	pool_collect(relay->lead);
	return error ? -1 : 0;
}

static void keep_exit(struct relay *relay, const struct leg *leg)
{
	samples_to_doubles(relay->exit_samples, leg_output(leg), relay->job->outlet->format,
			   LEG_SAMPLES - COMPARED_SAMPLES, 1, COMPARED_SAMPLES);
	for (size_t i = 0; i < COMPARED_SAMPLES; i++)
		relay->exit_samples[i] += leg->shift * relay->step;
	memcpy(relay->exit_flags, leg->exit_flags, COMPARED_SAMPLES);
}

static int decode_leg(struct relay *relay)
{
	struct leg *leg = leg_at(relay, pool_collect(relay->challenges));
	bool challenged = is_worth_a_challenge(relay, leg) && !was_forced(relay);

	if (challenged && provide_challenger(relay, leg))
		return -1;

	bool won = challenged && challenger_wins(relay, leg);

	if (won)
		hand_over(relay, leg);
	else if (lead_through(relay))
		return -1;

	const struct runner *leader = relay->leader;

	if (leader->error)
		return track_refuse(&relay->track, leader->error, &leg->input,
				    leader->fed - leg->start, leader->fed);
	leg->shift = leader->shift;
	count_leg(relay, leg);
	if (relay->decoded == 0)
		guess_level(relay);
	if (leg->boundary == UNFOLD_BOUNDARY_NONE)
		keep_exit(relay, leg);
	relay->decoded++;

	/* The leader's legs are written while it decodes the next. */
	return won || relay->leg_count == 1 ? write_legs(relay) : 0;
}

static int run_legs(struct relay *relay)
{
	if (read_legs(relay, 1))
		return -1;
	if (relay->legs[0].boundary == UNFOLD_BOUNDARY_NONE) {
		leg_begin(&relay->legs[0], relay->leader, PROBE_SAMPLES);
		relay->hard_share = hard_share(relay->leader, 0);
	}
	while (relay->decoded < relay->read) {
		if (decode_leg(relay) ||
		    read_legs(relay, relay->written < relay->decoded ? 2 : relay->leg_count))
			return -1;
	}
	return write_legs(relay);
}

enum outcome relay_run(const struct job *job)
{
	uint64_t length = job->source->length;
	unsigned int threads = length && length <= LEG_SAMPLES ? 1 : job->options->threads;

	/* Beyond one for each thread, a leg is being written and another waits for whoever is free. */
	size_t leg_count = threads > 1 ? threads + 2 : 1;
	struct relay *relay = allocate(1, sizeof(*relay) + leg_count * sizeof(struct leg));
	int error = -1;

	relay->job = relay->track.job = job;
	relay->tally = &job->findings->channels[0].tally;
	relay->step = 2 * job->findings->channels[0].lambda;
	relay->low = INFINITY;
	relay->high = -INFINITY;
	relay->leg_count = leg_count;
	relay->leader = runner_new(&relay->track);
	relay->challenges = job_pool(threads, leg_count, run_challenger, relay);
	relay->lead = job_pool(threads > 1 ? 2 : 1, 1, run_leader, relay);
	if (relay->leader && relay->challenges && relay->lead) {
		relay->delay = unfold_delay(relay->leader->stream) + 1;
		error = run_legs(relay);
	}
	pool_delete(relay->challenges);
	pool_delete(relay->lead);
	for (size_t i = 0; i < leg_count; i++)
		leg_free(&relay->legs[i]);
	runner_delete(relay->leader);
	track_close(&relay->track);
	free(relay);
	return error ? OUTCOME_BROKEN : OUTCOME_DONE;
}
