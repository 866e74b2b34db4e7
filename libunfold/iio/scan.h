/* SPDX-License-Identifier: MIT */
/* The arithmetic of IIO scans: where an element's bits are, and how large the buffers should be. */
#ifndef UNFOLD_IIO_SCAN_H
#define UNFOLD_IIO_SCAN_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* What sysfs writes as [be|le]:[s|u]bits/storage_bits>>shift. */
struct scan_type {
	unsigned int bits;
	unsigned int storage_bits;
	unsigned int shift;
	bool is_signed;
	bool big_endian;
};

/* One element of consecutive scans. */
struct scan_column {
	const uint8_t *first;
	size_t step;
	struct scan_type type;
};

struct buffer_plan {
	size_t request; /* the sample count to give libiio */
	size_t block_bytes;
	double block_seconds;
	unsigned int kernel_blocks;
	unsigned int queue_blocks;
};

bool scan_type_is_valid(const struct scan_type *type);

/* The middle of the range of an unsigned type, or 0 for a signed one. */
double scan_mid_scale(const struct scan_type *type);

/* An unsigned value of 64 bits keeps its bit pattern. */
void scan_integers(const struct scan_column *column, size_t count, int64_t *values);

/* out[i * stride] = (value + offset) * scale */
void scan_reals(const struct scan_column *column, size_t count, double offset, double scale,
		double *out, size_t stride);

/* libiio leaves out the padding with which the kernel aligns a scan to its largest element. */
size_t scan_padded_size(size_t unpadded, size_t largest);

/* rate is in Hz, or 0 if it is unknown. */
struct buffer_plan scan_plan_buffers(double rate, size_t unpadded, size_t largest);

#endif
