/* SPDX-License-Identifier: MIT */
/*
 * Reads unknown samples without a search, where they leave no choice: they are confined to a part
 * of the range, or some difference of them is tiny. The second also starts signals too loud for any
 * beam to guess their first samples.
 */
#ifndef UNFOLD_DIRECT_H
#define UNFOLD_DIRECT_H

#include "auto/path.h"

#define MAX_DIRECT 1024

/* Whether samples start to end - 1 span so little of the range that they cannot be folding. */
bool is_confined(const struct path *path, ptrdiff_t start, ptrdiff_t end);

/* Returns whether it set the jumps of samples start + 1 to end - 1, at most MAX_DIRECT in all. */
bool read_directly(const struct path *path, ptrdiff_t start, ptrdiff_t end);

#endif
