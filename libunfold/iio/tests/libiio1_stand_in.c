// SPDX-License-Identifier: MIT
/*
 * Preloaded, this makes libiio 0.x behave as the compatibility layer of libiio 1.x does with a
 * local device: no buffer attribute can be reached, there is no descriptor to poll, and a refill
 * that does not block gives a whole block or EBUSY. It leaves a mark on stderr.
 */
#include <dlfcn.h>
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <sys/types.h>

#define ORIGINAL(name) ((typeof(name) *)dlsym(RTLD_NEXT, #name))

#define WITHOUT_ATTRIBUTES(type, name) \
	type name(void);               \
	type name(void)                \
	{                              \
		return -ENOENT;        \
	}

WITHOUT_ATTRIBUTES(ssize_t, iio_device_buffer_attr_read)
WITHOUT_ATTRIBUTES(ssize_t, iio_device_buffer_attr_write)
WITHOUT_ATTRIBUTES(int, iio_device_buffer_attr_read_bool)
WITHOUT_ATTRIBUTES(int, iio_device_buffer_attr_write_bool)
WITHOUT_ATTRIBUTES(int, iio_device_buffer_attr_read_longlong)
WITHOUT_ATTRIBUTES(int, iio_device_buffer_attr_write_longlong)

int iio_buffer_get_poll_fd(void *buffer);
ssize_t iio_buffer_refill(void *buffer);

int iio_buffer_get_poll_fd(void *buffer)
{
	(void)buffer;
	return -ENOENT;
}

ssize_t iio_buffer_refill(void *buffer)
{
	struct pollfd block = { .fd = ORIGINAL(iio_buffer_get_poll_fd)(buffer), .events = POLLIN };

	return poll(&block, 1, 0) > 0 ? ORIGINAL(iio_buffer_refill)(buffer) : -EBUSY;
}

__attribute__((constructor)) static void announce(void)
{
	fputs("standing in for libiio 1.x\n", stderr);
}
