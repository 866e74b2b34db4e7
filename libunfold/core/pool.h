/* SPDX-License-Identifier: MIT */
/*
 * Runs numbered jobs on several threads, and gives them back in order. The threads carry on while
 * the caller is away, so that its reading and writing overlap their work.
 */
#ifndef UNFOLD_POOL_H
#define UNFOLD_POOL_H

#include <stddef.h>

struct pool;

/* worker is below the number of threads, and slot below the number of slots. */
typedef void (*job_fn)(void *context, unsigned int worker, size_t slot);

/* The caller's thread counts as one of the threads. Returns NULL if resources run out. */
struct pool *pool_new(unsigned int threads, size_t slots, job_fn run, void *context);
void pool_delete(struct pool *pool);

/* Jobs submitted and not yet collected. */
size_t pool_pending(const struct pool *pool);

/* The slot to fill before pool_submit(). Fewer jobs than slots must be pending. */
size_t pool_free_slot(const struct pool *pool);
void pool_submit(struct pool *pool);

/* Works or waits until the oldest pending job is done, and returns its slot. */
size_t pool_collect(struct pool *pool);

#endif
