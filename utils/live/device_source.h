/* SPDX-License-Identifier: MIT */
/* An IIO device as a source for the pipeline. */
#ifndef LIVE_DEVICE_SOURCE_H
#define LIVE_DEVICE_SOURCE_H

#include <unfold-iio.h>

#include "pipeline/source.h"

struct device_source {
	struct source source;
	struct unfold_iio *iio;
	bool fixed_effort; /* never ask for a lower one */
	bool started, alarmed;
	uint64_t delivered;
};

/*
 * The converter starts at the first read, and the source ends after source.length frames unless
 * that is 0. Returns -1 after saying why.
 */
int device_source_open(struct device_source *device, const struct unfold_iio_options *options);

#endif
