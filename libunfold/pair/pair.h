/* SPDX-License-Identifier: MIT */
/*
 * Recovery from two converters on one input. docs/pair.md explains the idea.
 *
 * The signal f is in steps of the first channel, a = f - k. The partner is in turns, that is, in
 * steps of its own: b = ratio * f + offset - j. What is left of that equation is the residual.
 */
#ifndef UNFOLD_PAIR_METHOD_H
#define UNFOLD_PAIR_METHOD_H

#include "core/method.h"

extern const struct method method_pair;

#endif
