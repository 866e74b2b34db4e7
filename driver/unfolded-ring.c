// SPDX-License-Identifier: GPL-2.0
/* The recovered IIO device: the ring between the daemon's write() and the reader's read(). */
#include <linux/log2.h>
#include <linux/poll.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "unfolded.h"

#define UNFOLDED_MAX_RING_BYTES SZ_64M

static unsigned int unfolded_scan_bytes(const struct unfolded *unf)
{
	return hweight_long(unf->reader.scan_mask) * unfolded_element_bytes(unf);
}

void unfolded_ring_free(struct unfolded *unf)
{
	kvfree(unf->ring_memory);
	unf->ring_memory = NULL;
	memset(&unf->ring, 0, sizeof(unf->ring));
	unf->generation++;
}

/* Makes an empty ring to suit the reader. */
int unfolded_ring_alloc(struct unfolded *unf)
{
	size_t bytes = size_mul(unf->reader.length, unfolded_scan_bytes(unf));

	unfolded_ring_free(unf);
	if (bytes > UNFOLDED_MAX_RING_BYTES)
		return -EINVAL;

	bytes = roundup_pow_of_two(bytes);
	unf->ring_memory = kvmalloc(bytes, GFP_KERNEL_ACCOUNT | __GFP_NOWARN);
	if (!unf->ring_memory)
		return -ENOMEM;

	return kfifo_init(&unf->ring, unf->ring_memory, bytes);
}

/* In scans. */
size_t unfolded_ring_queued(struct unfolded *unf)
{
	return kfifo_is_empty(&unf->ring) ? 0 : kfifo_len(&unf->ring) / unfolded_scan_bytes(unf);
}

size_t unfolded_ring_room(struct unfolded *unf)
{
	return unf->reader.length - unfolded_ring_queued(unf);
}

static void unfolded_note_gap(struct unfolded *unf, u32 *trailer)
{
	u32 missing = trailer[UNFOLDED_COUNTER] - (u32)unf->next_sample;

	if (unf->reader.resumes)
		trailer[UNFOLDED_STATUS] |= MODADC_STATUS_LOSS;
	unf->reader.resumes = false;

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
	u32 *frame = unf->write_chunk;
	size_t packed = 0;
	unsigned int i;

	for_each_set_bit(i, &unf->reader.scan_mask, words)
		enabled[enabled_count++] = i;

	for (; frames; frames--, frame += words) {
		unfolded_note_gap(unf, frame + unf->config.channels);
		for (i = 0; i < enabled_count; i++)
			unf->write_chunk[packed++] = frame[enabled[i]];
	}

	if (unfolded_element_bytes(unf) == sizeof(u16))
		for (i = 0; i < packed; i++)
			((u16 *)unf->write_chunk)[i] = unf->write_chunk[i];

	kfifo_in(&unf->ring, (u8 *)unf->write_chunk, packed * unfolded_element_bytes(unf));
}

/* Returns the number of frames taken. The caller holds write_lock, so the room cannot shrink. */
static ssize_t unfolded_write_chunk(struct unfolded *unf, unsigned int generation,
				    const char __user *buf, size_t frames)
{
	size_t frame_bytes = unfolded_frame_bytes(unf);
	bool live;

	mutex_lock(&unf->lock);
	live = unf->streaming && unf->generation == generation;
	frames = min3(frames, unfolded_ring_room(unf), sizeof(unf->write_chunk) / frame_bytes);
	mutex_unlock(&unf->lock);
	if (!live)
		return -EPIPE;

	if (copy_from_user(unf->write_chunk, buf, frames * frame_bytes))
		return -EFAULT;

	mutex_lock(&unf->lock);
	live = unf->streaming && unf->generation == generation;
	if (live)
		unfolded_queue_chunk(unf, frames);
	mutex_unlock(&unf->lock);

	return live ? frames : -EPIPE;
}

/* Writes to the stream of @generation only. Returns the bytes taken, or 0 if there is no room. */
ssize_t unfolded_ring_write(struct unfolded *unf, unsigned int generation, const char __user *buf,
			    size_t frames)
{
	size_t frame_bytes = unfolded_frame_bytes(unf);
	size_t done = 0;
	ssize_t ret;

	if (mutex_lock_interruptible(&unf->write_lock))
		return -ERESTARTSYS;

	do {
		ret = unfolded_write_chunk(unf, generation, buf + done * frame_bytes,
					   frames - done);
		if (ret > 0)
			done += ret;
	} while (ret > 0 && done < frames);
	mutex_unlock(&unf->write_lock);
	if (!done)
		return ret;

	wake_up_interruptible_poll(&unf->buffer.pollq, EPOLLIN | EPOLLRDNORM);

	return done * frame_bytes;
}

/* Returns the number of bytes given. Scans leave the ring only once the reader has them. */
static int unfolded_read_chunk(struct unfolded *unf, unsigned int generation, char __user *buf,
			       size_t bytes)
{
	u8 *chunk = (u8 *)unf->read_chunk;
	int ret;

	bytes = min(bytes, sizeof(unf->read_chunk));

	mutex_lock(&unf->lock);
	unf->reader.seen = true;
	if (unf->generation != generation)
		ret = 0;
	else if (kfifo_is_empty(&unf->ring))
		ret = unf->stream_error;
	else if (bytes < unfolded_scan_bytes(unf))
		ret = -EINVAL;
	else
		ret = kfifo_out_peek(&unf->ring, chunk, rounddown(bytes, unfolded_scan_bytes(unf)));
	mutex_unlock(&unf->lock);
	if (ret <= 0)
		return ret;

	if (copy_to_user(buf, chunk, ret))
		return -EFAULT;

	mutex_lock(&unf->lock);
	if (unf->generation == generation)
		ret = kfifo_out(&unf->ring, chunk, ret);
	mutex_unlock(&unf->lock);

	return ret;
}

/* Returns whole scans of one stream, or 0 if there are none yet. */
int unfolded_ring_read(struct unfolded *unf, char __user *buf, size_t bytes)
{
	unsigned int generation;
	size_t done = 0;
	int ret;

	if (mutex_lock_interruptible(&unf->read_lock))
		return -ERESTARTSYS;

	generation = READ_ONCE(unf->generation);
	do {
		ret = unfolded_read_chunk(unf, generation, buf + done, bytes - done);
		if (ret > 0)
			done += ret;
	} while (ret > 0 && done < bytes);
	mutex_unlock(&unf->read_lock);
	if (!done)
		return ret;

	wake_up(&unf->changed);

	return done;
}
