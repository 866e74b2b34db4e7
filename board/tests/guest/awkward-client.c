// SPDX-License-Identifier: MIT
/*
 * Calls that a shell cannot make.
 *
 *   hold NODE         keeps only a descriptor from IIO_BUFFER_GET_FD_IOCTL. It prints "held", and
 *                     once /tmp/go exists, reads, prints the error and closes it.
 *   stall read NODE   prints "stalled" once that call waits for a page that never comes
 *   stall getfd NODE
 *   stall CALL        likewise as the daemon of modadc-unfolded, after its first event has come.
 *                     CALL is update, reply, abort, event or write.
 *   resume NODE FILE  with NODE open, enables the buffer through FILE, reads 16 bytes to stdout and
 *                     disables it, twice over
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/iio/buffer.h>
#include <linux/userfaultfd.h>
#include <poll.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "../../../driver/uapi/modadc-feed.h"

#define PAGE_BYTES 65536
#define FRAME_BYTES 16

static long checked(long result, const char *what)
{
	if (result >= 0)
		return result;

	perror(what);
	exit(EXIT_FAILURE);
}

static int open_file(const char *path)
{
	return (int)checked(open(path, O_RDWR), path);
}

static bool is(const char *word, const char *wanted)
{
	return strcmp(word, wanted) == 0;
}

static void hold(const char *node)
{
	int device = open_file(node);
	char scans[64];
	int buffer = 0;

	checked(ioctl(device, IIO_BUFFER_GET_FD_IOCTL, &buffer), "getfd");
	close(device);
	dprintf(STDOUT_FILENO, "held\n");
	while (access("/tmp/go", F_OK))
		usleep(20000);

	poll(&(struct pollfd){ .fd = buffer, .events = POLLIN }, 1, 0);
	if (read(buffer, scans, sizeof(scans)) < 0)
		dprintf(STDOUT_FILENO, "%s\n", strerror(errno));
	close(buffer);
}

static void resume(const char *node, const char *enable_path)
{
	int device = open_file(node), enable = open_file(enable_path);
	char scans[16];

	for (int round = 0; round < 2; round++) {
		checked(pwrite(enable, "1", 1, 0), "enable");
		for (size_t got = 0; got < sizeof(scans);)
			got += checked(read(device, scans + got, sizeof(scans) - got), "read");
		checked(write(STDOUT_FILENO, scans, sizeof(scans)), "write");
		checked(pwrite(enable, "0", 1, 0), "disable");
	}
}

static void *report_fault(void *faults)
{
	struct uffd_msg message;

	checked(read(*(int *)faults, &message, sizeof(message)), "userfaultfd");
	dprintf(STDOUT_FILENO, "stalled\n");

	return NULL;
}

static void *missing_page(void)
{
	void *page =
		mmap(NULL, PAGE_BYTES, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	struct uffdio_register range = { .range = { (uintptr_t)page, PAGE_BYTES },
					 .mode = UFFDIO_REGISTER_MODE_MISSING };
	struct uffdio_api api = { .api = UFFD_API };
	static int faults;
	pthread_t thread;

	faults = (int)checked(syscall(SYS_userfaultfd, 0), "userfaultfd");
	checked(ioctl(faults, UFFDIO_API, &api), "UFFDIO_API");
	checked(ioctl(faults, UFFDIO_REGISTER, &range), "UFFDIO_REGISTER");
	pthread_create(&thread, NULL, report_fault, &faults);

	return page;
}

static void accept_stream(int feed)
{
	struct modadc_feed_reply reply = { 0 };
	struct modadc_feed_event event;

	checked(read(feed, &event, sizeof(event)), "read");
	reply.serial = event.serial;
	checked(ioctl(feed, MODADC_FEED_REPLY, &reply), "reply");
}

static long stall_as_daemon(const char *call, void *page)
{
	struct modadc_feed_config config = { .version = MODADC_FEED_VERSION,
					     .channels = 2,
					     .name = MODADC_FEED_NAME };
	int feed = open_file(MODADC_FEED_PATH);

	checked(ioctl(feed, MODADC_FEED_ATTACH, &config), "attach");
	accept_stream(feed);
	if (is(call, "update"))
		return ioctl(feed, MODADC_FEED_UPDATE, page);
	if (is(call, "reply"))
		return ioctl(feed, MODADC_FEED_REPLY, page);
	if (is(call, "abort"))
		return ioctl(feed, MODADC_FEED_ABORT, page);
	if (is(call, "event"))
		return read(feed, page, sizeof(struct modadc_feed_event));

	return write(feed, page, FRAME_BYTES);
}

static long stall_as_reader(const char *call, const char *node, void *page)
{
	if (is(call, "getfd"))
		return ioctl(open_file(node), IIO_BUFFER_GET_FD_IOCTL, page);

	return read(open_file(node), page, PAGE_BYTES);
}

int main(int argc, char **argv)
{
	if (argc == 3 && is(argv[1], "hold"))
		hold(argv[2]);
	else if (argc == 4 && is(argv[1], "resume"))
		resume(argv[2], argv[3]);
	else if (argc == 3 && is(argv[1], "stall"))
		checked(stall_as_daemon(argv[2], missing_page()), argv[2]);
	else if (argc == 4 && is(argv[1], "stall"))
		checked(stall_as_reader(argv[2], argv[3], missing_page()), argv[2]);
	else
		return 2;

	return EXIT_SUCCESS;
}
