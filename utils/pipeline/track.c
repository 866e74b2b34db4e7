// SPDX-License-Identifier: MIT
#include "pipeline/track.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#include "pipeline/channels.h"
#include "pipeline/warnings.h"

static struct channel_findings *findings_of(const struct track *track)
{
	return &track->job->findings->channels[track->channel];
}

static bool has_partner(const struct track *track)
{
	return findings_of(track)->partner.kind != UNFOLD_PARTNER_NONE;
}

static void note_span(void *user, enum unfold_flag flag, uint64_t start, uint64_t end)
{
	const struct track *track = user;

	findings_add_span(track->job->findings, track->channel, flag, start, end);
}

int track_new_stream(const struct track *track, unsigned int threads, unfold_span_fn on_span,
		     void *user, struct unfold **stream)
{
	const struct job *job = track->job;
	struct unfold_options options =
		channel_options(job->options, job->findings, track->channel);
	char subject[SUBJECT_SIZE];

	options.threads = threads;
	options.on_span = on_span;
	options.user = user;

	const char *problem = unfold_options_check(&options);
	int error = problem ? -EINVAL : unfold_new(&options, stream);

	if (error)
		return fail("%s: %s", channel_subject(job->source, track->channel, subject),
			    problem ? problem : strerror(-error));
	return 0;
}

int track_open(struct track *track, unsigned int threads)
{
	if (findings_of(track)->lambda == 0)
		return 0;
	return track_new_stream(track, threads, note_span, track, &track->stream);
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

static double sample_at(const struct source *source, const struct frames *frames, size_t at,
			unsigned int channel)
{
	double value;

	samples_to_doubles(&value, frames->samples, source->format,
			   at * source->channel_count + channel, 1, 1);
	return value;
}

/* Of a pair's two samples, the one that the library has refused is the one further out. */
static double badness(const struct track *track, double value)
{
	return !isnan(value) ? fabs(value) : track->job->findings->keep_missing ? 0 : INFINITY;
}

int track_refuse(const struct track *track, int error, const struct frames *frames, size_t at,
		 uint64_t index)
{
	const struct source *source = track->job->source;
	unsigned int channel = track->channel;

	if (error != -EDOM)
		return fail("%s: recovery failed: %s", source->name, strerror(-error));
	if (has_partner(track) && badness(track, sample_at(source, frames, at, channel + 1)) >
					  badness(track, sample_at(source, frames, at, channel)))
		channel++;
	return refuse_sample(source, channel, index, sample_at(source, frames, at, channel));
}

static int pass_unchanged(struct track *track, const struct frames *frames,
			  struct track_buffer *buffer)
{
	const struct job *job = track->job;

	for (size_t i = 0; i < frames->count; i++, buffer->filled++) {
		double value = sample_at(job->source, frames, i, track->channel);

		if (isinf(badness(track, value)))
			return refuse_sample(job->source, track->channel, track->position + i,
					     value);
		findings_of(track)->tally.missing += isnan(value) != 0;
		if (job->outlet->format == UNFOLD_FORMAT_F32)
			((float *)buffer->samples)[buffer->filled] = (float)value;
		else
			((double *)buffer->samples)[buffer->filled] = value;
		if (buffer->counts)
			buffer->counts[buffer->filled] = 0;
	}
	if (frames->count == 0 && track->position && findings_of(track)->origin == LAMBDA_UNCLEAR)
		note_span(track, UNFOLD_FLAG_DOUBTFUL, 0, track->position);
	return 0;
}

static int feed(struct track *track, const struct frames *frames, size_t count,
		enum unfold_boundary boundary, struct track_buffer *buffer)
{
	const struct source *source = track->job->source;
	enum unfold_format out_format = track->job->outlet->format;
	size_t size = format_size(source->format);
	const char *in = (const char *)frames->samples + track->channel * size;
	struct unfold_block block = {
		.size = sizeof(block),
		.in = in,
		.in_partner = has_partner(track) ? in + size : NULL,
		.in_count = count,
		.in_stride = source->channel_count,
		.in_folds = frames->folds ? frames->folds + track->channel : NULL,
		.in_format = source->format,
		.boundary = boundary,
		.out = (char *)buffer->samples + buffer->filled * format_size(out_format),
		.out_capacity = buffer->capacity - buffer->filled,
		.folds = buffer->counts ? buffer->counts + buffer->filled : NULL,
		.out_format = out_format,
	};
	int error = unfold_process(track->stream, &block);

	buffer->filled += block.out_made;
	if (error || !block.done)
		return track_refuse(track, error ? error : -ENOBUFS, frames, block.in_used,
				    track->position + block.in_used);
	return 0;
}

static int recover(struct track *track, const struct frames *frames, struct track_buffer *buffer)
{
	const struct job *job = track->job;
	struct unfold_summary *tally = &findings_of(track)->tally;

	if (frames->count && frames->after_gap &&
	    feed(track, frames, 0, UNFOLD_BOUNDARY_GAP, buffer))
		return -1;
	if (feed(track, frames, frames->count,
		 frames->count ? UNFOLD_BOUNDARY_NONE : UNFOLD_BOUNDARY_END, buffer))
		return -1;
	tally->size = sizeof(*tally);
	unfold_summarize(track->stream, tally);

	/* The same samples in a file would be corrected. Only a live source is cut off at random. */
	tally->level_contradicted |= frames->count == 0 && !job->source->live;
	if (job->source->may_block && frames->count)
		warn_while_streaming(job->findings, job->source, track->channel);
	return 0;
}

void track_watch(struct track *track, const struct frames *frames, const void *out, size_t made)
{
	const struct job *job = track->job;
	const struct source *source = job->source;
	struct trace *trace = job->plot ? plot_trace(job->plot, track->channel) : NULL;

	/* The check follows one channel alone, which a pair's signal may be far too fast for. */
	if (!job->again && !has_partner(track))
		lambda_check_feed(&track->check, source, track->channel, frames,
				  findings_of(track));
	if (!trace)
		return;
	envelope_add(&trace->folded, frames->samples, source->format, track->channel,
		     source->channel_count, frames->count);
	envelope_add(&trace->recovered, out, job->outlet->format, 0, 1, made);
}

int track_process(struct track *track, const struct frames *frames, struct track_buffer *buffer)
{
	size_t before = buffer->filled, size = format_size(track->job->outlet->format);

	if (track->stream ? recover(track, frames, buffer) : pass_unchanged(track, frames, buffer))
		return -1;
	track_watch(track, frames, (char *)buffer->samples + before * size,
		    buffer->filled - before);
	track->position += frames->count;
	return findings_of(track)->doubtful.pairs.failed ? -1 : 0;
}
