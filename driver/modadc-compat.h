/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every difference between kernel versions. The modules use the newest interface, and this header
 * supplies it on older kernels.
 */
#ifndef MODADC_COMPAT_H
#define MODADC_COMPAT_H

#include <linux/hrtimer.h>
#include <linux/iio/buffer.h>
#include <linux/iio/iio.h>
#include <linux/of.h>
#include <linux/spi/spi.h>
#include <linux/version.h>

#define MODADC_LINUX_BEFORE(major, minor)                                   \
	(KERNEL_VERSION(LINUX_VERSION_MAJOR, LINUX_VERSION_PATCHLEVEL, 0) < \
	 KERNEL_VERSION(major, minor, 0))

#if MODADC_LINUX_BEFORE(6, 12)
#include <asm/unaligned.h>
#else
#include <linux/unaligned.h>
#endif

/* Stable kernels gain new helpers at any time, so a macro steers each name clear of theirs. */

#if MODADC_LINUX_BEFORE(6, 2)
#define MODADC_BUFFER_ATTR_TYPE struct attribute
#define MODADC_BUFFER_ATTR(name) (&iio_dev_attr_##name.dev_attr.attr)
#else
#define MODADC_BUFFER_ATTR_TYPE struct iio_dev_attr
#define MODADC_BUFFER_ATTR(name) (&iio_dev_attr_##name)
#endif

#if MODADC_LINUX_BEFORE(6, 3)
#define spi_get_chipselect(spi, index) ((void)(index), (spi)->chip_select)
#endif

#if MODADC_LINUX_BEFORE(6, 6)
#define of_overlay_fdt_apply(fdt, size, id, base) \
	((void)(base), of_overlay_fdt_apply(fdt, size, id))
#endif

#if MODADC_LINUX_BEFORE(6, 10)
#define MODADC_I2C_XFER master_xfer
#else
#define MODADC_I2C_XFER xfer
#endif

#if MODADC_LINUX_BEFORE(6, 11)
#define iio_get_current_scan_type(indio_dev, chan) ((void)(indio_dev), &(chan)->scan_type)
#define MODADC_SCAN_TYPE typeof_member(struct iio_chan_spec, scan_type)
#else
#define MODADC_SCAN_TYPE struct iio_scan_type
#endif

#if MODADC_LINUX_BEFORE(6, 13)
static inline void modadc_hrtimer_setup(struct hrtimer *timer,
					enum hrtimer_restart (*function)(struct hrtimer *),
					clockid_t clock, enum hrtimer_mode mode)
{
	hrtimer_init(timer, clock, mode);
	timer->function = function;
}

#define hrtimer_setup modadc_hrtimer_setup
#endif

#if MODADC_LINUX_BEFORE(6, 15)
#define iio_device_claim_direct(indio_dev) (!iio_device_claim_direct_mode(indio_dev))
#define iio_device_release_direct iio_device_release_direct_mode
#endif

#if MODADC_LINUX_BEFORE(6, 16)
#define iio_push_to_buffers_with_ts(indio_dev, data, bytes, timestamp) \
	((void)(bytes), iio_push_to_buffers_with_timestamp(indio_dev, data, timestamp))
#endif

#ifdef IIO_SCAN_FORMAT_SIGNED_INT
#define MODADC_SCAN_FORMAT format
#else
#define MODADC_SCAN_FORMAT sign
#endif

#endif
