// SPDX-License-Identifier: MIT
#include "core/samples.h"

#include <math.h>

/* The separate loop for adjacent samples is one that the compiler can vectorise. */
#define COPY(to, to_stride, from, from_stride, count)                              \
	do {                                                                       \
		if ((to_stride) == (from_stride)) {                                \
			for (size_t i = 0; i < (count); i++)                       \
				(to)[i] = (from)[i];                               \
		} else {                                                           \
			for (size_t i = 0; i < (count); i++)                       \
				(to)[i * (to_stride)] = (from)[i * (from_stride)]; \
		}                                                                  \
	} while (0)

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

void samples_load(double *to, const void *from, enum unfold_format format, size_t stride,
		  size_t count)
{
	switch (format) {
	case UNFOLD_FORMAT_F32:
		COPY(to, 1, (const float *)from, stride, count);
		break;
	case UNFOLD_FORMAT_F64:
		COPY(to, 1, (const double *)from, stride, count);
		break;
	case UNFOLD_FORMAT_S16:
		COPY(to, 1, (const int16_t *)from, stride, count);
		break;
	case UNFOLD_FORMAT_S32:
		COPY(to, 1, (const int32_t *)from, stride, count);
		break;
	}
}

static int32_t saturate(double value, int32_t largest, uint8_t *flags, uint8_t *cause)
{
	value = rint(value);
	if (value <= largest && value >= -1.0 - largest)
		return (int32_t)value;
	if (isnan(value))
		return 0;
	*flags |= UNFOLD_FLAG_DOUBTFUL;
	*cause = UNFOLD_CAUSE_SATURATED;
	return value > 0 ? largest : -largest - 1;
}

void samples_store(void *to, enum unfold_format format, size_t stride, const double *from,
		   uint8_t *flags, uint8_t *causes, size_t count)
{
	switch (format) {
	case UNFOLD_FORMAT_F32:
		COPY((float *)to, stride, from, 1, count);
		break;
	case UNFOLD_FORMAT_F64:
		COPY((double *)to, stride, from, 1, count);
		break;
	case UNFOLD_FORMAT_S16:
		for (size_t i = 0; i < count; i++)
			((int16_t *)to)[i * stride] =
				(int16_t)saturate(from[i], INT16_MAX, &flags[i], &causes[i]);
		break;
	case UNFOLD_FORMAT_S32:
		for (size_t i = 0; i < count; i++)
			((int32_t *)to)[i * stride] =
				saturate(from[i], INT32_MAX, &flags[i], &causes[i]);
		break;
	}
}
