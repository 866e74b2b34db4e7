/* SPDX-License-Identifier: MIT */
/* A list of pairs of numbers, of any length in constant memory: it overflows into a file. */
#ifndef IO_PAIRS_H
#define IO_PAIRS_H

#include <stdbool.h>
#include <stdint.h>

/* There are two lists for each of thousands of channels. */
#define PAIRS_IN_MEMORY 256

struct pair {
	uint64_t first, second;
};

struct pair_page;

/* Zero is the empty list. Each list is for one thread at a time. */
struct pairs {
	struct pair_page *page; /* the one that is being filled or read */
	uint64_t first_page, next_page; /* places in the file */
	uint64_t count;
	uint64_t cursor;
	bool in_file, all_in_file;
	bool failed;
};

int pairs_add(struct pairs *pairs, uint64_t first, uint64_t second);

/* Starts reading from the first pair. Nothing may be added afterwards. */
void pairs_rewind(struct pairs *pairs);

/* Returns false at the end, and after an error, which sets pairs->failed. */
bool pairs_next(struct pairs *pairs, struct pair *pair);

void pairs_free(struct pairs *pairs);

#endif
