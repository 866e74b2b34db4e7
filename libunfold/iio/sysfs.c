// SPDX-License-Identifier: MIT
#include "iio/sysfs.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#define PATH_SIZE 128

static int open_attribute(const char *id, const char *name, int mode)
{
	char path[PATH_SIZE];

	snprintf(path, sizeof(path), "/sys/bus/iio/devices/%s/buffer/%s", id, name);
	return open(path, mode | O_CLOEXEC);
}

static int write_attribute(const char *id, const char *name, size_t value)
{
	int fd = open_attribute(id, name, O_WRONLY);

	if (fd < 0)
		return -errno;

	int error = dprintf(fd, "%zu", value) < 0 ? -errno : 0;

	close(fd);
	return error;
}

bool sysfs_buffer_is_disabled(const char *id)
{
	int fd = open_attribute(id, "enable", O_RDONLY);
	char digit;

	if (fd < 0)
		return false;

	bool disabled = read(fd, &digit, 1) == 1 && digit == '0';

	close(fd);
	return disabled;
}

int sysfs_reclaim_buffer(const char *id)
{
	char path[PATH_SIZE];

	snprintf(path, sizeof(path), "/dev/%s", id);

	/* The kernel lets one process at a time have the node open. */
	int fd = open(path, O_RDWR | O_CLOEXEC | O_NONBLOCK);

	if (fd < 0)
		return -errno;

	int error = sysfs_buffer_is_disabled(id) ? 0 : write_attribute(id, "enable", 0);

	close(fd);
	return error;
}

int sysfs_enable_buffer(const char *id, size_t length, size_t watermark)
{
	/* With other sizes the capture is only less efficient. */
	write_attribute(id, "length", length);
	write_attribute(id, "watermark", watermark);
	return write_attribute(id, "enable", 1);
}
