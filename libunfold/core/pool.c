// SPDX-License-Identifier: MIT
#include "core/pool.h"

#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

struct pool {
	job_fn run;
	void *context;
	size_t slots;
	pthread_t *threads;
	unsigned int running;
	uint64_t collected;

	pthread_mutex_t lock; /* for all that follows */
	pthread_cond_t submission;
	pthread_cond_t completion;
	uint64_t submitted; /* written only by the caller's thread, which may read it unlocked */
	uint64_t claimed;
	unsigned int workers;
	bool stopping;
	bool done[];
};

/* The lock is held, except while the job runs. */
static void run_next(struct pool *pool, unsigned int worker)
{
	size_t slot = pool->claimed++ % pool->slots;

	pthread_mutex_unlock(&pool->lock);
	pool->run(pool->context, worker, slot);
	pthread_mutex_lock(&pool->lock);
	pool->done[slot] = true;
	pthread_cond_signal(&pool->completion);
}

static void *work(void *argument)
{
	struct pool *pool = argument;

	pthread_mutex_lock(&pool->lock);
	for (unsigned int worker = ++pool->workers; !pool->stopping;) {
		if (pool->claimed < pool->submitted)
			run_next(pool, worker);
		else
			pthread_cond_wait(&pool->submission, &pool->lock);
	}
	pthread_mutex_unlock(&pool->lock);
	return NULL;
}

/* The threads block every signal, which must go on reaching the program's own threads. */
static bool start_threads(struct pool *pool, unsigned int count)
{
	sigset_t all, before;

	sigfillset(&all);
	pthread_sigmask(SIG_SETMASK, &all, &before);
	while (pool->running < count &&
	       pthread_create(&pool->threads[pool->running], NULL, work, pool) == 0)
		pool->running++;
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	return pool->running == count;
}

struct pool *pool_new(unsigned int threads, size_t slots, job_fn run, void *context)
{
	struct pool *pool = calloc(1, sizeof(*pool) + slots * sizeof(pool->done[0]));

	if (!pool)
		return NULL;
	pool->run = run;
	pool->context = context;
	pool->slots = slots;
	pthread_mutex_init(&pool->lock, NULL);
	pthread_cond_init(&pool->submission, NULL);
	pthread_cond_init(&pool->completion, NULL);
	pool->threads = calloc(threads, sizeof(*pool->threads));
	if (pool->threads && start_threads(pool, threads - 1))
		return pool;
	pool_delete(pool);
	return NULL;
}

void pool_delete(struct pool *pool)
{
	if (!pool)
		return;
	pthread_mutex_lock(&pool->lock);
	pool->stopping = true;
	pthread_cond_broadcast(&pool->submission);
	pthread_mutex_unlock(&pool->lock);
	for (unsigned int i = 0; i < pool->running; i++)
		pthread_join(pool->threads[i], NULL);
	pthread_cond_destroy(&pool->submission);
	pthread_cond_destroy(&pool->completion);
	pthread_mutex_destroy(&pool->lock);
	free(pool->threads);
	free(pool);
}

size_t pool_pending(const struct pool *pool)
{
	return (size_t)(pool->submitted - pool->collected);
}

size_t pool_free_slot(const struct pool *pool)
{
	return pool->submitted % pool->slots;
}

void pool_submit(struct pool *pool)
{
	pthread_mutex_lock(&pool->lock);
	pool->done[pool->submitted++ % pool->slots] = false;
	pthread_mutex_unlock(&pool->lock);
	pthread_cond_signal(&pool->submission);
}

size_t pool_collect(struct pool *pool)
{
	size_t slot = pool->collected++ % pool->slots;

	pthread_mutex_lock(&pool->lock);
	while (!pool->done[slot]) {
		if (pool->claimed < pool->submitted)
			run_next(pool, 0);
		else
			pthread_cond_wait(&pool->completion, &pool->lock);
	}
	pthread_mutex_unlock(&pool->lock);
	return slot;
}
