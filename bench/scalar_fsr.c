// SPDX-License-Identifier: MIT
/*
 * The baseline of the speed table: the paper's FSR as one would first write it in C, with its
 * parameters for lambda = 0.25. Filters whole blocks of floats from stdin to stdout.
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <kiss_fftr.h>

#define BLOCK 1024
#define BINS (BLOCK / 2 + 1)
#define ITERATIONS 150
#define STEP 0.5F
#define GAMMA1 1.0F
#define GAMMA2 0.01F
#define RHO 2.0F

struct solver {
	kiss_fftr_cfg forward;
	kiss_fftr_cfg inverse;
	float weight[BINS];
	float gain[BINS];
};

static float soft_threshold(float value, float threshold)
{
	return fabsf(value) > threshold ? value - copysignf(threshold, value) : 0;
}

static void update_z(const struct solver *solver, const kiss_fft_cpx *samples, float *z)
{
	kiss_fft_cpx bins[BINS];

	kiss_fftr(solver->forward, z, bins);
	for (int k = 0; k < BINS; k++) {
		bins[k].r = solver->gain[k] * (bins[k].r + solver->weight[k] * samples[k].r);
		bins[k].i = solver->gain[k] * (bins[k].i + solver->weight[k] * samples[k].i);
	}
	kiss_fftri(solver->inverse, bins, z);
}

static void recover_block(const struct solver *solver, float *y)
{
	float u1[BLOCK] = { 0 }, u2[BLOCK] = { 0 }, y1[BLOCK] = { 0 }, y2[BLOCK] = { 0 }, z[BLOCK];
	kiss_fft_cpx samples[BINS];

	kiss_fftr(solver->forward, y, samples);
	for (int iteration = 0; iteration < ITERATIONS; iteration++) {
		for (int n = 0, before = BLOCK - 1; n < BLOCK; before = n++)
			z[n] = RHO * (u1[before] - y1[before] - u1[n] + y1[n] + u2[n] - y2[n]);
		update_z(solver, samples, z);
		for (int n = 0; n < BLOCK; n++) {
			float difference = z[(n + 1) % BLOCK] - z[n];

			u1[n] = soft_threshold(difference + y1[n], GAMMA1 / RHO);
			u2[n] = soft_threshold(z[n] + y2[n], GAMMA2 / RHO);
			y1[n] += difference - u1[n];
			y2[n] += z[n] - u2[n];
		}
	}
	for (int n = 0; n < BLOCK; n++)
		y[n] -= STEP * rintf(z[n] / STEP);
}

static int filter(const struct solver *solver)
{
	float y[BLOCK];

	while (fread(y, sizeof(y), 1, stdin) == 1) {
		recover_block(solver, y);
		fwrite(y, sizeof(y), 1, stdout);
	}
	return ferror(stdin) || fflush(stdout) || ferror(stdout);
}

int main(int argc, char **argv)
{
	double oversampling = argc == 2 ? strtod(argv[1], NULL) : 0;

	if (!(oversampling > 1)) {
		fputs("usage: scalar-fsr OVERSAMPLING <folded.f32 >recovered.f32\n", stderr);
		return 2;
	}

	struct solver solver = {
		.forward = kiss_fftr_alloc(BLOCK, 0, NULL, NULL),
		.inverse = kiss_fftr_alloc(BLOCK, 1, NULL, NULL),
	};

	for (int k = 0; k < BINS; k++) {
		float cosine = (float)cos(2 * M_PI * k / BLOCK);

		solver.weight[k] = 2 * k * oversampling > BLOCK ? BLOCK : 0;
		solver.gain[k] = 1 / (RHO * (3 - 2 * cosine) + solver.weight[k]) / BLOCK;
	}

	int failed = !solver.forward || !solver.inverse || filter(&solver);

	if (failed)
		perror("scalar-fsr");
	kiss_fftr_free(solver.forward);
	kiss_fftr_free(solver.inverse);
	return failed;
}
