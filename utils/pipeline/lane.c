// SPDX-License-Identifier: MIT
#include "pipeline/lane.h"

#include <errno.h>
#include <math.h>
#include <string.h>

static struct channel_findings *findings_of(const struct lane *lane)
{
	return &lane->findings->channels[lane->channel];
}

static void on_span(void *user, enum unfold_flag flag, uint64_t start, uint64_t end)
{
	const struct lane *lane = user;

	if (flag == UNFOLD_FLAG_DOUBTFUL)
		findings_add_span(lane->findings, &findings_of(lane)->doubtful, start, end);
	else if (flag == UNFOLD_FLAG_REPAIRED)
		findings_add_span(lane->findings, &findings_of(lane)->repaired, start, end);
}

int lane_open(struct lane *lane, const struct unfold_options *options)
{
	struct unfold_options own = *options;

	own.lambda = findings_of(lane)->lambda;
	own.on_span = on_span;
	own.user = lane;
	if (own.lambda == 0)
		return 0;

	const char *problem = unfold_options_check(&own);
	int error = problem ? -EINVAL : unfold_new(&own, &lane->stream);

	if (error)
		return fail("%s: %s", lane->source->name, problem ? problem : strerror(-error));
	return 0;
}

void lane_close(struct lane *lane)
{
	unfold_delete(lane->stream);
	lambda_check_free(&lane->check);
}

size_t lane_delay(const struct lane *lane)
{
	return lane->stream ? unfold_delay(lane->stream) : 0;
}

static double sample_at(const struct lane *lane, const struct frames *frames, size_t index)
{
	double value;

	samples_to_doubles(&value, frames->samples, lane->source->format,
			   index * lane->source->channel_count + lane->channel, 1, 1);
	return value;
}

static int pass_unchanged(struct lane *lane, const struct frames *frames,
			  struct lane_buffer *buffer)
{
	for (size_t i = 0; i < frames->count; i++, buffer->filled++) {
		double value = sample_at(lane, frames, i);

		if (!isfinite(value))
			return refuse_sample(lane->source, lane->channel, lane->position + i,
					     value);
		if (lane->out_format == UNFOLD_FORMAT_F32)
			((float *)buffer->samples)[buffer->filled] = (float)value;
		else
			((double *)buffer->samples)[buffer->filled] = value;
		if (buffer->counts)
			buffer->counts[buffer->filled] = 0;
	}
	if (frames->count == 0 && lane->position && findings_of(lane)->origin == LAMBDA_UNCLEAR)
		on_span(lane, UNFOLD_FLAG_DOUBTFUL, 0, lane->position);
	return 0;
}

static int feed(struct lane *lane, const struct frames *frames, size_t count,
		enum unfold_boundary boundary, struct lane_buffer *buffer)
{
	const struct source *source = lane->source;
	struct unfold_block block = {
		.size = sizeof(block),
		.in = (const char *)frames->samples + lane->channel * format_size(source->format),
		.in_count = count,
		.in_stride = source->channel_count,
		.in_folds = frames->folds ? frames->folds + lane->channel : NULL,
		.in_format = source->format,
		.boundary = boundary,
		.out = (char *)buffer->samples + buffer->filled * format_size(lane->out_format),
		.out_capacity = buffer->capacity - buffer->filled,
		.folds = buffer->counts ? buffer->counts + buffer->filled : NULL,
		.out_format = lane->out_format,
	};
	int error = unfold_process(lane->stream, &block);

	buffer->filled += block.out_made;
	if (error == -EDOM)
		return refuse_sample(source, lane->channel, lane->position + block.in_used,
				     sample_at(lane, frames, block.in_used));
	if (error || !block.done)
		return fail("%s: recovery failed: %s", source->name,
			    strerror(error ? -error : ENOBUFS));
	return 0;
}

static int recover(struct lane *lane, const struct frames *frames, struct lane_buffer *buffer)
{
	if (frames->count == 0)
		return feed(lane, frames, 0, UNFOLD_BOUNDARY_END, buffer);
	if (frames->after_gap && feed(lane, frames, 0, UNFOLD_BOUNDARY_GAP, buffer))
		return -1;
	return feed(lane, frames, frames->count, UNFOLD_BOUNDARY_NONE, buffer);
}

int lane_process(struct lane *lane, const struct frames *frames, struct lane_buffer *buffer)
{
	const struct source *source = lane->source;
	size_t before = buffer->filled;

	if (lane->stream ? recover(lane, frames, buffer) : pass_unchanged(lane, frames, buffer))
		return -1;
	lambda_check_feed(&lane->check, source, lane->channel, frames, findings_of(lane));
	if (lane->trace) {
		envelope_add(&lane->trace->folded, frames->samples, source->format, lane->channel,
			     source->channel_count, frames->count);
		envelope_add(&lane->trace->recovered, buffer->samples, lane->out_format, before, 1,
			     buffer->filled - before);
	}
	lane->position += frames->count;
	return findings_of(lane)->doubtful.pairs.failed ? -1 : 0;
}
