// SPDX-License-Identifier: MIT
#include "iio/fetcher.h"

#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "iio/clock.h"

#define RATE_CHECK_SECONDS 0.5

/* A remote refill gets this long to end by itself, because libiio prints errors if cancelled. */
#define GRACE_SECONDS 1.25

struct fetcher {
	const struct unfold_iio *source;
	pthread_t thread;
	bool running;
	int ready_fd;
	double rate_check_time;
	uint8_t *data;

	pthread_mutex_t lock;
	pthread_cond_t changed;
	bool stopping;
	int end; /* why the thread has ended, or 0 */
	unsigned int oldest, queued, capacity;
	struct batch batches[];
};

/* Waits for a free batch. Returns NULL when asked to stop. */
static struct batch *claim(struct fetcher *fetcher)
{
	struct batch *batch = NULL;

	pthread_mutex_lock(&fetcher->lock);
	while (!fetcher->stopping && fetcher->queued == fetcher->capacity)
		pthread_cond_wait(&fetcher->changed, &fetcher->lock);
	if (!fetcher->stopping)
		batch = &fetcher->batches[(fetcher->oldest + fetcher->queued) % fetcher->capacity];
	pthread_mutex_unlock(&fetcher->lock);
	return batch;
}

static void publish(struct fetcher *fetcher)
{
	pthread_mutex_lock(&fetcher->lock);
	if (fetcher->queued++ == 0)
		eventfd_write(fetcher->ready_fd, 1);
	pthread_mutex_unlock(&fetcher->lock);
}

static void finish(struct fetcher *fetcher, int error)
{
	pthread_mutex_lock(&fetcher->lock);
	fetcher->end = error && !fetcher->stopping ? error : -ENODATA;
	eventfd_write(fetcher->ready_fd, 1);
	pthread_cond_broadcast(&fetcher->changed);
	pthread_mutex_unlock(&fetcher->lock);
}

/* Anyone may change a trigger's rate in mid-capture, and the samples would not show it. */
static int check_rate(struct fetcher *fetcher)
{
	const struct unfold_iio *source = fetcher->source;
	double now = monotonic_seconds(), rate;

	if (!source->public.trigger || !source->rate.name ||
	    now - fetcher->rate_check_time < RATE_CHECK_SECONDS)
		return 0;
	fetcher->rate_check_time = now;

	int error = read_number(source->link, source->rate, &rate);

	if (error == -ETIMEDOUT)
		return -ETIME;
	return !error && rate != source->public.rate ? -EREMCHG : 0;
}

static void *fetch(void *argument)
{
	struct fetcher *fetcher = argument;
	struct batch *batch;
	int error = 0;

	while (!error && (batch = claim(fetcher))) {
		error = link_fetch(fetcher->source->link, batch);
		if (!error && batch->count)
			publish(fetcher);
		if (!error)
			error = check_rate(fetcher);
	}
	finish(fetcher, error);
	return NULL;
}

/* The thread takes no signals, so that they interrupt the caller's own waits. */
static int spawn(struct fetcher *fetcher)
{
	sigset_t all, before;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);

	int error = -pthread_create(&fetcher->thread, NULL, fetch, fetcher);

	pthread_sigmask(SIG_SETMASK, &before, NULL);
	fetcher->running = !error;
	return error;
}

static struct fetcher *make_fetcher(const struct unfold_iio *source)
{
	const struct buffer_plan *plan = &source->plan;
	struct fetcher *fetcher =
		calloc(1, sizeof(*fetcher) + plan->queue_blocks * sizeof(struct batch));

	if (!fetcher)
		return NULL;
	pthread_mutex_init(&fetcher->lock, NULL);
	pthread_cond_init(&fetcher->changed, NULL);
	fetcher->source = source;
	fetcher->capacity = plan->queue_blocks;
	fetcher->rate_check_time = monotonic_seconds();
	fetcher->ready_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	fetcher->data = calloc(plan->queue_blocks, plan->block_bytes);
	if (fetcher->ready_fd < 0 || !fetcher->data) {
		fetcher_free(fetcher);
		return NULL;
	}
	for (unsigned int i = 0; i < plan->queue_blocks; i++)
		fetcher->batches[i].data = fetcher->data + i * plan->block_bytes;
	return fetcher;
}

int fetcher_start(const struct unfold_iio *source, struct fetcher **fetcher)
{
	struct fetcher *made = make_fetcher(source);
	int error = made ? spawn(made) : -ENOMEM;

	if (error) {
		fetcher_free(made);
		link_stop(source->link, true);
		return error;
	}
	*fetcher = made;
	return 0;
}

/* Asks the thread to end, and returns its reason, or 0 if it has not ended in time. */
static int request_end(struct fetcher *fetcher, double seconds)
{
	double until = monotonic_seconds() + seconds;
	const struct timespec deadline = { (time_t)until, (long)(1e9 * (until - floor(until))) };
	int error = 0;

	pthread_mutex_lock(&fetcher->lock);
	fetcher->stopping = true;
	pthread_cond_broadcast(&fetcher->changed);
	while (!fetcher->end && !error)
		error = pthread_cond_clockwait(&fetcher->changed, &fetcher->lock, CLOCK_MONOTONIC,
					       &deadline);

	int end = fetcher->end;

	pthread_mutex_unlock(&fetcher->lock);
	return end;
}

void fetcher_stop(struct fetcher *fetcher)
{
	if (!fetcher->running)
		return;

	struct link *link = fetcher->source->link;
	int end = request_end(fetcher, link_is_local(link) ? 0 : GRACE_SECONDS);

	if (!end)
		link_cancel(link);
	pthread_join(fetcher->thread, NULL);
	fetcher->running = false;
	link_stop(link, end && end != -ETIME && end != -ECONNRESET);
}

void fetcher_free(struct fetcher *fetcher)
{
	if (!fetcher)
		return;
	fetcher_stop(fetcher);
	if (fetcher->ready_fd >= 0)
		close(fetcher->ready_fd);
	pthread_cond_destroy(&fetcher->changed);
	pthread_mutex_destroy(&fetcher->lock);
	free(fetcher->data);
	free(fetcher);
}

int fetcher_poll_fd(const struct fetcher *fetcher)
{
	return fetcher->ready_fd;
}

int fetcher_oldest(struct fetcher *fetcher, const struct batch **batch)
{
	pthread_mutex_lock(&fetcher->lock);

	int result = (int)fetcher->queued;

	if (result == 0)
		result = fetcher->end ? fetcher->end : -EAGAIN;
	*batch = &fetcher->batches[fetcher->oldest];
	pthread_mutex_unlock(&fetcher->lock);
	return result;
}

void fetcher_drop_oldest(struct fetcher *fetcher)
{
	eventfd_t ignored;

	pthread_mutex_lock(&fetcher->lock);
	fetcher->oldest = (fetcher->oldest + 1) % fetcher->capacity;
	if (--fetcher->queued == 0 && !fetcher->end)
		eventfd_read(fetcher->ready_fd, &ignored);
	pthread_cond_broadcast(&fetcher->changed);
	pthread_mutex_unlock(&fetcher->lock);
}
