/* SPDX-License-Identifier: MIT */
/* A logarithm for costs, which the compiler can turn into vector code. */
#ifndef UNFOLD_LOGARITHM_H
#define UNFOLD_LOGARITHM_H

#include <math.h>
#include <stdint.h>
#include <string.h>

/* Within 1e-4, and the same on every processor, which the C library's is not. */
static inline float quick_log(float value)
{
	uint32_t bits;

	memcpy(&bits, &value, sizeof(bits));

	/* Splits the value into 2^exponent and a mantissa from sqrt(1/2) to sqrt(2). */
	int32_t exponent = (int32_t)(bits - 0x3f3504f3) >> 23;

	bits -= (uint32_t)exponent << 23;
	memcpy(&value, &bits, sizeof(value));

	float ratio = (value - 1) / (value + 1);

	return (float)exponent * (float)M_LN2 + ratio * (2 + 0.68f * ratio * ratio);
}

#endif
