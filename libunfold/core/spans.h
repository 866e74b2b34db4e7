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

/* Returns the first index from start to end - 1 whose flags have one of the bits, or end. */
size_t flags_find(const uint8_t *flags, size_t start, size_t end, unsigned int bits);

#endif
