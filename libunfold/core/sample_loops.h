/* SPDX-License-Identifier: MIT */
/*
 * The functions of struct sample_loops, written for the compiler to vectorise. samples.c includes
 * this once for each instruction set, with LOOP(name) and LOOP_TARGET defined.
 */

/*
 * The statement sees the index i, and at = i * stride. The loop for adjacent samples stands apart,
 * so that it gets plain vector loads and stores.
 */
#define FOR_EACH_STRIDED(count, stride, statement)                                   \
	do {                                                                         \
		if ((stride) == 1) {                                                 \
			for (size_t i = 0, at = 0; i < (count); i++, at++)           \
				(statement);                                         \
		} else {                                                             \
			for (size_t i = 0, at = 0; i < (count); i++, at += (stride)) \
				(statement);                                         \
		}                                                                    \
	} while (0)

static LOOP_TARGET bool LOOP(load)(double *restrict input, float *restrict y,
				   const void *restrict from, struct layout layout,
				   struct scale scale, size_t count)
{
	int bad = 0;

	switch (layout.format) {
	case UNFOLD_FORMAT_F32:
		FOR_EACH_STRIDED(count, layout.stride,
				 bad |= take(input + i, y + i, ((const float *)from)[at], scale));
		break;
	case UNFOLD_FORMAT_F64:
		FOR_EACH_STRIDED(count, layout.stride,
				 bad |= take(input + i, y + i, ((const double *)from)[at], scale));
		break;
	case UNFOLD_FORMAT_S16:
		FOR_EACH_STRIDED(count, layout.stride,
				 bad |= take(input + i, y + i, ((const int16_t *)from)[at], scale));
		break;
	case UNFOLD_FORMAT_S32:
		FOR_EACH_STRIDED(count, layout.stride,
				 bad |= take(input + i, y + i, ((const int32_t *)from)[at], scale));
		break;
	}
	return !bad;
}

static LOOP_TARGET struct extent LOOP(measure)(const struct decided *from, size_t count)
{
	int32_t low = INT32_MAX, high = INT32_MIN;
	uint32_t sum = 0;

	for (size_t i = 0; i < count; i++) {
		int32_t ticks =
			(int32_t)(bits_of(steps_at(from, i) + TICK_BIAS) - bits_of(TICK_BIAS));

		sum += (uint32_t)ticks;
		low = ticks < low ? ticks : low;
		high = ticks > high ? ticks : high;
	}
	if (low <= -NEAR_STEPS * TICKS_PER_STEP || high >= NEAR_STEPS * TICKS_PER_STEP)
		return measure_far(from, count);
	return (struct extent){ (int32_t)sum, low, high };
}

static LOOP_TARGET void LOOP(unfold)(double *restrict to, const struct decided *from, size_t count)
{
	for (size_t i = 0; i < count; i++)
		to[i] = unfolded(from, i);
}

static LOOP_TARGET void LOOP(unfold_to_floats)(float *restrict to, const struct decided *from,
					       size_t count)
{
	for (size_t i = 0; i < count; i++)
		to[i] = (float)unfolded(from, i);
}

static LOOP_TARGET void LOOP(repair)(double *restrict signal, const float *repair, double step,
				     const uint8_t *when, size_t count)
{
	for (size_t i = 0; i < count; i++)
		signal[i] += step * kept_if(repair[i], when[i]);
}

static LOOP_TARGET bool LOOP(within)(const double *signal, double limit, size_t count)
{
	/* Magnitudes order as their bits do, and a NaN's come last. */
	int64_t most = magnitude_bits(limit), room = 0;

	for (size_t i = 0; i < count; i++)
		room |= most - magnitude_bits(signal[i]);
	return room >= 0;
}

static LOOP_TARGET void LOOP(store)(void *restrict to, struct layout layout, const double *from,
				    size_t count)
{
	switch (layout.format) {
	case UNFOLD_FORMAT_F32:
		FOR_EACH_STRIDED(count, layout.stride, ((float *)to)[at] = (float)from[i]);
		break;
	case UNFOLD_FORMAT_F64:
		FOR_EACH_STRIDED(count, layout.stride, ((double *)to)[at] = from[i]);
		break;
	case UNFOLD_FORMAT_S16:
		FOR_EACH_STRIDED(count, layout.stride,
				 ((int16_t *)to)[at] = (int16_t)nearest(from[i]));
		break;
	case UNFOLD_FORMAT_S32:
		FOR_EACH_STRIDED(count, layout.stride, ((int32_t *)to)[at] = nearest(from[i]));
		break;
	}
}

static const struct sample_loops LOOP(loops) = {
	LOOP(load),   LOOP(measure), LOOP(unfold), LOOP(unfold_to_floats),
	LOOP(repair), LOOP(within),  LOOP(store),
};

#undef LOOP
#undef LOOP_TARGET
