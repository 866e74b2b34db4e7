// SPDX-License-Identifier: MIT
#include "unfoldd/stream.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "cli/message.h"
#include "live/bias.h"
#include "live/device.h"
#include "unfoldd/findings.h"
#include "unfoldd/governor.h"
#include "unfoldd/prelude.h"

/* Long enough for a sample at 1 Hz. */
#define FRESH_SECONDS 1.5

/* Loss is logged at most this often. The reader's status channel has every gap. */
#define LOSS_LOG_SECONDS 10

struct stream {
	struct converter *converter;
	struct feed *feed;
	uint32_t mask;
	struct unfold_iio *source; /* NULL after a failure */
	struct unfold_iio_block block;
	struct framer *framer;
	struct prelude *prelude;
	struct outlet outlet;
	struct governor governor;
	bool feed_is_open;
	bool recovering; /* the framer is busy with the block */
	double begin_time;
	double busy; /* seconds that the last block took */
	struct findings findings;
	struct bias_watch watches[2 * MODADC_FEED_MAX_CHANNELS];

	/* What comes once all frames are out: an end with this error, or a new framer. */
	int error;
	bool restarted;

	int32_t latest[MODADC_FEED_MAX_CHANNELS + 2];
	double latest_time;
	double loss_log_time;
};

static const char *const effort_names[] = { "low-delay", "fast", "normal", "thorough" };

static int renew_framer(struct stream *stream)
{
	const struct converter *converter = stream->converter;
	struct framer *framer = framer_new(&converter->framing, stream->framer);

	if (!framer) {
		print_error("cannot set up the recovery: out of memory");
		return -ENOMEM;
	}
	framer_free(stream->framer);
	stream->framer = framer;
	stream->restarted = false;
	stream->findings = (struct findings){ 0 };
	stream->governor = governor_make(converter->settings.library.effort,
					 converter->settings.fixed_effort, monotonic_s());
	return 0;
}

static int start_source(struct stream *stream)
{
	int error = converter_start(stream->converter, stream->mask, &stream->source);

	if (!error && feed_show(stream->feed, &stream->converter->config))
		return -EIO;
	return error;
}

static void watch_bias(struct stream *stream)
{
	const struct framer_config *framing = &stream->converter->framing;
	unsigned int column = 0;

	for (unsigned int i = 0; i < framing->channels; i++) {
		const struct unfold_options *options = &framing->options[i];

		if (!(framing->mask & 1U << i))
			continue;
		stream->watches[column] = bias_watch_make(stream->source, column, options->lambda);
		column += options->partner == UNFOLD_PARTNER_NONE ? 1 : 2;
	}
}

int stream_start(struct converter *converter, struct feed *feed, uint32_t mask,
		 struct stream **stream)
{
	struct stream *made = allocate(1, sizeof(*made));

	/* A reader of the status alone wants that of every channel. */
	*made = (struct stream){
		.converter = converter,
		.feed = feed,
		.mask = mask ? mask : (1U << feed->config.channels) - 1,
		.latest_time = -INFINITY,
		.loss_log_time = -INFINITY,
	};

	int error = start_source(made);

	if (!error)
		error = renew_framer(made);
	if (error) {
		stream_free(made);
		return error;
	}
	made->block = converter_make_block(converter, made->source);
	made->prelude = prelude_new(&converter->framing);
	made->outlet.width = framer_width(made->framer);
	watch_bias(made);
	*stream = made;
	return 0;
}

int stream_end(struct stream *stream)
{
	const struct framer_totals *totals = framer_totals(stream->framer);

	framer_abandon(stream->framer);
	unfold_iio_close(stream->source);
	stream->source = NULL;
	for (size_t i = 0; i < ARRAY_SIZE(stream->watches); i++)
		bias_watch_finish(&stream->watches[i]);
	note("stream ended: %" PRIu64 " samples, %" PRIu64 " in doubt, %" PRIu64 " lost in %" PRIu64
	     " gaps",
	     totals->frames, totals->doubtful, totals->lost, totals->gaps);
	return stream->recovering ? framer_done_fd(stream->framer) : -1;
}

void stream_free(struct stream *stream)
{
	unfold_iio_close(stream->source);
	framer_free(stream->framer);
	prelude_free(stream->prelude);
	outlet_free(&stream->outlet);
	converter_free_block(&stream->block);
	free(stream);
}

void stream_open_feed(struct stream *stream)
{
	stream->feed_is_open = true;
}

/* The source has stopped, for good or to start again. */
static bool is_draining(const struct stream *stream)
{
	return stream->error || stream->restarted;
}

bool stream_has_output(const struct stream *stream)
{
	return stream->outlet.count || is_draining(stream);
}

static size_t frames_due(const struct stream *stream, const int32_t **frames)
{
	bool behind = stream->block.queued && !is_draining(stream);

	return outlet_due(&stream->outlet, monotonic_s(), behind, frames);
}

/* When the reader needs the prelude: recovery is stuck in a block, and has left nothing to drip. */
static double prelude_time(const struct stream *stream)
{
	if (!stream->recovering || stream->outlet.count || !prelude_can_drip(stream->prelude))
		return INFINITY;
	if (!stream->feed_is_open && prelude_is_prepared(stream->prelude))
		return INFINITY;
	return fmax(stream->outlet.drip_time, stream->begin_time + DRIP_SECONDS);
}

struct stream_wait stream_wait(const struct stream *stream)
{
	struct stream_wait wait = { .fd = -1, .time = INFINITY };

	wait.room = frames_due(stream, NULL) || is_draining(stream);
	if (stream->recovering)
		wait.fd = framer_done_fd(stream->framer);
	else if (!wait.room)
		wait.fd = unfold_iio_poll_fd(stream->source);
	if (!wait.room)
		wait.time = stream->outlet.count ? stream->outlet.drip_time : prelude_time(stream);
	return wait;
}

static void collect_frames(struct stream *stream)
{
	const int32_t *frames;
	size_t ready = framer_ready(stream->framer, &frames), width = framer_width(stream->framer);

	if (ready && stream->block.backlog <= BACKLOG_BEHIND) {
		memcpy(stream->latest, frames + (ready - 1) * width, width * sizeof(*frames));
		stream->latest_time = monotonic_s();
	}
	prelude_relieve(stream->prelude, &stream->outlet, frames, ready);
	framer_consume(stream->framer, ready);
	findings_log(&stream->findings, stream->framer, &stream->feed->config);
}

static void stop_source(struct stream *stream)
{
	unfold_iio_close(stream->source);
	stream->source = NULL;
	framer_finish(stream->framer);
	collect_frames(stream);
}

static void restart_source(struct stream *stream)
{
	stream->error = start_source(stream);
	stream->restarted = true;
}

static void govern(struct stream *stream, double now)
{
	struct governor *governor = &stream->governor;
	enum verdict verdict = governor_update(governor, now, stream->busy, stream->block.backlog);
	const char *effort = effort_names[governor->effort];

	if (verdict == VERDICT_LOWERED)
		warning("falling behind: lowering the effort to %s", effort);
	else if (verdict == VERDICT_RAISED)
		note("keeping up: raising the effort to %s", effort);
	else if (verdict == VERDICT_OVERLOADED)
		warning("falling behind at the effort %s: samples may be lost; lower the rate, or read fewer channels",
			effort);
	else if (verdict == VERDICT_SLOW_READER)
		warning("the reader is too slow: samples may be lost; lower the rate, or read larger blocks");
	if (verdict == VERDICT_LOWERED || verdict == VERDICT_RAISED)
		framer_set_effort(stream->framer, governor->effort);
}

static void log_loss(struct stream *stream, double now)
{
	if (now - stream->loss_log_time < LOSS_LOG_SECONDS)
		return;
	stream->loss_log_time = now;
	if (stream->block.lost)
		warning("%" PRIu64 " samples were lost", stream->block.lost);
	else
		warning("the converter was restarted, and samples were lost");
	device_explain_loss(stream->source);
}

static void begin_block(struct stream *stream)
{
	const struct unfold_iio_block *block = &stream->block;
	unsigned int columns = unfold_iio_device(stream->source)->channel_count;

	stream->begin_time = monotonic_s();
	govern(stream, stream->begin_time);
	if (block->after_gap)
		log_loss(stream, stream->begin_time);
	framer_begin(stream->framer, block);
	stream->recovering = true;
	prelude_listen(stream->prelude, block);
	for (unsigned int i = 0; i < columns; i++)
		bias_watch_feed(&stream->watches[i], block->samples + i, block->count, columns);
}

static void complete_block(struct stream *stream)
{
	stream->error = framer_complete(stream->framer);
	stream->recovering = false;
	stream->busy = monotonic_s() - stream->begin_time;
	collect_frames(stream);
	if (stream->error) {
		print_error("cannot recover the samples: %s", strerror(-stream->error));
		stop_source(stream);
	}
}

static void take_input(struct stream *stream)
{
	int error = unfold_iio_read(stream->source, &stream->block, 0);

	if (error == -EAGAIN)
		return;
	if (error == -EREMCHG) {
		warning("%s", unfold_iio_error(stream->source));
		stop_source(stream);
		restart_source(stream);
		return;
	}
	if (!error) {
		begin_block(stream);
		return;
	}
	print_error("%s", unfold_iio_error(stream->source));
	stream->error = error;
	stop_source(stream);
}

/* Returns false if the reader has left. */
static bool give_output(struct stream *stream)
{
	const int32_t *frames;

	if (monotonic_s() >= prelude_time(stream))
		prelude_drip(stream->prelude, &stream->outlet);

	size_t due = frames_due(stream, &frames);
	ssize_t written = due ? feed_write(stream->feed, frames, due, stream->outlet.width) : 0;

	if (written > 0)
		outlet_consume(&stream->outlet, written, monotonic_s());
	return written >= 0;
}

bool stream_advance(struct stream *stream)
{
	if (stream->recovering && framer_is_done(stream->framer))
		complete_block(stream);
	if (!stream->feed_is_open && monotonic_s() >= prelude_time(stream))
		prelude_prepare(stream->prelude);
	if (stream->feed_is_open && !give_output(stream))
		return false;
	if (!stream->recovering && !is_draining(stream) && !frames_due(stream, NULL))
		take_input(stream);
	if (!stream->feed_is_open || stream->outlet.count)
		return true;
	if (!stream->error && stream->restarted)
		stream->error = renew_framer(stream);
	if (stream->error)
		feed_abort(stream->feed, stream->error);
	return !stream->error;
}

int stream_set_rate(struct stream *stream, double rate)
{
	struct unfold_iio *source = NULL;

	if (stream->recovering)
		complete_block(stream);
	if (stream->error)
		return stream->error;
	if (rate == unfold_iio_device(stream->source)->rate)
		return 0;
	stop_source(stream);

	int error = converter_open(stream->converter, stream->mask, rate, &source);

	unfold_iio_close(source);
	restart_source(stream);
	return error;
}

int stream_latest(const struct stream *stream, unsigned int channel, int32_t *value)
{
	uint32_t status = stream->latest[framer_width(stream->framer) - 1];

	if (!(stream->mask & 1U << channel) || monotonic_s() - stream->latest_time > FRESH_SECONDS)
		return -EBUSY;
	*value = stream->latest[channel];
	return status & MODADC_STATUS_CHANNEL_DOUBT(channel) ? -ERANGE : 0;
}
