/* SPDX-License-Identifier: MIT */
/* Wires each channel of a source to two converters, of which the second samples at another time. */
#ifndef COMMANDS_SPLITTER_H
#define COMMANDS_SPLITTER_H

#include "formats/source.h"

/*
 * Channel 2i is the original's channel i, and 2i + 1 is the same, skew samples later (-1 to 1).
 * The original has at most MAX_CHANNELS / 2. Closing the result leaves it open.
 */
struct source *splitter_new(struct source *original, double skew);

#endif
