/* SPDX-License-Identifier: MIT */
/* The last check before a commit, for false readings that every predictor is content with. */
#ifndef UNFOLD_AUDIT_H
#define UNFOLD_AUDIT_H

#include "auto/forward.h"

/*
 * Clears, doubts or gives up each suspect stretch that begins before limit. after_doubt says that
 * the sample before index 0 was doubtful.
 */
void audit(struct forward *forward, ptrdiff_t limit, bool after_doubt);

#endif
