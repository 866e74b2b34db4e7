/* SPDX-License-Identifier: MIT */
/*
 * Holds any method to a limit on the delay. Methods want thousands of samples before they decide,
 * which at slow rates takes minutes. Each time that output is due, the recent past is therefore
 * decoded afresh as a whole record, which at such rates costs little.
 */
#ifndef UNFOLD_HURRY_H
#define UNFOLD_HURRY_H

#include "core/method.h"

/* Replaces the three by those of a method that owns the old one. On failure they are unchanged. */
int hurry_wrap(const struct method **method, void **state, struct window_limits *limits,
	       size_t max_delay);

#endif
