/* SPDX-License-Identifier: MIT */
#ifndef UNFOLD_METHODS_H
#define UNFOLD_METHODS_H

#include "core/method.h"

extern const struct method method_auto;
extern const struct method method_unwrap;

#endif
