// SPDX-License-Identifier: MIT
#include "kernels/cpu.h"

#include <stdlib.h>
#include <string.h>

enum kernels_level kernels_level(void)
{
	const char *choice = getenv("UNFOLD_KERNELS");

	if (choice && strcmp(choice, "plain") == 0)
		return KERNELS_PLAIN;
#if defined(HAVE_AVX2_KERNELS)
	if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
		return KERNELS_AVX2;
#elif defined(HAVE_NEON_KERNELS)
	return KERNELS_NEON;
#endif
	return KERNELS_PLAIN;
}
