// SPDX-License-Identifier: MIT
#include "unfoldd/service.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "cli/message.h"
#include "unfoldd/notify.h"
#include "unfoldd/stream.h"

/*
 * A client allows 5 s for opening a buffer, but only 1 s or 2.5 s for a block, and the first
 * block is the slowest to recover. So the reply to a START waits for it, for at most this long.
 */
#define HEAD_START_SECONDS 2

/* So many streams can have ended while their recovery still runs. A further one waits. */
#define MAX_ENDED 4

struct ended_stream {
	struct stream *stream;
	int done_fd;
};

struct service {
	struct converter converter;
	struct feed feed;
	struct stream *stream; /* NULL while there is no reader */
	struct ended_stream ended[MAX_ENDED]; /* the oldest first */
	unsigned int ended_count;
	int signal_fd;

	bool starting; /* the stream's START has no reply yet */
	struct modadc_feed_event start;
	double reply_time; /* when it gets one at the latest */
};

static void free_oldest_ended(struct service *service)
{
	stream_free(service->ended[0].stream);
	memmove(service->ended, service->ended + 1,
		--service->ended_count * sizeof(service->ended[0]));
}

static void end_stream(struct service *service)
{
	if (!service->stream)
		return;

	const struct ended_stream ended = { service->stream, stream_end(service->stream) };

	service->stream = NULL;
	service->starting = false;
	if (ended.done_fd < 0) {
		stream_free(ended.stream);
		return;
	}
	if (service->ended_count == MAX_ENDED)
		free_oldest_ended(service);
	service->ended[service->ended_count++] = ended;
}

/* Learns the idle converter again, and sets its rate unless that is 0. */
static int refresh(struct service *service, double rate)
{
	struct unfold_iio *source = NULL;
	int error = converter_open(&service->converter, ALL_CHANNELS, rate, &source);

	unfold_iio_close(source);
	if (error)
		return error;

	/* A new device has to wait until the client of the old one has its answer. */
	if (service->converter.config.channels != service->feed.config.channels)
		return -ENODEV;
	return feed_show(&service->feed, &service->converter.config) ? -EIO : 0;
}

static int read_raw(struct service *service, uint64_t channel, int32_t *value)
{
	if (channel >= service->feed.config.channels)
		return -EINVAL;
	if (service->stream)
		return stream_latest(service->stream, channel, value);
	return converter_read_once(&service->converter, channel, value);
}

static int set_rate(struct service *service, uint64_t microhertz)
{
	double rate = (double)microhertz / 1e6;

	if (microhertz == 0)
		return -EINVAL;
	return service->stream ? stream_set_rate(service->stream, rate) : refresh(service, rate);
}

static int answer(struct service *service, const struct modadc_feed_event *event, int32_t *value)
{
	switch (event->type) {
	case MODADC_FEED_EVENT_START:
		service->reply_time = monotonic_s() + HEAD_START_SECONDS;
		end_stream(service);
		return stream_start(&service->converter, &service->feed, event->value,
				    &service->stream);
	case MODADC_FEED_EVENT_READ_RAW:
		return read_raw(service, event->value, value);
	case MODADC_FEED_EVENT_SET_RATE:
		return set_rate(service, event->value);
	case MODADC_FEED_EVENT_REFRESH:
		return service->stream ? 0 : refresh(service, 0);
	default:
		return -EOPNOTSUPP;
	}
}

static int handle_event(struct service *service)
{
	struct modadc_feed_event event;
	int32_t value = 0;
	int found = feed_next_event(&service->feed, &event);

	if (found <= 0)
		return found;

	/* The kernel asks one thing at a time, so the client that was starting has given up. */
	if (service->starting)
		end_stream(service);
	if (event.type == MODADC_FEED_EVENT_STOP) {
		end_stream(service);
		return 0;
	}

	int error = answer(service, &event, &value);

	if (!error && event.type == MODADC_FEED_EVENT_START) {
		service->starting = true;
		service->start = event;
		return 0;
	}
	feed_reply(&service->feed, &event, error, value);

	/* The driver may have come back with other channels. */
	if (error == -ENXIO && !service->stream)
		refresh(service, 0);
	if (service->converter.config.channels == service->feed.config.channels)
		return 0;
	warning("the converter now has %u channels: replacing %s; restart iiod",
		service->converter.config.channels, service->converter.config.name);
	return feed_show(&service->feed, &service->converter.config);
}

static void advance(struct service *service)
{
	if (!stream_advance(service->stream)) {
		end_stream(service);
		return;
	}
	if (!service->starting ||
	    (!stream_has_output(service->stream) && monotonic_s() < service->reply_time))
		return;
	service->starting = false;
	if (feed_reply(&service->feed, &service->start, 0, 0))
		stream_open_feed(service->stream);
	else
		end_stream(service);
}

static int milliseconds_until(double time)
{
	return isinf(time) ? -1 : (int)fmax(0, ceil(1000 * (time - monotonic_s())));
}

static int serve(struct service *service)
{
	for (;;) {
		const struct stream_wait idle = { .fd = -1, .time = INFINITY };
		struct stream_wait wait = service->stream ? stream_wait(service->stream) : idle;
		double until = fmin(wait.time, service->starting ? service->reply_time : INFINITY);
		struct pollfd waits[] = {
			{ .fd = service->signal_fd, .events = POLLIN },
			{ .fd = service->feed.fd, .events = wait.room ? POLLIN | POLLOUT : POLLIN },
			{ .fd = wait.fd, .events = POLLIN },
			{ .fd = service->ended_count ? service->ended[0].done_fd : -1,
			  .events = POLLIN },
		};

		if (poll(waits, ARRAY_SIZE(waits), milliseconds_until(until)) < 0 && errno != EINTR)
			return fail("cannot wait: %s", strerror(errno));
		if (waits[0].revents)
			return 0;
		if (waits[3].revents)
			free_oldest_ended(service);
		if (waits[1].revents & ~POLLOUT && handle_event(service))
			return -1;
		if (service->stream)
			advance(service);
	}
}

static int open_signals(void)
{
	sigset_t stops;

	sigemptyset(&stops);
	sigaddset(&stops, SIGTERM);
	sigaddset(&stops, SIGINT);
	sigaddset(&stops, SIGHUP);
	sigprocmask(SIG_BLOCK, &stops, NULL);
	return signalfd(-1, &stops, SFD_CLOEXEC);
}

int service_run(const struct converter_settings *settings)
{
	struct service service = { .feed.fd = -1 };
	int result = -1;

	if (converter_init(&service.converter, settings))
		return -1;
	service.signal_fd = open_signals();
	if (service.signal_fd < 0)
		return fail("cannot wait for signals: %s", strerror(errno));
	if (!feed_show(&service.feed, &service.converter.config)) {
		note("feeding %s from %s", settings->name, settings->device.device);
		notify_ready();
		result = serve(&service);
	}
	end_stream(&service);
	feed_close(&service.feed);
	while (service.ended_count)
		free_oldest_ended(&service);
	close(service.signal_fd);
	return result;
}
