/* SPDX-License-Identifier: MIT */
/* Plain unwrapping, as the standing rival of a whole window's reading. */
#ifndef UNFOLD_PLAIN_H
#define UNFOLD_PLAIN_H

#include "auto/path.h"

/*
 * Puts plain unwrapping in the place of the reading up to end, if that is in doubt and the folded
 * samples speak against its leaps. Returns whether any count changed.
 */
bool plain_overrule(const struct path *path, ptrdiff_t end);

#endif
