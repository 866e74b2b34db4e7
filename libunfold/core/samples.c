// SPDX-License-Identifier: MIT
#include "core/samples.h"

#include <math.h>
#include <string.h>

#include "kernels/cpu.h"

/* Levels beyond this many steps are measured as this many. */
#define MOST_STEPS 0x1p20F

/* Returns 1 for a sample out of range. */
static inline int take(double *input, float *y, double sample, struct scale scale)
{
	*input = sample;
	*y = (float)((sample - scale.offset) * scale.per_step);
	return !(fabsf(*y) <= INPUT_LIMIT_STEPS);
}

/* Clamping the bits, unlike a comparison of floats, vectorises under the default rules. */
static inline int32_t to_ticks(float steps)
{
	const float most = MOST_STEPS;
	uint32_t bits, most_bits;

	memcpy(&bits, &steps, sizeof(bits));
	memcpy(&most_bits, &most, sizeof(most_bits));

	uint32_t magnitude = bits & INT32_MAX;

	bits = (bits ^ magnitude) | (magnitude < most_bits ? magnitude : most_bits);
	memcpy(&steps, &bits, sizeof(steps));
	return (int32_t)(steps * TICKS_PER_STEP);
}

static inline double unfolded(const struct decided *from, size_t i)
{
	return from->input[i] + from->step * (from->k[i] + from->offset);
}

/* Without a branch, and whatever an unused value holds. */
static inline float kept_if(float value, bool keep)
{
	uint32_t bits;

	memcpy(&bits, &value, sizeof(bits));
	bits &= -(uint32_t)keep;
	memcpy(&value, &bits, sizeof(value));
	return value;
}

static inline int64_t magnitude_bits(double value)
{
	int64_t bits;

	memcpy(&bits, &value, sizeof(bits));
	return bits & INT64_MAX;
}

/* Adding 1.5 * 2^52 rounds, and needs no call to libm. */
static inline int32_t nearest(double value)
{
	return (int32_t)(value + 0x1.8p52 - 0x1.8p52);
}

#define LOOP(name) plain_##name
#define LOOP_TARGET
#include "core/sample_loops.h"

#ifdef HAVE_AVX2_KERNELS
#define LOOP(name) avx2_##name
#define LOOP_TARGET TARGET_AVX2
#include "core/sample_loops.h" /* NOLINT(readability-duplicate-include) */
#endif

const struct sample_loops *sample_loops_get(void)
{
#ifdef HAVE_AVX2_KERNELS
	if (kernels_level() == KERNELS_AVX2)
		return &avx2_loops;
#endif
	return &plain_loops;
}

size_t sample_size(enum unfold_format format)
{
	switch (format) {
	case UNFOLD_FORMAT_S16:
		return 2;
	case UNFOLD_FORMAT_F32:
	case UNFOLD_FORMAT_S32:
		return 4;
	case UNFOLD_FORMAT_F64:
		return 8;
	}
	return 0;
}
