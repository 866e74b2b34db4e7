/* SPDX-License-Identifier: MIT */
/* Makes any source, a pipe too, readable twice: what is read first is kept in a scratch file. */
#ifndef PIPELINE_REPLAY_H
#define PIPELINE_REPLAY_H

#include "formats/source.h"

/* Closing the result leaves the original open. with_folds keeps the device's fold counts too. */
struct source *replay_new(struct source *original, bool with_folds);

/* Goes back to the first frame, once. */
int replay_rewind(struct source *source);

#endif
