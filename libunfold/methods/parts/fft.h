/* SPDX-License-Identifier: MIT */
/* A real FFT, by FFTW where the build found it and built in elsewhere. */
#ifndef UNFOLD_FFT_H
#define UNFOLD_FFT_H

#include <stddef.h>

struct fft;

/* Zeroed and aligned for vectors, with room for a kernel to overrun. Release it with free(). */
float *floats_new(size_t count);

/*
 * Ties a transform to size samples and to size / 2 + 1 complex bins, both from floats_new(). size
 * is a power of two, at least 32: at other sizes FFTW may allocate in every transform.
 */
struct fft *fft_new(size_t size, float *signal, float *spectrum);
void fft_delete(struct fft *fft);

/* Neither is normalised, and either may overwrite its input. */
void fft_forward(struct fft *fft);
void fft_inverse(struct fft *fft);

#endif
