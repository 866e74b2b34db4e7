/* SPDX-License-Identifier: MIT */
/*
 * Recovers one channel within a limit on the delay. libunfold's delay is some thousands of samples,
 * which at slow rates is longer than an IIO client waits. There the recent past is recovered again
 * as a whole record each time that output is due, which costs little at such rates.
 */
#ifndef UNFOLDD_RECOVERER_H
#define UNFOLDD_RECOVERER_H

#include <stdbool.h>

#include <unfold.h>

/* The most samples in one call. */
#define RECOVERER_BLOCK 4096

struct recoverer;

/* max_delay is in samples. Returns NULL if the options are invalid or memory runs out. */
struct recoverer *recoverer_new(const struct unfold_options *options, double max_delay);
void recoverer_free(struct recoverer *recoverer);

/* The most samples that it holds back. */
size_t recoverer_delay(const struct recoverer *recoverer);

void recoverer_set_effort(struct recoverer *recoverer, enum unfold_effort effort);

/*
 * As unfold_process(), from F64 to S32 with flags, given room for the input and the delay. more says
 * that further input is at hand, so that waiting for it costs no time.
 */
int recoverer_process(struct recoverer *recoverer, struct unfold_block *block, bool more);

#endif
