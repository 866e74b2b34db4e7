/* SPDX-License-Identifier: MIT */
/* Threads that share out numbered tasks. The calling thread is one of them. */
#ifndef PIPELINE_WORKERS_H
#define PIPELINE_WORKERS_H

struct workers;

typedef void task_fn(void *context, unsigned int index);

/* Starts as many threads as it can, up to count in all. */
struct workers *workers_new(unsigned int count);

/* Runs the tasks 0 to count - 1, the lower ones first on each thread, and waits for all. */
void workers_run(struct workers *workers, task_fn *task, void *context, unsigned int count);

void workers_delete(struct workers *workers);

unsigned int available_cores(void);

#endif
