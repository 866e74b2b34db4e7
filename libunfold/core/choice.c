// SPDX-License-Identifier: MIT
/* Which method serves a set of options. */
#include "core/method.h"
#include "pair/pair.h"
#include "settle/settle.h"

const struct method *method_single(const struct unfold_options *options)
{
	return options->method == UNFOLD_METHOD_AUTO ? &method_settle : method_get(options->method);
}

const struct method *method_choose(const struct unfold_options *options)
{
	if (options->partner != UNFOLD_PARTNER_NONE)
		return &method_pair;
	return method_single(options);
}
