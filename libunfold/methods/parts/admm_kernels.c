// SPDX-License-Identifier: MIT
#include "methods/parts/admm_kernels.h"

#if defined(HAVE_AVX2_KERNELS)
#include <immintrin.h>
#elif defined(HAVE_NEON_KERNELS)
#include <arm_neon.h>
#endif

static inline float clip_plain(float value, float limit)
{
	float raised = value > -limit ? value : -limit;

	return raised < limit ? raised : limit;
}

static inline void update_plain(struct split split, size_t i, float input, float relaxation)
{
	float limit = split.threshold[i], sum = split.sum[i];

	sum += relaxation * (input - (sum - clip_plain(sum, limit)));

	float dual = clip_plain(sum, limit);

	split.sum[i] = sum;
	split.pull[i] = split.rho * (sum - (dual + dual));
}

static void shrink_plain(const struct split *slope, const struct split *level, const float *z,
			 float relaxation, size_t count)
{
	const struct split of_slope = *slope, of_level = *level;

	for (size_t i = 0; i < count; i++)
		update_plain(of_slope, i, z[i + 1] - z[i], relaxation);
	for (size_t i = 0; i < count; i++)
		update_plain(of_level, i, z[i], relaxation);
}

static void scale_plain(float *x, const float *gain, const float *offset, size_t count)
{
	for (size_t i = 0; i < count; i++)
		x[i] = x[i] * gain[i] + offset[i];
}

/* The compiler's vector types take C's operators, so the arithmetic reads as it does above. */
#if defined(HAVE_AVX2_KERNELS)

TARGET_AVX2 static inline __m256 clip_avx2(__m256 value, __m256 limit)
{
	return _mm256_min_ps(_mm256_max_ps(value, -limit), limit);
}

TARGET_AVX2 static inline void update_avx2(struct split split, size_t i, __m256 input,
					   float relaxation)
{
	__m256 limit = _mm256_load_ps(split.threshold + i), sum = _mm256_load_ps(split.sum + i);

	sum += relaxation * (input - (sum - clip_avx2(sum, limit)));

	__m256 dual = clip_avx2(sum, limit);

	_mm256_store_ps(split.sum + i, sum);
	_mm256_store_ps(split.pull + i, split.rho * (sum - (dual + dual)));
}

TARGET_AVX2 static void shrink_avx2(const struct split *slope, const struct split *level,
				    const float *z, float relaxation, size_t count)
{
	const struct split of_slope = *slope, of_level = *level;

	for (size_t i = 0; i < count; i += 8) {
		__m256 here = _mm256_load_ps(z + i);

		update_avx2(of_slope, i, _mm256_loadu_ps(z + i + 1) - here, relaxation);
		update_avx2(of_level, i, here, relaxation);
	}
}

TARGET_AVX2 static void scale_avx2(float *x, const float *gain, const float *offset, size_t count)
{
	for (size_t i = 0; i < count; i += 8)
		_mm256_store_ps(x + i, _mm256_load_ps(x + i) * _mm256_load_ps(gain + i) +
					       _mm256_load_ps(offset + i));
}

#elif defined(HAVE_NEON_KERNELS)

static inline float32x4_t clip_neon(float32x4_t value, float32x4_t limit)
{
	return vminq_f32(vmaxq_f32(value, -limit), limit);
}

static inline void update_neon(struct split split, size_t i, float32x4_t input, float relaxation)
{
	float32x4_t limit = vld1q_f32(split.threshold + i), sum = vld1q_f32(split.sum + i);

	sum += relaxation * (input - (sum - clip_neon(sum, limit)));

	float32x4_t dual = clip_neon(sum, limit);

	vst1q_f32(split.sum + i, sum);
	vst1q_f32(split.pull + i, split.rho * (sum - (dual + dual)));
}

static void shrink_neon(const struct split *slope, const struct split *level, const float *z,
			float relaxation, size_t count)
{
	const struct split of_slope = *slope, of_level = *level;

	for (size_t i = 0; i < count; i += 4) {
		float32x4_t here = vld1q_f32(z + i);

		update_neon(of_slope, i, vld1q_f32(z + i + 1) - here, relaxation);
		update_neon(of_level, i, here, relaxation);
	}
}

static void scale_neon(float *x, const float *gain, const float *offset, size_t count)
{
	for (size_t i = 0; i < count; i += 4)
		vst1q_f32(x + i, vld1q_f32(x + i) * vld1q_f32(gain + i) + vld1q_f32(offset + i));
}

#endif

struct admm_kernels admm_kernels(enum kernels_level level)
{
	switch (level) {
#if defined(HAVE_AVX2_KERNELS)
	case KERNELS_AVX2:
		return (struct admm_kernels){ shrink_avx2, scale_avx2 };
#elif defined(HAVE_NEON_KERNELS)
	case KERNELS_NEON:
		return (struct admm_kernels){ shrink_neon, scale_neon };
#endif
	default:
		return (struct admm_kernels){ shrink_plain, scale_plain };
	}
}
