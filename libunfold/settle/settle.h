/* SPDX-License-Identifier: MIT */
#ifndef UNFOLD_SETTLE_H
#define UNFOLD_SETTLE_H

#include "core/method.h"

/* auto, and in its place a decoder for circuits whose folds take time. */
extern const struct method method_settle;

#endif
