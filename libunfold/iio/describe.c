// SPDX-License-Identifier: MIT
/* Learns what a device is: its channels, lambda, scale, trigger, rate and how it shows loss. */
#include <errno.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "iio/source.h"

#define TEXT_SIZE 128

int read_number(const struct link *link, struct attribute attribute, double *value)
{
	char text[TEXT_SIZE], *end;
	int error = link_read(link, attribute.device, attribute.channel, attribute.name, text,
			      sizeof(text));

	if (error)
		return error;

	locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);

	if (!plain)
		return -ENOMEM;
	*value = strtod_l(text, &end, plain);
	freelocale(plain);
	return end > text && !end[strspn(end, " \n")] && isfinite(*value) ? 0 : -EBADMSG;
}

/* Leaves *value as it is if the attribute does not exist. */
static int read_optional(struct unfold_iio *source, struct attribute attribute, double *value)
{
	char action[TEXT_SIZE];
	int error = attribute.name ? read_number(source->link, attribute, value) : 0;

	if (!error || error == -ENOENT)
		return 0;
	if (error == -EBADMSG)
		return explain(source, error, "the %s of %s is not a number", attribute.name,
			       source->public.name);
	snprintf(action, sizeof(action), "read the %s of", attribute.name);
	return explain_access(source, error, action);
}

static bool starts_with(const char *text, const char *prefix)
{
	return strncmp(text, prefix, strlen(prefix)) == 0;
}

static int channel_count(const struct unfold_iio *source)
{
	return link_device(source->link, source->device).channel_count;
}

static struct link_channel channel_at(const struct unfold_iio *source, int index)
{
	return link_channel(source->link, source->device, index);
}

static bool is_decodable(const struct link_channel *channel)
{
	return channel->repeat <= 1 && scan_type_is_valid(&channel->type);
}

static int find_channel(const struct unfold_iio *source, const char *id)
{
	for (int i = 0; i < channel_count(source); i++) {
		struct link_channel channel = channel_at(source, i);

		if (channel.buffered_input && strcmp(channel.id, id) == 0)
			return i;
	}
	return NO_CHANNEL;
}

static int add_channel(struct unfold_iio *source, int index)
{
	struct link_channel channel = channel_at(source, index);
	const struct scan_type *type = &channel.type;

	if (source->public.channel_count == UNFOLD_IIO_MAX_CHANNELS)
		return explain(source, -E2BIG, "at most %d channels of %s can be read at once",
			       UNFOLD_IIO_MAX_CHANNELS, source->public.name);
	if (!is_decodable(&channel))
		return explain(source, -EOPNOTSUPP,
			       "%s of %s is not one integer of up to 64 bits in each scan",
			       channel.id, source->public.name);

	struct source_channel *added = &source->channels[source->public.channel_count++];

	*added = (struct source_channel){
		.public = { .id = channel.id, .unit = "", .scan_type = added->scan_type },
		.index = index,
		.folds_index = NO_CHANNEL,
	};
	snprintf(added->scan_type, sizeof(added->scan_type), "%ce:%c%u/%u>>%u",
		 type->big_endian ? 'b' : 'l', type->is_signed ? 's' : 'u', type->bits,
		 type->storage_bits, type->shift);
	return 0;
}

static int add_matching_channels(struct unfold_iio *source, const char *prefix)
{
	int error = 0;

	for (int i = 0; !error && i < channel_count(source); i++) {
		struct link_channel channel = channel_at(source, i);

		if (channel.buffered_input && starts_with(channel.id, prefix) &&
		    strcmp(channel.id, "timestamp") != 0)
			error = add_channel(source, i);
	}
	return error;
}

static int choose_channels(struct unfold_iio *source, const struct unfold_iio_options *options)
{
	int error = 0;

	for (unsigned int i = 0; !error && i < options->channel_count; i++) {
		int index = find_channel(source, options->channels[i]);

		if (index == NO_CHANNEL)
			return explain_missing_channel(source, options->channels[i]);
		error = add_channel(source, index);
	}
	if (!error && source->public.channel_count == 0)
		error = add_matching_channels(source, "voltage");
	if (!error && source->public.channel_count == 0)
		error = add_matching_channels(source, "");
	return error;
}

/* The numbers of a channel as sysfs has them; 0 where it has none. */
struct stated {
	double scale, offset, lambda_microvolt, lambda_raw;
};

static int read_stated(struct unfold_iio *source, int index, struct stated *stated)
{
	const char *const names[] = { "scale", "offset", "lambda_microvolt", "lambda_raw" };
	double *const values[] = { &stated->scale, &stated->offset, &stated->lambda_microvolt,
				   &stated->lambda_raw };
	int error = 0;

	for (size_t i = 0; !error && i < sizeof(names) / sizeof(names[0]); i++)
		error = read_optional(source, (struct attribute){ source->device, index, names[i] },
				      values[i]);
	return error;
}

/* IIO scales voltages to millivolts and currents to milliamperes. */
static const char *milli_unit(const char *id)
{
	if (starts_with(id, "voltage"))
		return "V";
	return starts_with(id, "current") ? "A" : NULL;
}

static int scale_channel(struct unfold_iio *source, struct source_channel *channel,
			 const struct unfold_iio_options *options)
{
	struct unfold_iio_channel *public = &channel->public;
	struct scan_type type = channel_at(source, channel->index).type;
	const char *unit = milli_unit(public->id);
	struct stated stated = { 0 };
	int error = read_stated(source, channel->index, &stated);

	if (error)
		return error;

	double lambda_volts = stated.lambda_microvolt / 1e6;
	double lambda_codes = stated.lambda_raw;

	/* sysfs cuts the scale to nine decimals, and the fold depth would multiply that error. */
	public->scale = unit ? stated.scale / 1000 : stated.scale;
	if (lambda_codes > 0 && lambda_volts > 0)
	public->scale = lambda_volts / lambda_codes;
	else if (public->scale != 0) lambda_codes = lambda_volts / fabs(public->scale);

	bool scaled = !options->codes && public->scale != 0;
	double per_code = public->scale != 0 ? public->scale : 1;

	channel->gain = scaled ? public->scale : 1;
	public->unit = scaled && unit ? unit : "";
	public->lambda =
		scaled && lambda_volts > 0 ? lambda_volts : lambda_codes * fabs(channel->gain);
	if (options->centring == UNFOLD_IIO_CENTRE_GIVEN)
	public->centre = options->centre;
	else if (!type.is_signed && stated.offset >= 0) public->centre =
		(scan_mid_scale(&type) + stated.offset) * per_code;
	channel->offset = stated.offset - public->centre / per_code;
	return 0;
}

/* The fold counts of voltageY are in the channel whose label is voltageY_folds. */
static int find_fold_counts(struct unfold_iio *source, int index)
{
	struct link_channel counts = channel_at(source, index);
	char label[TEXT_SIZE];

	if (!counts.buffered_input || !starts_with(counts.id, "count") || !is_decodable(&counts))
		return 0;

	int error = link_read(source->link, source->device, index, "label", label, sizeof(label));

	if (error)
		return error == -ENOENT ? 0 : explain_access(source, error, "read the labels of");
	for (unsigned int i = 0; i < source->public.channel_count; i++) {
		struct source_channel *channel = &source->channels[i];
		const char *id = channel->public.id;

		if (starts_with(label, id) && strcmp(label + strlen(id), "_folds") == 0) {
			channel->folds_index = index;
			channel->public.fold_bits = counts.type.bits;
		}
	}
	return 0;
}

static int describe_channels(struct unfold_iio *source, const struct unfold_iio_options *options)
{
	int error = choose_channels(source, options);

	for (int i = 0; !error && i < channel_count(source); i++)
		error = find_fold_counts(source, i);
	for (unsigned int i = 0; !error && i < source->public.channel_count; i++) {
		struct source_channel *channel = &source->channels[i];

		if (options->folds && channel->folds_index == NO_CHANNEL)
			return explain(
				source, -ENXIO,
				"%s has no fold counts for %s; choose a method that needs none",
				source->public.name, channel->public.id);
		error = scale_channel(source, channel, options);
	}
	return error;
}

static int find_converter(struct unfold_iio *source)
{
	char id[TEXT_SIZE];
	int error = link_read(source->link, source->device, WHOLE_DEVICE, "source_device", id,
			      sizeof(id));

	source->converter = source->device;
	if (error)
		return error == -ENOENT ? 0 : explain_access(source, error, "find the ADC behind");

	int converter = link_find_device(source->link, id);

	if (converter < 0)
		return explain_missing_device(source, id, false);
	source->converter = converter;
	return 0;
}

static int attach_trigger(struct unfold_iio *source, const char *name, int *current)
{
	int wanted = link_find_device(source->link, name);

	if (*current == -ENOENT)
		return explain(source, -EINVAL, "%s has its own clock and takes no trigger",
			       source->public.name);
	if (wanted < 0 || !link_device(source->link, wanted).is_trigger)
		return explain_missing_device(source, name, true);
	if (wanted == *current)
		return 0;
	*current = wanted;

	int error = link_ensure_idle(source->link, source->device);

	if (!error)
		error = link_set_trigger(source->link, source->converter, wanted);
	return error ? explain_access(source, error, "attach the trigger to") : 0;
}

/* A trigger sets the pace if it has a rate. A data-ready trigger has none, and the ADC does. */
static struct attribute find_rate(const struct unfold_iio *source, int trigger)
{
	const char *name = "sampling_frequency";
	int first = source->public.channel_count ? source->channels[0].index : WHOLE_DEVICE;
	const struct attribute places[] = {
		{ trigger, WHOLE_DEVICE, name },	   { trigger, WHOLE_DEVICE, "frequency" },
		{ source->device, first, name },	   { source->device, WHOLE_DEVICE, name },
		{ source->converter, WHOLE_DEVICE, name },
	};

	for (size_t i = 0; i < sizeof(places) / sizeof(places[0]); i++) {
		const struct attribute *place = &places[i];

		if (place->device >= 0 &&
		    link_has(source->link, place->device, place->channel, place->name))
			return *place;
	}
	return (struct attribute){ 0 };
}

static int describe_trigger(struct unfold_iio *source, const char *name)
{
	int trigger = link_trigger(source->link, source->converter);

	if (trigger < 0 && trigger != -ENOENT && trigger != -ENOLINK)
		return explain_access(source, trigger, "read the trigger of");

	int error = name ? attach_trigger(source, name, &trigger) : 0;

	if (error)
		return error;
	source->lacks_trigger = trigger == -ENOLINK;
	source->public.trigger = trigger >= 0 ? link_device(source->link, trigger).name : NULL;
	source->rate = find_rate(source, trigger);
	return 0;
}

static int refuse_rate(struct unfold_iio *source, const char *rate)
{
	char available[TEXT_SIZE * 2];
	bool listed = link_read(source->link, source->rate.device, source->rate.channel,
				"sampling_frequency_available", available, sizeof(available)) == 0;

	return explain(source, -EINVAL, "%s cannot sample at %s Hz%s%s", source->public.name, rate,
		       listed ? "; its sampling_frequency_available is " : "",
		       listed ? available : "");
}

static int set_rate(struct unfold_iio *source, double rate)
{
	const struct attribute *place = &source->rate;
	long long microhertz = llround(rate * 1e6);
	char text[TEXT_SIZE];

	/* From integers, because %f follows the locale. Some drivers take no fraction at all. */
	if (microhertz % 1000000)
		snprintf(text, sizeof(text), "%lld.%06lld", microhertz / 1000000,
			 microhertz % 1000000);
	else
		snprintf(text, sizeof(text), "%lld", microhertz / 1000000);

	int error = link_ensure_idle(source->link, source->device);

	if (!error)
		error = link_write(source->link, place->device, place->channel, place->name, text);
	if (error == -EINVAL || error == -ERANGE)
		return refuse_rate(source, text);
	if (error)
		return explain_access(source, error, "set the rate of");
	return read_optional(source, *place, &source->public.rate);
}

static int describe_rate(struct unfold_iio *source, double wanted)
{
	struct unfold_iio_device *public = &source->public;

	if (!source->rate.name) {
		public->rate = wanted;
		public->rate_is_assumed = wanted > 0;
		return 0;
	}

	int error = read_optional(source, source->rate, &public->rate);

	if (!error && wanted > 0 && wanted != public->rate)
		error = set_rate(source, wanted);
	public->rate = fmax(public->rate, 0);
	return error;
}

static int find_mark(const struct unfold_iio *source, const char *id)
{
	int index = find_channel(source, id);

	if (index == NO_CHANNEL)
		return NO_CHANNEL;

	struct link_channel channel = channel_at(source, index);

	return is_decodable(&channel) ? index : NO_CHANNEL;
}

/* On other devices than those that count their gaps, count0 may count anything. */
static void describe_loss(struct unfold_iio *source, bool ignore_timestamps)
{
	int counter = find_mark(source, "count0");
	int timestamp = find_mark(source, "timestamp");

	if (counter != NO_CHANNEL &&
	    link_has(source->link, source->device, WHOLE_DEVICE, "gap_count")) {
		source->mark_index = counter;
		source->public.loss = UNFOLD_IIO_LOSS_COUNTER;
	} else if (timestamp != NO_CHANNEL && source->public.rate > 0 && !ignore_timestamps) {
		source->mark_index = timestamp;
		source->public.loss = UNFOLD_IIO_LOSS_TIMESTAMPS;
	}
}

static enum unfold_iio_kind find_kind(const struct unfold_iio *source)
{
	if (link_device(source->link, source->device).is_trigger)
		return UNFOLD_IIO_KIND_TRIGGER;
	if (link_has(source->link, source->device, WHOLE_DEVICE, "daemon_attached"))
		return UNFOLD_IIO_KIND_UNFOLDED;
	for (int i = 0; i < channel_count(source); i++) {
		if (link_has(source->link, source->device, i, "lambda_microvolt"))
			return UNFOLD_IIO_KIND_FOLDED;
	}
	return UNFOLD_IIO_KIND_PLAIN;
}

int describe(struct unfold_iio *source, const struct unfold_iio_options *options)
{
	struct link_device device = link_device(source->link, source->device);

	source->public = (struct unfold_iio_device){
		.id = device.id,
		.name = device.name,
		.kind = find_kind(source),
	};
	source->mark_index = NO_CHANNEL;
	source->with_folds = options->folds;

	int error = describe_channels(source, options);

	if (!error)
		error = find_converter(source);
	if (!error)
		error = describe_trigger(source, options->trigger);
	if (!error)
		error = describe_rate(source, options->rate);
	describe_loss(source, options->ignore_timestamps);
	return error;
}
