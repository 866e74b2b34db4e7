// SPDX-License-Identifier: MIT
/* The kernels in plain C, one lane at a time: the reference for the others. */
#include <math.h>

#include "kernels/kernels.h"

#define WIDTH 1
#define KERNEL

typedef float vec;

static inline vec load(const float *from)
{
	return *from;
}

static inline vec load_short(const int16_t *from)
{
	return *from;
}

static inline void store(float *to, vec value)
{
	*to = value;
}

static inline vec splat(float value)
{
	return value;
}

/* The value of the lane before, within each half of the lanes. The first gets 0. */
static inline vec earlier(const float *lanes, size_t lane)
{
	return lane % (LANES / 2) ? lanes[lane - 1] : 0;
}

static inline vec nearest(vec value)
{
	return rintf(value);
}

static inline void store_whole(int32_t *to, vec value)
{
	*to = (int32_t)value;
}

static inline vec larger_magnitude(vec magnitude, vec value)
{
	return fabsf(value) > magnitude ? fabsf(value) : magnitude;
}

static inline vec lesser(vec a, vec b)
{
	return a < b ? a : b;
}

static inline unsigned int above(vec value, vec limit)
{
	return value > limit;
}

#include "kernels/bodies.h"

const struct kernels kernels_plain = ALL_KERNELS;

const struct kernels *kernels_get(void)
{
#if defined(HAVE_AVX2_KERNELS)
	if (kernels_level() == KERNELS_AVX2)
		return &kernels_avx2;
#elif defined(HAVE_NEON_KERNELS)
	if (kernels_level() == KERNELS_NEON)
		return &kernels_neon;
#endif
	return &kernels_plain;
}
