/* SPDX-License-Identifier: MIT */
/* The samples that a stream holds between its input and its output. */
#ifndef UNFOLD_QUEUE_H
#define UNFOLD_QUEUE_H

#include "core/method.h"

/* Parallel arrays, in which emitted <= levelled <= decided <= filled <= capacity. */
struct queue {
	double *input; /* as the caller gave it, so that the output keeps every bit; no history */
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
};

int queue_init(struct queue *queue, size_t capacity, bool device_folds, bool partner);
void queue_free(struct queue *queue);

/* Discards the first count samples, which must have been emitted. */
void queue_drop(struct queue *queue, size_t count);

#endif
