/* SPDX-License-Identifier: MIT */
/* The parts of a relay: a leg is a stretch of the record, and a runner a stream that decodes legs. */
#ifndef PIPELINE_LEG_H
#define PIPELINE_LEG_H

#include "pipeline/track.h"

/* These define the output, so none may follow the machine or the number of threads. */
#define LEG_SAMPLES (1 << 18)
#define WARM_UP_SAMPLES 8192
#define COMPARED_SAMPLES 1024

/* All positions count from the start of the record. */
struct span {
	enum unfold_flag flag;
	uint64_t start, end;
};

struct runner {
	struct unfold *stream;
	uint64_t origin; /* its first sample */
	uint64_t fed, made; /* its next input and output */
	uint64_t since; /* its first output that is used */
	int32_t shift; /* steps to add to its output, to meet that of the runner before */
	int error; /* of unfold_process(), at `fed` */
	struct unfold_summary counted; /* of output that is in the findings, or not used */
	struct span *spans; /* not in the findings yet */
	size_t span_count, span_capacity;
};

struct leg {
	const struct job *job;
	uint64_t start; /* of the buffers; a warm-up before `first`, except at the start or a gap */
	uint64_t first, end; /* of the output */
	enum unfold_boundary boundary; /* at the end */
	uint64_t lost; /* in that gap */

	/* It reaches beyond the end, by a stream's delay or by what was read after the gap. */
	struct frames input;
	void *out;
	int32_t *counts; /* NULL unless they are saved */
	uint8_t entry_flags[COMPARED_SAMPLES]; /* before `first` */
	uint8_t exit_flags[COMPARED_SAMPLES]; /* before `end`, if there is no boundary */
	struct runner *challenger; /* NULL until one is needed */
	bool runs_ahead; /* the challenger decodes all of the leg before it is known to be needed */
	int32_t shift; /* steps that the output is still to have added */
};

struct runner *runner_new(const struct track *track);
void runner_delete(struct runner *runner);
struct unfold_summary runner_summary(const struct runner *runner);

/* Moves the runner's spans into the findings. One that retires gives its unfinished spans too. */
void runner_report_spans(struct runner *runner, const struct track *track, bool retires);

/* A stream may lag by `delay` samples. */
void leg_allocate(struct leg *leg, const struct job *job, size_t delay);
void leg_free(struct leg *leg);

/* Reads what follows the previous leg, which may be this one, or NULL at the start. */
int leg_read(struct leg *leg, const struct leg *previous, size_t delay);

/* Starts the challenger afresh, and takes it up to the leg's first sample. */
void leg_warm_up(struct leg *leg);

/* Takes a runner part of the way through a long leg, or the rest of the way through any. */
void leg_begin(struct leg *leg, struct runner *runner, size_t count);
void leg_decode(struct leg *leg, struct runner *runner);

/* The input of the samples from first to end, and their output. */
struct frames leg_frames(const struct leg *leg);
void *leg_output(const struct leg *leg);

/* Adds whole steps to the output, as exactly as if the stream had. */
void leg_shift(struct leg *leg, double step, int32_t steps);

#endif
