/* SPDX-License-Identifier: MIT */
/*
 * The buffer of a local device, by the kernel's own files: libiio 1.x gives no access to them.
 * id is the device's, as "iio:device0". Functions that return int give 0 or a negative errno.
 */
#ifndef UNFOLD_IIO_SYSFS_H
#define UNFOLD_IIO_SYSFS_H

#include <stdbool.h>
#include <stddef.h>

/*
 * Disables a buffer that a killed reader has left enabled, which locks the rate and the trigger.
 * Fails with -EBUSY, and changes nothing, if the device has a reader.
 */
int sysfs_reclaim_buffer(const char *id);

/* False if that cannot be found out. */
bool sysfs_buffer_is_disabled(const char *id);

/* The sizes are in scans. */
int sysfs_enable_buffer(const char *id, size_t length, size_t watermark);

#endif
