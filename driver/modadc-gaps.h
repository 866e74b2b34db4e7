/* SPDX-License-Identifier: GPL-2.0 */
/* How all three IIO devices tell of lost samples: a counter in the scan, and a record in sysfs. */
#ifndef MODADC_GAPS_H
#define MODADC_GAPS_H

#include <linux/atomic.h>
#include <linux/iio/iio.h>
#include <linux/iio/sysfs.h>
#include <linux/sysfs.h>

#include "modadc-compat.h"

static inline struct iio_chan_spec modadc_counter_channel(int scan_index)
{
	return (struct iio_chan_spec){
		.type = IIO_COUNT,
		.indexed = 1,
		.scan_index = scan_index,
		.scan_type = { .MODADC_SCAN_FORMAT = 'u', .realbits = 32, .storagebits = 32 },
	};
}

/* It has one writer at a time. The fields are atomic so that sysfs never waits for a capture. */
struct modadc_gaps {
	atomic64_t lost;
	atomic64_t count;
	atomic64_t last_start;
	atomic64_t last_length;
};

static inline void modadc_gaps_clear(struct modadc_gaps *gaps)
{
	atomic64_set(&gaps->lost, 0);
	atomic64_set(&gaps->count, 0);
	atomic64_set(&gaps->last_start, 0);
	atomic64_set(&gaps->last_length, 0);
}

/* Samples that touch the latest gap widen it. */
static inline void modadc_gaps_add(struct modadc_gaps *gaps, u64 start, u64 length)
{
	u64 last_start = atomic64_read(&gaps->last_start);
	u64 last_length = atomic64_read(&gaps->last_length);

	if (!length)
		return;

	atomic64_add(length, &gaps->lost);
	if (last_length && (start == last_start + last_length || start + length == last_start)) {
		start = min(start, last_start);
		length += last_length;
	} else {
		atomic64_inc(&gaps->count);
	}
	atomic64_set(&gaps->last_start, start);
	atomic64_set(&gaps->last_length, length);
}

static inline void modadc_gaps_add_unmeasured(struct modadc_gaps *gaps, u64 start)
{
	atomic64_inc(&gaps->count);
	atomic64_set(&gaps->last_start, start);
	atomic64_set(&gaps->last_length, 0);
}

static inline ssize_t modadc_counter_show(struct device *dev, struct device_attribute *attr,
					  char *buf)
{
	atomic64_t *counter = iio_priv(dev_to_iio_dev(dev)) + to_iio_dev_attr(attr)->address;

	return sysfs_emit(buf, "%lld\n", atomic64_read(counter));
}

/* Defines an attribute that shows an atomic64_t member of the device's private data. */
#define MODADC_COUNTER_ATTR(name, type, member) \
	IIO_DEVICE_ATTR(name, 0444, modadc_counter_show, NULL, offsetof(type, member))

#endif
