// SPDX-License-Identifier: MIT
#include "methods/parts/fft.h"

#include <stdlib.h>
#include <string.h>

#define ALIGNMENT 64

float *floats_new(size_t count)
{
	size_t bytes = (count * sizeof(float) / ALIGNMENT + 2) * ALIGNMENT;
	float *floats = aligned_alloc(ALIGNMENT, bytes);

	if (floats)
		memset(floats, 0, bytes);
	return floats;
}
