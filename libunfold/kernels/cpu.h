/* SPDX-License-Identifier: MIT */
/* Which vector instructions the kernels use. */
#ifndef UNFOLD_CPU_H
#define UNFOLD_CPU_H

enum kernels_level {
	KERNELS_PLAIN,
	KERNELS_AVX2, /* with FMA */
	KERNELS_NEON,
};

#if defined(__x86_64__)
#define HAVE_AVX2_KERNELS
#define TARGET_AVX2 __attribute__((target("avx2,fma")))
#elif defined(__aarch64__)
#define HAVE_NEON_KERNELS
#endif

/* The best that this processor has, or plain C under UNFOLD_KERNELS=plain. Call it at set-up. */
enum kernels_level kernels_level(void);

#endif
