// SPDX-License-Identifier: MIT
/*
 * The FFT for builds without FFTW, whose licence is the GPL. kissfft has no vector code, and made
 * fsr four times as slow.
 *
 * The even and odd samples are the real and imaginary parts of a
 * complex signal of half the length, whose spectrum is then untangled. That transform is Stockham's,
 * of radix 4, on separate arrays of the two parts, so that it runs four values at a time.
 */
#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "kernels/cpu.h"
#include "methods/parts/fft.h"

#define LANES ((size_t)4)

/* Both SSE2 and NEON have this. */
typedef float quad __attribute__((vector_size(LANES * sizeof(float))));

/* Four complex numbers. */
struct four {
	quad re, im;
};

struct planes {
	float *re, *im;
};

struct fft {
	size_t half; /* the length of the complex transform */
	float *signal;
	float *spectrum;
	struct planes work[2];
	struct planes turns[3]; /* exp(-2 pi i (j + 1) p / half), for p below half / 4 */
	struct planes tangle; /* -i exp(-pi i k / half), for k below half / 2 */
	float *storage;
	void (*forward)(const struct fft *fft);
	void (*inverse)(const struct fft *fft);
};

static inline quad load_quad(const float *from)
{
	quad value;

	memcpy(&value, from, sizeof(value));
	return value;
}

static inline void store_quad(float *to, quad value)
{
	memcpy(to, &value, sizeof(value));
}

static inline quad zip_low(quad a, quad b)
{
	return (quad){ a[0], b[0], a[1], b[1] };
}

static inline quad zip_high(quad a, quad b)
{
	return (quad){ a[2], b[2], a[3], b[3] };
}

static inline struct four load(struct planes from, size_t at)
{
	return (struct four){ load_quad(from.re + at), load_quad(from.im + at) };
}

static inline void store(struct planes to, size_t at, struct four value)
{
	store_quad(to.re + at, value.re);
	store_quad(to.im + at, value.im);
}

static inline struct four repeat(struct planes from, size_t at)
{
	float re = from.re[at], im = from.im[at];

	return (struct four){ { re, re, re, re }, { im, im, im, im } };
}

static inline struct four load_pairs(const float *from, size_t at)
{
	quad a = load_quad(from + 2 * at), b = load_quad(from + 2 * at + LANES);

	return (struct four){ { a[0], a[2], b[0], b[2] }, { a[1], a[3], b[1], b[3] } };
}

static inline void store_pairs(float *to, size_t at, struct four value)
{
	store_quad(to + 2 * at, zip_low(value.re, value.im));
	store_quad(to + 2 * at + LANES, zip_high(value.re, value.im));
}

static inline struct four add(struct four a, struct four b)
{
	return (struct four){ a.re + b.re, a.im + b.im };
}

static inline struct four subtract(struct four a, struct four b)
{
	return (struct four){ a.re - b.re, a.im - b.im };
}

static inline struct four multiply(struct four a, struct four b)
{
	return (struct four){ a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re };
}

/* Conjugated, and in reverse order. */
static inline struct four mirror(struct four a)
{
	return (struct four){ { a.re[3], a.re[2], a.re[1], a.re[0] },
			      -(quad){ a.im[3], a.im[2], a.im[1], a.im[0] } };
}

/* The DFT of the four values that lie a quarter of the array apart. */
static inline void butterfly(struct four out[4], struct planes from, size_t at, size_t quarter)
{
	struct four a = load(from, at), b = load(from, at + quarter);
	struct four c = load(from, at + 2 * quarter), d = load(from, at + 3 * quarter);
	struct four even = add(a, c), odd = add(b, d), near = subtract(a, c), far = subtract(b, d);

	out[0] = add(even, odd);
	out[1] = (struct four){ near.re + far.im, near.im - far.re };
	out[2] = subtract(even, odd);
	out[3] = (struct four){ near.re - far.im, near.im + far.re };
}

static inline void store_transposed(float *to, quad a, quad b, quad c, quad d)
{
	store_quad(to, zip_low(zip_low(a, c), zip_low(b, d)));
	store_quad(to + LANES, zip_high(zip_low(a, c), zip_low(b, d)));
	store_quad(to + 2 * LANES, zip_low(zip_high(a, c), zip_high(b, d)));
	store_quad(to + 3 * LANES, zip_high(zip_high(a, c), zip_high(b, d)));
}

/* There is only one transform yet, so the lanes are four of its butterflies. */
static void first_pass(const struct fft *fft, struct planes to, struct planes from)
{
	const struct planes turns[3] = { fft->turns[0], fft->turns[1], fft->turns[2] };
	size_t quarter = fft->half / 4;

	for (size_t p = 0; p < quarter; p += LANES) {
		struct four out[4];

		butterfly(out, from, p, quarter);
		for (size_t j = 1; j < 4; j++)
			out[j] = multiply(out[j], load(turns[j - 1], p));
		store_transposed(to.re + 4 * p, out[0].re, out[1].re, out[2].re, out[3].re);
		store_transposed(to.im + 4 * p, out[0].im, out[1].im, out[2].im, out[3].im);
	}
}

/* Splits each of count interleaved transforms into four. The first butterflies need no turn. */
static void later_pass(const struct fft *fft, struct planes to, struct planes from, size_t count)
{
	const struct planes turns[3] = { fft->turns[0], fft->turns[1], fft->turns[2] };
	size_t quarter = fft->half / 4;
	struct four out[4];

	for (size_t q = 0; q < count; q += LANES) {
		butterfly(out, from, q, quarter);
		for (size_t j = 0; j < 4; j++)
			store(to, j * count + q, out[j]);
	}
	for (size_t p = count; p < quarter; p += count) {
		const struct four turn[3] = { repeat(turns[0], p), repeat(turns[1], p),
					      repeat(turns[2], p) };

		for (size_t q = 0; q < count; q += LANES) {
			butterfly(out, from, p + q, quarter);
			store(to, 4 * p + q, out[0]);
			for (size_t j = 1; j < 4; j++)
				store(to, 4 * p + j * count + q, multiply(out[j], turn[j - 1]));
		}
	}
}

/* Transforms from, with spare as room, and returns the one that holds the result. */
static struct planes transform(const struct fft *fft, struct planes from, struct planes spare)
{
	struct planes planes[2] = { spare, from };
	size_t count = 4, now = 0;

	first_pass(fft, spare, from);
	for (; 4 * count <= fft->half; count *= 4, now ^= 1)
		later_pass(fft, planes[now ^ 1], planes[now], count);

	struct planes result = planes[now];

	/* An odd power of two ends with a pass of radix 2. */
	for (size_t q = 0, end = fft->half - count; q < end; q += LANES) {
		struct four a = load(result, q), b = load(result, q + count);

		store(result, q, add(a, b));
		store(result, q + count, subtract(a, b));
	}
	return result;
}

/* Turns bins k and half - k of either transform into those of the other. */
static inline void untangle(struct four *low, struct four *high, struct four tangle, float gain)
{
	struct four sum = add(*low, mirror(*high));
	struct four turned = multiply(subtract(*low, mirror(*high)), tangle);

	sum = (struct four){ gain * sum.re, gain * sum.im };
	turned = (struct four){ gain * turned.re, gain * turned.im };
	*low = add(sum, turned);
	*high = mirror(subtract(sum, turned));
}

static void forward(const struct fft *fft)
{
	const struct fft own = *fft;
	size_t half = own.half;

	for (size_t i = 0; i < half; i += LANES)
		store(own.work[0], i, load_pairs(own.signal, i));

	struct planes bins = transform(fft, own.work[0], own.work[1]);

	bins.re[half] = bins.re[0];
	bins.im[half] = bins.im[0];
	for (size_t k = 0; k < half / 2; k += LANES) {
		struct four low = load(bins, k), high = load(bins, half - k - (LANES - 1));

		untangle(&low, &high, load(own.tangle, k), 0.5F);
		store_pairs(own.spectrum, k, low);
		store_pairs(own.spectrum, half - k - (LANES - 1), high);
	}
	own.spectrum[half] = bins.re[half / 2];
	own.spectrum[half + 1] = -bins.im[half / 2];
}

/* Exchanging the real and imaginary parts, before and after, inverts a transform. */
static struct planes exchanged(struct planes planes)
{
	return (struct planes){ planes.im, planes.re };
}

static void inverse(const struct fft *fft)
{
	const struct fft own = *fft;
	struct planes bins = own.work[0];
	size_t half = own.half;

	for (size_t k = 0; k < half / 2; k += LANES) {
		struct four low = load_pairs(own.spectrum, k), tangle = load(own.tangle, k);
		struct four high = load_pairs(own.spectrum, half - k - (LANES - 1));

		untangle(&low, &high, (struct four){ tangle.re, -tangle.im }, 1);
		store(bins, k, low);
		store(bins, half - k - (LANES - 1), high);
	}
	bins.re[half / 2] = 2 * own.spectrum[half];
	bins.im[half / 2] = -2 * own.spectrum[half + 1];

	struct planes samples = exchanged(transform(fft, exchanged(bins), own.work[1]));

	for (size_t i = 0; i < half; i += LANES)
		store_pairs(own.signal, i, load(samples, i));
}

#ifdef HAVE_AVX2_KERNELS
/* The same arithmetic, in an encoding that saves a quarter of the time. */
TARGET_AVX2 __attribute__((flatten)) static void forward_avx2(const struct fft *fft)
{
	forward(fft);
}

TARGET_AVX2 __attribute__((flatten)) static void inverse_avx2(const struct fft *fft)
{
	inverse(fft);
}
#endif

void fft_forward(struct fft *fft)
{
	fft->forward(fft);
}

void fft_inverse(struct fft *fft)
{
	fft->inverse(fft);
}

/* The padding holds one more bin, and keeps the arrays from sharing sets of the cache. */
#define PADDING ((size_t)16)

static struct planes carve(float **next, size_t count)
{
	struct planes planes = { *next, *next + count + PADDING };

	*next += 2 * (count + PADDING);
	return planes;
}

static struct planes carve_turns(float **next, size_t count, double start, double pace)
{
	struct planes planes = carve(next, count);

	for (size_t i = 0; i < count; i++) {
		planes.re[i] = (float)cos(start + pace * (double)i);
		planes.im[i] = (float)sin(start + pace * (double)i);
	}
	return planes;
}

struct fft *fft_new(size_t size, float *signal, float *spectrum)
{
	struct fft *fft = calloc(1, sizeof(*fft));
	size_t half = size / 2;
	float *next = floats_new(2 * (2 * half + 3 * (half / 4) + half / 2 + 6 * PADDING));

	assert(half >= 4 * LANES);
	if (!fft || !next) {
		free(fft);
		free(next);
		return NULL;
	}
	*fft = (struct fft){
		.half = half, .signal = signal, .spectrum = spectrum, .storage = next
	};
	fft->forward = forward;
	fft->inverse = inverse;
#ifdef HAVE_AVX2_KERNELS
	if (kernels_level() == KERNELS_AVX2) {
		fft->forward = forward_avx2;
		fft->inverse = inverse_avx2;
	}
#endif
	for (size_t i = 0; i < 2; i++)
		fft->work[i] = carve(&next, half);
	for (size_t j = 0; j < 3; j++)
		fft->turns[j] =
			carve_turns(&next, half / 4, 0, -2 * M_PI * (double)(j + 1) / (double)half);
	fft->tangle = carve_turns(&next, half / 2, -M_PI / 2, -M_PI / (double)half);
	return fft;
}

void fft_delete(struct fft *fft)
{
	if (fft)
		free(fft->storage);
	free(fft);
}
