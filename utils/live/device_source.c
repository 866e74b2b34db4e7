// SPDX-License-Identifier: MIT
#include "live/device_source.h"

#include <errno.h>
#include <stdio.h>

#include "cli/message.h"
#include "cli/signals.h"
#include "live/device.h"

/* A signal can come between the check for one and the wait. */
#define WAIT_MS 200

/* By now a lower effort has not helped, or there was none. */
#define BACKLOG_ALARM 0.5

static int next_block(struct device_source *device, struct unfold_iio_block *block)
{
	int error;

	do {
		/* What is queued was captured before the request, and belongs in the file. */
		if (stop_requested())
			unfold_iio_stop(device->iio);
		error = unfold_iio_read(device->iio, block, WAIT_MS);
	} while (error == -EAGAIN || error == -EINTR);
	return error == -ENODATA ? 0 : error;
}

static int read_frames(struct source *source, struct frames *frames)
{
	struct device_source *device = (struct device_source *)source;
	uint64_t wanted = source->length ? source->length - device->delivered : UINT64_MAX;
	struct unfold_iio_block block = {
		.size = sizeof(block),
		.samples = frames->samples,
		.folds = frames->folds,
		.capacity = wanted < frames->capacity ? wanted : frames->capacity,
	};

	if (wanted == 0) {
		unfold_iio_stop(device->iio);
		return 0;
	}

	int error = device->started ? 0 : unfold_iio_start(device->iio);

	device->started = true;
	device->failed = error || next_block(device, &block);
	if (device->failed)
		return fail("%s", unfold_iio_error(device->iio));
	device->delivered += block.count;
	device->had_gap |= block.after_gap;
	for (unsigned int i = 0; i < source->channel_count; i++)
		device->biased |= bias_watch_feed(&device->watches[i], block.samples + i,
						  block.count, source->channel_count);
	frames->count = block.count;
	frames->after_gap = block.after_gap;
	frames->lost = block.lost;
	frames->behind = !device->fixed_effort && block.backlog > BACKLOG_BEHIND;
	if (frames->behind && block.backlog > BACKLOG_ALARM && !device->alarmed) {
		device->alarmed = true;
		warning("%s: the queue is half full, and samples will be lost if it fills; lower the rate, or read fewer channels",
			source->name);
	}
	return 0;
}

static void close_source(struct source *source)
{
	struct device_source *device = (struct device_source *)source;

	unfold_iio_stop(device->iio);
	for (unsigned int i = 0; i < source->channel_count; i++)
		device->biased |= bias_watch_finish(&device->watches[i]);
	if (device->had_gap && !device->failed)
		device_explain_loss(device->iio);
	unfold_iio_close(device->iio);
}

static void copy_channels(struct source *source, const struct unfold_iio *iio)
{
	for (unsigned int i = 0; i < source->channel_count; i++) {
		const struct unfold_iio_channel *from = unfold_iio_channel(iio, i);
		struct channel *to = &source->channels[i];

		snprintf(to->name, sizeof(to->name), "%s", from->id);
		snprintf(to->unit, sizeof(to->unit), "%s", from->unit);
		to->lambda = from->lambda;
		to->is_partner = from->is_partner;
	}
}

int device_source_open(struct device_source *device, const struct unfold_iio_options *options)
{
	struct unfold_iio *iio = device_open(options);

	if (!iio)
		return -1;

	const struct unfold_iio_device *about = unfold_iio_device(iio);

	*device = (struct device_source){
		.iio = iio,
		.source.name = about->name,
		.source.format = UNFOLD_FORMAT_F64,
		.source.channel_count = about->channel_count,
		.source.rate = about->rate,
		.source.has_folds = options->folds,
		.source.fold_bits = unfold_iio_channel(iio, 0)->fold_bits,
		.source.may_block = true,
		.source.live = true,
		.source.read = read_frames,
		.source.close = close_source,
	};
	copy_channels(&device->source, iio);
	return 0;
}

void device_source_watch_bias(struct device_source *device, const struct lambda_setting *lambda)
{
	for (unsigned int i = 0; i < device->source.channel_count; i++) {
		double value = lambda->fit ? 0 : device->source.channels[i].lambda;

		if (lambda->count)
			value = lambda->values[i < lambda->count ? i : 0];

		/* A partner that does not fold may be anywhere in its range. */
		if (value > 0 || (lambda->fit && !(lambda->plain_partners && i % 2)))
			device->watches[i] = bias_watch_make(device->iio, i, value);
	}
}
