/* SPDX-License-Identifier: MIT */
/* The daemon's end of /dev/modadc-feed. */
#ifndef UNFOLDD_FEED_H
#define UNFOLDD_FEED_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include "modadc-feed.h"

struct feed {
	int fd; /* -1 while detached */
	struct modadc_feed_config config;
};

/* Shows the device, or changes the one that is shown. Returns -1 after saying why not. */
int feed_show(struct feed *feed, const struct modadc_feed_config *config);
void feed_close(struct feed *feed);

/* Returns 1 for an event, 0 for none, or -1 after saying why. */
int feed_next_event(const struct feed *feed, struct modadc_feed_event *event);

/* error is 0 or a negative errno. Returns false if the client has stopped waiting. */
bool feed_reply(const struct feed *feed, const struct modadc_feed_event *event, int error,
		int64_t value);

/* Returns how many frames the reader had room for, or -EPIPE if it has left. */
ssize_t feed_write(const struct feed *feed, const int32_t *frames, size_t count, size_t width);

/* The reader gets what was written, and then the negative errno. */
void feed_abort(const struct feed *feed, int error);

#endif
