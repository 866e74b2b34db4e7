// SPDX-License-Identifier: MIT
/* The kernels in NEON, four lanes at a time. */
#include "kernels/kernels.h"

#ifdef HAVE_NEON_KERNELS
#include <arm_neon.h>

#define WIDTH 4
#define KERNEL

typedef float32x4_t vec;

static inline vec load(const float *from)
{
	return vld1q_f32(from);
}

static inline void store(float *to, vec value)
{
	vst1q_f32(to, value);
}

static inline vec splat(float value)
{
	return vdupq_n_f32(value);
}

static inline vec nearest(vec value)
{
	return vrndnq_f32(value);
}

static inline void store_whole(int32_t *to, vec value)
{
	vst1q_s32(to, vcvtq_s32_f32(value));
}

static inline vec larger_magnitude(vec magnitude, vec value)
{
	return vmaxq_f32(magnitude, vabsq_f32(value));
}

static inline bool any_above(vec value, float limit)
{
	return vmaxvq_f32(value) > limit;
}

#include "kernels/bodies.h"

const struct kernels kernels_neon = { price, track, round_differences, dot, sum_past };
#endif
