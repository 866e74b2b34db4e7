// SPDX-License-Identifier: MIT
/* Learns what a device is: its kind, its channels, its pace and how it shows loss. */
#include <errno.h>
#include <string.h>

#include "iio/source.h"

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
	for (int i = 0; i < link_device(source->link, source->device).channel_count; i++) {
		if (link_has(source->link, source->device, i, "lambda_microvolt"))
			return UNFOLD_IIO_KIND_FOLDED;
	}
	return UNFOLD_IIO_KIND_PLAIN;
}

static unsigned int count_namesakes(const struct unfold_iio *source, const char *name)
{
	unsigned int count = 0;

	for (int i = 0; i < link_device_count(source->link); i++)
		count +=
			i != source->device && strcmp(link_device(source->link, i).name, name) == 0;
	return count;
}

int describe(struct unfold_iio *source, const struct unfold_iio_options *options)
{
	struct link_device device = link_device(source->link, source->device);

	source->public = (struct unfold_iio_device){
		.id = device.id,
		.name = device.name,
		.label = device.label,
		.kind = find_kind(source),
		.namesakes = count_namesakes(source, device.name),
	};
	source->mark_index = NO_CHANNEL;
	source->with_folds = options->folds;

	int error = choose_channels(source, options);

	if (!error)
		error = find_converter(source);
	if (!error)
		error = describe_pace(source, options);

	/* Last, because the scale of some ADCs changes with their rate. */
	if (!error)
		error = scale_channels(source, options);
	describe_loss(source, options->ignore_timestamps);
	return error;
}
