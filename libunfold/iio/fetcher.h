/* SPDX-License-Identifier: MIT */
/*
 * The thread that empties the device into a queue of batches, so that a hard stretch of signal or a
 * slow disk costs no samples. With the queue full it waits, and the device counts what it loses.
 */
#ifndef UNFOLD_IIO_FETCHER_H
#define UNFOLD_IIO_FETCHER_H

#include "iio/source.h"

/* The link has been started, and is stopped even if this fails. */
int fetcher_start(const struct unfold_iio *source, struct fetcher **fetcher);

/* Ends the thread and stops the link. The queue stays. */
void fetcher_stop(struct fetcher *fetcher);
void fetcher_free(struct fetcher *fetcher);

/* Readable while fetcher_oldest() would give something else than -EAGAIN. */
int fetcher_poll_fd(const struct fetcher *fetcher);

/* Returns the number of queued batches; with none, -EAGAIN or what ended the thread. */
int fetcher_oldest(struct fetcher *fetcher, const struct batch **batch);
void fetcher_drop_oldest(struct fetcher *fetcher);

#endif
