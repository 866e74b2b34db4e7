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

static inline vec load_short(const int16_t *from)
{
	return vcvtq_f32_s32(vmovl_s16(vld1_s16(from)));
}

static inline void store(float *to, vec value)
{
	vst1q_f32(to, value);
}

static inline vec splat(float value)
{
	return vdupq_n_f32(value);
}

static inline vec earlier(const float *lanes, size_t lane)
{
	return vextq_f32(splat(0), load(lanes + lane), 3);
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

static inline vec lesser(vec a, vec b)
{
	return vminq_f32(a, b);
}

static inline unsigned int above(vec value, vec limit)
{
	return vaddvq_u32(vandq_u32(vcgtq_f32(value, limit), (uint32x4_t){ 1, 2, 4, 8 }));
}

#include "kernels/bodies.h"

const struct kernels kernels_neon = ALL_KERNELS;
#endif
