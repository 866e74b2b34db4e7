// SPDX-License-Identifier: MIT
/* What sets the pace of a source: its trigger, its rate, and the ADC's own conversion rate. */
#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "iio/source.h"

#define RATE "sampling_frequency"
#define RATES "sampling_frequency_available"
#define LIST_SIZE 512

/* The oscillator of an ADC that runs freely may be a tenth slower than its nominal rate. */
#define SLOWEST_CLOCK 0.9

/* A change of input costs the conversion under way and a new one, with a tenth to spare. */
#define CONVERSIONS_PER_SWITCH 2.2

static int attach_trigger(struct unfold_iio *source, int holder, const char *name, int *current)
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
		error = link_set_trigger(source->link, holder, wanted);
	return error ? explain_access(source, error, "attach the trigger to") : 0;
}

static struct attribute first_present(const struct unfold_iio *source,
				      const struct attribute *places, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		if (has_attribute(source->link, places[i]))
			return places[i];
	}
	return (struct attribute){ 0 };
}

/* The ADC's own rate, for one channel of the source. */
static struct attribute own_rate(const struct unfold_iio *source, unsigned int channel)
{
	int index = channel < source->public.channel_count ? source->channels[channel].index :
							     WHOLE_DEVICE;
	const struct attribute places[] = {
		{ source->device, index, RATE },
		{ source->device, WHOLE_DEVICE, RATE },
		{ source->converter, WHOLE_DEVICE, RATE },
	};

	return first_present(source, places, sizeof(places) / sizeof(places[0]));
}

/* A trigger sets the pace if it has a rate. A data-ready trigger has none, and the ADC does. */
static struct attribute find_rate(const struct unfold_iio *source, int trigger)
{
	const struct attribute places[] = {
		{ trigger, WHOLE_DEVICE, RATE },
		{ trigger, WHOLE_DEVICE, "frequency" },
	};
	struct attribute found = first_present(source, places, sizeof(places) / sizeof(places[0]));

	return found.name ? found : own_rate(source, 0);
}

/* A front end that samples its ADC holds the trigger; one that only listens leaves it there. */
static int describe_trigger(struct unfold_iio *source, const char *name)
{
	int holder = source->device;
	int trigger = link_trigger(source->link, holder);

	if (trigger == -ENOENT && source->converter != holder) {
		holder = source->converter;
		trigger = link_trigger(source->link, holder);
		source->public.hides_missed_triggers = trigger != -ENOENT;
	}
	if (trigger < 0 && trigger != -ENOENT && trigger != -ENOLINK)
		return explain_access(source, trigger, "read the trigger of");

	int error = name ? attach_trigger(source, holder, name, &trigger) : 0;

	if (error)
		return error;
	source->lacks_trigger = trigger == -ENOLINK;
	source->reads_in_turn = holder != source->converter;
	source->public.trigger = trigger >= 0 ? link_device(source->link, trigger).name : NULL;
	source->rate = find_rate(source, trigger);
	source->trigger_has_rate = source->rate.name && source->rate.device == trigger;
	return 0;
}

/* The list is the channel's or the device's. It is "" if there is none. */
static void list_rates(const struct unfold_iio *source, struct attribute rate, char list[LIST_SIZE])
{
	if (link_read(source->link, rate.device, rate.channel, RATES, list, LIST_SIZE) &&
	    link_read(source->link, rate.device, WHOLE_DEVICE, RATES, list, LIST_SIZE))
		list[0] = '\0';
}

/* From "8 16 32" or "[1 1 1000]"; 0 if there is no list. */
static double highest_rate(const struct unfold_iio *source, struct attribute rate)
{
	char list[LIST_SIZE], *rest = list;
	double highest = 0, value;

	list_rates(source, rate, list);
	for (const char *word; (word = strsep(&rest, " []\n"));) {
		if (!parse_number(word, &value))
			highest = fmax(highest, value);
	}
	return highest;
}

/* Leaves in *actual what the driver has made of the rate. */
static int set_rate(struct unfold_iio *source, struct attribute place, double rate, double *actual)
{
	char text[TEXT_SIZE], list[LIST_SIZE];
	int error = link_ensure_idle(source->link, source->device);

	format_number(text, rate);
	if (!error)
		error = link_write(source->link, place.device, place.channel, place.name, text);
	if (!error)
		return read_optional(source, place, actual);
	if (error != -EINVAL && error != -ERANGE)
		return explain_access(source, error, "set the rate of");
	list_rates(source, place, list);
	return explain(source, -EINVAL, "%s cannot sample at %s Hz%s%s", source->public.name, text,
		       list[0] ? "; its " RATES " is " : "", list);
}

/* How many conversions must fit between two triggers for each sample to be a new one. */
static double conversions_per_scan(const struct unfold_iio *source)
{
	unsigned int channels = source->public.channel_count;

	return source->reads_in_turn && channels > 1 ? CONVERSIONS_PER_SWITCH * channels :
						       1 / SLOWEST_CLOCK;
}

static bool keeps_up(const struct unfold_iio *source, double conversion_rate, double rate)
{
	return rate <= conversion_rate / conversions_per_scan(source);
}

static int refuse_repeats(struct unfold_iio *source, double conversion_rate, double rate,
			  const char *remedy)
{
	unsigned int channels = source->reads_in_turn ? source->public.channel_count : 1;

	return explain(
		source, -EINVAL,
		"%s cannot deliver new samples at %g Hz: it converts at %g Hz, which is enough for %u channel%s at %g Hz; %s",
		source->public.name, rate, conversion_rate, channels, channels > 1 ? "s" : "",
		floor(conversion_rate / conversions_per_scan(source) * 10) / 10, remedy);
}

/*
 * A trigger reads the last conversion of an ADC that runs freely, however old. The highest rate
 * keeps that age short and even, and lets the fewest conversions average across a fold.
 */
static int speed_up_conversions(struct unfold_iio *source, struct attribute place, double rate,
				double *actual)
{
	double target = highest_rate(source, place);
	int error = 0;

	if (target == 0)
		target = fmax(*actual, ceil(rate * conversions_per_scan(source)));
	if (keeps_up(source, target, rate) && target != *actual) {
		error = set_rate(source, place, target, actual);
		target = *actual;
	}
	if (!error && !keeps_up(source, target, rate))
		return refuse_repeats(source, target, rate, "that is its limit");
	return error;
}

static int describe_conversions(struct unfold_iio *source, double wanted)
{
	double *slowest = &source->public.conversion_rate;

	for (unsigned int i = 0; i < source->public.channel_count; i++) {
		struct attribute place = own_rate(source, i);
		double rate = 0;
		int error = read_optional(source, place, &rate);

		if (!error && rate > 0 && wanted > 0)
			error = speed_up_conversions(source, place, wanted, &rate);
		if (error)
			return error;
		if (rate > 0 && (*slowest == 0 || rate < *slowest))
			*slowest = rate;
	}
	return 0;
}

int describe_pace(struct unfold_iio *source, const struct unfold_iio_options *options)
{
	struct unfold_iio_device *about = &source->public;
	double wanted = options->rate;
	int error = describe_trigger(source, options->trigger);

	if (error)
		return error;
	if (!source->rate.name) {
		about->rate = wanted;
		about->rate_is_assumed = wanted > 0;
		return 0;
	}

	/* The ADC's own rate is not the one that is meant. */
	if (source->lacks_trigger && wanted > 0)
		return explain_start(source, -EINVAL);
	if (source->trigger_has_rate)
		error = describe_conversions(source, wanted);
	if (!error)
		error = read_optional(source, source->rate, &about->rate);
	if (!error && wanted > 0 && wanted != about->rate)
		error = set_rate(source, source->rate, wanted, &about->rate);
	about->rate = fmax(about->rate, 0);
	return error;
}

int check_pace(struct unfold_iio *source)
{
	const struct unfold_iio_device *about = &source->public;

	if (about->conversion_rate == 0 || keeps_up(source, about->conversion_rate, about->rate))
		return 0;
	return refuse_repeats(source, about->conversion_rate, about->rate,
			      "give the rate, which sets both the trigger and the ADC");
}
