// SPDX-License-Identifier: MIT
/* The FFT by FFTW. */
#include <pthread.h>
#include <stdlib.h>

#include <fftw3.h>

#include "methods/parts/fft.h"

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
