// SPDX-License-Identifier: MIT
#include "live/device.h"

#include <string.h>

#include "cli/message.h"

#define FIELD(name) offsetof(struct device_settings, name)

const struct option_spec device_options[] = {
	URI_OPTION(struct device_settings),
	{ "rate", 'r', "HZ",
	  "set the rate of the device or its trigger; if it has none, state the true rate",
	  option_real, FIELD(rate), .low = 1e-6, .high = 1e12 },
	{ "trigger", 't', "NAME", "attach this trigger", .parse = option_text,
	  .offset = FIELD(trigger) },
	{ "centre", 0, "VOLTS",
	  "the middle of the folded range, which is subtracted (default 0; mid-scale for a unipolar ADC)",
	  option_real, FIELD(centre), .low = -1e18, .high = 1e18 },
	{ "timeout", 0, "SECONDS", "give up after this much silence (default 5; more below 1 Hz)",
	  option_real, FIELD(timeout), .low = 0.1, .high = 1e6 },
	{ "ignore-timestamps", 0, NULL, "do not take uneven timestamps for lost samples",
	  .parse = option_flag, .offset = FIELD(ignore_timestamps) },
	{ 0 },
};

struct unfold_iio_options device_library_options(const struct device_settings *settings,
						 char **operands, int operand_count)
{
	bool centred = !isnan(settings->centre);

	if (operand_count < 1)
		usage_error("name a device, such as modadc; `unfold info` lists them");
	return (struct unfold_iio_options){
		.size = sizeof(struct unfold_iio_options),
		.uri = settings->uri,
		.device = operands[0],
		.channels = (const char *const *)operands + 1,
		.channel_count = operand_count - 1,
		.ignore_timestamps = settings->ignore_timestamps,
		.centring = centred ? UNFOLD_IIO_CENTRE_GIVEN : UNFOLD_IIO_CENTRE_AUTO,
		.centre = centred ? settings->centre : 0,
		.trigger = settings->trigger,
		.rate = settings->rate,
		.timeout = settings->timeout,
	};
}

static void note_pairs(const struct unfold_iio *source)
{
	const struct unfold_iio_channel *channel;

	for (unsigned int i = 0; (channel = unfold_iio_channel(source, i)); i++) {
		if (channel->is_partner)
			note("%s and %s share an input, and are combined into one channel",
			     channel->shares_input_with, channel->id);
	}
}

static void note_assumptions(const struct unfold_iio *source,
			     const struct unfold_iio_options *options)
{
	const struct unfold_iio_device *device = unfold_iio_device(source);
	const struct unfold_iio_channel *first = unfold_iio_channel(source, 0);

	if (device->namesakes && strcmp(options->device, device->name) == 0)
		warning("%u devices are called %s: reading %s; `unfold info` shows the ids and labels that tell them apart",
			device->namesakes + 1, device->name,
			device->label ? device->label : device->id);
	if (options->rate > 0 && device->conversion_rate > 0)
		note("%s converts at %.10g Hz, and its trigger reads it at %.10g Hz", device->name,
		     device->conversion_rate, device->rate);
	if (first->scale == 0)
		note("%s has no scale, so samples and lambda are in codes", device->name);
	if (options->centring == UNFOLD_IIO_CENTRE_AUTO && first->centre != 0)
		note("%s is unipolar: taking mid-scale, %.7g%s, as zero (see --centre)",
		     device->name, first->centre, first->scale != 0 ? " V" : "");
	if (options->rate > 0 && fabs(device->rate - options->rate) > 1e-6)
		warning("%s samples at %.10g Hz, not at %.10g Hz", device->name, device->rate,
			options->rate);
}

static void note_unseen_loss(struct unfold_iio *source)
{
	const struct unfold_iio_device *device = unfold_iio_device(source);
	char converter[64];

	if (device->loss == UNFOLD_IIO_LOSS_UNSEEN)
		warning("lost samples cannot be seen: %s has no sample counter and no %s",
			device->name, device->rate == 0 ? "known rate (see --rate)" : "timestamps");
	else if (device->hides_missed_triggers &&
		 !unfold_iio_attribute(source, "source_device", converter, sizeof(converter)))
		note("%s cannot see a trigger that its ADC misses; the timestamps of %s can, if you read it with --lambda",
		     device->name, converter);
}

struct unfold_iio *device_open(const struct unfold_iio_options *options)
{
	char message[UNFOLD_IIO_MESSAGE_SIZE];
	struct unfold_iio *source;

	if (unfold_iio_open(options, &source, message, sizeof(message))) {
		print_error("%s", message);
		return NULL;
	}
	if (unfold_iio_device(source)->kind == UNFOLD_IIO_KIND_UNFOLDED) {
		print_error(
			"%s is already recovered: read it with any IIO client, such as iio_readdev, or name the folded device",
			options->device);
		unfold_iio_close(source);
		return NULL;
	}
	note_assumptions(source, options);
	note_pairs(source);
	if (!options->ignore_timestamps)
		note_unseen_loss(source);
	return source;
}

static bool has_counted(struct unfold_iio *source, const char *counter, char *text, size_t size)
{
	return !unfold_iio_attribute(source, counter, text, size) && strcmp(text, "0") != 0;
}

void device_explain_loss(struct unfold_iio *source)
{
	const char *name = unfold_iio_device(source)->name;
	char count[32];

	if (has_counted(source, "lost_samples_trigger", count, sizeof(count)))
		warning("%s was not ready for %s of its triggers; lower the rate, or read fewer channels",
			name, count);
	if (has_counted(source, "chip_resets", count, sizeof(count)))
		warning("the chip of %s was reset in mid-capture (chip_resets: %s); check its supply",
			name, count);
}

double volts_per_code(const struct unfold_iio *source, unsigned int channel)
{
	const struct unfold_iio_channel *about = unfold_iio_channel(source, channel);

	if (about->is_partner)
		about = unfold_iio_channel(source, channel - 1);
	return about->scale != 0 ? fabs(about->scale) : 1;
}

void options_to_codes(struct unfold_options *options, double volts_per_code)
{
	options->level /= volts_per_code;
	options->noise /= volts_per_code;
	options->peak /= volts_per_code;
	options->partner_offset /= volts_per_code;
}

bool states_lambda(const struct unfold_iio *source, unsigned int channel)
{
	const struct unfold_iio_channel *about = unfold_iio_channel(source, channel);

	return about->lambda > 0 || about->is_partner;
}
