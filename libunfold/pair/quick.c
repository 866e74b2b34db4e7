// SPDX-License-Identifier: MIT
#include "pair/quick.h"

#include <string.h>

#include "core/rounding.h"
#include "core/spans.h"
#include "kernels/cpu.h"
#include "pair/tuning.h"

#define ALWAYS_INLINE static inline __attribute__((always_inline))

ALWAYS_INLINE bool resolve(struct quick quick, const float *restrict y,
			   const float *restrict partner, int32_t *restrict k,
			   float *restrict repair, size_t count)
{
	int32_t ordinary = -1;

	for (size_t n = 0; n < count; n++) {
		float vernier = quick.beta * partner[n] - quick.alpha * y[n] - quick.centre;
		float folds = round_quickly(vernier);
		float phase = quick.next_beta * partner[n] - quick.next_alpha * y[n] -
			      quick.offset - quick.drift * (vernier - folds);
		float gaps = round_quickly(phase);
		float biased = quick.per_gap * gaps - quick.per_fold * folds + 0x1.8p23F;
		uint32_t bits;

		/* Unlike a cast, this is defined for NaN too. */
		memcpy(&bits, &biased, sizeof(bits));
		k[n] = (int32_t)(bits - 0x4b400000);
		repair[n] = quick.refinement * (phase - gaps);
		ordinary &= -(fabsf(phase - gaps) <= quick.most_residual) &
			    -(fabsf(vernier - folds) <= quick.most_vernier);
	}
	return ordinary;
}

ALWAYS_INLINE size_t decide(const struct quick *quick, const struct window *window, size_t blocks)
{
	const float *y = window->y, *partner = window->partner;
	size_t ahead = SPAN - BLOCK, count = ahead + blocks * BLOCK, n = ahead;
	struct quick own = *quick;

	if (flags_union(window->flags, count))
		count = flags_find(window->flags, 0, count, UNFOLD_FLAG_MISSING);
	if (!resolve(own, y, partner, window->k, window->repair, ahead))
		return 0;
	while (n + BLOCK <= count &&
	       resolve(own, y + n, partner + n, window->k + n, window->repair + n, BLOCK))
		n += BLOCK;
	memset(window->marks, MARK_REFINED, n - ahead);
	return n - ahead;
}

static size_t decide_plain(const struct quick *quick, const struct window *window, size_t blocks)
{
	return decide(quick, window, blocks);
}

#ifdef HAVE_AVX2_KERNELS
TARGET_AVX2 static size_t decide_avx2(const struct quick *quick, const struct window *window,
				      size_t blocks)
{
	return decide(quick, window, blocks);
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
