/* SPDX-License-Identifier: MIT */
/* Solves normal equations. Only the lower triangle is used; stride is the length of a row. */
#ifndef UNFOLD_CALIBRATE_CHOLESKY_H
#define UNFOLD_CALIBRATE_CHOLESKY_H

#include <stdbool.h>
#include <stddef.h>

/* In place. Returns false unless the matrix is positive definite. */
bool cholesky_factor(void *matrix, size_t stride, size_t size);

/* Replaces the right-hand side by the solution. */
void cholesky_solve(const void *factor, size_t stride, size_t size, double *vector);

#endif
