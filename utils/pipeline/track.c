// SPDX-License-Identifier: MIT
#include "pipeline/track.h"

#include <errno.h>
#include <math.h>
#include <string.h>

static struct channel_findings *findings_of(const struct track *track)
{
	return &track->findings->channels[track->channel];
}

static void on_span(void *user, enum unfold_flag flag, uint64_t start, uint64_t end)
{
	const struct track *track = user;

	if (flag == UNFOLD_FLAG_DOUBTFUL)
		findings_add_span(track->findings, &findings_of(track)->doubtful, start, end);
	else if (flag == UNFOLD_FLAG_REPAIRED)
		findings_add_span(track->findings, &findings_of(track)->repaired, start, end);
}

int track_open(struct track *track, const struct unfold_options *options)
{
	struct unfold_options own = *options;

	own.lambda = findings_of(track)->lambda;
	own.on_span = on_span;
	own.user = track;
	if (own.lambda == 0)
		return 0;

	const char *problem = unfold_options_check(&own);
	int error = problem ? -EINVAL : unfold_new(&own, &track->stream);

	if (error)
		return fail("%s: %s", track->source->name, problem ? problem : strerror(-error));
	return 0;
}

void track_close(struct track *track)
{
	unfold_delete(track->stream);
	lambda_check_free(&track->check);
}

size_t track_delay(const struct track *track)
{
	return track->stream ? unfold_delay(track->stream) : 0;
}

static double sample_at(const struct track *track, const struct frames *frames, size_t index)
{
	double value;

	samples_to_doubles(&value, frames->samples, track->source->format,
			   index * track->source->channel_count + track->channel, 1, 1);
	return value;
}

static int pass_unchanged(struct track *track, const struct frames *frames,
			  struct track_buffer *buffer)
{
	for (size_t i = 0; i < frames->count; i++, buffer->filled++) {
		double value = sample_at(track, frames, i);

		if (!isfinite(value))
			return refuse_sample(track->source, track->channel, track->position + i,
					     value);
		if (track->out_format == UNFOLD_FORMAT_F32)
			((float *)buffer->samples)[buffer->filled] = (float)value;
		else
			((double *)buffer->samples)[buffer->filled] = value;
		if (buffer->counts)
			buffer->counts[buffer->filled] = 0;
	}
	if (frames->count == 0 && track->position && findings_of(track)->origin == LAMBDA_UNCLEAR)
		on_span(track, UNFOLD_FLAG_DOUBTFUL, 0, track->position);
	return 0;
}

static int feed(struct track *track, const struct frames *frames, size_t count,
		enum unfold_boundary boundary, struct track_buffer *buffer)
{
	const struct source *source = track->source;
	struct unfold_block block = {
		.size = sizeof(block),
		.in = (const char *)frames->samples + track->channel * format_size(source->format),
		.in_count = count,
		.in_stride = source->channel_count,
		.in_folds = frames->folds ? frames->folds + track->channel : NULL,
		.in_format = source->format,
		.boundary = boundary,
		.out = (char *)buffer->samples + buffer->filled * format_size(track->out_format),
		.out_capacity = buffer->capacity - buffer->filled,
		.folds = buffer->counts ? buffer->counts + buffer->filled : NULL,
		.out_format = track->out_format,
	};
	int error = unfold_process(track->stream, &block);

	buffer->filled += block.out_made;
	if (error == -EDOM)
		return refuse_sample(source, track->channel, track->position + block.in_used,
				     sample_at(track, frames, block.in_used));
	if (error || !block.done)
		return fail("%s: recovery failed: %s", source->name,
			    strerror(error ? -error : ENOBUFS));
	return 0;
}

static int recover(struct track *track, const struct frames *frames, struct track_buffer *buffer)
{
	if (frames->count == 0)
		return feed(track, frames, 0, UNFOLD_BOUNDARY_END, buffer);
	if (frames->after_gap && feed(track, frames, 0, UNFOLD_BOUNDARY_GAP, buffer))
		return -1;
	return feed(track, frames, frames->count, UNFOLD_BOUNDARY_NONE, buffer);
}

int track_process(struct track *track, const struct frames *frames, struct track_buffer *buffer)
{
	const struct source *source = track->source;
	size_t before = buffer->filled;

	if (track->stream ? recover(track, frames, buffer) : pass_unchanged(track, frames, buffer))
		return -1;
	lambda_check_feed(&track->check, source, track->channel, frames, findings_of(track));
	if (track->trace) {
		envelope_add(&track->trace->folded, frames->samples, source->format, track->channel,
			     source->channel_count, frames->count);
		envelope_add(&track->trace->recovered, buffer->samples, track->out_format, before,
			     1, buffer->filled - before);
	}
	track->position += frames->count;
	return findings_of(track)->doubtful.pairs.failed ? -1 : 0;
}
