// SPDX-License-Identifier: MIT
#include "unfoldd/stream.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "cli/message.h"
#include "live/device.h"
#include "unfoldd/governor.h"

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
	struct governor governor;
	double busy; /* seconds that the last block took */

	/* What comes once the framer's frames are out: an end with this error, or a new framer. */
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
	stream->governor = governor_make(converter->framing.options.effort,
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
	made->block = converter_make_block(converter);
	*stream = made;
	return 0;
}

void stream_free(struct stream *stream)
{
	if (!stream)
		return;
	unfold_iio_close(stream->source);
	if (stream->framer) {
		const struct framer_totals *totals = framer_totals(stream->framer);

		note("stream ended: %" PRIu64 " samples, %" PRIu64 " in doubt, %" PRIu64
		     " lost in %" PRIu64 " gaps",
		     totals->frames, totals->doubtful, totals->lost, totals->gaps);
	}
	framer_free(stream->framer);
	converter_free_block(&stream->block);
	free(stream);
}

static bool is_draining(const struct stream *stream)
{
	return framer_ready(stream->framer, NULL) || stream->error || stream->restarted;
}

int stream_input_fd(const struct stream *stream)
{
	return is_draining(stream) ? -1 : unfold_iio_poll_fd(stream->source);
}

static void stop_source(struct stream *stream)
{
	unfold_iio_close(stream->source);
	stream->source = NULL;
	framer_finish(stream->framer);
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
}

static int recover_block(struct stream *stream)
{
	double start = monotonic_s();

	govern(stream, start);
	if (stream->block.after_gap)
		log_loss(stream, start);

	int error = framer_add(stream->framer, &stream->block, stream->block.queued);
	double now = monotonic_s();
	const int32_t *frames;
	size_t ready = framer_ready(stream->framer, &frames), width = framer_width(stream->framer);

	if (error) {
		print_error("cannot recover the samples: %s", strerror(-error));
		return error;
	}
	if (ready && stream->block.backlog <= BACKLOG_BEHIND) {
		memcpy(stream->latest, frames + (ready - 1) * width, width * sizeof(*frames));
		stream->latest_time = now;
	}
	stream->busy = now - start;
	return 0;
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
	if (error)
		print_error("%s", unfold_iio_error(stream->source));
	stream->error = error ? error : recover_block(stream);
	if (stream->error)
		stop_source(stream);
}

bool stream_advance(struct stream *stream)
{
	if (!is_draining(stream))
		take_input(stream);

	const int32_t *frames;
	size_t ready = framer_ready(stream->framer, &frames);

	if (ready) {
		ssize_t written =
			feed_write(stream->feed, frames, ready, framer_width(stream->framer));

		if (written < 0)
			return false;
		framer_consume(stream->framer, written);
		if ((size_t)written < ready)
			return true;
	}
	if (!stream->error && stream->restarted)
		stream->error = renew_framer(stream);
	if (stream->error)
		feed_abort(stream->feed, stream->error);
	return !stream->error;
}

int stream_set_rate(struct stream *stream, double rate)
{
	struct unfold_iio *source = NULL;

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
