/* SPDX-License-Identifier: MIT */
/* An IIO device as a source for the pipeline. */
#ifndef LIVE_DEVICE_SOURCE_H
#define LIVE_DEVICE_SOURCE_H

#include <unfold-iio.h>

#include "cli/tuning.h"
#include "formats/source.h"
#include "live/bias.h"

struct device_source {
	struct source source;
	struct unfold_iio *iio;
	bool fixed_effort; /* never ask for a lower one */
	bool started, alarmed, had_gap, failed;
	bool biased; /* a channel has contradicted its assumed centre; final once closed */
	uint64_t delivered;
	struct bias_watch watches[UNFOLD_IIO_MAX_CHANNELS];
};

/*
 * The converter starts at the first read, and the source ends after source.length frames unless
 * that is 0. Returns -1 after saying why.
 */
int device_source_open(struct device_source *device, const struct unfold_iio_options *options);

/* Has the source warn of a bias that is left in. lambda is in the unit of the samples. */
void device_source_watch_bias(struct device_source *device, const struct lambda_setting *lambda);

#endif
