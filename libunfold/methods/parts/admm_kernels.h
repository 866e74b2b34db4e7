/* SPDX-License-Identifier: MIT */
/*
 * The two inner loops of FSR beside its FFT. Every version gives the same bits. Arrays come from
 * floats_new(): a vector version rounds count up to its width.
 */
#ifndef UNFOLD_ADMM_KERNELS_H
#define UNFOLD_ADMM_KERNELS_H

#include <stddef.h>

#include "kernels/cpu.h"

/*
 * One l1 term. The paper's u and y are kept as their sum v: soft thresholding makes y the part of
 * v within the threshold, and u the rest.
 */
struct split {
	float *sum;
	float *threshold;
	float *pull; /* rho (u - y), for the next z-update */
	float rho;
};

struct admm_kernels {
	/* Updates the term for Dz, which reads z[count], and the term for z. */
	void (*shrink)(const struct split *slope, const struct split *level, const float *z,
		       float relaxation, size_t count);
	/* x = x * gain + offset */
	void (*scale)(float *x, const float *gain, const float *offset, size_t count);
};

struct admm_kernels admm_kernels(enum kernels_level level);

#endif
