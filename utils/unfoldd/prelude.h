/* SPDX-License-Identifier: MIT */
/*
 * Frames for a reader that would time out before recovery has made its first, as in an emulator
 * on a busy host. A signal that starts smoothly needs only unwrapping, which costs next to nothing.
 * Recovery later checks what was given out.
 */
#ifndef UNFOLDD_PRELUDE_H
#define UNFOLDD_PRELUDE_H

#include "unfoldd/framer.h"
#include "unfoldd/outlet.h"

struct prelude;

struct prelude *prelude_new(const struct framer_config *config);
void prelude_free(struct prelude *prelude);

/* Call with each block of the stream. */
void prelude_listen(struct prelude *prelude, const struct unfold_iio_block *block);

/* Whether prelude_drip() may still have frames. */
bool prelude_can_drip(const struct prelude *prelude);

/* Starts the unwrapping of what it has heard, so that the first drip does not wait for that. */
void prelude_prepare(struct prelude *prelude);
bool prelude_is_prepared(const struct prelude *prelude);

/* Adds up to DRIP_FRAMES. */
void prelude_drip(struct prelude *prelude, struct outlet *outlet);

/*
 * Adds recovered frames, less those that were given out early. If those were wrong, it warns and
 * marks the next frame as doubtful.
 */
void prelude_relieve(struct prelude *prelude, struct outlet *outlet, const int32_t *frames,
		     size_t count);

#endif
