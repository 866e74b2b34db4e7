/* SPDX-License-Identifier: MIT */
/* Turns a source of I and Q into one of their angles, which wrap at +-pi. */
#ifndef PIPELINE_PHASE_H
#define PIPELINE_PHASE_H

#include "formats/source.h"

/* Takes over the source, and closes it on failure too. */
struct source *source_of_phase(struct source *iq);

#endif
