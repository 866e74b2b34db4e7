/* SPDX-License-Identifier: MIT */
/* Moves samples between the caller's formats and doubles. */
#ifndef UNFOLD_SAMPLES_H
#define UNFOLD_SAMPLES_H

#include <unfold.h>

/* Returns 0 for an unknown format. */
size_t sample_size(enum unfold_format format);

void samples_load(double *to, const void *from, enum unfold_format format, size_t stride,
		  size_t count);

/* Marks the samples that the format cannot hold as doubtful. */
void samples_store(void *to, enum unfold_format format, size_t stride, const double *from,
		   uint8_t *flags, uint8_t *causes, size_t count);

#endif
