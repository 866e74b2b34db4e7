// SPDX-License-Identifier: MIT
#include "unfoldd/converter.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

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

/* In lambdas, what 16 bits should hold at least when no peak is given. */
#define NARROW_RANGE 16

static uint32_t full_mask(unsigned int channels)
{
	return (1U << channels) - 1;
}

static int learn_channels(struct converter *converter, const struct unfold_iio *source)
{
	const struct unfold_iio_device *device = unfold_iio_device(source);
	unsigned int lambdas = converter->settings.lambda.count, count = 0;

	if (lambdas > 1 && lambdas != device->channel_count)
		return fail("--lambda has %u values for %u channels", lambdas,
			    device->channel_count);
	for (unsigned int i = 0; i < device->channel_count; i++) {
		const struct unfold_iio_channel *channel = unfold_iio_channel(source, i);

		if (channel->is_partner)
			continue;
		if (count == MODADC_FEED_MAX_CHANNELS)
			return fail("%s has %u channels; name at most %d", device->name,
				    device->channel_count, MODADC_FEED_MAX_CHANNELS);
		snprintf(converter->ids[count], sizeof(converter->ids[count]), "%s", channel->id);
		converter->places[count++] = i;
	}
	converter->config.channels = count;
	return 0;
}

/* In codes; 0 for none. */
static double lambda_of(const struct converter *converter, const struct unfold_iio *source,
			unsigned int column, unsigned int place)
{
	const struct lambda_setting *given = &converter->settings.lambda;

	if (!given->count)
		return unfold_iio_channel(source, column)->lambda;
	return given->values[given->count > 1 ? place : 0] / volts_per_code(source, column);
}

static bool has_partner(const struct unfold_iio *source, unsigned int column)
{
	const struct unfold_iio_channel *next = unfold_iio_channel(source, column + 1);

	return next && next->is_partner;
}

static int learn_options(struct converter *converter, unsigned int index,
			 const struct unfold_iio *source, unsigned int column)
{
	struct unfold_options *options = &converter->framing.options[index];
	const struct unfold_iio_channel *channel = unfold_iio_channel(source, column);
	const char *name = converter->settings.device.device;
	unsigned int place = converter->places[index];

	options_to_codes(options, volts_per_code(source, column));
	if (options->count_bits == 0)
		options->count_bits = channel->fold_bits;
	options->lambda = lambda_of(converter, source, column, place);
	if (options->lambda <= 0)
		return fail(
			"%s states no lambda for %s: give --lambda, or read it through modadc-frontend",
			name, channel->id);
	if (has_partner(source, column)) {
		options->partner_lambda = lambda_of(converter, source, column + 1, place + 1);
		options->partner =
			options->partner_lambda > 0 ? UNFOLD_PARTNER_FOLDING : UNFOLD_PARTNER_PLAIN;
	}

	const char *problem = unfold_options_check(options);

	return problem ? fail("cannot recover %s of %s: %s", channel->id, name, problem) : 0;
}

static unsigned int shift_into_16_bits(const struct unfold_options *options)
{
	double range = options->peak > 0 ? options->peak : NARROW_RANGE * options->lambda;

	return (unsigned int)fmax(0, fmin(16, ceil(log2(range / (INT16_MAX - 1)))));
}

static int learn_scale(struct converter *converter, unsigned int index,
		       const struct unfold_iio_channel *channel)
{
	struct framer_config *framing = &converter->framing;
	double lambda = framing->options[index].lambda;

	/* To IIO, a missing scale is one millivolt a code. */
	double scale = channel->scale != 0 ? channel->scale : 1e-3;
	double microvolts = round(lambda * scale * 1e6);

	if (!(lambda >= 1 && microvolts >= 1 && microvolts <= UINT32_MAX))
		return fail(
			"lambda for %s of %s is %g codes of %g V, but must be at least one code, and from 1 uV to 4294 V",
			channel->id, converter->settings.device.device, lambda, scale);
	framing->shifts[index] = framing->narrow ? shift_into_16_bits(&framing->options[index]) : 0;
	converter->config.lambda_microvolt[index] = (uint32_t)microvolts;
	converter->config.scale_nano[index] =
		(uint64_t)llround(ldexp(scale, (int)framing->shifts[index]) * 1e12);
	return 0;
}

static int learn(struct converter *converter, const struct unfold_iio *source, uint32_t mask)
{
	const struct converter_settings *settings = &converter->settings;
	struct framer_config *framing = &converter->framing;
	struct unfold_options common = settings->library;
	double rate = unfold_iio_device(source)->rate;
	unsigned int column = 0;

	common.max_delay =
		fmax(1, (settings->max_delay - BLOCK_SECONDS) * (rate > 0 ? rate : GUESSED_RATE));
	if (tuning_resolve(&common, rate, settings->device.device) ||
	    (mask == ALL_CHANNELS && learn_channels(converter, source)))
		return -EINVAL;
	framing->channels = converter->config.channels;
	framing->mask = mask == ALL_CHANNELS ? full_mask(framing->channels) : mask;
	for (unsigned int i = 0; i < framing->channels; i++) {
		if (!(framing->mask & 1U << i))
			continue;

		/* The driver may have come back with a pair where there were two channels. */
		const struct unfold_iio_channel *channel = unfold_iio_channel(source, column);

		if (!channel || strcmp(channel->id, converter->ids[i]) != 0) {
			print_error("the channels of %s have changed", settings->device.device);
			return -ENXIO;
		}
		framing->options[i] = common;
		if (learn_options(converter, i, source, column) ||
		    learn_scale(converter, i, channel))
			return -EINVAL;
		column += has_partner(source, column) ? 2 : 1;
	}
	converter->config.rate_microhertz = (uint64_t)llround(rate * 1e6);
	return 0;
}

int converter_init(struct converter *converter, const struct converter_settings *settings)
{
	struct unfold_iio_options *device = &converter->settings.device;

	*converter = (struct converter){
		.settings = *settings,
		.config.version = MODADC_FEED_VERSION,
		.config.flags = settings->narrow ? MODADC_FEED_FLAG_16_BIT : 0,
		.framing.narrow = settings->narrow,
	};
	snprintf(converter->config.name, sizeof(converter->config.name), "%s", settings->name);
	device->codes = true;
	device->folds = settings->library.method == UNFOLD_METHOD_COUNTS;
	device->pairs = !settings->separate && settings->library.method == UNFOLD_METHOD_AUTO;

	struct unfold_iio *source = device_open(device);

	if (!source)
		return -1;

	/* From now on the rate is whatever anyone has set it to. */
	if (!unfold_iio_device(source)->rate_is_assumed)
		device->rate = 0;

	int error = learn(converter, source, ALL_CHANNELS);

	unfold_iio_close(source);
	return error ? -1 : 0;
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
	} else {
		error = learn(converter, *source, mask);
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

struct unfold_iio_block converter_make_block(const struct converter *converter,
					     const struct unfold_iio *source)
{
	size_t samples = (size_t)FRAMER_BLOCK * unfold_iio_device(source)->channel_count;

	return (struct unfold_iio_block){
		.size = sizeof(struct unfold_iio_block),
		.samples = allocate(samples, sizeof(double)),
		.folds = converter->settings.device.folds ? allocate(samples, sizeof(int32_t)) :
							    NULL,
		.capacity = FRAMER_BLOCK,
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

	return in_time < RAW_FEWEST_SAMPLES ? 1 : (size_t)fmin(in_time, FRAMER_BLOCK);
}

static int recover_record(const struct converter *converter, struct unfold_iio *source,
			  struct framer *framer, int32_t *value)
{
	unsigned int channel = __builtin_ctz(converter->framing.mask);
	size_t wanted = raw_record_length(unfold_iio_device(source)->rate);
	uint32_t unwanted = wanted > 1 ? MODADC_STATUS_DOUBT : 0;
	struct unfold_iio_block block = converter_make_block(converter, source);
	bool found = false;
	int error = 0;

	for (; !error && wanted; wanted -= block.count) {
		block.capacity = wanted;
		error = unfold_iio_read(source, &block, RAW_WAIT_MS);
		if (!error) {
			framer_begin(framer, &block);
			error = framer_complete(framer);
		}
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

	framing.options[channel].max_delay = 0;

	struct framer *framer = framer_new(&framing, NULL);

	error = framer ? recover_record(converter, source, framer, value) : -ENOMEM;
	framer_free(framer);
	unfold_iio_close(source);
	return error;
}
