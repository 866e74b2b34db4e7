// SPDX-License-Identifier: MIT
/* The table of methods. */
#include "methods/methods.h"

static const struct method *const methods[] = {
	[UNFOLD_METHOD_AUTO] = &method_auto,
	[UNFOLD_METHOD_FSR] = &method_fsr,
	[UNFOLD_METHOD_FSR_PAPER] = &method_fsr_paper,
	[UNFOLD_METHOD_LASSO_B2R2] = &method_lasso_b2r2,
	[UNFOLD_METHOD_B2R2] = &method_b2r2,
	[UNFOLD_METHOD_PREDICTION] = &method_prediction,
	[UNFOLD_METHOD_DIFFERENCES] = &method_differences,
	[UNFOLD_METHOD_UNWRAP] = &method_unwrap,
	[UNFOLD_METHOD_COUNTS] = &method_counts,
};

const struct method *method_get(enum unfold_method id)
{
	return (size_t)id < sizeof(methods) / sizeof(methods[0]) ? methods[id] : NULL;
}
