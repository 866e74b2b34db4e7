/* SPDX-License-Identifier: MIT */
/*
 * The folded device. It is opened afresh for each request and never held while idle, so other
 * programs can use it, and its driver can be reloaded.
 */
#ifndef UNFOLDD_CONVERTER_H
#define UNFOLDD_CONVERTER_H

#include "cli/tuning.h"
#include "unfoldd/feed.h"
#include "unfoldd/framer.h"

#define ALL_CHANNELS 0

struct converter_settings {
	const char *name; /* of the recovered device */
	struct unfold_iio_options device;
	struct lambda_setting lambda; /* volts */
	struct unfold_options library; /* in volts and hertz too */
	double max_delay; /* seconds */
	bool fixed_effort;
	bool separate;
	int narrow; /* the recovered device has 16 bits */
};

struct converter {
	struct converter_settings settings;

	/* By the recovered channel: its folded channel, or the first of its pair. */
	char ids[MODADC_FEED_MAX_CHANNELS][64];
	unsigned int places[MODADC_FEED_MAX_CHANNELS]; /* in a list of lambdas */

	struct modadc_feed_config config; /* what the recovered device should show */
	struct framer_config framing; /* for the source that was opened last */
};

/* Learns the device and applies the rate. Returns -1 after saying why not. */
int converter_init(struct converter *converter, const struct converter_settings *settings);

/*
 * Opens the channels in mask, sets the rate unless it is 0, and updates config and framing.
 * ALL_CHANNELS learns the channels again. Says why it fails, and returns a negative errno.
 */
int converter_open(struct converter *converter, uint32_t mask, double rate,
		   struct unfold_iio **source);

/* Opens the channels in mask and starts them. */
int converter_start(struct converter *converter, uint32_t mask, struct unfold_iio **source);

/* Room for FRAMER_BLOCK frames of the source. */
struct unfold_iio_block converter_make_block(const struct converter *converter,
					     const struct unfold_iio *source);
void converter_free_block(struct unfold_iio_block *block);

/* Captures a short record and gives its newest trusted sample; -ERANGE if all are in doubt. */
int converter_read_once(struct converter *converter, unsigned int channel, int32_t *value);

#endif
