// SPDX-License-Identifier: MIT
#include "unfoldd/feed.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "cli/message.h"

static int open_feed(struct feed *feed)
{
	feed->fd = open(MODADC_FEED_PATH, O_RDWR | O_NONBLOCK | O_CLOEXEC);
	if (feed->fd >= 0)
		return 0;
	if (errno == ENOENT || errno == ENODEV)
		return fail("there is no %s; run modprobe modadc-unfolded", MODADC_FEED_PATH);
	if (errno == EACCES)
		return fail(
			"cannot open %s: permission denied; run in the group unfold, to which the udev rule 90-unfold.rules gives it",
			MODADC_FEED_PATH);
	return fail("cannot open %s: %s", MODADC_FEED_PATH, strerror(errno));
}

static int explain_refusal(const char *name)
{
	if (errno == EBUSY)
		return fail("another unfoldd feeds %s; stop it, or choose another --name", name);
	if (errno == ENOSPC)
		return fail("there can be at most %d recovered devices", MODADC_FEED_MAX_DEVICES);
	return fail("the kernel refuses %s: %s", name, strerror(errno));
}

int feed_show(struct feed *feed, const struct modadc_feed_config *config)
{
	bool same_shape = feed->fd >= 0 && config->channels == feed->config.channels;

	if (!same_shape) {
		feed_close(feed);
		if (open_feed(feed))
			return -1;
	}
	if (ioctl(feed->fd, same_shape ? MODADC_FEED_UPDATE : MODADC_FEED_ATTACH, config))
		return explain_refusal(config->name);
	feed->config = *config;
	return 0;
}

void feed_close(struct feed *feed)
{
	if (feed->fd >= 0)
		close(feed->fd);
	feed->fd = -1;
}

int feed_next_event(const struct feed *feed, struct modadc_feed_event *event)
{
	ssize_t bytes = read(feed->fd, event, sizeof(*event));

	if (bytes == sizeof(*event))
		return 1;
	if (bytes < 0 && errno == EAGAIN)
		return 0;
	return fail("cannot read %s: %s", MODADC_FEED_PATH, strerror(bytes < 0 ? errno : EPROTO));
}

bool feed_reply(const struct feed *feed, const struct modadc_feed_event *event, int error,
		int64_t value)
{
	const struct modadc_feed_reply reply = {
		.serial = event->serial,
		.error = -error,
		.value = value,
	};

	return ioctl(feed->fd, MODADC_FEED_REPLY, &reply) == 0;
}

ssize_t feed_write(const struct feed *feed, const int32_t *frames, size_t count, size_t width)
{
	ssize_t frame_bytes = (ssize_t)(width * sizeof(*frames));
	ssize_t bytes = write(feed->fd, frames, count * frame_bytes);

	if (bytes >= 0)
		return bytes / frame_bytes;
	return errno == EAGAIN ? 0 : -errno;
}

void feed_abort(const struct feed *feed, int error)
{
	const uint32_t number = -error;

	ioctl(feed->fd, MODADC_FEED_ABORT, &number);
}
