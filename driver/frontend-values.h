/* SPDX-License-Identifier: GPL-2.0 */
/* Arithmetic on the values that an IIO driver returns. */
#ifndef MODADC_FRONTEND_VALUES_H
#define MODADC_FRONTEND_VALUES_H

#include <linux/errno.h>
#include <linux/iio/types.h>
#include <linux/limits.h>
#include <linux/math.h>
#include <linux/math64.h>

#define FRONTEND_MICRO 1000000LL
#define FRONTEND_NANO 1000000000LL

/* Gives a value of the IIO @type in billionths. */
static inline int frontend_to_nano(int type, int val, int val2, s64 *nano)
{
	s64 whole = val * FRONTEND_NANO;
	s64 part = type == IIO_VAL_INT_PLUS_MICRO ? val2 * 1000LL : val2;

	if (type == IIO_VAL_INT)
		*nano = whole;
	else if (type == IIO_VAL_INT_PLUS_MICRO || type == IIO_VAL_INT_PLUS_NANO)
		*nano = val < 0 || val2 < 0 ? -abs(whole) - abs(part) : whole + part;
	else if (type == IIO_VAL_FRACTIONAL && val2)
		*nano = div_s64(whole, val2);
	else if (type == IIO_VAL_FRACTIONAL_LOG2 && val2 >= 0 && val2 < 64)
		*nano = whole >> val2;
	else
		return -EINVAL;

	return 0;
}

/* The offset that makes (raw + offset) * scale zero at the bias. The scale is in millivolts. */
static inline int frontend_biased_offset(s64 offset_nano, s64 scale_nano, s32 bias_uv, int *val,
					 int *val2)
{
	u64 bias_pv = abs((s64)bias_uv) * FRONTEND_MICRO;
	s64 microcodes;

	if (!scale_nano || div64_u64(bias_pv, abs(scale_nano)) > INT_MAX)
		return -ERANGE;

	microcodes = mul_u64_u64_div_u64(bias_pv, FRONTEND_MICRO, abs(scale_nano));
	if (bias_uv < 0 ? scale_nano < 0 : scale_nano > 0)
		microcodes = -microcodes;

	microcodes += div_s64(offset_nano, 1000);
	if (abs(microcodes) > INT_MAX * FRONTEND_MICRO)
		return -ERANGE;

	*val = div_s64_rem(microcodes, FRONTEND_MICRO, val2);

	return IIO_VAL_INT_PLUS_MICRO;
}

#endif
