// SPDX-License-Identifier: MIT
#include "pipeline/workers.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>

#include "cli/message.h"

struct workers {
	pthread_mutex_t lock;
	pthread_cond_t work_added, work_done;
	task_fn *task;
	void *context;
	unsigned int count, started, finished;
	bool quit;
	unsigned int thread_count;
	pthread_t threads[];
};

/* Called and left with the lock held. */
static void take_tasks(struct workers *workers)
{
	while (workers->started < workers->count) {
		unsigned int index = workers->started++;

		pthread_mutex_unlock(&workers->lock);
		workers->task(workers->context, index);
		pthread_mutex_lock(&workers->lock);
		if (++workers->finished == workers->count)
			pthread_cond_signal(&workers->work_done);
	}
}

static void *work(void *argument)
{
	struct workers *workers = argument;

	pthread_mutex_lock(&workers->lock);
	for (take_tasks(workers); !workers->quit; take_tasks(workers))
		pthread_cond_wait(&workers->work_added, &workers->lock);
	pthread_mutex_unlock(&workers->lock);
	return NULL;
}

struct workers *workers_new(unsigned int count)
{
	struct workers *workers = allocate(1, sizeof(*workers) + count * sizeof(pthread_t));
	sigset_t all, before;

	pthread_mutex_init(&workers->lock, NULL);
	pthread_cond_init(&workers->work_added, NULL);
	pthread_cond_init(&workers->work_done, NULL);

	/* Signals must reach the main thread, to interrupt its wait for the source. */
	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, &before);
	while (workers->thread_count + 1 < count &&
	       pthread_create(&workers->threads[workers->thread_count], NULL, work, workers) == 0)
		workers->thread_count++;
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	return workers;
}

void workers_run(struct workers *workers, task_fn *task, void *context, unsigned int count)
{
	pthread_mutex_lock(&workers->lock);
	workers->task = task;
	workers->context = context;
	workers->count = count;
	workers->started = workers->finished = 0;
	pthread_cond_broadcast(&workers->work_added);
	take_tasks(workers);
	while (workers->finished < count)
		pthread_cond_wait(&workers->work_done, &workers->lock);
	pthread_mutex_unlock(&workers->lock);
}

void workers_delete(struct workers *workers)
{
	pthread_mutex_lock(&workers->lock);
	workers->quit = true;
	pthread_cond_broadcast(&workers->work_added);
	pthread_mutex_unlock(&workers->lock);
	for (unsigned int i = 0; i < workers->thread_count; i++)
		pthread_join(workers->threads[i], NULL);
	free(workers);
}

unsigned int available_cores(void)
{
	cpu_set_t cores;

	return sched_getaffinity(0, sizeof(cores), &cores) ? 1 : (unsigned int)CPU_COUNT(&cores);
}
