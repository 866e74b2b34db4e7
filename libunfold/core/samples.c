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

/* Adding this to fewer than NEAR_STEPS leaves whole ticks in the low bits of a float. */
#define TICK_BIAS 0x1.8p13F
#define NEAR_STEPS 4096

static inline uint32_t bits_of(float value)
{
	uint32_t bits;

	memcpy(&bits, &value, sizeof(bits));
	return bits;
}

static inline float steps_at(const struct decided *from, size_t i)
{
	return from->y[i] + (float)(from->k[i] + from->offset);
}

static struct extent measure_far(const struct decided *from, size_t count)
{
	struct extent extent = { 0, INT32_MAX, INT32_MIN };

	for (size_t i = 0; i < count; i++) {
		float steps = steps_at(from, i);
		int32_t ticks = (int32_t)lrintf(
			(fabsf(steps) < MOST_STEPS ? steps : copysignf(MOST_STEPS, steps)) *
			TICKS_PER_STEP);

		extent.sum += ticks;
		extent.low = ticks < extent.low ? ticks : extent.low;
		extent.high = ticks > extent.high ? ticks : extent.high;
	}
	return extent;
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
