/* SPDX-License-Identifier: MIT */
/* Keeps one call from writing over its own inputs, or twice to one place, under any name. */
#ifndef IO_CLAIMS_H
#define IO_CLAIMS_H

#include <stdbool.h>
#include <sys/stat.h>

void claim_input(const struct stat *file);
bool is_claimed_input(const struct stat *file);

/*
 * Claims the entry `name` of a directory, or with an empty name the file itself. Returns NULL if
 * another output has it.
 */
struct claim *claim_output(const struct stat *place, const char *name);

/* For an output that is dropped before anyone could see it. */
void claim_release(struct claim *claim);

#endif
