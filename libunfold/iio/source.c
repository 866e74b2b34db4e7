// SPDX-License-Identifier: MIT
/* Opening, describing and closing a source. */
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "iio/fetcher.h"

/* The struct of the first release ends here. */
#define OLDEST_OPTIONS_SIZE (offsetof(struct unfold_iio_options, timeout) + sizeof(double))

#define MAX_RATE 1e12
#define MAX_TIMEOUT 1e6

static struct unfold_iio *make_source(const char *uri)
{
	struct unfold_iio *source = calloc(1, sizeof(*source));

	if (source)
		source->uri = strdup(uri ? uri : "local:");
	if (source && !source->uri) {
		free(source);
		return NULL;
	}
	return source;
}

/* Gives the caller the explanation of an error, closes the source and returns the error. */
static int abandon(struct unfold_iio *source, int error, char *message, size_t message_size)
{
	if (message)
		snprintf(message, message_size, "%s", source ? source->message : "out of memory");
	unfold_iio_close(source);
	return error;
}

static int connect_link(struct unfold_iio *source)
{
	int error = link_open(source->uri, &source->link);

	return error ? explain_link(source, error) : 0;
}

static const char *check_options(const struct unfold_iio_options *options)
{
	if (options->size < OLDEST_OPTIONS_SIZE)
		return "set the size of the options";
	if (!options->device)
		return "name a device";
	if (options->channel_count && !options->channels)
		return "there is a number of channels, but no list";
	if (!(options->rate >= 0 && options->rate <= MAX_RATE))
		return "the rate must lie between 0 and 1e12 Hz";
	if (!(options->timeout >= 0 && options->timeout <= MAX_TIMEOUT))
		return "the timeout must lie between 0 and 1e6 s";
	if ((unsigned int)options->centring > UNFOLD_IIO_CENTRE_GIVEN || !isfinite(options->centre))
		return "the centre must be a finite number";
	return NULL;
}

static bool can_stream(const struct link *link, int device)
{
	for (int i = 0; i < link_device(link, device).channel_count; i++) {
		struct link_channel channel = link_channel(link, device, i);

		if (channel.buffered_input && strcmp(channel.id, "timestamp") != 0)
			return true;
	}
	return false;
}

static int find_front_end(const struct link *link, int adc)
{
	char id[TEXT_SIZE];

	for (int i = 0; i < link_device_count(link); i++) {
		if (!link_read(link, i, WHOLE_DEVICE, "source_device", id, sizeof(id)) &&
		    strcmp(id, link_device(link, adc).id) == 0 && can_stream(link, i))
			return i;
	}
	return -ENODEV;
}

static int open_device(struct unfold_iio *source, const struct unfold_iio_options *options)
{
	const char *problem = check_options(options);

	if (problem)
		return explain(source, -EINVAL, "%s", problem);

	int error = connect_link(source);

	if (error)
		return error;
	source->timeout = options->timeout;
	source->device = link_find_device(source->link, options->device);
	if (source->device < 0)
		return explain_missing_device(source, options->device, false);
	if (!can_stream(source->link, source->device))
		source->device = find_front_end(source->link, source->device);
	if (source->device < 0)
		return explain(
			source, -ENXIO,
			"%s has no buffered input, so it cannot stream; modadc-frontend can sample such an ADC",
			options->device);
	error = describe(source, options);
	return error ? error : check_pace(source);
}

int unfold_iio_open(const struct unfold_iio_options *options, struct unfold_iio **source,
		    char *message, size_t message_size)
{
	struct unfold_iio_options complete = { 0 };

	memcpy(&complete, options, MIN(options->size, sizeof(complete)));

	struct unfold_iio *made = make_source(complete.uri);
	int error = made ? open_device(made, &complete) : -ENOMEM;

	if (error)
		return abandon(made, error, message, message_size);
	*source = made;
	return 0;
}

void unfold_iio_close(struct unfold_iio *source)
{
	if (!source)
		return;
	fetcher_free(source->fetcher);
	if (source->link)
		link_close(source->link);
	free(source->uri);
	free(source);
}

int unfold_iio_survey(const char *uri, unfold_iio_visit_fn visit, void *user, char *message,
		      size_t message_size)
{
	const struct unfold_iio_options defaults = { .size = sizeof(defaults) };
	struct unfold_iio *source = make_source(uri);
	int error = source ? connect_link(source) : -ENOMEM;

	for (int i = 0; !error && i < link_device_count(source->link); i++) {
		source->device = i;
		source->message[0] = '\0';

		/* A silent link would take as long again for each of the other devices. */
		if (describe(source, &defaults) == -ETIMEDOUT && !link_is_local(source->link))
			error = -ETIMEDOUT;
		else
			visit(user, source);
	}
	if (error)
		return abandon(source, error, message, message_size);
	unfold_iio_close(source);
	return 0;
}

const struct unfold_iio_device *unfold_iio_device(const struct unfold_iio *source)
{
	return &source->public;
}

const struct unfold_iio_channel *unfold_iio_channel(const struct unfold_iio *source,
						    unsigned int index)
{
	return index < source->public.channel_count ? &source->channels[index].public : NULL;
}

int unfold_iio_attribute(struct unfold_iio *source, const char *name, char *text, size_t size)
{
	if (size == 0)
		return explain(source, -EINVAL, "there is no room for the attribute");

	int error = link_read(source->link, source->device, WHOLE_DEVICE, name, text, size);

	if (error == -ENOENT)
		return explain(source, error, "%s has no attribute %s", source->public.name, name);
	return error ? explain_access(source, error, "read an attribute of") : 0;
}

const char *unfold_iio_error(const struct unfold_iio *source)
{
	return source->message;
}
