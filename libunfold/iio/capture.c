// SPDX-License-Identifier: MIT
/* A running source: turns the queued scans into frames, cut at every gap. */
#include <errno.h>
#include <math.h>
#include <poll.h>
#include <sys/param.h>

#include "iio/clock.h"
#include "iio/fetcher.h"

/* The struct of the first release ends here. */
#define OLDEST_BLOCK_SIZE (offsetof(struct unfold_iio_block, backlog) + sizeof(double))

/* iiod gets half of the timeout, and that should still be well over a block. */
#define TIMEOUT_BLOCKS 5

#define PIECE 256

static void list_elements(struct unfold_iio *source)
{
	struct elements *elements = &source->elements;

	*elements = (struct elements){ .device = source->device };
	for (unsigned int i = 0; i < source->public.channel_count; i++)
		elements->channels[elements->count++] = source->channels[i].index;
	for (unsigned int i = 0; source->with_folds && i < source->public.channel_count; i++)
		elements->channels[elements->count++] = source->channels[i].folds_index;
	if (source->mark_index != NO_CHANNEL)
		elements->channels[elements->count++] = source->mark_index;
}

static struct scan_type type_of(const struct unfold_iio *source, int channel)
{
	return link_channel(source->link, source->device, channel).type;
}

/* Some ADCs stream one channel at a time, and the kernel refuses more with a bare EINVAL. */
static bool starts_with_one_channel(struct unfold_iio *source)
{
	struct elements first = source->elements;

	first.count = 1;
	link_plan(source->link, &first, source->public.rate);
	if (link_start(source->link, source->timeout))
		return false;
	link_stop(source->link, true);
	return true;
}

int unfold_iio_start(struct unfold_iio *source)
{
	if (source->fetcher)
		return explain(source, -EALREADY, "%s has been started before",
			       source->public.name);
	list_elements(source);
	source->plan = link_plan(source->link, &source->elements, source->public.rate);
	if (source->timeout == 0)
		source->timeout =
			fmax(LINK_TIMEOUT_SECONDS, TIMEOUT_BLOCKS * source->plan.block_seconds);
	if (source->public.loss == UNFOLD_IIO_LOSS_COUNTER)
		source->loss = loss_by_counter(type_of(source, source->mark_index).bits);
	else if (source->public.loss == UNFOLD_IIO_LOSS_TIMESTAMPS)
		source->loss = loss_by_timestamps(source->public.rate);

	int error = link_start(source->link, source->timeout);

	if (error == -EINVAL && source->public.channel_count > 1 && starts_with_one_channel(source))
		return explain_one_channel(source);
	if (!error)
		error = fetcher_start(source, &source->fetcher);
	source->read_time = monotonic_seconds();
	return error ? explain_start(source, error) : 0;
}

void unfold_iio_stop(struct unfold_iio *source)
{
	if (source->fetcher)
		fetcher_stop(source->fetcher);
}

int unfold_iio_poll_fd(const struct unfold_iio *source)
{
	return source->fetcher ? fetcher_poll_fd(source->fetcher) : -1;
}

/* An element of the unread scans of a batch, less the first skip of them. */
static struct scan_column column_of(const struct unfold_iio *source, const struct batch *batch,
				    unsigned int element, size_t skip)
{
	return (struct scan_column){
		.first =
			batch->data + (source->used + skip) * batch->step + batch->offsets[element],
		.step = batch->step,
		.type = type_of(source, source->elements.channels[element]),
	};
}

/* Counts the scans up to the next gap, and describes a gap before the first of them. */
static size_t take_unbroken(struct unfold_iio *source, const struct batch *batch, size_t most,
			    struct gap *gap)
{
	int64_t marks[PIECE];
	size_t count = 0;

	if (source->mark_index == NO_CHANNEL)
		return most;
	while (count < most) {
		struct scan_column column =
			column_of(source, batch, source->elements.count - 1, count);
		size_t piece = MIN(most - count, PIECE);

		scan_integers(&column, piece, marks);

		size_t taken = loss_take(&source->loss, marks, piece, count ? NULL : gap);

		count += taken;
		if (taken < piece)
			break;
	}
	return count;
}

static void decode_folds(const struct unfold_iio *source, const struct batch *batch,
			 unsigned int channel, struct unfold_iio_block *block)
{
	unsigned int channels = source->public.channel_count;
	int64_t counts[PIECE];

	for (size_t done = 0; done < block->count; done += PIECE) {
		struct scan_column column = column_of(source, batch, channels + channel, done);
		size_t piece = MIN(block->count - done, PIECE);

		scan_integers(&column, piece, counts);
		for (size_t i = 0; i < piece; i++)
			block->folds[(done + i) * channels + channel] = (int32_t)counts[i];
	}
}

static void decode(struct unfold_iio *source, const struct batch *batch,
		   struct unfold_iio_block *block)
{
	unsigned int channels = source->public.channel_count;
	bool restarted = batch->restarted && source->used == 0;
	struct gap gap = { 0 };

	if (restarted)
		loss_restart(&source->loss);
	block->count = take_unbroken(source, batch,
				     MIN(batch->count - source->used, block->capacity), &gap);
	block->after_gap = restarted || gap.found;
	block->lost = restarted ? 0 : gap.lost;
	for (unsigned int i = 0; i < channels; i++) {
		struct scan_column column = column_of(source, batch, i, 0);

		scan_reals(&column, block->count, source->channels[i].offset,
			   source->channels[i].gain, block->samples + i, channels);
		if (source->with_folds && block->folds)
			decode_folds(source, batch, i, block);
	}
}

/*
 * A full queue alone does not mean that the caller is slow: a device that is paced by its reader
 * always fills it. So the backlog is also held to the time by which the caller trails the signal.
 */
static double measure_backlog(struct unfold_iio *source, size_t frames, int queued)
{
	const struct buffer_plan *plan = &source->plan;
	double waiting = (queued - 1) * plan->block_seconds;
	double now = monotonic_seconds();

	if (source->public.rate > 0)
		source->lag += now - source->read_time - (double)frames / source->public.rate;
	else
		source->lag = waiting;
	source->lag = fmax(0, fmin(source->lag, waiting));
	source->read_time = now;
	return source->lag / ((plan->queue_blocks - 1) * plan->block_seconds);
}

static int await_batch(struct unfold_iio *source, const struct batch **batch, int timeout_ms)
{
	struct pollfd ready = { .fd = fetcher_poll_fd(source->fetcher), .events = POLLIN };
	int queued = fetcher_oldest(source->fetcher, batch);

	if (queued != -EAGAIN || timeout_ms == 0)
		return queued;
	if (poll(&ready, 1, timeout_ms) < 0)
		return -errno;
	return fetcher_oldest(source->fetcher, batch);
}

int unfold_iio_read(struct unfold_iio *source, struct unfold_iio_block *block, int timeout_ms)
{
	const struct batch *batch;

	if (block->size < OLDEST_BLOCK_SIZE || !block->samples || block->capacity == 0)
		return explain(source, -EINVAL, "a block needs its size, and room for a frame");
	block->count = 0;
	if (!source->fetcher)
		return explain(source, -EINVAL, "%s has not been started", source->public.name);

	int queued = await_batch(source, &batch, timeout_ms);

	if (queued == -EAGAIN || queued == -EINTR)
		return queued;
	if (queued == -ENODATA)
		return explain(source, queued, "%s has been stopped", source->public.name);
	if (queued < 0)
		return explain_capture(source, queued);

	decode(source, batch, block);
	block->backlog = measure_backlog(source, block->count, queued);
	source->used += block->count;
	block->queued = queued > 1 || source->used < batch->count;
	if (source->used == batch->count) {
		source->used = 0;
		fetcher_drop_oldest(source->fetcher);
	}
	return 0;
}
