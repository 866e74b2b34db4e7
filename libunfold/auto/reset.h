/* SPDX-License-Identifier: MIT */
/* Takes the staircase out of a sawtooth, or of any slow signal that is reset to one value. */
#ifndef UNFOLD_RESET_H
#define UNFOLD_RESET_H

#include "auto/path.h"

/*
 * Looks at the samples up to end, with their history, and returns whether it has rewritten them. From
 * settled on, a review may yet mend them.
 */
bool reset_overrule(const struct path *path, ptrdiff_t settled, ptrdiff_t end);

#endif
