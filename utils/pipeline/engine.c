// SPDX-License-Identifier: MIT
/*
 * Each round reads a block, recovers it and writes it. With several threads and a long source that
 * does not block, a round instead reads the next block and writes the last one while it recovers.
 */
#include "pipeline/engine.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "pipeline/channels.h"
#include "pipeline/track.h"

/* Samples of all channels in a block: one thread stays in its cache, several meet less often. */
#define BLOCK_SAMPLES 32768
#define SHARED_BLOCK_SAMPLES 131072
#define FEWEST_BLOCK_FRAMES 2048
#define INTERLEAVED_SAMPLES 16384

/* A lower effort needs this long to show, before it is lowered again. */
#define LOWERING_INTERVAL_S 0.5

/* What one round of recovery made. */
struct batch {
	struct track_buffer *buffers;
	size_t ready; /* frames that every track has made */
	bool has_gap;
	size_t gap_at;
	uint64_t lost;
};

struct engine {
	struct source *source;
	struct outlet *outlet;
	struct findings *findings;
	struct pool *pool;
	unsigned int tasks; /* of a round: the tracks, and writing and reading if overlapped */
	struct track *tracks;
	unsigned int track_count;
	size_t sample_size; /* of the output */

	bool overlapped;
	unsigned int turn; /* the block and the batch being recovered; always 0 unless overlapped */
	struct frames blocks[2];
	struct batch batches[2];
	void *interleaved;
	int32_t *interleaved_counts;
	uint64_t handed_over; /* frames */

	enum unfold_effort effort;
	double next_lowering_s;
	bool source_failed;
	atomic_bool broken;
};

static void read_block(struct engine *engine, struct frames *block)
{
	engine->source_failed = source_read(engine->source, block) != 0;
}

static void spread(void *to, const void *from, size_t size, size_t stride, size_t count)
{
	/* Constant sizes let the compiler turn each copy into one move. */
	for (size_t i = 0; size == 4 && i < count; i++)
		memcpy((char *)to + 4 * i * stride, (const char *)from + 4 * i, 4);
	for (size_t i = 0; size == 8 && i < count; i++)
		memcpy((char *)to + 8 * i * stride, (const char *)from + 8 * i, 8);
}

static int write_frames(struct engine *engine, const struct batch *batch, size_t at, size_t end)
{
	size_t channels = engine->track_count, size = engine->sample_size;
	const struct track_buffer *buffers = batch->buffers;

	if (channels == 1)
		return engine->outlet->write(engine->outlet, (char *)buffers->samples + at * size,
					     buffers->counts ? buffers->counts + at : NULL,
					     end - at);
	for (size_t count; at < end; at += count) {
		count = INTERLEAVED_SAMPLES / channels;
		count = count < end - at ? count : end - at;
		for (size_t i = 0; i < channels; i++) {
			spread((char *)engine->interleaved + i * size,
			       (char *)buffers[i].samples + at * size, size, channels, count);
			if (buffers[i].counts)
				spread(engine->interleaved_counts + i, buffers[i].counts + at,
				       sizeof(int32_t), channels, count);
		}
		if (engine->outlet->write(engine->outlet, engine->interleaved,
					  engine->interleaved_counts, count))
			return -1;
	}
	return 0;
}

static void write_batch(struct engine *engine, const struct batch *batch)
{
	size_t before_gap = batch->has_gap ? batch->gap_at : 0;
	int error = write_frames(engine, batch, 0, before_gap);

	if (batch->has_gap)
		engine->outlet->gap(engine->outlet, batch->lost);
	if (error || write_frames(engine, batch, before_gap, batch->ready))
		engine->broken = true;
}

/* The tracks come first, because they take longest. */
static void run_task(void *context, unsigned int worker, size_t task)
{
	struct engine *engine = context;
	unsigned int channels = engine->track_count, turn = engine->turn;

	(void)worker;
	if (task < channels) {
		if (track_process(&engine->tracks[task], &engine->blocks[turn],
				  &engine->batches[turn].buffers[task]))
			engine->broken = true;
	} else if (task == channels) {
		write_batch(engine, &engine->batches[!turn]);
	} else if (engine->blocks[turn].count) {
		read_block(engine, &engine->blocks[!turn]);
	}
}

/* Every round fills all of the pool's slots, so a slot's number is that of its task. */
static void run_tasks(struct engine *engine)
{
	for (unsigned int i = 0; i < engine->tasks; i++)
		pool_submit(engine->pool);
	while (pool_pending(engine->pool))
		pool_collect(engine->pool);
}

/* Notes what the tracks have made of a block. They all empty themselves at a gap. */
static void settle(struct engine *engine, const struct frames *block, struct batch *batch)
{
	struct findings *findings = engine->findings;

	batch->ready = SIZE_MAX;
	for (unsigned int i = 0; i < engine->track_count; i++) {
		if (batch->buffers[i].filled < batch->ready)
			batch->ready = batch->buffers[i].filled;
	}
	batch->has_gap = block->after_gap && block->count;
	batch->gap_at = findings->frames - engine->handed_over;
	batch->lost = block->lost;
	if (block->after_gap)
		findings_add_gap(findings, findings->frames, block->lost);
	findings->frames += block->count;
	engine->handed_over += batch->ready;
}

/* Starts a batch with the samples by which some tracks are ahead of the slowest. */
static void carry_over(struct engine *engine, struct batch *to, const struct batch *from)
{
	for (unsigned int i = 0; i < engine->track_count; i++) {
		const struct track_buffer *buffer = &from->buffers[i];
		size_t left = buffer->filled - from->ready, size = engine->sample_size;

		memmove(to->buffers[i].samples, (char *)buffer->samples + from->ready * size,
			left * size);
		if (buffer->counts)
			memmove(to->buffers[i].counts, buffer->counts + from->ready,
				left * sizeof(int32_t));
		to->buffers[i].filled = left;
	}
}

static void keep_up(struct engine *engine, bool behind)
{
	if (!behind || engine->effort <= UNFOLD_EFFORT_FAST ||
	    monotonic_s() < engine->next_lowering_s)
		return;
	engine->effort--;
	engine->next_lowering_s = monotonic_s() + LOWERING_INTERVAL_S;
	engine->findings->effort_lowered = true;
	for (unsigned int i = 0; i < engine->track_count; i++) {
		if (engine->tracks[i].stream)
			unfold_set_effort(engine->tracks[i].stream, engine->effort);
	}
	warning("%s: recovery is falling behind, so the effort is lowered to %s",
		engine->source->name, engine->effort == UNFOLD_EFFORT_FAST ? "fast" : "normal");
}

/* Returns false after the last round. */
static bool run_round(struct engine *engine)
{
	struct frames *block = &engine->blocks[engine->turn];
	struct batch *batch = &engine->batches[engine->turn];
	bool last = block->count == 0;

	keep_up(engine, block->behind);
	run_tasks(engine);
	if (engine->broken)
		return false;
	settle(engine, block, batch);
	progress_show(engine->source->name, engine->findings->frames, engine->source->length);
	if (last || !engine->overlapped)
		write_batch(engine, batch);
	if (last || engine->broken)
		return false;
	if (engine->overlapped)
		engine->turn = !engine->turn;
	else
		read_block(engine, block);
	carry_over(engine, &engine->batches[engine->turn], batch);
	return true;
}

static unsigned int threads_per_track(const struct unfold_options *options, unsigned int channels)
{
	return options->threads > channels ? options->threads / channels : 1;
}

static int open_tracks(struct engine *engine, const struct job *job)
{
	unsigned int threads = threads_per_track(job->options, engine->track_count);
	struct track *track = engine->tracks;

	for (unsigned int i = 0; i < job->source->channel_count; i++) {
		if (job->source->channels[i].is_partner)
			continue;
		*track = (struct track){ .job = job, .channel = i };
		if (track_open(track++, threads))
			return -1;
	}
	return 0;
}

static void allocate_buffers(struct engine *engine, bool with_device_folds)
{
	unsigned int channels = engine->track_count;
	size_t frames = (engine->overlapped ? SHARED_BLOCK_SAMPLES : BLOCK_SAMPLES) /
			engine->source->channel_count;
	bool with_counts = engine->outlet->with_counts;
	size_t delay = 0;

	if (frames < FEWEST_BLOCK_FRAMES)
		frames = FEWEST_BLOCK_FRAMES;
	for (unsigned int i = 0; i < channels; i++) {
		if (track_delay(&engine->tracks[i]) > delay)
			delay = track_delay(&engine->tracks[i]);
	}
	for (unsigned int turn = 0; turn <= engine->overlapped; turn++) {
		frames_allocate(&engine->blocks[turn], engine->source, frames, with_device_folds);
		engine->batches[turn].buffers = allocate(channels, sizeof(struct track_buffer));
		for (unsigned int i = 0; i < channels; i++)
			engine->batches[turn].buffers[i] = (struct track_buffer){
				.samples = allocate_buffer(frames + delay, engine->sample_size),
				.counts = with_counts ? allocate(frames + delay, 4) : NULL,
				.capacity = frames + delay,
			};
	}
	if (channels > 1) {
		engine->interleaved = allocate_buffer(INTERLEAVED_SAMPLES, engine->sample_size);
		engine->interleaved_counts = allocate(INTERLEAVED_SAMPLES, sizeof(int32_t));
	}
}

static void engine_delete(struct engine *engine)
{
	for (unsigned int turn = 0; turn < 2; turn++) {
		struct track_buffer *buffers = engine->batches[turn].buffers;

		frames_free(&engine->blocks[turn]);
		for (unsigned int i = 0; buffers && i < engine->track_count; i++) {
			free(buffers[i].samples);
			free(buffers[i].counts);
		}
		free(buffers);
	}
	for (unsigned int i = 0; i < engine->track_count; i++)
		track_close(&engine->tracks[i]);
	pool_delete(engine->pool);
	free(engine->tracks);
	free(engine->interleaved);
	free(engine->interleaved_counts);
	free(engine);
}

static bool overlapping_pays(const struct source *source, const struct unfold_options *options)
{
	/* Its own threads already fill the cores while this one reads and writes. */
	if (options->method == UNFOLD_METHOD_FSR &&
	    threads_per_track(options, source->channel_count) > 1)
		return false;
	return options->threads > 1 && !source->may_block &&
	       (source->length == 0 ||
		source->length > SHARED_BLOCK_SAMPLES / source->channel_count);
}

static int run_rounds(struct engine *engine, const struct job *job)
{
	unsigned int threads = job->options->threads;

	if (open_tracks(engine, job))
		return -1;
	engine->tasks = engine->track_count + (engine->overlapped ? 2 : 0);
	engine->pool = job_pool(threads < engine->tasks ? threads : engine->tasks, engine->tasks,
				run_task, engine);
	if (!engine->pool)
		return -1;
	allocate_buffers(engine, job->options->method == UNFOLD_METHOD_COUNTS);
	read_block(engine, &engine->blocks[0]);
	while (run_round(engine))
		;
	return 0;
}

enum outcome engine_run(const struct job *job)
{
	const struct unfold_options *options = job->options;
	struct engine *engine = allocate(1, sizeof(*engine));

	engine->source = job->source;
	engine->outlet = job->outlet;
	engine->findings = job->findings;
	engine->track_count = output_count(job->source);
	engine->tracks = allocate(engine->track_count, sizeof(struct track));
	engine->sample_size = format_size(job->outlet->format);
	engine->overlapped = overlapping_pays(job->source, options);
	engine->effort =
		options->method == UNFOLD_METHOD_AUTO ? options->effort : UNFOLD_EFFORT_FAST;
	if (run_rounds(engine, job))
		engine->broken = true;

	enum outcome outcome = engine->broken	     ? OUTCOME_BROKEN :
			       engine->source_failed ? OUTCOME_SOURCE_FAILED :
						       OUTCOME_DONE;

	engine_delete(engine);
	return outcome;
}
