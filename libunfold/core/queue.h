/* SPDX-License-Identifier: MIT */
/* The samples that a stream holds between its input and its output. */
#ifndef UNFOLD_QUEUE_H
#define UNFOLD_QUEUE_H

#include "core/method.h"

/* Parallel arrays, in which emitted <= levelled <= decided <= filled <= capacity. */
struct queue {
	float *y;
	float *partner; /* NULL without one */
	int32_t *k;
	uint8_t *flags;
	uint8_t *cause;
	enum mark *marks;
	float *repair;
	int32_t *device_folds; /* NULL unless the method needs them */
	size_t emitted; /* given to the caller; kept only as the method's history */
	size_t levelled; /* the offset policy has been applied */
	size_t decided; /* the method has set k */
	size_t filled;
	size_t capacity;

	/* The samples not yet emitted as the caller gave them, so that the output keeps every bit. */
	double *ring;
	size_t ring_size;
	size_t ring_start; /* where index 0 would be */
};

/* At most unemitted samples will ever lie between emitted and filled. */
int queue_init(struct queue *queue, size_t capacity, size_t unemitted, bool device_folds,
	       bool partner);
void queue_free(struct queue *queue);

static inline double *queue_input(const struct queue *queue, size_t index)
{
	return queue->ring + (queue->ring_start + index) % queue->ring_size;
}

/* How many inputs are adjacent in memory from that one on. */
static inline size_t queue_input_run(const struct queue *queue, size_t index)
{
	return (size_t)(queue->ring + queue->ring_size - queue_input(queue, index));
}

/* Discards the first count samples, which must have been emitted. */
void queue_drop(struct queue *queue, size_t count);

#endif
