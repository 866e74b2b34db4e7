/* SPDX-License-Identifier: GPL-2.0 */
/* The recovered IIO device: the state that its files share. */
#ifndef MODADC_UNFOLDED_H
#define MODADC_UNFOLDED_H

#include <linux/iio/buffer.h>
#include <linux/iio/buffer_impl.h>
#include <linux/iio/iio.h>
#include <linux/kfifo.h>
#include <linux/mutex.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include "modadc-gaps.h"
#include "uapi/modadc-feed.h"

/* A frame's words, and the scan's channels, are the voltages and then these. */
enum unfolded_trailer_word {
	UNFOLDED_COUNTER,
	UNFOLDED_STATUS,
	UNFOLDED_TRAILER_WORDS,
};

#define UNFOLDED_MAX_WORDS (MODADC_FEED_MAX_CHANNELS + UNFOLDED_TRAILER_WORDS)
#define UNFOLDED_CHUNK_WORDS 1024

/* The one request that may be waiting for the daemon. */
struct unfolded_request {
	struct modadc_feed_event event;
	bool unread;
	bool open; /* asked, and neither answered nor given up */
	int error;
	s64 value;
};

/* What the IIO core and userspace have done with the buffer. */
struct unfolded_reader {
	bool enabled;
	bool displaced; /* another process disabled the buffer under its reader */
	bool seen; /* the character device has been open since the stream started */
	bool left; /* and was then closed, with the buffer still enabled */
	bool resumes; /* it stopped a stream a moment ago, and has not yet been told of the gap */
	struct pid *owner; /* who enabled the buffer, if the device was open by then */
	unsigned long scan_mask;
	unsigned int length;
	unsigned int watermark;
};

/*
 * Locks nest in this order: the IIO core's, request_lock, read_lock or write_lock, lock.
 *
 * A page fault can last as long as its process likes. So user memory is touched only under
 * read_lock or write_lock, which hold up nobody but those who share the same open file.
 */
struct unfolded {
	struct iio_dev *indio_dev;
	struct list_head node;
	struct iio_chan_spec channels[UNFOLDED_MAX_WORDS];
	struct iio_buffer buffer;
	struct delayed_work watch;
	struct modadc_gaps gaps;

	/* Held from a request to its reply. */
	struct mutex request_lock;
	/* Woken at each change that the daemon or a requester may be waiting for. */
	wait_queue_head_t changed;

	/* Protects read_chunk, and keeps readers in turn. */
	struct mutex read_lock;
	u32 read_chunk[UNFOLDED_CHUNK_WORDS];
	/* Likewise for writers. */
	struct mutex write_lock;
	u32 write_chunk[UNFOLDED_CHUNK_WORDS];

	/* Protects everything below. */
	struct mutex lock;
	struct modadc_feed_config config;
	struct unfolded_request request;
	struct unfolded_reader reader;
	pid_t stopped_by; /* the thread that last disabled a running stream */
	unsigned long stopped_at;
	bool attached;
	bool removing;
	bool stop_unread;
	bool streaming;
	int stream_error; /* for the reader, once the ring is empty */
	unsigned int generation; /* tells one use of the ring from the next */
	u64 next_sample;
	struct kfifo ring;
	void *ring_memory;
};

static inline size_t unfolded_frame_bytes(const struct unfolded *unf)
{
	return (unf->config.channels + UNFOLDED_TRAILER_WORDS) * sizeof(u32);
}

static inline size_t unfolded_element_bytes(const struct unfolded *unf)
{
	return unf->config.flags & MODADC_FEED_FLAG_16_BIT ? sizeof(u16) : sizeof(u32);
}

/* unfolded-device.c */
struct unfolded *unfolded_create(struct device *parent, const struct modadc_feed_config *config);
void unfolded_destroy(struct unfolded *unf);

/* unfolded-stream.c; the last two need the lock. */
int unfolded_stream_setup(struct unfolded *unf);
void unfolded_stream_cleanup(struct unfolded *unf);
bool unfolded_is_open(struct unfolded *unf);
int unfolded_stream_begin(struct unfolded *unf);
void unfolded_stream_end(struct unfolded *unf, int error);

/* unfolded-ring.c; all but the last two need the lock. */
int unfolded_ring_alloc(struct unfolded *unf);
void unfolded_ring_free(struct unfolded *unf);
size_t unfolded_ring_queued(struct unfolded *unf);
size_t unfolded_ring_room(struct unfolded *unf);
ssize_t unfolded_ring_write(struct unfolded *unf, unsigned int generation, const char __user *buf,
			    size_t frames);
int unfolded_ring_read(struct unfolded *unf, char __user *buf, size_t bytes);

/* unfolded-request.c */
int unfolded_ask(struct unfolded *unf, u32 type, u64 argument, s64 *value);
int unfolded_ask_in_turn(struct unfolded *unf, u32 type, u64 argument, s64 *value);

#endif
