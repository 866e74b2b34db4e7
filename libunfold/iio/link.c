// SPDX-License-Identifier: MIT
#include "iio/link.h"

#include <errno.h>
#include <math.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <iio.h>

#include "iio/clock.h"
#include "iio/sysfs.h"

/* How long a local buffer may stay under its watermark before it is read as it is. */
#define LOCAL_WAIT_MS 100
#define LOOKS_PER_BLOCK 5
#define LONGEST_NAP_MS 10

/* A reader that has just left takes a moment to free the device, through iiod or unfoldd. */
#define RELEASE_WAIT_MS 1000
#define RELEASE_LOOK_MS 20

#define LIBIIO_KERNEL_BLOCKS 4

struct link {
	struct iio_context *context;
	char *uri; /* libiio 0.24 cuts the port off the string that it is given */
	int cancel_fd;

	struct elements elements;
	struct buffer_plan plan;
	size_t largest; /* element, in bytes */
	struct iio_buffer *buffer;
	double timeout;
	double silence; /* seconds spent waiting since the last scan */
	bool restarted;
};

int link_open(const char *uri, struct link **link)
{
	struct link *made = calloc(1, sizeof(*made));

	if (!made)
		return -ENOMEM;
	errno = 0;
	made->cancel_fd = eventfd(0, EFD_CLOEXEC);
	made->uri = strdup(uri);
	if (made->cancel_fd >= 0 && made->uri)
		made->context = iio_create_context_from_uri(made->uri);
	if (!made->context) {
		int error = errno ? -errno : -EIO;

		link_close(made);
		return error;
	}
	*link = made;
	return 0;
}

void link_close(struct link *link)
{
	if (link->context)
		iio_context_destroy(link->context);
	if (link->cancel_fd >= 0)
		close(link->cancel_fd);
	free(link->uri);
	free(link);
}

bool link_is_local(const struct link *link)
{
	return strcmp(iio_context_get_name(link->context), "local") == 0;
}

static struct iio_device *device_at(const struct link *link, int device)
{
	return iio_context_get_device(link->context, device);
}

static struct iio_channel *channel_at(const struct link *link, int device, int channel)
{
	return iio_device_get_channel(device_at(link, device), channel);
}

static struct iio_channel *element_at(const struct link *link, unsigned int element)
{
	return channel_at(link, link->elements.device, link->elements.channels[element]);
}

int link_device_count(const struct link *link)
{
	return (int)iio_context_get_devices_count(link->context);
}

static int index_of(const struct link *link, const struct iio_device *device)
{
	for (int i = 0; i < link_device_count(link); i++) {
		if (device_at(link, i) == device)
			return i;
	}
	return -ENODEV;
}

int link_find_device(const struct link *link, const char *name)
{
	return index_of(link, iio_context_find_device(link->context, name));
}

struct link_device link_device(const struct link *link, int device)
{
	const struct iio_device *found = device_at(link, device);
	const char *name = iio_device_get_name(found);

	return (struct link_device){
		.id = iio_device_get_id(found),
		.name = name ? name : iio_device_get_id(found),
		.label = iio_device_get_label(found),
		.is_trigger = iio_device_is_trigger(found),
		.channel_count = (int)iio_device_get_channels_count(found),
	};
}

struct link_channel link_channel(const struct link *link, int device, int channel)
{
	const struct iio_channel *found = channel_at(link, device, channel);
	const struct iio_data_format *format = iio_channel_get_data_format(found);

	return (struct link_channel){
		.id = iio_channel_get_id(found),
		.buffered_input =
			iio_channel_is_scan_element(found) && !iio_channel_is_output(found),
		.repeat = format->repeat,
		.type.bits = format->bits,
		.type.storage_bits = format->length,
		.type.shift = format->shift,
		.type.is_signed = format->is_signed,
		.type.big_endian = format->is_be,
	};
}

bool link_has(const struct link *link, int device, int channel, const char *attribute)
{
	if (channel == WHOLE_DEVICE)
		return iio_device_find_attr(device_at(link, device), attribute);
	return iio_channel_find_attr(channel_at(link, device, channel), attribute);
}

int link_read(const struct link *link, int device, int channel, const char *attribute, char *text,
	      size_t size)
{
	ssize_t length;

	if (!link_has(link, device, channel, attribute))
		return -ENOENT;
	if (channel == WHOLE_DEVICE)
		length = iio_device_attr_read(device_at(link, device), attribute, text, size);
	else
		length = iio_channel_attr_read(channel_at(link, device, channel), attribute, text,
					       size);
	text[size - 1] = '\0';

	/* iiod goes on listing a device that has been removed. */
	if (length == -ENOENT)
		return -ENODEV;
	return length < 0 ? (int)length : 0;
}

/*
 * Waits for a busy device, and says whether to try again. iiod interrupts the owner of a device at
 * each attempt to start it, so a remote one gets a single further try.
 */
static bool await_release(const struct link *link, long error, int *waited_ms)
{
	int pause_ms = link_is_local(link) ? RELEASE_LOOK_MS : RELEASE_WAIT_MS;

	if (error != -EBUSY || *waited_ms >= RELEASE_WAIT_MS)
		return false;
	poll(NULL, 0, pause_ms);
	*waited_ms += pause_ms;
	return true;
}

static ssize_t write_attribute(const struct link *link, int device, int channel,
			       const char *attribute, const char *text)
{
	if (channel == WHOLE_DEVICE)
		return iio_device_attr_write(device_at(link, device), attribute, text);
	return iio_channel_attr_write(channel_at(link, device, channel), attribute, text);
}

int link_write(const struct link *link, int device, int channel, const char *attribute,
	       const char *text)
{
	int waited_ms = 0;
	ssize_t length;

	do
		length = write_attribute(link, device, channel, attribute, text);
	while (await_release(link, length, &waited_ms));
	return length < 0 ? (int)length : 0;
}

int link_trigger(const struct link *link, int device)
{
	const struct iio_device *trigger = NULL;
	int error = iio_device_get_trigger(device_at(link, device), &trigger);

	/* Backends without triggers say ENOSYS, and small iiod servers ENODEV. */
	if (error == -ENOSYS || error == -ENODEV)
		return -ENOENT;

	/* Without a trigger current_trigger is empty, which libiio takes for an I/O error. */
	if (error < 0 && error != -EIO)
		return error;
	return !error && trigger ? index_of(link, trigger) : -ENOLINK;
}

int link_set_trigger(const struct link *link, int device, int trigger)
{
	int waited_ms = 0, error;

	do
		error = iio_device_set_trigger(device_at(link, device), device_at(link, trigger));
	while (await_release(link, error, &waited_ms));
	return error;
}

int link_ensure_idle(const struct link *link, int device)
{
	int waited_ms = 0, error;

	if (!link_is_local(link))
		return 0;
	do
		error = sysfs_reclaim_buffer(link_device(link, device).id);
	while (await_release(link, error, &waited_ms));
	return error;
}

struct buffer_plan link_plan(struct link *link, const struct elements *elements, double rate)
{
	link->elements = *elements;
	link->largest = 1;
	for (int i = 0; i < link_device(link, elements->device).channel_count; i++)
		iio_channel_disable(channel_at(link, elements->device, i));
	for (unsigned int i = 0; i < elements->count; i++) {
		size_t bytes = iio_channel_get_data_format(element_at(link, i))->length / 8;

		iio_channel_enable(element_at(link, i));
		if (bytes > link->largest)
			link->largest = bytes;
	}

	ssize_t unpadded = iio_device_get_sample_size(device_at(link, elements->device));

	link->plan = scan_plan_buffers(rate, unpadded > 0 ? (size_t)unpadded : 1, link->largest);
	return link->plan;
}

/* Only a wish: iiod refuses while it serves another client, and some backends lack it. */
static void set_kernel_blocks(const struct link *link, unsigned int count)
{
	int error =
		iio_device_set_kernel_buffers_count(device_at(link, link->elements.device), count);

	(void)error;
}

static int create_buffer(struct link *link)
{
	errno = 0;
	link->buffer = iio_device_create_buffer(device_at(link, link->elements.device),
						link->plan.request, false);
	if (link->buffer)
		return 0;
	return errno ? -errno : -EIO;
}

int link_start(struct link *link, double timeout)
{
	int error = link_ensure_idle(link, link->elements.device);
	int waited_ms = 0;

	/* libiio 1.x applies its timeout to a local buffer even if the refills do not block. */
	link->timeout = timeout;
	if (!error && (link_is_local(link) || timeout != LINK_TIMEOUT_SECONDS))
		error = iio_context_set_timeout(link->context, (unsigned int)(timeout * 1000));
	if (error)
		return error;
	set_kernel_blocks(link, link->plan.kernel_blocks);
	do
		error = create_buffer(link);
	while (!link_is_local(link) && await_release(link, error, &waited_ms));

	/* A blocking refill throws away a part of a block when it times out. */
	if (!error && link_is_local(link))
		error = iio_buffer_set_blocking_mode(link->buffer, false);
	if (error)
		link_stop(link, error != -ETIMEDOUT);
	return error;
}

/* A second libiio client is refused, but only after it has disabled and resized our buffer. */
static int revive(struct link *link)
{
	const char *id = link_device(link, link->elements.device).id;

	if (!sysfs_buffer_is_disabled(id))
		return 0;
	link->restarted = true;
	return sysfs_enable_buffer(id, link->plan.request * link->plan.kernel_blocks,
				   link->plan.request);
}

/* libiio 1.x has no descriptor to ask, but then its refill gives a whole block or nothing. */
static bool may_hold_a_block(const struct link *link)
{
	struct pollfd buffer = { .fd = iio_buffer_get_poll_fd(link->buffer), .events = POLLIN };

	return buffer.fd < 0 || poll(&buffer, 1, 0) != 0;
}

/*
 * The kernel wakes whoever polls a buffer at every scan, only to put it back to sleep until the
 * watermark. So it costs far less to look now and then. Returns 0 if cancelled.
 */
static ssize_t await_scans(const struct link *link)
{
	struct pollfd cancel = { .fd = link->cancel_fd, .events = POLLIN };
	double block_ms = 1000 * link->plan.block_seconds;
	int nap_ms = (int)fmax(1, fmin(block_ms / LOOKS_PER_BLOCK, LONGEST_NAP_MS));

	for (int waited_ms = 0;; waited_ms += nap_ms) {
		bool overdue = waited_ms >= LOCAL_WAIT_MS;
		ssize_t bytes = overdue || may_hold_a_block(link) ?
					iio_buffer_refill(link->buffer) :
					-EAGAIN;

		/* For "not yet", libiio 1.x says EBUSY. */
		if (bytes != -EAGAIN && bytes != -EBUSY)
			return bytes;
		if (overdue)
			return -EAGAIN;
		if (poll(&cancel, 1, nap_ms) > 0)
			return 0;
	}
}

static ssize_t refill_local(struct link *link)
{
	ssize_t bytes = await_scans(link);

	if (bytes != -EAGAIN) {
		link->silence = 0;
		return bytes;
	}

	/* Counting the waits, not the clock, forgives the time that this process was stopped. */
	link->silence += LOCAL_WAIT_MS / 1000.0;
	return link->silence >= link->timeout ? -ETIMEDOUT : revive(link);
}

/* iiod gets half the timeout, so the time tells a silent device from a silent link. */
static ssize_t refill_remote(const struct link *link)
{
	double start = monotonic_seconds();
	ssize_t bytes = iio_buffer_refill(link->buffer);
	double waited = monotonic_seconds() - start;

	if ((bytes == -EPIPE || bytes == -ETIMEDOUT) && waited >= 0.95 * link->timeout)
		return -ETIME;
	return bytes == -EPIPE ? -ECONNRESET : bytes;
}

int link_fetch(struct link *link, struct batch *batch)
{
	ssize_t bytes = link_is_local(link) ? refill_local(link) : refill_remote(link);

	batch->count = 0;
	if (bytes <= 0)
		return (int)bytes;

	const uint8_t *start = iio_buffer_start(link->buffer);
	size_t unpadded = iio_buffer_step(link->buffer);

	if ((size_t)bytes > link->plan.block_bytes || unpadded == 0)
		return -EPROTO;
	for (unsigned int i = 0; i < link->elements.count; i++) {
		const struct iio_channel *channel = element_at(link, i);

		batch->offsets[i] =
			(const uint8_t *)iio_buffer_first(link->buffer, channel) - start;
		if (batch->offsets[i] + iio_channel_get_data_format(channel)->length / 8 > unpadded)
			return -EPROTO;
	}
	batch->step = scan_padded_size(unpadded, link->largest);
	batch->count = (size_t)bytes / batch->step;
	batch->restarted = link->restarted;
	link->restarted = false;
	memcpy(batch->data, start, bytes);
	return 0;
}

void link_cancel(struct link *link)
{
	if (link_is_local(link))
		eventfd_write(link->cancel_fd, 1);
	else
		iio_buffer_cancel(link->buffer);
}

void link_stop(struct link *link, bool healthy)
{
	/* Cancelled, a buffer is destroyed without waiting for the other end. */
	if (link->buffer && !healthy)
		link_cancel(link);
	if (link->buffer)
		iio_buffer_destroy(link->buffer);
	link->buffer = NULL;

	/* iiod keeps this number for its next client, whose blocks may be far larger. */
	if (healthy)
		set_kernel_blocks(link, LIBIIO_KERNEL_BLOCKS);
}
