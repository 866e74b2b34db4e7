// SPDX-License-Identifier: MIT
#include "pipeline/leg.h"

#include <stdlib.h>
#include <string.h>

/* Less than a leg, so that what is read past a gap fits into the next. */
#define READ_FRAMES 65536
#define PIECE 1024

static void keep_span(void *user, enum unfold_flag flag, uint64_t start, uint64_t end)
{
	struct runner *runner = user;

	if (runner->span_count == runner->span_capacity) {
		runner->span_capacity = 2 * runner->span_capacity + 64;
		runner->spans =
			reallocate(runner->spans, runner->span_capacity, sizeof(struct span));
	}
	runner->spans[runner->span_count++] =
		(struct span){ flag, runner->origin + start, runner->origin + end };
}

struct runner *runner_new(const struct track *track)
{
	struct runner *runner = allocate(1, sizeof(*runner));

	if (track_new_stream(track, 1, keep_span, runner, &runner->stream) == 0)
		return runner;
	free(runner);
	return NULL;
}

void runner_delete(struct runner *runner)
{
	if (!runner)
		return;
	unfold_delete(runner->stream);
	free(runner->spans);
	free(runner);
}

struct unfold_summary runner_summary(const struct runner *runner)
{
	struct unfold_summary summary = { .size = sizeof(summary) };

	unfold_summarize(runner->stream, &summary);
	return summary;
}

void runner_report_spans(struct runner *runner, const struct track *track, bool retires)
{
	struct unfold_block ending = {
		.size = sizeof(ending),
		.boundary = UNFOLD_BOUNDARY_END,
		.out_capacity = SIZE_MAX,
	};

	if (retires)
		unfold_process(runner->stream, &ending);
	for (size_t i = 0; i < runner->span_count; i++) {
		const struct span *span = &runner->spans[i];
		uint64_t start = span->start > runner->since ? span->start : runner->since;
		uint64_t end = span->end < runner->made ? span->end : runner->made;

		if (start < end)
			findings_add_span(track->job->findings, track->channel, span->flag, start,
					  end);
	}
	runner->span_count = 0;
}

void leg_allocate(struct leg *leg, const struct job *job, size_t delay)
{
	size_t capacity = WARM_UP_SAMPLES + LEG_SAMPLES + delay;

	leg->job = job;
	frames_allocate(&leg->input, job->source, capacity, false);
	leg->out = allocate_buffer(capacity, format_size(job->outlet->format));
	leg->counts = job->outlet->with_counts ? allocate(capacity, sizeof(int32_t)) : NULL;
}

void leg_free(struct leg *leg)
{
	frames_free(&leg->input);
	free(leg->out);
	free(leg->counts);
	runner_delete(leg->challenger);
}

static char *input_at(const struct leg *leg, uint64_t position)
{
	return (char *)leg->input.samples +
	       (position - leg->start) * format_size(leg->job->source->format);
}

static char *output_at(const struct leg *leg, uint64_t position)
{
	return (char *)leg->out + (position - leg->start) * format_size(leg->job->outlet->format);
}

static void follow(struct leg *leg, const struct leg *previous)
{
	uint64_t first = previous->end;
	uint64_t start = first - (previous->boundary == UNFOLD_BOUNDARY_NONE ? WARM_UP_SAMPLES : 0);
	size_t count = previous->start + previous->input.count - start;

	memmove(leg->input.samples, input_at(previous, start),
		count * format_size(leg->job->source->format));
	leg->input.count = count;
	leg->start = start;
	leg->first = first;
}

int leg_read(struct leg *leg, const struct leg *previous, size_t delay)
{
	if (previous)
		follow(leg, previous);
	leg->end = leg->first + LEG_SAMPLES;
	leg->boundary = UNFOLD_BOUNDARY_NONE;
	for (uint64_t at; (at = leg->start + leg->input.count) < leg->end + delay;) {
		size_t wanted = leg->end + delay - at;
		struct frames more = {
			.samples = input_at(leg, at),
			.capacity = wanted < READ_FRAMES ? wanted : READ_FRAMES,
		};

		if (source_read(leg->job->source, &more))
			return -1;
		leg->input.count += more.count;
		if (more.after_gap)
			findings_add_gap(leg->job->findings, at, more.lost);
		if (more.after_gap || more.count == 0) {
			leg->boundary = more.count ? UNFOLD_BOUNDARY_GAP : UNFOLD_BOUNDARY_END;
			leg->lost = more.lost;
			leg->end = at;
			break;
		}
	}
	return 0;
}

/* The room for output stops the stream at `until`; it keeps what it has decoded beyond. */
static void run_to(struct leg *leg, struct runner *runner, uint64_t until, uint8_t *flags)
{
	uint64_t input_end =
		leg->boundary == UNFOLD_BOUNDARY_NONE ? leg->start + leg->input.count : leg->end;

	if (runner->error)
		return;

	struct unfold_block block = {
		.size = sizeof(block),
		.in = input_at(leg, runner->fed),
		.in_count = input_end - runner->fed,
		.in_format = leg->job->source->format,
		.boundary = leg->boundary,
		.out = output_at(leg, runner->made),
		.out_capacity = until - runner->made,
		.folds = leg->counts ? leg->counts + (runner->made - leg->start) : NULL,
		.out_format = leg->job->outlet->format,
	};

	block.flags = flags;
	runner->error = unfold_process(runner->stream, &block);
	runner->fed += block.in_used;
	runner->made += block.out_made;
}

void leg_warm_up(struct leg *leg)
{
	struct runner *runner = leg->challenger;

	unfold_reset(runner->stream);
	runner->origin = runner->fed = runner->made = leg->start;
	runner->since = leg->first;
	runner->span_count = 0;
	runner->error = 0;
	run_to(leg, runner, leg->first - COMPARED_SAMPLES, NULL);
	run_to(leg, runner, leg->first, leg->entry_flags);
	runner->counted = runner_summary(runner);
}

void leg_begin(struct leg *leg, struct runner *runner, size_t count)
{
	run_to(leg, runner, leg->first + count, NULL);
}

void leg_decode(struct leg *leg, struct runner *runner)
{
	if (leg->boundary != UNFOLD_BOUNDARY_NONE) {
		run_to(leg, runner, leg->end, NULL);
		return;
	}
	run_to(leg, runner, leg->end - COMPARED_SAMPLES, NULL);
	run_to(leg, runner, leg->end, leg->exit_flags);
}

struct frames leg_frames(const struct leg *leg)
{
	return (struct frames){ .samples = input_at(leg, leg->first),
				.count = leg->end - leg->first };
}

void *leg_output(const struct leg *leg)
{
	return output_at(leg, leg->first);
}

/* The addition rounds to a whole number, and vectorises where rint() does not. */
static double nearest_whole(double value)
{
	return value + 0x1.8p52 - 0x1.8p52;
}

/* What a sample holds besides its input and whole steps is a repair, and 0 for nearly all. */
static inline double shifted(double value, double input, double step, int32_t steps, bool single)
{
	double folds = nearest_whole((value - input) * (1 / step)), plain = input + step * folds;
	double repair = value - (single ? (float)plain : plain);

	return input + step * (folds + steps) + repair;
}

void leg_shift(struct leg *leg, double step, int32_t steps)
{
	bool single = leg->job->outlet->format == UNFOLD_FORMAT_F32;
	double in[PIECE];

	for (uint64_t at = leg->first; steps && at < leg->end; at += PIECE) {
		size_t count = leg->end - at < PIECE ? leg->end - at : PIECE;
		void *out = output_at(leg, at);
		double *doubles = out;
		float *floats = out;

		samples_to_doubles(in, input_at(leg, at), leg->job->source->format, 0, 1, count);
		for (size_t i = 0; single && i < count; i++)
			floats[i] = (float)shifted(floats[i], in[i], step, steps, true);
		for (size_t i = 0; !single && i < count; i++)
			doubles[i] = shifted(doubles[i], in[i], step, steps, false);
		for (size_t i = 0; leg->counts && i < count; i++)
			leg->counts[at - leg->start + i] += steps;
	}
}
