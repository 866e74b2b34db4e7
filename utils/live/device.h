/* SPDX-License-Identifier: MIT */
/* Choosing and opening a device, shared by `unfold` and unfoldd. */
#ifndef LIVE_DEVICE_H
#define LIVE_DEVICE_H

#include <math.h>

#include <unfold-iio.h>

#include "cli/options.h"

/* A backlog above this, half a second at most rates, calls for a lower effort. */
#define BACKLOG_BEHIND 0.125

struct device_settings {
	const char *uri;
	const char *trigger;
	double rate;
	double timeout;
	double centre; /* NAN unless given */
	bool ignore_timestamps;
};

#define DEVICE_SETTINGS_INIT  \
	{                     \
		.centre = NAN \
	}

#define URI_OPTION(type)                                                                  \
	{                                                                                 \
		"uri", 'u', "URI",                                                        \
			"a libiio URI, such as ip:HOST or ip:HOST:PORT (default local:)", \
			.parse = option_text, .offset = offsetof(type, uri)               \
	}

extern const struct option_spec device_options[];

/* operands are DEVICE [CHANNEL...], and must outlive the result. */
struct unfold_iio_options device_library_options(const struct device_settings *settings,
						 char **operands, int operand_count);

/* Opens a source of folded samples and says what was assumed, or says why not and gives NULL. */
struct unfold_iio *device_open(const struct unfold_iio_options *options);

/* What a value in volts, as options take it, is multiplied by to be in codes. */
double codes_per_volt(const struct unfold_iio_channel *channel);

#endif
