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

#ifdef HAVE_FFTW

#include <pthread.h>

#include <fftw3.h>

/* A measured plan would change the rounding from run to run, and a buffered one allocates. */
#define PLAN_FLAGS (FFTW_ESTIMATE | FFTW_NO_BUFFERING | FFTW_DESTROY_INPUT)

struct fft {
	fftwf_plan forward;
	fftwf_plan inverse;
};

/* FFTW has one planner for the whole process, and it is not thread-safe. */
static pthread_mutex_t planner_lock = PTHREAD_MUTEX_INITIALIZER;

struct fft *fft_new(size_t size, float *signal, float *spectrum)
{
	struct fft *fft = calloc(1, sizeof(*fft));

	if (!fft)
		return NULL;
	pthread_mutex_lock(&planner_lock);
	fft->forward =
		fftwf_plan_dft_r2c_1d((int)size, signal, (fftwf_complex *)spectrum, PLAN_FLAGS);
	fft->inverse =
		fftwf_plan_dft_c2r_1d((int)size, (fftwf_complex *)spectrum, signal, PLAN_FLAGS);
	pthread_mutex_unlock(&planner_lock);
	if (fft->forward && fft->inverse)
		return fft;
	fft_delete(fft);
	return NULL;
}

void fft_delete(struct fft *fft)
{
	if (!fft)
		return;
	pthread_mutex_lock(&planner_lock);
	fftwf_destroy_plan(fft->forward);
	fftwf_destroy_plan(fft->inverse);
	pthread_mutex_unlock(&planner_lock);
	free(fft);
}

void fft_forward(struct fft *fft)
{
	fftwf_execute(fft->forward);
}

void fft_inverse(struct fft *fft)
{
	fftwf_execute(fft->inverse);
}

#else

#include <kiss_fftr.h>

struct fft {
	kiss_fftr_cfg forward;
	kiss_fftr_cfg inverse;
	float *signal;
	kiss_fft_cpx *spectrum;
};

struct fft *fft_new(size_t size, float *signal, float *spectrum)
{
	struct fft *fft = calloc(1, sizeof(*fft));

	if (!fft)
		return NULL;
	fft->signal = signal;
	fft->spectrum = (kiss_fft_cpx *)spectrum;
	fft->forward = kiss_fftr_alloc((int)size, 0, NULL, NULL);
	fft->inverse = kiss_fftr_alloc((int)size, 1, NULL, NULL);
	if (fft->forward && fft->inverse)
		return fft;
	fft_delete(fft);
	return NULL;
}

void fft_delete(struct fft *fft)
{
	if (!fft)
		return;
	kiss_fftr_free(fft->forward);
	kiss_fftr_free(fft->inverse);
	free(fft);
}

void fft_forward(struct fft *fft)
{
	kiss_fftr(fft->forward, fft->signal, fft->spectrum);
}

void fft_inverse(struct fft *fft)
{
	kiss_fftri(fft->inverse, fft->spectrum, fft->signal);
}

#endif
