/* SPDX-License-Identifier: MIT */
/* Where recovered frames go while their level may still have to be corrected. */
#ifndef PIPELINE_OUTLET_H
#define PIPELINE_OUTLET_H

#include "formats/source.h"

/* Embed this as the first member of the outlet's own struct. */
struct outlet {
	enum unfold_format format; /* what write() takes: F32 or F64 */
	bool with_counts;
	bool spoiled; /* what it was given is lost or wrong, and must come again after restart() */

	/* Takes interleaved frames, and may change them. */
	int (*write)(struct outlet *outlet, void *samples, const int32_t *counts, size_t count);
	void (*gap)(struct outlet *outlet, uint64_t lost);

	/* Forgets all that it was given. What follows is final. */
	int (*restart)(struct outlet *outlet);
};

#endif
