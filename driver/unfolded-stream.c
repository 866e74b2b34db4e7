// SPDX-License-Identifier: GPL-2.0
/*
 * The recovered IIO device: the buffer between the daemon and a reader.
 *
 * The stock kfifo buffer cannot tell a writer that there is room again, nor give a reader an
 * error, so this one does both. It also mends two habits of the IIO buffer interface that would
 * leave the converter running for nobody, or take it from a reader:
 *  - a reader that is killed leaves the buffer enabled;
 *  - libiio disables the buffer before it finds out that another process has the device.
 */
#include <linux/log2.h>
#include <linux/pid.h>
#include <linux/poll.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "modadc-compat.h"
#include "unfolded.h"

#define UNFOLDED_MAX_RING_BYTES SZ_64M
#define UNFOLDED_WATCH_MS 50

static struct unfolded *buffer_to_unfolded(struct iio_buffer *buffer)
{
	return container_of(buffer, struct unfolded, buffer);
}

static bool unfolded_is_open(struct unfolded *unf)
{
	return modadc_iio_is_open(unf->indio_dev, &unf->buffer);
}

static unsigned int unfolded_scan_bytes(const struct unfolded *unf)
{
	return hweight_long(unf->reader.scan_mask) * sizeof(u32);
}

static size_t unfolded_scans_queued(struct unfolded *unf)
{
	return kfifo_is_empty(&unf->ring) ? 0 : kfifo_len(&unf->ring) / unfolded_scan_bytes(unf);
}

size_t unfolded_stream_room(struct unfolded *unf)
{
	return unf->reader.length - unfolded_scans_queued(unf);
}

/* Returns -ESTALE if the buffer was disabled while the daemon was starting. */
int unfolded_stream_begin(struct unfolded *unf)
{
	if (!unf->reader.enabled)
		return -ESTALE;

	modadc_gaps_clear(&unf->gaps);
	unf->next_sample = 0;
	unf->streaming = true;

	return 0;
}

/* The reader gets the scans that are queued, and then @error. */
void unfolded_stream_end(struct unfolded *unf, int error)
{
	if (!unf->streaming)
		return;

	unf->streaming = false;
	unf->stream_error = error;
	wake_up_interruptible(&unf->buffer.pollq);
	wake_up(&unf->changed);
}

/* The reader has gone, and nothing of its stream may reach the next one. */
static void unfolded_stream_drop(struct unfolded *unf)
{
	if (unf->streaming)
		unf->stop_unread = true;
	unfolded_stream_end(unf, 0);
	unf->stream_error = 0;
	kfifo_reset(&unf->ring);
}

static void unfolded_note_gap(struct unfolded *unf, u32 *trailer)
{
	u32 missing = trailer[UNFOLDED_COUNTER] - (u32)unf->next_sample;

	if (missing) {
		modadc_gaps_add(&unf->gaps, unf->next_sample, missing);
		trailer[UNFOLDED_STATUS] |= MODADC_STATUS_LOSS;
	} else if (trailer[UNFOLDED_STATUS] & MODADC_STATUS_LOSS) {
		modadc_gaps_add_unmeasured(&unf->gaps, unf->next_sample);
	}
	unf->next_sample += (u64)missing + 1;
}

/* Packs the enabled words of the frames in the chunk at its start, and queues them. */
static void unfolded_queue_chunk(struct unfolded *unf, size_t frames)
{
	unsigned int words = unf->config.channels + UNFOLDED_TRAILER_WORDS;
	unsigned int enabled_count = 0;
	u8 enabled[UNFOLDED_MAX_WORDS];
	u32 *frame = unf->chunk;
	size_t packed = 0;
	unsigned int i;

	for_each_set_bit(i, &unf->reader.scan_mask, words)
		enabled[enabled_count++] = i;

	for (; frames; frames--, frame += words) {
		unfolded_note_gap(unf, frame + unf->config.channels);
		for (i = 0; i < enabled_count; i++)
			unf->chunk[packed++] = frame[enabled[i]];
	}

	kfifo_in(&unf->ring, (u8 *)unf->chunk, packed * sizeof(u32));
}

/* Returns the number of bytes taken, which is 0 if there is no room. */
ssize_t unfolded_stream_write(struct unfolded *unf, const char __user *buf, size_t frames)
{
	size_t frame_bytes = unfolded_frame_bytes(unf);
	size_t done = 0;

	if (!unf->streaming)
		return -EPIPE;

	frames = min(frames, unfolded_stream_room(unf));
	while (done < frames) {
		size_t count = min(frames - done, sizeof(unf->chunk) / frame_bytes);

		if (copy_from_user(unf->chunk, buf + done * frame_bytes, count * frame_bytes))
			break;
		unfolded_queue_chunk(unf, count);
		done += count;
	}
	if (!done)
		return frames ? -EFAULT : 0;

	wake_up_interruptible_poll(&unf->buffer.pollq, EPOLLIN | EPOLLRDNORM);

	return done * frame_bytes;
}

static int unfolded_buffer_read(struct iio_buffer *buffer, size_t bytes, char __user *buf)
{
	struct unfolded *unf = buffer_to_unfolded(buffer);
	unsigned int copied = 0;
	int ret;

	if (mutex_lock_interruptible(&unf->lock))
		return -ERESTARTSYS;

	unf->reader.seen = true;
	if (kfifo_is_empty(&unf->ring))
		ret = unf->stream_error;
	else if (bytes < unfolded_scan_bytes(unf))
		ret = -EINVAL;
	else
		ret = kfifo_to_user(&unf->ring, buf, rounddown(bytes, unfolded_scan_bytes(unf)),
				    &copied);
	mutex_unlock(&unf->lock);

	if (copied)
		wake_up(&unf->changed);

	return ret ?: copied;
}

/* After an error the buffer claims to be full, which is what wakes the reader to be told. */
static size_t unfolded_buffer_data_available(struct iio_buffer *buffer)
{
	struct unfolded *unf = buffer_to_unfolded(buffer);
	size_t scans;

	mutex_lock(&unf->lock);
	scans = unf->stream_error ? buffer->length : unfolded_scans_queued(unf);
	mutex_unlock(&unf->lock);

	return scans;
}

static int unfolded_buffer_set_bytes_per_datum(struct iio_buffer *buffer, size_t bytes)
{
	buffer->bytes_per_datum = bytes;

	return 0;
}

static int unfolded_buffer_set_length(struct iio_buffer *buffer, unsigned int length)
{
	buffer->length = max(length, 2U);

	return 0;
}

static void unfolded_buffer_release(struct iio_buffer *buffer)
{
	struct unfolded *unf = buffer_to_unfolded(buffer);

	put_pid(unf->reader.owner);
	kvfree(unf->ring_memory);
}

static const struct iio_buffer_access_funcs unfolded_buffer_access = {
	.read = unfolded_buffer_read,
	.data_available = unfolded_buffer_data_available,
	.set_bytes_per_datum = unfolded_buffer_set_bytes_per_datum,
	.set_length = unfolded_buffer_set_length,
	.release = unfolded_buffer_release,
	.modes = INDIO_BUFFER_SOFTWARE,
};

static void unfolded_watch_after(struct unfolded *unf, unsigned int ms)
{
	if (!unf->removing)
		mod_delayed_work(system_long_wq, &unf->watch, msecs_to_jiffies(ms));
}

/* Takes the buffer's settings for a new reader, and makes a ring to suit them. */
static int unfolded_admit_reader(struct unfolded *unf)
{
	struct iio_buffer *buffer = &unf->buffer;
	size_t bytes = size_mul(buffer->length, buffer->bytes_per_datum);
	bool open = unfolded_is_open(unf);
	void *memory;

	unfolded_stream_drop(unf);
	put_pid(unf->reader.owner);
	unf->reader = (struct unfolded_reader){};

	if (bytes > UNFOLDED_MAX_RING_BYTES)
		return -EINVAL;

	bytes = roundup_pow_of_two(bytes);
	memory = kvmalloc(bytes, GFP_KERNEL_ACCOUNT);
	if (!memory)
		return -ENOMEM;

	kvfree(unf->ring_memory);
	unf->ring_memory = memory;
	unf->reader = (struct unfolded_reader){
		.enabled = true,
		.seen = open,
		.owner = open ? get_pid(task_tgid(current)) : NULL,
		.scan_mask = *buffer->scan_mask,
		.length = buffer->length,
		.watermark = buffer->watermark,
	};

	return kfifo_init(&unf->ring, memory, bytes);
}

/* The daemon's reply starts the stream. The caller holds request_lock. */
static int unfolded_ask_to_start(struct unfolded *unf)
{
	return unfolded_ask(unf, MODADC_FEED_EVENT_START,
			    unf->reader.scan_mask & GENMASK(unf->config.channels - 1, 0), NULL);
}

static int unfolded_postenable(struct iio_dev *indio_dev)
{
	struct unfolded *unf = iio_priv(indio_dev);
	int ret;

	if (current_work() == &unf->watch.work)
		return 0;

	if (mutex_lock_killable(&unf->request_lock))
		return -EINTR;

	mutex_lock(&unf->lock);
	ret = unfolded_admit_reader(unf);
	mutex_unlock(&unf->lock);

	if (!ret)
		ret = unfolded_ask_to_start(unf);

	mutex_lock(&unf->lock);
	unf->reader.enabled = !ret;
	if (!ret)
		unfolded_watch_after(unf, UNFOLDED_WATCH_MS);
	mutex_unlock(&unf->lock);
	mutex_unlock(&unf->request_lock);

	return ret;
}

static int unfolded_predisable(struct iio_dev *indio_dev)
{
	struct unfolded *unf = iio_priv(indio_dev);
	struct unfolded_reader *reader = &unf->reader;

	mutex_lock(&unf->lock);
	reader->displaced = unf->streaming && reader->owner &&
			    reader->owner != task_tgid(current) && unfolded_is_open(unf);
	if (reader->displaced) {
		unfolded_watch_after(unf, 0);
	} else {
		reader->enabled = false;
		unfolded_stream_drop(unf);
	}
	mutex_unlock(&unf->lock);

	return 0;
}

static const struct iio_buffer_setup_ops unfolded_buffer_ops = {
	.postenable = unfolded_postenable,
	.predisable = unfolded_predisable,
};

/* Enables the buffer again under a displaced reader, whose stream has gone on meanwhile. */
static void unfolded_reinstate_reader(struct unfolded *unf)
{
	struct iio_buffer *buffer = &unf->buffer;
	int ret = iio_update_buffers(unf->indio_dev, buffer, NULL);

	mutex_lock(&unf->lock);
	if (ret || *buffer->scan_mask != unf->reader.scan_mask) {
		unf->stop_unread |= unf->streaming;
		unfolded_stream_end(unf, -EBUSY);
	} else {
		buffer->length = unf->reader.length;
		buffer->watermark = unf->reader.watermark;
		wake_up_interruptible(&buffer->pollq);
	}
	mutex_unlock(&unf->lock);
}

/* Someone has opened a device whose last reader left the buffer enabled. */
static void unfolded_restart(struct unfolded *unf)
{
	bool wanted;
	int ret;

	mutex_lock(&unf->request_lock);
	mutex_lock(&unf->lock);
	wanted = unf->reader.enabled && unf->reader.left;
	unf->reader.left = false;
	mutex_unlock(&unf->lock);

	ret = wanted ? unfolded_ask_to_start(unf) : 0;

	mutex_lock(&unf->lock);
	if (ret && unf->reader.enabled) {
		unf->stream_error = ret;
		wake_up_interruptible(&unf->buffer.pollq);
	}
	mutex_unlock(&unf->lock);
	mutex_unlock(&unf->request_lock);
}

static void unfolded_release_reader(struct unfolded *unf)
{
	struct unfolded_reader *reader = &unf->reader;

	unfolded_stream_drop(unf);
	put_pid(reader->owner);
	reader->owner = NULL;
	reader->left = true;
	if (reader->displaced)
		reader->enabled = false;
}

/* Runs while the buffer is enabled, to see the reader come and go. */
static void unfolded_watch(struct work_struct *work)
{
	struct unfolded *unf = container_of(work, struct unfolded, watch.work);
	struct unfolded_reader *reader = &unf->reader;
	bool open, reinstate, restart;

	mutex_lock(&unf->lock);
	open = unfolded_is_open(unf);
	if (reader->enabled && reader->seen && !open)
		unfolded_release_reader(unf);
	reader->seen = open;
	reinstate = reader->enabled && reader->displaced;
	restart = reader->enabled && reader->left && open;
	reader->displaced = false;
	if (reader->enabled)
		unfolded_watch_after(unf, UNFOLDED_WATCH_MS);
	mutex_unlock(&unf->lock);

	if (reinstate)
		unfolded_reinstate_reader(unf);
	else if (restart)
		unfolded_restart(unf);
}

int unfolded_stream_setup(struct unfolded *unf)
{
	int ret;

	INIT_DELAYED_WORK(&unf->watch, unfolded_watch);
	iio_buffer_init(&unf->buffer);
	unf->buffer.access = &unfolded_buffer_access;
	unf->buffer.length = 2;
	unf->indio_dev->setup_ops = &unfolded_buffer_ops;

	/* From here on the IIO device holds the only reference. */
	ret = iio_device_attach_buffer(unf->indio_dev, &unf->buffer);
	iio_buffer_put(&unf->buffer);

	return ret;
}
