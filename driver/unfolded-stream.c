// SPDX-License-Identifier: GPL-2.0
/*
 * The recovered IIO device: its IIO buffer, and the reader's coming and going.
 *
 * The stock kfifo buffer cannot tell a writer that there is room again, nor give a reader an
 * error, so this one does both. It also mends two habits of the IIO buffer interface that would
 * leave the converter running for nobody, or take it from a reader:
 *  - a reader that is killed leaves the buffer enabled;
 *  - libiio disables the buffer before it finds out that another process has the device.
 */
#include <linux/cdev.h>
#include <linux/iio/iio.h>
#include <linux/iio/iio-opaque.h>
#include <linux/module.h>
#include <linux/pid.h>
#include <linux/poll.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>

#include "unfolded.h"

#define UNFOLDED_WATCH_MS 50
#define UNFOLDED_RESUME_MS 1000

/* The largest ring that is kept for a reader to come, once the daemon has gone. */
#define UNFOLDED_MAX_ORPHAN_BYTES SZ_256K

/* Newer kernels keep this bit number in a private header. */
#ifndef IIO_BUSY_BIT_POS
#define IIO_BUSY_BIT_POS 1
#endif

static struct unfolded *buffer_to_unfolded(struct iio_buffer *buffer)
{
	return container_of(buffer, struct unfolded, buffer);
}

/* The IIO core tells a driver of neither open() nor close(), but it marks open files as busy. */
bool unfolded_is_open(struct unfolded *unf)
{
	return test_bit(IIO_BUSY_BIT_POS, &to_iio_dev_opaque(unf->indio_dev)->flags) ||
	       test_bit(IIO_BUSY_BIT_POS, &unf->buffer.flags);
}

/* Returns -ESTALE if the buffer was disabled while the daemon was starting. */
int unfolded_stream_begin(struct unfolded *unf)
{
	if (!unf->ring_memory)
		return -ESTALE;

	modadc_gaps_clear(&unf->gaps);
	unf->next_sample = 0;
	unf->streaming = true;

	return 0;
}

static void unfolded_fail_reader(struct unfolded *unf, int error)
{
	/* A reader would take these two to mean "try again", for ever. */
	unf->stream_error = error == -EAGAIN || error == -EINTR ? -EIO : error;
	wake_up_interruptible(&unf->buffer.pollq);
}

/* The reader gets the scans that are queued, and then @error. */
void unfolded_stream_end(struct unfolded *unf, int error)
{
	if (!unf->streaming)
		return;

	unf->streaming = false;
	unfolded_fail_reader(unf, error);
	wake_up(&unf->changed);
}

/* The reader has gone, and nothing of its stream may reach the next one. */
static void unfolded_stream_drop(struct unfolded *unf)
{
	if (unf->streaming)
		unf->stop_unread = true;
	unfolded_stream_end(unf, 0);
	unf->stream_error = 0;
	unfolded_ring_free(unf);
}

/*
 * The IIO core calls this in a loop until the result is not 0. For less than a scan it neither
 * sleeps nor looks for signals in between, and the size of a scan can change under it.
 */
static int unfolded_buffer_read(struct iio_buffer *buffer, size_t bytes, char __user *buf)
{
	int ret;

	if (bytes < buffer->bytes_per_datum)
		return -EINVAL;

	/* A descriptor from IIO_BUFFER_GET_FD_IOCTL does not hold the module. */
	if (!try_module_get(THIS_MODULE))
		return -ENODEV;
	ret = unfolded_ring_read(buffer_to_unfolded(buffer), buf, bytes);
	cond_resched();
	module_put(THIS_MODULE);

	return !ret && signal_pending(current) ? -ERESTARTSYS : ret;
}

/* After an error the buffer claims to be full, which is what wakes the reader to be told. */
static size_t unfolded_buffer_data_available(struct iio_buffer *buffer)
{
	struct unfolded *unf = buffer_to_unfolded(buffer);
	size_t scans;

	mutex_lock(&unf->lock);
	scans = unf->stream_error ? buffer->length : unfolded_ring_queued(unf);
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

static const struct iio_buffer_access_funcs unfolded_buffer_access = {
	.read = unfolded_buffer_read,
	.data_available = unfolded_buffer_data_available,
	.set_bytes_per_datum = unfolded_buffer_set_bytes_per_datum,
	.set_length = unfolded_buffer_set_length,
	.modes = INDIO_BUFFER_SOFTWARE,
};

static void unfolded_watch_after(struct unfolded *unf, unsigned int ms)
{
	if (!unf->removing)
		mod_delayed_work(system_long_wq, &unf->watch, msecs_to_jiffies(ms));
}

/*
 * When a client of iiod joins or leaves, iiod's thread disables the buffer and enables it again.
 * Its other clients see one stream, and so must see a gap.
 */
static bool unfolded_reader_resumes(struct unfolded *unf)
{
	return unf->stopped_by == task_pid_nr(current) &&
	       time_before(jiffies, unf->stopped_at + msecs_to_jiffies(UNFOLDED_RESUME_MS));
}

/* Takes the buffer's settings for a new reader. */
static void unfolded_admit_reader(struct unfolded *unf)
{
	struct iio_buffer *buffer = &unf->buffer;
	bool open = unfolded_is_open(unf);

	unfolded_stream_drop(unf);
	put_pid(unf->reader.owner);
	unf->reader = (struct unfolded_reader){
		.enabled = true,
		.seen = open,
		.resumes = open && unfolded_reader_resumes(unf),
		.owner = open ? get_pid(task_tgid(current)) : NULL,
		.scan_mask = *buffer->scan_mask,
		.length = buffer->length,
		.watermark = buffer->watermark,
	};
}

/*
 * Makes a ring and asks the daemon, whose reply starts the stream. The caller holds request_lock
 * and lock, which is dropped for the wait.
 */
static int unfolded_start(struct unfolded *unf)
{
	u64 voltages = unf->reader.scan_mask & GENMASK(unf->config.channels - 1, 0);
	int ret;

	ret = unfolded_ring_alloc(unf);
	if (ret)
		return ret;

	mutex_unlock(&unf->lock);
	ret = unfolded_ask(unf, MODADC_FEED_EVENT_START, voltages, NULL);
	mutex_lock(&unf->lock);
	if (ret)
		unfolded_stream_drop(unf);

	return ret;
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
	unfolded_admit_reader(unf);
	ret = unfolded_start(unf);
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
		unf->stopped_by = unf->streaming ? task_pid_nr(current) : 0;
		unf->stopped_at = jiffies;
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
	int ret = 0;

	mutex_lock(&unf->request_lock);
	mutex_lock(&unf->lock);
	if (unf->reader.enabled && unf->reader.left) {
		unf->reader.left = false;
		ret = unfolded_start(unf);
	}
	if (ret && unf->reader.enabled)
		unfolded_fail_reader(unf, ret);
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
	if (!open && !unf->attached && kfifo_size(&unf->ring) > UNFOLDED_MAX_ORPHAN_BYTES)
		unfolded_ring_free(unf);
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

/*
 * The IIO device can outlive this module, so its release must call nothing here. The buffer's first
 * reference is therefore never dropped, and its memory goes with the device's.
 */
int unfolded_stream_setup(struct unfolded *unf)
{
	INIT_DELAYED_WORK(&unf->watch, unfolded_watch);
	iio_buffer_init(&unf->buffer);
	unf->buffer.access = &unfolded_buffer_access;
	unf->buffer.length = 2;
	unf->indio_dev->setup_ops = &unfolded_buffer_ops;

	return iio_device_attach_buffer(unf->indio_dev, &unf->buffer);
}

/* The device has been unregistered. */
void unfolded_stream_cleanup(struct unfolded *unf)
{
	mutex_lock(&unf->lock);
	unfolded_ring_free(unf);
	put_pid(unf->reader.owner);
	unf->reader.owner = NULL;
	mutex_unlock(&unf->lock);
}
