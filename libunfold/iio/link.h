/* SPDX-License-Identifier: MIT */
/*
 * A libiio context and at most one buffer. libiio 1.x has another API, so no other file calls it,
 * and this one keeps to what the compatibility layer of 1.x offers.
 * Devices and channels go by index. Functions that return int fail with a negative errno.
 */
#ifndef UNFOLD_IIO_LINK_H
#define UNFOLD_IIO_LINK_H

#include <unfold-iio.h>

#include "iio/scan.h"

/* Samples, their fold counts, and a counter or timestamp. */
#define MAX_ELEMENTS (2 * UNFOLD_IIO_MAX_CHANNELS + 1)

/* In place of a channel, for the attributes of the device itself. */
#define WHOLE_DEVICE (-1)

/* libiio's own limit for a network link. */
#define LINK_TIMEOUT_SECONDS 5.0

struct link;

struct link_device {
	const char *id;
	const char *name; /* the id if it has none */
	const char *label; /* or NULL */
	bool is_trigger;
	int channel_count;
};

struct link_channel {
	const char *id;
	bool buffered_input;
	unsigned int repeat;
	struct scan_type type;
};

/* The channels that make up a scan. */
struct elements {
	int device;
	unsigned int count;
	int channels[MAX_ELEMENTS];
};

/* Scans as they came. iiod changes their layout when another client asks for other channels. */
struct batch {
	uint8_t *data;
	size_t count;
	size_t step;
	size_t offsets[MAX_ELEMENTS];
	bool restarted; /* the converter was stopped and started before these */
};

int link_open(const char *uri, struct link **link);
void link_close(struct link *link);
bool link_is_local(const struct link *link);

int link_device_count(const struct link *link);
int link_find_device(const struct link *link, const char *name);
struct link_device link_device(const struct link *link, int device);
struct link_channel link_channel(const struct link *link, int device, int channel);

bool link_has(const struct link *link, int device, int channel, const char *attribute);
int link_read(const struct link *link, int device, int channel, const char *attribute, char *text,
	      size_t size);
int link_write(const struct link *link, int device, int channel, const char *attribute,
	       const char *text);

/* The trigger's index; -ENOENT if the device takes none, -ENOLINK if it has none attached. */
int link_trigger(const struct link *link, int device);
int link_set_trigger(const struct link *link, int device, int trigger);

/*
 * Makes sure that a local device is idle, or fails with -EBUSY or -EACCES. Call it first: libiio
 * stops the buffer of the present owner before it finds out. A remote device cannot be asked.
 */
int link_ensure_idle(const struct link *link, int device);

/* Enables just these elements and sizes the buffers for them. */
struct buffer_plan link_plan(struct link *link, const struct elements *elements, double rate);

/* Starts the converter as planned. timeout is the seconds of silence that are an error. */
int link_start(struct link *link, double timeout);

/*
 * Waits for scans, perhaps none; batch->data has room for a block. Fails with -ETIMEDOUT if the
 * device is silent, -ETIME if the link is, and -ECONNRESET if it was closed.
 */
int link_fetch(struct link *link, struct batch *batch);

/* Ends a link_fetch() in another thread, and every later one. */
void link_cancel(struct link *link);

/* healthy says that the other end can still be expected to answer. */
void link_stop(struct link *link, bool healthy);

#endif
