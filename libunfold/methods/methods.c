// SPDX-License-Identifier: MIT
/* The table of methods. */
#include "methods/methods.h"

static const struct method *const methods[] = {
	[UNFOLD_METHOD_AUTO] = &method_auto,
	[UNFOLD_METHOD_UNWRAP] = &method_unwrap,
};

const struct method *method_get(enum unfold_method id)
{
	return (size_t)id < sizeof(methods) / sizeof(methods[0]) ? methods[id] : NULL;
}
