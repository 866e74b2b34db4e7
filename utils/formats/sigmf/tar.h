/* SPDX-License-Identifier: MIT */
/* As much of POSIX tar as a SigMF archive needs. */
#ifndef FORMATS_SIGMF_TAR_H
#define FORMATS_SIGMF_TAR_H

#include "io/input.h"

#define TAR_BLOCK 512

/* Moves to the first file whose name ends in `suffix`, and gives its size. Needs a regular file. */
int tar_find(struct input *input, const char *suffix, uint64_t *size);

/* The name must be shorter than 100 bytes. */
void tar_make_header(char header[TAR_BLOCK], const char *name, uint64_t size);

size_t tar_padding(uint64_t size);

#endif
