/* SPDX-License-Identifier: MIT */
#ifndef UNFOLD_METHODS_H
#define UNFOLD_METHODS_H

#include "core/method.h"

extern const struct method method_auto;
extern const struct method method_fsr;
extern const struct method method_fsr_paper;
extern const struct method method_lasso_b2r2;
extern const struct method method_b2r2;
extern const struct method method_prediction;
extern const struct method method_differences;
extern const struct method method_unwrap;
extern const struct method method_counts;

#endif
