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

#define SEPARATE_OPTION(type)                                                       \
	{                                                                           \
		"separate", 0, NULL, "do not combine channels that share an input", \
			.parse = option_flag, .offset = offsetof(type, separate)    \
	}

extern const struct option_spec device_options[];

/* operands are DEVICE [CHANNEL...], and must outlive the result. */
struct unfold_iio_options device_library_options(const struct device_settings *settings,
						 char **operands, int operand_count);

/* Opens a source of folded samples and says what was assumed, or says why not and gives NULL. */
struct unfold_iio *device_open(const struct unfold_iio_options *options);

/* After a gap, names the causes that the driver has counted and the user can mend. */
void device_explain_loss(struct unfold_iio *source);

/* Of the codes that a channel is given in; 1 if the device has no scale. */
double volts_per_code(const struct unfold_iio *source, unsigned int channel);

/* The user gives volts, whatever the unit of the samples. */
void options_to_codes(struct unfold_options *options, double volts_per_code);

/* A partner without a lambda is one that does not fold. */
bool states_lambda(const struct unfold_iio *source, unsigned int channel);

#endif
