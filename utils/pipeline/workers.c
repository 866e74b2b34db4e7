// SPDX-License-Identifier: MIT
#include "pipeline/workers.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>

#include "cli/message.h"

struct worker {
	pthread_t thread;
	unsigned int next_task; /* of its share, which is every count-th */
};

struct workers {
	pthread_mutex_t lock;
	pthread_cond_t work_added, work_done;
	task_fn *task;
	void *context;
	unsigned int tasks, finished;
	bool quit;
	unsigned int count, joined;
	struct worker team[]; /* the first is the caller's thread */
};

/*
 * Its own share comes first, so that a task finds its data in the cache from the last run. Called
 * and left with the lock held.
 */
static void take_tasks(struct workers *workers, unsigned int self)
{
	for (unsigned int offset = 0; offset < workers->count;) {
		struct worker *owner = &workers->team[(self + offset) % workers->count];
		unsigned int index = owner->next_task;

		if (index >= workers->tasks) {
			offset++;
			continue;
		}
		owner->next_task += workers->count;
		pthread_mutex_unlock(&workers->lock);
		workers->task(workers->context, index);
		pthread_mutex_lock(&workers->lock);
		if (++workers->finished == workers->tasks)
			pthread_cond_signal(&workers->work_done);
	}
}

static void *work(void *argument)
{
	struct workers *workers = argument;

	pthread_mutex_lock(&workers->lock);

	unsigned int self = ++workers->joined;

	for (take_tasks(workers, self); !workers->quit; take_tasks(workers, self))
		pthread_cond_wait(&workers->work_added, &workers->lock);
	pthread_mutex_unlock(&workers->lock);
	return NULL;
}

struct workers *workers_new(unsigned int count)
{
	struct workers *workers = allocate(1, sizeof(*workers) + count * sizeof(struct worker));
	sigset_t all, before;

	pthread_mutex_init(&workers->lock, NULL);
	pthread_cond_init(&workers->work_added, NULL);
	pthread_cond_init(&workers->work_done, NULL);

	/* Signals must reach the main thread, to interrupt its wait for the source. */
	sigfillset(&all);
	pthread_sigmask(SIG_BLOCK, &all, &before);
	pthread_mutex_lock(&workers->lock);
	workers->count = 1;
	while (workers->count < count &&
	       pthread_create(&workers->team[workers->count].thread, NULL, work, workers) == 0)
		workers->count++;
	pthread_mutex_unlock(&workers->lock);
	pthread_sigmask(SIG_SETMASK, &before, NULL);
	return workers;
}

void workers_run(struct workers *workers, task_fn *task, void *context, unsigned int count)
{
	pthread_mutex_lock(&workers->lock);
	workers->task = task;
	workers->context = context;
	workers->tasks = count;
	workers->finished = 0;
	for (unsigned int i = 0; i < workers->count; i++)
		workers->team[i].next_task = i;
	pthread_cond_broadcast(&workers->work_added);
	take_tasks(workers, 0);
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
	for (unsigned int i = 1; i < workers->count; i++)
		pthread_join(workers->team[i].thread, NULL);
	free(workers);
}

unsigned int available_cores(void)
{
	cpu_set_t cores;

	return sched_getaffinity(0, sizeof(cores), &cores) ? 1 : (unsigned int)CPU_COUNT(&cores);
}
