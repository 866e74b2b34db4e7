// SPDX-License-Identifier: MIT
/* Turns an errno into a sentence with the cause and the remedy. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "iio/source.h"

int explain(struct unfold_iio *source, int error, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(source->message, sizeof(source->message), format, arguments);
	va_end(arguments);
	return error;
}

static void append(struct unfold_iio *source, const char *separator, const char *text)
{
	size_t length = strlen(source->message);

	snprintf(source->message + length, sizeof(source->message) - length, "%s%s", separator,
		 text);
}

static void append_cause(struct unfold_iio *source, int error)
{
	char text[128];

	append(source, ": ", strerror_r(-error, text, sizeof(text)));
}

static void append_devices(struct unfold_iio *source, bool triggers)
{
	bool any = false;

	for (int i = 0; i < link_device_count(source->link); i++) {
		struct link_device device = link_device(source->link, i);

		if (triggers ? !device.is_trigger : device.channel_count == 0)
			continue;
		append(source, any ? ", " : "; there are: ", device.name);
		if (device.label) {
			append(source, " (", device.label);
			append(source, "", ")");
		}
		any = true;
	}
	if (!any && triggers)
		append(source, "; there is none: ",
		       "make one with mkdir /sys/kernel/config/iio/triggers/hrtimer/NAME");
	if (!link_is_local(source->link))
		append(source, "; ", "if it is newer than iiod, restart iiod");
	if (!triggers)
		append(source, "; ", "if its driver is loaded, dmesg says why it failed");
}

int explain_link(struct unfold_iio *source, int error)
{
	const char *uri = source->uri;

	if (strcmp(uri, "local:") == 0 && (error == -ENOENT || error == -ENOSYS))
		return explain(
			source, -ENODEV,
			"this machine has no IIO devices: load the driver, or reach a board with a URI such as ip:HOST");
	if (error == -ENOSYS)
		return explain(source, -EINVAL,
			       "'%s' is no libiio URI: try local:, ip:HOST or ip:HOST:PORT", uri);
	explain(source, error, "cannot open %s", uri);
	append_cause(source, error);
	if (strncmp(uri, "ip:", 3) == 0)
		append(source, "; ", "check the address, the network, and that iiod runs there");
	return error;
}

int explain_missing_device(struct unfold_iio *source, const char *name, bool trigger)
{
	explain(source, 0, "%s has no %s '%s'", source->uri, trigger ? "trigger" : "device", name);
	append_devices(source, trigger);
	return -ENODEV;
}

int explain_missing_channel(struct unfold_iio *source, const char *id)
{
	const char *separator = "; there are: ";

	explain(source, 0, "%s has no buffered input '%s'", source->public.name, id);
	for (int i = 0; i < link_device(source->link, source->device).channel_count; i++) {
		struct link_channel channel = link_channel(source->link, source->device, i);

		if (!channel.buffered_input)
			continue;
		append(source, separator, channel.id);
		separator = ", ";
	}
	return -ENXIO;
}

static const char *remedy(const struct unfold_iio *source, int error)
{
	bool local = link_is_local(source->link);

	switch (-error) {
	case EBUSY:
		return local ? "it is busy with another program; if that is iiod, share it through the URI ip:localhost, and if it is unfoldd, read modadc-unfolded" :
			       "it is busy with another program; if that is unfoldd, read modadc-unfolded";
	case EACCES:
	case EPERM:
		return local ? "permission denied; join the group unfold, to which the udev rule 90-unfold.rules gives the device, or use the URI ip:localhost" :
			       "permission denied; put iiod's user in the group unfold";
	case ENOENT:
	case ENODEV:
		return local ? "it has been removed; bind or load its driver again" :
			       "it has been removed; bind or load its driver again, and restart iiod";
	case ENOTCONN:
		return "nothing feeds it; start unfoldd";
	case EPIPE:
	case ECONNRESET:
		return "the connection was closed; check that iiod still runs";
	case EPROTO:
		return "the server sent scans that do not fit its own description";
	default:
		return NULL;
	}
}

int explain_access(struct unfold_iio *source, int error, const char *action)
{
	const char *text = remedy(source, error);

	explain(source, error, "cannot %s %s", action, source->public.name);
	if (text)
		append(source, ": ", text);
	else
		append_cause(source, error);
	return error;
}

int explain_start(struct unfold_iio *source, int error)
{
	if (error == -EINVAL && source->lacks_trigger) {
		explain(source, error, "%s needs a trigger, and has none attached",
			source->public.name);
		append_devices(source, true);
		return error;
	}
	explain_access(source, error, "start");
	if (error == -EINVAL || error == -EIO)
		append(source, "; ", "the driver may say why in dmesg");
	return error;
}

int explain_one_channel(struct unfold_iio *source)
{
	explain(source, 0, "%s cannot stream these %u channels together; name one of them",
		source->public.name, source->public.channel_count);
	for (unsigned int i = 0; i < source->public.channel_count; i++)
		append(source, i ? ", " : ": ", source->channels[i].public.id);
	if (source->converter == source->device)
		append(source, "; ", "modadc-frontend can read several in turn");
	return -EINVAL;
}

int explain_capture(struct unfold_iio *source, int error)
{
	const char *name = source->public.name;

	if (error == -ETIME)
		return explain(
			source, -ETIMEDOUT,
			"the link to %s has been silent for %g s; check the cable and the board",
			source->uri, source->timeout);
	if (error == -ETIMEDOUT)
		return explain(
			source, error,
			"%s has stopped delivering samples; check its %s, and that no other program has opened it, or allow a longer timeout",
			name, source->public.trigger ? "trigger" : "interrupt and dmesg");
	if (error == -EREMCHG)
		return explain(source, error,
			       "the rate of %s was changed from %g Hz within the last second", name,
			       source->public.rate);
	return explain_access(source, error, "go on reading");
}
