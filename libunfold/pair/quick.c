// SPDX-License-Identifier: MIT
#include "pair/quick.h"

#include <string.h>

#include "core/rounding.h"
#include "kernels/cpu.h"
#include "pair/tuning.h"

#define ALWAYS_INLINE static inline __attribute__((always_inline))

/* Of a whole number below 2^22. Unlike a cast, this is defined for NaN too. */
ALWAYS_INLINE uint32_t to_integer(float value)
{
	float biased = value + 0x1.8p23F;
	uint32_t bits;

	memcpy(&bits, &biased, sizeof(bits));
	return bits - 0x4b400000;
}

ALWAYS_INLINE bool resolve(struct quick quick, bool guided, const float *restrict y,
			   const float *restrict partner, int32_t *restrict k,
			   float *restrict repair, size_t start, size_t count)
{
	int32_t ordinary = -1;

	for (size_t i = 0; i < count; i++) {
		size_t n = start + i;
		float sample = quick.beta * partner[n] - quick.alpha * y[n] - quick.centre;
		float folds = guided ? round_quickly(quick.guide_y[n] - sample) +
					       (float)(int32_t)((uint32_t)quick.guide_k[n] -
								quick.origin) :
				       -round_quickly(sample);
		float phase = quick.next_beta * partner[n] - quick.next_alpha * y[n] -
			      quick.offset - quick.drift * (sample + folds);
		float gaps = round_quickly(phase);

		k[n] = (int32_t)(quick.base + quick.per_gap * to_integer(gaps) +
				 quick.per_fold * to_integer(folds));
		repair[n] = quick.refinement * (phase - gaps);
		ordinary &= -(fabsf(phase - gaps) <= quick.most_residual) &
			    -(fabsf(sample + folds) <= quick.most_vernier);
	}
	return ordinary;
}

ALWAYS_INLINE size_t decide_blocks(struct quick quick, bool guided, const struct window *window,
				   size_t count)
{
	const float *y = window->y, *partner = window->partner;
	size_t ahead = SPAN - BLOCK, n = ahead;

	if (!resolve(quick, guided, y, partner, window->k, window->repair, 0, ahead))
		return 0;
	while (n + BLOCK <= count &&
	       resolve(quick, guided, y, partner, window->k, window->repair, n, BLOCK))
		n += BLOCK;
	memset(window->marks, MARK_REFINED, n - ahead);
	return n - ahead;
}

ALWAYS_INLINE size_t decide(const struct quick *quick, const struct window *window, size_t count)
{
	return quick->guide_k ? decide_blocks(*quick, true, window, count) :
				decide_blocks(*quick, false, window, count);
}

static size_t decide_plain(const struct quick *quick, const struct window *window, size_t count)
{
	return decide(quick, window, count);
}

#ifdef HAVE_AVX2_KERNELS
TARGET_AVX2 static size_t decide_avx2(const struct quick *quick, const struct window *window,
				      size_t count)
{
	return decide(quick, window, count);
}
#endif

quick_fn *quick_get(void)
{
#ifdef HAVE_AVX2_KERNELS
	if (kernels_level() == KERNELS_AVX2)
		return decide_avx2;
#endif
	return decide_plain;
}
