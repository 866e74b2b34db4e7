/* SPDX-License-Identifier: MIT */
#ifndef UNFOLD_OPTIONS_H
#define UNFOLD_OPTIONS_H

#include <unfold.h>

/* Widens the options of an older caller to this release's, with defaults for what it lacks. */
struct unfold_options options_complete(const struct unfold_options *given);

#endif
