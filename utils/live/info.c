// SPDX-License-Identifier: MIT
/* unfold info: the devices, their lambda, rates and loss counters. */
#include <errno.h>
#include <stdio.h>
#include <string.h>

#include "live/commands.h"
#include "live/device.h"

#define ROW "  %-22s"

struct listing {
	const char *uri;
	const char *wanted; /* a name, a label or an id; NULL for all */
	unsigned int shown;
};

static const struct option_spec info_options[] = {
	URI_OPTION(struct listing),
	{ 0 },
};

static const struct command_help help = {
	.name = "info",
	.synopsis = "[-u URI] [DEVICE]",
	.description =
		"Lists IIO devices with their channels, lambda, rate, and the samples lost in their\n"
		"current or last capture. It does not disturb a capture.",
	.examples = "  unfold info\n"
		    "  unfold info -u ip:board.local modadc",
};

static const char *const kinds[] = {
	[UNFOLD_IIO_KIND_PLAIN] = "states no lambda",
	[UNFOLD_IIO_KIND_FOLDED] = "folded",
	[UNFOLD_IIO_KIND_UNFOLDED] = "recovered",
	[UNFOLD_IIO_KIND_TRIGGER] = "trigger",
};

static const char *const loss_evidence[] = {
	[UNFOLD_IIO_LOSS_UNSEEN] = "nothing: it cannot be seen",
	[UNFOLD_IIO_LOSS_TIMESTAMPS] = "timestamps",
	[UNFOLD_IIO_LOSS_COUNTER] = "sample counter",
};

/* Each is shown where it exists. */
static const struct {
	const char *attribute, *label;
} details[] = {
	{ "sampling_frequency_available", "rates available" },
	{ "source_device", "converter" },
	{ "daemon_attached", "unfoldd attached" },
	{ "lost_samples", "lost samples" },
	{ "lost_samples_fifo", "  in the chip's FIFO" },
	{ "lost_samples_buffer", "  in the IIO buffer" },
	{ "lost_samples_bus", "  on the bus" },
	{ "lost_samples_trigger", "  to missed triggers" },
	{ "lost_samples_reset", "  to chip resets" },
	{ "gap_count", "gaps" },
	{ "last_gap_start", "  the last began at" },
	{ "last_gap_length", "  and its length was" },
	{ "chip_resets", "chip resets" },
	{ "bus_errors", "bus errors" },
	{ "missed_interrupts", "missed interrupts" },
	{ "spurious_interrupts", "spurious interrupts" },
};

static void print_channel(const struct unfold_iio_channel *channel)
{
	const char *space = *channel->unit ? " " : "";

	printf(ROW "%s", channel->id, channel->scan_type);
	if (channel->label)
		printf(", label %s", channel->label);
	if (channel->lambda > 0)
		printf(", lambda %.7g%s%s", channel->lambda, space, channel->unit);
	if (channel->scale != 0)
		printf(", %.7g%s%s a code", channel->scale, space, channel->unit);
	if (channel->fold_bits)
		printf(", %u-bit fold count", channel->fold_bits);
	if (channel->shares_input_with)
		printf(", shares its input with %s", channel->shares_input_with);
	putchar('\n');
}

static void print_details(struct unfold_iio *source)
{
	char text[256];

	for (size_t i = 0; i < ARRAY_SIZE(details); i++) {
		int error = unfold_iio_attribute(source, details[i].attribute, text, sizeof(text));

		if (!error) {
			printf(ROW "%s\n", details[i].label, text);
		} else if (error != -ENOENT) {
			warning("%s", unfold_iio_error(source));
			return;
		}
	}
}

static bool is_called(const struct unfold_iio_device *device, const char *word)
{
	return strcmp(word, device->name) == 0 || strcmp(word, device->id) == 0 ||
	       (device->label && strcmp(word, device->label) == 0);
}

static void print_device(void *user, struct unfold_iio *source)
{
	const struct unfold_iio_device *device = unfold_iio_device(source);
	bool can_stream = device->channel_count || device->kind != UNFOLD_IIO_KIND_PLAIN;
	struct listing *listing = user;

	if (listing->wanted && !is_called(device, listing->wanted))
		return;
	if (*unfold_iio_error(source))
		warning("%s", unfold_iio_error(source));
	printf("%s%s (%s): %s\n", listing->shown++ ? "\n" : "", device->name, device->id,
	       can_stream ? kinds[device->kind] : "no buffered input");
	if (device->label)
		printf(ROW "%s\n", "label", device->label);
	for (unsigned int i = 0; i < device->channel_count; i++)
		print_channel(unfold_iio_channel(source, i));
	if (device->trigger)
		printf(ROW "%s\n", "trigger", device->trigger);
	if (device->rate > 0)
		printf(ROW "%.10g Hz\n", "rate", device->rate);
	if (device->conversion_rate > 0)
		printf(ROW "%.10g Hz\n", "conversion rate", device->conversion_rate);
	if (device->channel_count)
		printf(ROW "%s\n", "loss is found by", loss_evidence[device->loss]);
	print_details(source);
}

static int list_devices(struct listing *listing)
{
	const char *uri = listing->uri ? listing->uri : "local:";
	const char *stale = strcmp(uri, "local:") ? "; if it is newer than iiod, restart iiod" : "";
	char message[UNFOLD_IIO_MESSAGE_SIZE];

	if (unfold_iio_survey(uri, print_device, listing, message, sizeof(message)))
		return fail("%s", message);
	if (!listing->shown && listing->wanted)
		return fail("%s has no device '%s'%s", uri, listing->wanted, stale);
	if (!listing->shown)
		return fail("%s has no IIO devices; load the driver and look at dmesg%s", uri,
			    stale);
	return fflush(stdout) ? fail("cannot write the list: %s", strerror(errno)) : 0;
}

enum exit_status info_command(int argc, char **argv)
{
	struct listing listing = { 0 };
	const struct option_group groups[] = { { "Device", info_options, &listing }, { 0 } };
	int first = options_parse(argc, argv, &help, groups);

	if (argc - first > 1)
		usage_error("name at most one device");
	listing.wanted = argv[first];
	return list_devices(&listing) ? STATUS_FAILED : STATUS_DONE;
}
