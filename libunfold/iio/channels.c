// SPDX-License-Identifier: MIT
/* Chooses the channels of a source, and learns their scale, centre and lambda. */
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "iio/source.h"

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

static int read_label(struct unfold_iio *source, int index, char label[TEXT_SIZE])
{
	int error = link_read(source->link, source->device, index, "label", label, TEXT_SIZE);

	if (error)
		label[0] = '\0';
	return error && error != -ENOENT ? explain_access(source, error, "read the labels of") : 0;
}

static int add_channel(struct unfold_iio *source, int index, int partner)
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
	if (partner != NO_CHANNEL)
		added->public.shares_input_with = channel_at(source, partner).id;

	int error = read_label(source, index, added->label);

	added->public.label = added->label[0] ? added->label : NULL;
	return error;
}

static int find_partner(struct unfold_iio *source, int index, int *partner)
{
	const struct attribute stated = { source->device, index, "shares_input_with" };
	double number = -1;
	char id[TEXT_SIZE];
	int error = read_optional(source, stated, &number);

	*partner = NO_CHANNEL;
	if (error || number < 0)
		return error;
	snprintf(id, sizeof(id), "voltage%.0f", number);
	*partner = find_channel(source, id);
	if (*partner == NO_CHANNEL || *partner == index)
		return explain(
			source, -EBADMSG,
			"%s of %s is said to share its input with %s, which is no other buffered input",
			channel_at(source, index).id, source->public.name, id);
	return 0;
}

static bool is_chosen(const struct unfold_iio *source, int index)
{
	for (unsigned int i = 0; i < source->public.channel_count; i++) {
		if (source->channels[i].index == index)
			return true;
	}
	return false;
}

/* Channels come in the order of their scan indices, so the lower index is the first of a pair. */
static int add_input(struct unfold_iio *source, int index, bool pairs)
{
	int partner;
	int error = find_partner(source, index, &partner);

	if (error || partner == NO_CHANNEL || !pairs)
		return error ? error : add_channel(source, index, partner);
	if (is_chosen(source, index))
		return 0;

	int first = MIN(index, partner), second = MAX(index, partner);

	error = add_channel(source, first, second);
	if (!error)
		error = add_channel(source, second, first);
	if (!error)
		source->channels[source->public.channel_count - 1].public.is_partner = true;
	return error;
}

static int add_matching_channels(struct unfold_iio *source, const char *prefix, bool pairs)
{
	int error = 0;

	for (int i = 0; !error && i < channel_count(source); i++) {
		struct link_channel channel = channel_at(source, i);

		if (channel.buffered_input && starts_with(channel.id, prefix) &&
		    strcmp(channel.id, "timestamp") != 0)
			error = add_input(source, i, pairs);
	}
	return error;
}

int choose_channels(struct unfold_iio *source, const struct unfold_iio_options *options)
{
	int error = 0;

	for (unsigned int i = 0; !error && i < options->channel_count; i++) {
		int index = find_channel(source, options->channels[i]);

		if (index == NO_CHANNEL)
			return explain_missing_channel(source, options->channels[i]);
		error = add_input(source, index, options->pairs);
	}
	if (!error && source->public.channel_count == 0)
		error = add_matching_channels(source, "voltage", options->pairs);
	if (!error && source->public.channel_count == 0)
		error = add_matching_channels(source, "", options->pairs);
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

static bool states(const struct unfold_iio *source, int index, const char *name)
{
	return link_has(source->link, source->device, index, name);
}

/* In codes, to be subtracted from raw + offset. */
static double assume_centre(const struct unfold_iio *source, struct source_channel *channel,
			    double offset)
{
	struct scan_type type = channel_at(source, channel->index).type;

	/* A front end gives 32 bits where it cannot learn how many the ADC has. */
	bool width_is_known = source->converter == source->device || type.bits < 32;

	/* The chip is bipolar by its datasheet, and an offset below zero has centred the range. */
	if (states(source, channel->index, "lambda_raw") ||
	    states(source, channel->index, "bias_microvolt") || offset < 0)
		return 0;
	channel->public.centre_is_assumed = true;
	return type.is_signed || !width_is_known ? 0 : scan_mid_scale(&type) + offset;
}

/* What a code of the channel is worth in the unit of the samples. */
static double gain_of(const struct source_channel *channel, bool codes)
{
	double scale = channel->public.scale;

	if (scale == 0)
		return 1;
	if (!codes)
		return scale;
	return channel->public.is_partner && channel[-1].public.scale != 0 ?
		       scale / channel[-1].public.scale :
		       1;
}

static int scale_channel(struct unfold_iio *source, struct source_channel *channel,
			 const struct unfold_iio_options *options)
{
	struct unfold_iio_channel *about = &channel->public;
	const char *unit = milli_unit(about->id);
	struct stated stated = { 0 };
	int error = read_stated(source, channel->index, &stated);

	if (error)
		return error;

	double lambda_volts = stated.lambda_microvolt / 1e6;
	double lambda_codes = stated.lambda_raw;

	/* sysfs cuts the scale to nine decimals, and the fold depth would multiply that error. */
	about->scale = unit ? stated.scale / 1000 : stated.scale;
	if (lambda_codes > 0 && lambda_volts > 0)
		about->scale = lambda_volts / lambda_codes;
	else if (about->scale != 0)
		lambda_codes = lambda_volts / fabs(about->scale);

	bool scaled = !options->codes && about->scale != 0;
	double per_code = about->scale != 0 ? about->scale : 1;

	channel->gain = gain_of(channel, options->codes);
	about->unit = scaled && unit ? unit : "";
	about->lambda =
		scaled && lambda_volts > 0 ? lambda_volts : lambda_codes * fabs(channel->gain);
	about->centre = options->centring == UNFOLD_IIO_CENTRE_GIVEN ?
				options->centre :
				assume_centre(source, channel, stated.offset) * per_code;
	channel->offset = stated.offset - about->centre / per_code;
	return 0;
}

/* The fold counts of voltageY are in the channel whose label is voltageY_folds. */
static int find_fold_counts(struct unfold_iio *source, int index)
{
	struct link_channel counts = channel_at(source, index);
	char label[TEXT_SIZE];

	if (!counts.buffered_input || !starts_with(counts.id, "count") || !is_decodable(&counts))
		return 0;

	int error = read_label(source, index, label);

	if (error)
		return error;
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

int scale_channels(struct unfold_iio *source, const struct unfold_iio_options *options)
{
	int error = 0;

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

int find_mark(const struct unfold_iio *source, const char *id)
{
	int index = find_channel(source, id);

	if (index == NO_CHANNEL)
		return NO_CHANNEL;

	struct link_channel channel = channel_at(source, index);

	return is_decodable(&channel) ? index : NO_CHANNEL;
}
