// SPDX-License-Identifier: MIT
/*
 * The smallest daemon that the feed allows, to test the kernel's half alone. Channel c of sample n
 * is 100 n + c. It prints each event.
 *
 *   -c CHANNELS  -n NAME  -v VERSION  -f FLAGS
 *   -e ERRNO     refuse every request
 *   -a SAMPLES   abort each stream with ENODEV after so many
 *   -g SAMPLE    lose ten samples from this one on
 */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "../../../driver/uapi/modadc-feed.h"

#define FRAMES_PER_WRITE 100
#define GAP_LENGTH 10
#define RAW_VALUE (-123456789)

struct feeder {
	int fd;
	struct modadc_feed_config config;
	uint32_t refusal;
	uint32_t abort_after;
	uint32_t gap_at;
	uint32_t sent;
	bool streaming;
};

static _Noreturn void fail(const char *what)
{
	perror(what);
	exit(EXIT_FAILURE);
}

static void answer_event(struct feeder *feeder)
{
	struct modadc_feed_reply reply = { .error = feeder->refusal };
	struct modadc_feed_event event;
	bool accepted;

	if (read(feeder->fd, &event, sizeof(event)) < 0) {
		if (errno == EAGAIN)
			return;
		fail("read");
	}

	if (event.type == MODADC_FEED_EVENT_STOP) {
		feeder->streaming = false;
		dprintf(STDOUT_FILENO, "stop\n");
		return;
	}

	if (event.type == MODADC_FEED_EVENT_SET_RATE && !feeder->refusal) {
		feeder->config.rate_microhertz = event.value;
		if (ioctl(feeder->fd, MODADC_FEED_UPDATE, &feeder->config))
			fail("update");
	}
	if (event.type == MODADC_FEED_EVENT_START)
		dprintf(STDOUT_FILENO, "start %llu\n", event.value);

	reply.serial = event.serial;
	reply.value = RAW_VALUE + (int64_t)event.value;
	accepted = !ioctl(feeder->fd, MODADC_FEED_REPLY, &reply) && !reply.error;
	if (event.type == MODADC_FEED_EVENT_START) {
		feeder->streaming = accepted;
		feeder->sent = 0;
	}
}

static void send_frames(struct feeder *feeder)
{
	uint32_t words[FRAMES_PER_WRITE * (MODADC_FEED_MAX_CHANNELS + 2)];
	uint32_t channels = feeder->config.channels;
	uint32_t *word = words;
	uint32_t error = ENODEV;
	ssize_t written;

	for (uint32_t i = 0; i < FRAMES_PER_WRITE && feeder->sent + i < feeder->abort_after; i++) {
		uint32_t number = feeder->sent + i;

		if (number >= feeder->gap_at)
			number += GAP_LENGTH;
		for (uint32_t channel = 0; channel < channels; channel++)
			*word++ = 100 * number + channel;
		*word++ = number;
		*word++ = number % 2 ? MODADC_STATUS_DOUBT : 0;
	}

	written = write(feeder->fd, words, (size_t)(word - words) * sizeof(*word));
	if (written >= 0)
		feeder->sent += (size_t)written / sizeof(*word) / (channels + 2);
	else if (errno == EPIPE)
		feeder->streaming = false;
	else if (errno != EAGAIN)
		fail("write");

	if (feeder->sent == feeder->abort_after) {
		feeder->streaming = false;
		if (ioctl(feeder->fd, MODADC_FEED_ABORT, &error))
			fail("abort");
	}
}

static void parse_options(struct feeder *feeder, int argc, char **argv)
{
	int option;

	while ((option = getopt(argc, argv, "c:n:v:f:e:a:g:")) != -1) {
		uint32_t number = optarg ? strtoul(optarg, NULL, 0) : 0;

		if (option == 'c')
			feeder->config.channels = number;
		else if (option == 'n')
			snprintf(feeder->config.name, sizeof(feeder->config.name), "%s", optarg);
		else if (option == 'v')
			feeder->config.version = number;
		else if (option == 'f')
			feeder->config.flags = number;
		else if (option == 'e')
			feeder->refusal = number;
		else if (option == 'a')
			feeder->abort_after = number;
		else if (option == 'g')
			feeder->gap_at = number;
		else
			exit(2);
	}
}

int main(int argc, char **argv)
{
	struct feeder feeder = {
		.config.version = MODADC_FEED_VERSION,
		.config.channels = 2,
		.config.name = MODADC_FEED_NAME,
		.config.rate_microhertz = 48000000000,
		.config.scale_nano = { 162760416, 2500000000 },
		.config.lambda_microvolt = { 250000, 1000000 },
		.abort_after = UINT32_MAX,
		.gap_at = UINT32_MAX,
	};

	parse_options(&feeder, argc, argv);
	feeder.fd = open(MODADC_FEED_PATH, O_RDWR | O_NONBLOCK);
	if (feeder.fd < 0)
		fail("open");
	if (ioctl(feeder.fd, MODADC_FEED_ATTACH, &feeder.config))
		fail("attach");

	for (;;) {
		struct pollfd wanted = { .fd = feeder.fd, .events = POLLIN };

		if (feeder.streaming)
			wanted.events |= POLLOUT;
		if (poll(&wanted, 1, -1) < 0 && errno != EINTR)
			fail("poll");

		if (wanted.revents & POLLIN)
			answer_event(&feeder);
		else if (wanted.revents & POLLOUT)
			send_frames(&feeder);
	}
}
