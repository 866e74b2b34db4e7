/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every difference between kernel versions. The modules use the newest interface, and this header
 * supplies it on older kernels.
 */
#ifndef MODADC_COMPAT_H
#define MODADC_COMPAT_H

#include <linux/cdev.h>
#include <linux/hrtimer.h>
#include <linux/iio/buffer.h>
#include <linux/iio/buffer_impl.h>
#include <linux/iio/iio.h>
#include <linux/iio/iio-opaque.h>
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

#if MODADC_LINUX_BEFORE(6, 3)
#define spi_get_chipselect(spi, index) ((void)(index), (spi)->chip_select)
#endif

#if MODADC_LINUX_BEFORE(6, 6)
#define of_overlay_fdt_apply(fdt, size, id, base) \
	((void)(base), of_overlay_fdt_apply(fdt, size, id))
#endif

#if MODADC_LINUX_BEFORE(6, 11)
#define iio_get_current_scan_type(indio_dev, chan) ((void)(indio_dev), &(chan)->scan_type)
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

/* Newer kernels keep this bit number in a private header. */
#ifndef IIO_BUSY_BIT_POS
#define IIO_BUSY_BIT_POS 1
#endif

/* The IIO core tells a driver of neither open() nor close(), but it marks open files as busy. */
static inline bool modadc_iio_is_open(struct iio_dev *indio_dev, struct iio_buffer *buffer)
{
	return test_bit(IIO_BUSY_BIT_POS, &to_iio_dev_opaque(indio_dev)->flags) ||
	       test_bit(IIO_BUSY_BIT_POS, &buffer->flags);
}

#endif
