// SPDX-License-Identifier: MIT
#include "pipeline/wide.h"

#include <stdlib.h>
#include <string.h>

#include "pipeline/channels.h"
#include "pipeline/tiles.h"

/* A stream takes up to 1 MB. */
#define MOST_CHANNELS_AT_ONCE 128
#define GROUP_CHANNELS 64
#define MAX_GROUPS (MAX_CHANNELS / GROUP_CHANNELS)

_Static_assert(PLOT_CHANNELS <= GROUP_CHANNELS, "the plot must lie within the first group");

struct wide {
	const struct job *job;
	struct tiles input, folds, output, counts;
	struct pairs gaps; /* the frame after the gap, frames lost */
	uint64_t frames;
	unsigned int group_count;
	struct channel_range inputs[MAX_GROUPS], outputs[MAX_GROUPS];
};

/* Goes through the stored frames in runs that span no gap. */
struct cursor {
	struct wide *wide;
	uint64_t position;
	struct pair gap; /* the next; at the end if there is none */
};

struct group_source {
	struct source source;
	struct channel_range range;
	struct cursor cursor;
};

struct group_outlet {
	struct outlet outlet;
	struct wide *wide;
	struct channel_range range;
	uint64_t position;
};

bool wide_suits(const struct source *source)
{
	return source->channel_count > MOST_CHANNELS_AT_ONCE && !source->may_block;
}

static void find_gap(struct cursor *cursor)
{
	if (!pairs_next(&cursor->wide->gaps, &cursor->gap))
		cursor->gap.first = cursor->wide->frames;
}

static void cursor_start(struct cursor *cursor, struct wide *wide)
{
	*cursor = (struct cursor){ .wide = wide };
	pairs_rewind(&wide->gaps);
	find_gap(cursor);
}

/* Sets all of the frames but their samples, and returns where those are. */
static uint64_t cursor_advance(struct cursor *cursor, struct frames *frames)
{
	uint64_t at = cursor->position;

	frames->after_gap = at == cursor->gap.first && at < cursor->wide->frames;
	frames->lost = frames->after_gap ? cursor->gap.second : 0;
	if (frames->after_gap)
		find_gap(cursor);
	frames->count = cursor->gap.first - at < frames->capacity ? cursor->gap.first - at :
								    frames->capacity;
	cursor->position += frames->count;
	return at;
}

static int read_group(struct source *source, struct frames *frames)
{
	struct group_source *group = (struct group_source *)source;
	struct wide *wide = group->cursor.wide;
	uint64_t at = cursor_advance(&group->cursor, frames);

	if (tiles_load(&wide->input, group->range, at, frames->samples, frames->count))
		return -1;
	return frames->folds ?
		       tiles_load(&wide->folds, group->range, at, frames->folds, frames->count) :
		       0;
}

static int rewind_group(struct source *source)
{
	struct cursor *cursor = &((struct group_source *)source)->cursor;

	cursor_start(cursor, cursor->wide);
	return 0;
}

static struct source *open_group(struct wide *wide, struct channel_range range)
{
	const struct source *whole = wide->job->source;
	struct group_source *group = allocate(1, sizeof(*group));
	struct source *source = &group->source;
	char label[64];

	source_copy(source, whole);
	source->channel_count = range.count;
	source->length = wide->frames;
	source->read = read_group;
	source->rewind = rewind_group;
	for (unsigned int i = 0; i < range.count; i++) {
		source->channels[i] = whole->channels[range.first + i];
		snprintf(source->channels[i].name, sizeof(source->channels[i].name), "%s",
			 channel_label(whole, range.first + i, label));
	}
	group->range = range;
	cursor_start(&group->cursor, wide);
	return source;
}

static int write_group(struct outlet *outlet, void *samples, const int32_t *counts, size_t count)
{
	struct group_outlet *group = (struct group_outlet *)outlet;
	uint64_t at = group->position;

	group->position += count;
	if (tiles_store(&group->wide->output, group->range, at, samples, count))
		return -1;
	return tiles_store(&group->wide->counts, group->range, at, counts, count);
}

static void ignore_gap(struct outlet *outlet, uint64_t lost)
{
	(void)outlet;
	(void)lost;
}

static int restart_group(struct outlet *outlet)
{
	((struct group_outlet *)outlet)->position = 0;
	return 0;
}

static int recover_group(struct wide *wide, unsigned int index)
{
	const struct job *whole = wide->job;
	struct channel_range range = wide->inputs[index];
	struct group_outlet outlet = {
		.outlet = {
			.format = whole->outlet->format,
			.with_counts = whole->outlet->with_counts,
			.write = write_group,
			.gap = ignore_gap,
			.restart = restart_group,
		},
		.wide = wide,
		.range = wide->outputs[index],
	};
	struct job job = *whole;

	job.source = open_group(wide, range);
	job.outlet = &outlet.outlet;
	job.plot = index == 0 ? whole->plot : NULL;
	job.findings = findings_borrow(whole->findings, range.first, range.count);

	enum outcome outcome = job_run(&job);

	findings_return(whole->findings, range.first, job.findings);
	free(job.source);
	return outcome == OUTCOME_DONE ? 0 : -1;
}

/* Thousands of channels would each have their say, so their messages are summed up afterwards. */
static int recover_groups(struct wide *wide)
{
	bool was_muted = message_mute(true);
	int error = 0;

	for (unsigned int i = 0; !error && wide->frames && i < wide->group_count; i++)
		error = recover_group(wide, i);
	message_mute(was_muted);
	wide->job->findings->fits_untold = true;
	return error || wide->gaps.failed ? -1 : 0;
}

static void make_groups(struct wide *wide)
{
	const struct source *source = wide->job->source;
	struct channel_range *input = NULL, *output = NULL;

	for (unsigned int i = 0, made = 0; i < source->channel_count; i++) {
		bool is_partner = source->channels[i].is_partner;

		if (!input || (input->count >= GROUP_CHANNELS && !is_partner)) {
			input = &wide->inputs[wide->group_count];
			output = &wide->outputs[wide->group_count++];
			input->first = i;
			output->first = made;
		}
		input->count++;
		output->count += !is_partner;
		made += !is_partner;
	}
}

static int open_tiles(struct wide *wide)
{
	const struct job *job = wide->job;
	unsigned int inputs = job->source->channel_count, outputs = output_count(job->source);

	if (tiles_open(&wide->input, inputs, format_size(job->source->format)) ||
	    tiles_open(&wide->output, outputs, format_size(job->outlet->format)) ||
	    (job->outlet->with_counts && tiles_open(&wide->counts, outputs, sizeof(int32_t))))
		return -1;
	if (job->options->method == UNFOLD_METHOD_COUNTS)
		return tiles_open(&wide->folds, inputs, sizeof(int32_t));
	return 0;
}

static int store_block(struct wide *wide, const struct frames *block)
{
	uint64_t at = wide->frames;

	if (block->after_gap)
		findings_add_gap(wide->job->findings, at, block->lost);
	if (block->after_gap && pairs_add(&wide->gaps, at, block->lost))
		return -1;
	for (unsigned int i = 0; i < wide->group_count; i++) {
		if (tiles_store_part(&wide->input, wide->inputs[i], at, block->samples,
				     block->count) ||
		    tiles_store_part(&wide->folds, wide->inputs[i], at, block->folds, block->count))
			return -1;
	}
	wide->frames += block->count;
	return 0;
}

static int store_input(struct wide *wide)
{
	struct source *source = wide->job->source;
	struct frames block;
	int error;

	frames_allocate(&block, source, TILE_FRAMES, wide->folds.file);
	do {
		error = source_read(source, &block) || store_block(wide, &block);
		progress_show(source->name, wide->frames, source->length);
	} while (!error && block.count);
	progress_clear();
	frames_free(&block);
	return error ? -1 : 0;
}

static int deliver_block(struct wide *wide, uint64_t at, const struct frames *block)
{
	struct outlet *outlet = wide->job->outlet;

	if (block->after_gap)
		outlet->gap(outlet, block->lost);
	for (unsigned int i = 0; i < wide->group_count; i++) {
		if (tiles_load_part(&wide->output, wide->outputs[i], at, block->samples,
				    block->count) ||
		    tiles_load_part(&wide->counts, wide->outputs[i], at, block->folds,
				    block->count))
			return -1;
	}
	return outlet->write(outlet, block->samples, block->folds, block->count);
}

static int deliver_output(struct wide *wide)
{
	size_t cells = (size_t)TILE_FRAMES * wide->output.channels;
	struct frames block = {
		.samples = allocate(cells, wide->output.cell_size),
		.folds = wide->counts.file ? allocate(cells, sizeof(int32_t)) : NULL,
		.capacity = TILE_FRAMES,
	};
	struct cursor cursor;
	int error = 0;

	for (cursor_start(&cursor, wide); !error && cursor.position < wide->frames;) {
		uint64_t at = cursor_advance(&cursor, &block);

		error = deliver_block(wide, at, &block);
	}
	frames_free(&block);
	return error || wide->gaps.failed ? -1 : 0;
}

enum outcome wide_run(const struct job *job)
{
	struct wide wide = { .job = job };

	make_groups(&wide);

	bool failed = open_tiles(&wide) || store_input(&wide) || recover_groups(&wide);

	tiles_close(&wide.input);
	tiles_close(&wide.folds);
	failed = failed || deliver_output(&wide);
	job->findings->frames = wide.frames;
	tiles_close(&wide.output);
	tiles_close(&wide.counts);
	pairs_free(&wide.gaps);
	return failed ? OUTCOME_BROKEN : OUTCOME_DONE;
}
