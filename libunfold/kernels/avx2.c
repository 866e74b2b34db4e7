// SPDX-License-Identifier: MIT
/* The kernels in AVX2, eight lanes at a time. */
#include "kernels/kernels.h"

#ifdef HAVE_AVX2_KERNELS
#include <immintrin.h>

#define WIDTH 8
#define KERNEL TARGET_AVX2

typedef __m256 vec;

KERNEL static inline vec load(const float *from)
{
	return _mm256_loadu_ps(from);
}

KERNEL static inline vec load_short(const int16_t *from)
{
	return _mm256_cvtepi32_ps(_mm256_cvtepi16_epi32(_mm_loadu_si128((const __m128i *)from)));
}

KERNEL static inline void store(float *to, vec value)
{
	_mm256_storeu_ps(to, value);
}

KERNEL static inline vec splat(float value)
{
	return _mm256_set1_ps(value);
}

KERNEL static inline vec earlier(const float *lanes, size_t lane)
{
	return _mm256_castsi256_ps(_mm256_slli_si256(_mm256_castps_si256(load(lanes + lane)), 4));
}

KERNEL static inline vec nearest(vec value)
{
	return _mm256_round_ps(value, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
}

KERNEL static inline void store_whole(int32_t *to, vec value)
{
	_mm256_storeu_si256((__m256i *)to, _mm256_cvttps_epi32(value));
}

KERNEL static inline vec larger_magnitude(vec magnitude, vec value)
{
	return _mm256_max_ps(magnitude, _mm256_andnot_ps(splat(-0.0f), value));
}

KERNEL static inline vec lesser(vec a, vec b)
{
	return _mm256_min_ps(a, b);
}

KERNEL static inline unsigned int above(vec value, vec limit)
{
	return (unsigned int)_mm256_movemask_ps(_mm256_cmp_ps(value, limit, _CMP_GT_OQ));
}

#include "kernels/bodies.h"

const struct kernels kernels_avx2 = ALL_KERNELS;
#endif
