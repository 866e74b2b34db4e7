/* SPDX-License-Identifier: MIT */
#ifndef UNFOLD_ROUNDING_H
#define UNFOLD_ROUNDING_H

/* Exact up to 2^22. Unlike rintf(), it vectorises on every processor. */
static inline float round_quickly(float value)
{
	return value + 0x1.8p23F - 0x1.8p23F;
}

#endif
