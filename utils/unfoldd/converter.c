// SPDX-License-Identifier: MIT
#include "unfoldd/converter.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "cli/message.h"
#include "live/device.h"

/* The source hands over its samples in blocks of about this time. */
#define BLOCK_SECONDS 0.05

/* To size the delay of a device whose rate is unknown. */
#define GUESSED_RATE 100

/* A raw read must be answered before the kernel gives up on it. */
#define RAW_MAX_SECONDS 0.5
#define RAW_WAIT_MS (MODADC_FEED_TIMEOUT_MS / 2)

/* Too few to recover: a raw read then takes one sample, which the offset policy alone places. */
#define RAW_FEWEST_SAMPLES 32

static uint32_t full_mask(unsigned int channels)
{
	return (1U << channels) - 1;
}

static int learn_channels(struct converter *converter, const struct unfold_iio *source)
{
	const struct unfold_iio_device *device = unfold_iio_device(source);
	unsigned int lambdas = converter->settings.lambda.count;

	if (device->channel_count > MODADC_FEED_MAX_CHANNELS)
		return fail("%s has %u channels; name at most %d", device->name,
			    device->channel_count, MODADC_FEED_MAX_CHANNELS);
	if (lambdas > 1 && lambdas != device->channel_count)
		return fail("--lambda has %u values for %u channels", lambdas,
			    device->channel_count);
	converter->config.channels = device->channel_count;
	for (unsigned int i = 0; i < device->channel_count; i++)
		snprintf(converter->ids[i], sizeof(converter->ids[i]), "%s",
			 unfold_iio_channel(source, i)->id);
	return 0;
}

static int learn_scale(struct converter *converter, unsigned int index,
		       const struct unfold_iio_channel *channel)
{
	const struct lambda_setting *given = &converter->settings.lambda;
	const char *name = converter->settings.device.device;
	double lambda = channel->lambda;

	/* To IIO, a missing scale is one millivolt a code. */
	double volts_per_code = channel->scale != 0 ? channel->scale : 1e-3;

	if (given->count)
		lambda = given->values[given->count > 1 ? index : 0] /
			 (channel->scale != 0 ? fabs(channel->scale) : 1);
	if (lambda <= 0)
		return fail(
			"%s states no lambda for %s: give --lambda, or read it through modadc-frontend",
			name, channel->id);

	double microvolts = round(lambda * volts_per_code * 1e6);

	if (!(lambda >= 1 && microvolts >= 1 && microvolts <= UINT32_MAX))
		return fail(
			"lambda for %s of %s is %g codes of %g V, but must be at least one code, and from 1 uV to 4294 V",
			channel->id, name, lambda, volts_per_code);
	converter->framing.lambdas[index] = lambda;
	converter->config.lambda_microvolt[index] = (uint32_t)microvolts;
	converter->config.scale_nano[index] = (uint64_t)llround(volts_per_code * 1e12);
	return 0;
}

static int learn(struct converter *converter, const struct unfold_iio *source, uint32_t mask)
{
	struct framer_config *framing = &converter->framing;
	double rate = unfold_iio_device(source)->rate;
	double codes = 1 / volts_per_code(source, 0);
	unsigned int opened = 0;

	if (mask == ALL_CHANNELS && learn_channels(converter, source))
		return -1;
	framing->channels = converter->config.channels;
	framing->mask = mask == ALL_CHANNELS ? full_mask(framing->channels) : mask;
	for (unsigned int i = 0; i < framing->channels; i++) {
		if (framing->mask & 1U << i &&
		    learn_scale(converter, i, unfold_iio_channel(source, opened++)))
			return -1;
	}
	framing->options = converter->settings.library;
	framing->options.level *= codes;
	framing->options.noise *= codes;
	if (framing->options.count_bits == 0)
		framing->options.count_bits = unfold_iio_channel(source, 0)->fold_bits;
	framing->max_delay =
		(converter->settings.max_delay - BLOCK_SECONDS) * (rate > 0 ? rate : GUESSED_RATE);
	converter->config.rate_microhertz = (uint64_t)llround(rate * 1e6);
	return 0;
}

int converter_init(struct converter *converter, const struct converter_settings *settings)
{
	struct unfold_iio_options *device = &converter->settings.device;

	*converter = (struct converter){
		.settings = *settings,
		.config.version = MODADC_FEED_VERSION,
	};
	snprintf(converter->config.name, sizeof(converter->config.name), "%s", settings->name);
	device->codes = true;
	device->folds = settings->library.method == UNFOLD_METHOD_COUNTS;

	struct unfold_iio *source = device_open(device);

	if (!source)
		return -1;

	/* From now on the rate is whatever anyone has set it to. */
	if (!unfold_iio_device(source)->rate_is_assumed)
		device->rate = 0;

	int error = learn(converter, source, ALL_CHANNELS);

	unfold_iio_close(source);
	return error;
}

int converter_open(struct converter *converter, uint32_t mask, double rate,
		   struct unfold_iio **source)
{
	struct unfold_iio_options options = converter->settings.device;
	const char *ids[MODADC_FEED_MAX_CHANNELS];
	char message[UNFOLD_IIO_MESSAGE_SIZE];

	if (mask != ALL_CHANNELS) {
		options.channels = ids;
		options.channel_count = 0;
	}
	for (unsigned int i = 0; i < converter->config.channels; i++) {
		if (mask & 1U << i)
			ids[options.channel_count++] = converter->ids[i];
	}
	if (rate > 0)
		options.rate = rate;

	int error = unfold_iio_open(&options, source, message, sizeof(message));

	if (error) {
		print_error("%s", message);
		return error;
	}
	if (rate > 0 && unfold_iio_device(*source)->rate_is_assumed) {
		print_error("the rate of %s cannot be set", options.device);
		error = -EOPNOTSUPP;
	} else if (learn(converter, *source, mask)) {
		error = -EINVAL;
	}
	if (error) {
		unfold_iio_close(*source);
		*source = NULL;
	}
	return error;
}

int converter_start(struct converter *converter, uint32_t mask, struct unfold_iio **source)
{
	int error = converter_open(converter, mask, 0, source);

	if (error)
		return error;
	error = unfold_iio_start(*source);
	if (error) {
		print_error("%s", unfold_iio_error(*source));
		unfold_iio_close(*source);
		*source = NULL;
	}
	return error;
}

struct unfold_iio_block converter_make_block(const struct converter *converter)
{
	size_t samples = (size_t)RECOVERER_BLOCK * __builtin_popcount(converter->framing.mask);

	return (struct unfold_iio_block){
		.size = sizeof(struct unfold_iio_block),
		.samples = allocate(samples, sizeof(double)),
		.folds = converter->settings.device.folds ? allocate(samples, sizeof(int32_t)) :
							    NULL,
		.capacity = RECOVERER_BLOCK,
	};
}

void converter_free_block(struct unfold_iio_block *block)
{
	free(block->samples);
	free(block->folds);
	*block = (struct unfold_iio_block){ 0 };
}

/* Consumes the ready frames. Returns whether one had none of the status bits in unwanted. */
static bool take_newest(struct framer *framer, unsigned int channel, uint32_t unwanted,
			int32_t *value)
{
	const int32_t *frame;
	size_t count = framer_ready(framer, &frame), width = framer_width(framer);
	bool found = false;

	for (size_t i = 0; i < count; i++, frame += width) {
		if (!(frame[width - 1] & unwanted)) {
			*value = frame[channel];
			found = true;
		}
	}
	framer_consume(framer, count);
	return found;
}

static size_t raw_record_length(double rate)
{
	double in_time = RAW_MAX_SECONDS * (rate > 0 ? rate : GUESSED_RATE);

	return in_time < RAW_FEWEST_SAMPLES ? 1 : (size_t)fmin(in_time, RECOVERER_BLOCK);
}

static int recover_record(const struct converter *converter, struct unfold_iio *source,
			  struct framer *framer, int32_t *value)
{
	unsigned int channel = __builtin_ctz(converter->framing.mask);
	size_t wanted = raw_record_length(unfold_iio_device(source)->rate);
	uint32_t unwanted = wanted > 1 ? MODADC_STATUS_DOUBT : 0;
	struct unfold_iio_block block = converter_make_block(converter);
	bool found = false;
	int error = 0;

	for (; !error && wanted; wanted -= block.count) {
		block.capacity = wanted;
		error = unfold_iio_read(source, &block, RAW_WAIT_MS);
		if (!error)
			error = framer_add(framer, &block, false);
		found |= take_newest(framer, channel, unwanted, value);
	}
	converter_free_block(&block);
	if (error)
		return error == -EAGAIN ? -ETIMEDOUT : error;
	framer_finish(framer);
	found |= take_newest(framer, channel, unwanted, value);
	return found ? 0 : -ERANGE;
}

int converter_read_once(struct converter *converter, unsigned int channel, int32_t *value)
{
	struct unfold_iio *source;
	int error = converter_start(converter, 1U << channel, &source);

	if (error)
		return error;

	struct framer_config framing = converter->framing;

	framing.max_delay = INFINITY;

	struct framer *framer = framer_new(&framing, NULL);

	error = framer ? recover_record(converter, source, framer, value) : -ENOMEM;
	framer_free(framer);
	unfold_iio_close(source);
	return error;
}
