// SPDX-License-Identifier: MIT
/*
 * Usage: random-calls SEED ROUNDS CALLS
 * Drives the feed, the buffers and sysfs with random calls, sizes and orders.
 *
 * In each round a process without privileges makes CALLS calls from several threads that share
 * their descriptors, and is then killed with calls under way. The first process stays root only to
 * play udev. The seed fixes what each thread draws, and the scheduler how they interleave.
 * It fails on an impossible result or a process that cannot be killed, and prints what succeeded.
 */
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <grp.h>
#include <linux/iio/buffer.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "../../../driver/uapi/modadc-feed.h"

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define PICK(array) ((array)[draw(COUNT(array))])

#define DEVICES "/sys/bus/iio/devices/iio:device"
#define GROUP_ID 900
#define USER_ID 1000
#define THREADS 4
#define SLOTS 4
#define MAX_DEVICES 24
#define MEMORY_BYTES 65536
#define TICK_US 100000
#define PATIENCE_TICKS 1200
#define FIRST_KERNEL_ERRNO 512

enum outcome {
	CALLS,
	ATTACHED,
	REPLIED,
	WRITTEN,
	ENABLED,
	READ,
	READ_UNFOLDED,
	OUTCOMES
};

/* Shared with the first process. */
static struct tally {
	atomic_long outcomes[OUTCOMES];
	atomic_int devices[MAX_DEVICES];
	atomic_int device_count;
} * tally;

/* Fixed descriptor numbers, which dup2() refills, so that no thread can hit another kind of file. */
static int feeds[SLOTS], readers[SLOTS], nothing;
static atomic_int feed_channels[SLOTS], reader_device[SLOTS];

static _Thread_local unsigned int seed;
static _Thread_local char *memory; /* followed by a page that is not mapped */

static unsigned int draw(size_t limit)
{
	return rand_r(&seed) % limit;
}

static bool rarely(void)
{
	return draw(12) == 0;
}

static long checked(long result, size_t most, const char *what)
{
	if (result < -1 || result > (long)most || (result < 0 && errno >= FIRST_KERNEL_ERRNO)) {
		dprintf(STDERR_FILENO, "%s gave %ld with errno %d\n", what, result, errno);
		_exit(EXIT_FAILURE);
	}

	return result;
}

static void count(enum outcome outcome, bool happened)
{
	tally->outcomes[outcome] += happened;
}

/* A copy of @data, or rarely an address where not all of it is mapped. */
static void *place(const void *data, size_t bytes)
{
	if (rarely())
		return draw(2) ? NULL : memory + MEMORY_BYTES - draw(bytes + 1);

	if (data)
		memcpy(memory, data, bytes);
	if (data && rarely())
		memory[draw(bytes)] = (char)draw(256);

	return memory;
}

static size_t draw_size(size_t unit)
{
	return rarely() ? draw(40) : unit * draw((size_t)1 << draw(10));
}

static void refill(int slot, int fd)
{
	dup2(fd < 0 ? nothing : fd, slot);
	if (fd >= 0)
		close(fd);
}

/* Half the time it is one of the newest, which are the recovered devices. */
static int draw_device(void)
{
	int present = tally->device_count;

	return tally->devices[present - 1 - draw(present > SLOTS && draw(2) ? SLOTS : present)];
}

static int open_attribute(int device, const char *name, int mode)
{
	char path[128];

	snprintf(path, sizeof(path), DEVICES "%d/%s", device, name);

	return open(path, mode);
}

static bool is_unfolded(int device)
{
	int fd = open_attribute(device, "daemon_attached", O_RDONLY);

	return fd >= 0 && !close(fd);
}

static bool store(int device, const char *name, const char *text)
{
	int fd = open_attribute(device, name, O_WRONLY);
	long result;

	if (fd < 0)
		return false;

	result = checked(write(fd, text, strlen(text)), strlen(text), name);
	close(fd);

	return result > 0;
}

static void configure(unsigned int slot, unsigned long command)
{
	/* More names than there can be devices; a name mostly keeps its shape. */
	unsigned int number = rarely() ? draw(MODADC_FEED_MAX_DEVICES + 4) : slot;
	struct modadc_feed_config config = { .version = MODADC_FEED_VERSION,
					     .channels = rarely() ? draw(18) : 1 + number % 3,
					     .rate_microhertz = (uint64_t)draw(1000) << draw(50),
					     .flags = rarely() ? draw(4) : number % 2 };

	snprintf(config.name, sizeof(config.name), MODADC_FEED_NAME "-%u", number);
	if (checked(ioctl(feeds[slot], command, place(&config, sizeof(config))), 0, "configure"))
		return;

	feed_channels[slot] = (int)config.channels;
	count(ATTACHED, command == MODADC_FEED_ATTACH);
}

static void attach(void)
{
	unsigned int slot = draw(SLOTS);

	if (!feed_channels[slot] || !draw(4)) {
		feed_channels[slot] = 0;
		refill(feeds[slot], open(MODADC_FEED_PATH, O_RDWR | O_NONBLOCK));
	}
	configure(slot, MODADC_FEED_ATTACH);
}

static void control_feed(void)
{
	uint32_t error = draw(2) ? draw(20) : draw(600);
	struct modadc_feed_reply reply = { .serial = draw(50), .error = error };
	unsigned int slot = draw(SLOTS);

	switch (draw(5)) {
	case 0:
		configure(slot, MODADC_FEED_UPDATE);
		break;
	case 1:
		checked(ioctl(feeds[slot], MODADC_FEED_ABORT, place(&error, 4)), 0, "abort");
		break;
	case 2:
		checked(ioctl(feeds[slot], MODADC_FEED_REPLY, place(&reply, sizeof(reply))), 0,
			"reply");
		break;
	case 3:
		checked(ioctl(feeds[slot], _IOW(MODADC_FEED_IOCTL_BASE, draw(256), int), memory), 0,
			"ioctl");
		break;
	default:
		checked(read(feeds[slot], memory, draw(sizeof(struct modadc_feed_event))), 0,
			"short read");
	}
}

static void write_to(unsigned int slot)
{
	size_t bytes = draw_size((feed_channels[slot] + 2) * sizeof(uint32_t));

	fcntl(feeds[slot], F_SETFL, rarely() ? 0 : O_NONBLOCK);
	count(WRITTEN, checked(write(feeds[slot], place(NULL, bytes), bytes), bytes, "write") > 0);
}

static void write_frames(void)
{
	write_to(draw(SLOTS));
}

static void open_reader(unsigned int slot, int device)
{
	char path[32];
	int fd, index = rarely() ? (int)draw(3) - 1 : 0;

	refill(readers[slot], -1);
	snprintf(path, sizeof(path), "/dev/iio:device%d", device);
	fd = open(path, O_RDWR | (draw(4) ? O_NONBLOCK : 0));
	if (fd >= 0 && !draw(3) && !ioctl(fd, IIO_BUFFER_GET_FD_IOCTL, &index)) {
		close(fd);
		fd = index;
	}
	refill(readers[slot], fd);
	reader_device[slot] = device;
}

static void reopen_reader(void)
{
	if (draw(2))
		open_reader(draw(SLOTS), draw_device());
	else
		refill(PICK(readers), -1);
}

static void read_from(unsigned int slot)
{
	size_t bytes = draw_size(4);
	long got = checked(read(readers[slot], place(NULL, bytes), bytes), bytes, "read");

	checked(got > 0 ? got % 2 : 0, 0, "part of a scan");
	if (got > 0)
		count(is_unfolded(reader_device[slot]) ? READ_UNFOLDED : READ, true);
}

static void read_scans(void)
{
	read_from(draw(SLOTS));
}

static void poll_all(void)
{
	struct pollfd wanted[] = { { PICK(feeds), POLLIN | POLLOUT, 0 },
				   { PICK(readers), POLLIN, 0 } };

	checked(poll(wanted, COUNT(wanted), (int)draw(3)), COUNT(wanted), "poll");
}

static void set_length(int device)
{
	static const char *const lengths[] = { "0", "1", "2", "3", "16", "64", "300", "-1", "x" };
	/* The kernel's own kfifo buffer warns of these. */
	static const char *const huge[] = { "1048576", "16777217", "2147483648", "4294967295" };

	store(device, "buffer/length",
	      rarely() && is_unfolded(device) ? PICK(huge) : PICK(lengths));
}

static void set_channel(int device)
{
	static const char *const names[] = { "voltage0", "voltage0",	  "voltage1", "voltage2",
					     "count0",	 "count1_status", "count1",   "timestamp" };
	char name[64];

	snprintf(name, sizeof(name), "scan_elements/in_%s_en", PICK(names));
	store(device, name, draw(3) ? "1" : "0");
}

static void change_setting(void)
{
	static const char *const numbers[] = { "0",   "1",     "2",	     "7",  "250", "860",
					       "0.5", "48000", "2147483647", "-3", "",	  "1e9" };
	int device = draw(2) ? draw_device() : PICK(reader_device);

	switch (draw(6)) {
	case 0:
		set_length(device);
		break;
	case 1:
		set_channel(device);
		break;
	case 2:
		store(device, "buffer/watermark", PICK(numbers));
		break;
	case 3:
		store(device, "sampling_frequency", PICK(numbers));
		break;
	default:
		store(device, "buffer/enable", draw(2) ? "1" : "0");
	}
}

static void read_attribute(void)
{
	static const char *const names[] = {
		"in_voltage0_raw",	 "in_voltage1_raw",	    "in_voltage0_scale",
		"in_voltage0_offset",	 "sampling_frequency",	    "lost_samples",
		"buffer/data_available", "buffer/hwfifo_watermark", "in_voltage0_lambda_microvolt",
	};
	int fd = open_attribute(draw_device(), PICK(names), O_RDONLY);

	if (fd < 0)
		return;

	checked(read(fd, memory, MEMORY_BYTES), MEMORY_BYTES, "attribute");
	close(fd);
}

/* Chance alone would seldom get as far as a running capture. */
static void start_capture(void)
{
	unsigned int slot = draw(SLOTS);
	int device = draw_device();

	open_reader(slot, device);
	store(device, "buffer/enable", "0");
	set_channel(device);
	set_channel(device);
	set_length(device);
	if (!store(device, "buffer/enable", "1"))
		return;

	count(ENABLED, true);
	for (unsigned int turns = draw(6); turns; turns--) {
		for (unsigned int feed = 0; feed < SLOTS; feed++)
			write_to(feed);
		read_from(slot);
	}
}

static void answer(int feed)
{
	struct modadc_feed_reply reply = { .error = rarely() ? draw(20) : 0,
					   .value = (int64_t)draw(1000) << draw(40) };
	struct modadc_feed_event event;

	if (rarely())
		checked(read(feed, memory + MEMORY_BYTES, sizeof(event)), 0, "event");
	if (checked(read(feed, &event, sizeof(event)), sizeof(event), "event") <= 0)
		return;

	reply.serial = event.serial;
	count(REPLIED, !checked(ioctl(feed, MODADC_FEED_REPLY, &reply), 0, "reply"));
}

static void start_thread(const unsigned int *own_seed)
{
	seed = *own_seed;
	memory = mmap(NULL, (size_t)2 * MEMORY_BYTES, PROT_READ | PROT_WRITE,
		      MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	mprotect(memory + MEMORY_BYTES, MEMORY_BYTES, PROT_NONE);
}

/* A request without an answer would hold its thread for seconds. */
static void *answer_for_ever(void *own_seed)
{
	struct pollfd wanted[SLOTS];

	start_thread(own_seed);
	for (;;) {
		for (int i = 0; i < SLOTS; i++)
			wanted[i] = (struct pollfd){ feed_channels[i] ? feeds[i] : -1, POLLIN, 0 };
		poll(wanted, SLOTS, -1);
		for (int i = 0; i < SLOTS; i++)
			if (wanted[i].revents)
				answer(feeds[i]);
	}

	return NULL;
}

static void *call_for_ever(void *own_seed)
{
	static void (*const calls[])(void) = {
		attach,		control_feed,	write_frames,	write_frames,  write_frames,
		reopen_reader,	read_scans,	read_scans,	read_scans,    poll_all,
		change_setting, change_setting, read_attribute, start_capture, start_capture,
	};

	start_thread(own_seed);
	for (;;) {
		PICK(calls)();
		count(CALLS, true);
	}

	return NULL;
}

static void ignore(int signal)
{
	(void)signal;
}

static _Noreturn void play_round(unsigned int round_seed)
{
	const gid_t group = GROUP_ID;
	unsigned int seeds[THREADS + 1];
	pthread_t threads[THREADS + 1];

	if (setgroups(1, &group) || setgid(USER_ID) || setuid(USER_ID))
		_exit(EXIT_FAILURE);

	nothing = open("/dev/null", O_RDWR);
	for (int i = 0; i < SLOTS; i++) {
		feeds[i] = dup(nothing);
		readers[i] = dup(nothing);
	}

	sigaction(SIGUSR1, &(struct sigaction){ .sa_handler = ignore }, NULL);
	for (int i = 0; i <= THREADS; i++) {
		seeds[i] = rand_r(&round_seed);
		pthread_create(&threads[i], NULL, i ? call_for_ever : answer_for_ever, &seeds[i]);
	}

	/* Signals end the calls that block. */
	for (;;) {
		usleep(TICK_US);
		for (int i = 0; i <= THREADS; i++)
			pthread_kill(threads[i], SIGUSR1);
	}
}

static void grant(const char *format, int device)
{
	char pattern[128];
	glob_t found;

	snprintf(pattern, sizeof(pattern), format, device);
	if (glob(pattern, 0, NULL, &found))
		return;

	for (size_t i = 0; i < found.gl_pathc; i++)
		if (!chown(found.gl_pathv[i], 0, GROUP_ID))
			chmod(found.gl_pathv[i], 0664);
	globfree(&found);
}

/* Gives the group what grant-access does, but for the choice of a trigger. */
static void play_udev(void)
{
	int present = 0;

	for (int device = 0; device < MAX_DEVICES; device++) {
		struct stat node;
		char path[32];

		snprintf(path, sizeof(path), "/dev/iio:device%d", device);
		if (stat(path, &node))
			continue;

		tally->devices[present++] = device;
		if (node.st_gid == GROUP_ID)
			continue;

		grant(DEVICES "%d/buffer/enable", device);
		grant(DEVICES "%d/buffer/length", device);
		grant(DEVICES "%d/buffer/watermark", device);
		grant(DEVICES "%d/scan_elements/*_en", device);
		grant(DEVICES "%d/sampling_frequency", device);
		grant("/dev/iio:device%d", device);
	}
	tally->device_count = present;
}

/* Returns NULL, or what went wrong. */
static const char *supervise(pid_t child, long until_calls)
{
	long seen = -1;
	int idle = 0;

	while (tally->outcomes[CALLS] < until_calls) {
		if (waitpid(child, NULL, WNOHANG))
			return "the caller has ended";

		idle = seen == tally->outcomes[CALLS] ? idle + 1 : 0;
		seen = tally->outcomes[CALLS];
		if (idle > PATIENCE_TICKS)
			return "every call hangs";

		usleep(TICK_US);
		play_udev();
	}

	kill(child, SIGKILL);
	for (idle = 0; !waitpid(child, NULL, WNOHANG); idle++) {
		if (idle > PATIENCE_TICKS)
			return "the caller cannot be killed";
		usleep(TICK_US);
	}

	return NULL;
}

int main(int argc, char **argv)
{
	static const char *const names[OUTCOMES] = { "calls",	     "attached", "replied",
						     "written",	     "enabled",	 "read",
						     "read_unfolded" };

	if (argc != 4)
		return 2;

	seed = strtoul(argv[1], NULL, 0);
	tally = mmap(NULL, sizeof(*tally), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1,
		     0);
	grant(MODADC_FEED_PATH, 0);
	play_udev();

	for (long round = 0; round < strtol(argv[2], NULL, 0); round++) {
		long until_calls = tally->outcomes[CALLS] + strtol(argv[3], NULL, 0);
		unsigned int round_seed = rand_r(&seed);
		pid_t child = fork();
		const char *fault;

		if (child == 0)
			play_round(round_seed);

		fault = child < 0 ? strerror(errno) : supervise(child, until_calls);
		if (fault) {
			dprintf(STDERR_FILENO, "round %ld: %s\n", round, fault);
			return EXIT_FAILURE;
		}
	}

	for (int i = 0; i < OUTCOMES; i++)
		printf("%s %ld\n", names[i], (long)tally->outcomes[i]);

	return EXIT_SUCCESS;
}
