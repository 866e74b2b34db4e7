/* SPDX-License-Identifier: MIT */
/* Turns the flags of single samples into runs, for the caller's on_span(). */
#ifndef UNFOLD_SPANS_H
#define UNFOLD_SPANS_H

#include <unfold.h>

#define SPAN_KINDS 4

struct spans {
	unfold_span_fn report;
	void *user;
	uint64_t position;
	uint64_t start[SPAN_KINDS];
	uint8_t open; /* the flags of the previous sample */
};

void spans_add(struct spans *spans, const uint8_t *flags, size_t count);
void spans_close(struct spans *spans);

/* Returns the bits that are set in any of the flags. */
uint8_t flags_union(const uint8_t *flags, size_t count);

#endif
