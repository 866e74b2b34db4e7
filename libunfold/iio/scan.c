// SPDX-License-Identifier: MIT
#include "iio/scan.h"

#include <endian.h>
#include <math.h>
#include <string.h>

#define BLOCK_SECONDS 0.05
#define BLOCK_SCANS_WITHOUT_RATE 256

/* The kernel's buffer is one kmalloc() of 4 MiB at most, and its length is rounded up to 2^n. */
#define KERNEL_BYTES (2 << 20)
#define KERNEL_BLOCKS 16
#define BLOCK_BYTES (KERNEL_BYTES / 4)

#define QUEUE_BYTES (16 << 20)
#define QUEUE_BLOCKS 80

bool scan_type_is_valid(const struct scan_type *type)
{
	return type->storage_bits % 8 == 0 && type->storage_bits <= 64 && type->bits >= 1 &&
	       type->bits <= type->storage_bits && type->shift <= type->storage_bits - type->bits;
}

double scan_mid_scale(const struct scan_type *type)
{
	return type->is_signed ? 0 : ldexp(0.5, (int)type->bits);
}

static inline uint64_t load(const uint8_t *at, unsigned int bytes, bool big_endian)
{
	uint64_t word = 0;

	memcpy(&word, at, bytes);
	return big_endian ? be64toh(word) >> (64 - 8 * bytes) : le64toh(word);
}

/* Inlined with a constant size, the load is one instruction. */
static inline void extract(const struct scan_column *column, unsigned int bytes, size_t count,
			   int64_t *values)
{
	const struct scan_column from = *column;
	uint64_t mask = UINT64_MAX >> (64 - from.type.bits);
	uint64_t sign = from.type.is_signed ? mask - (mask >> 1) : 0;

	for (size_t i = 0; i < count; i++) {
		uint64_t word = load(from.first + i * from.step, bytes, from.type.big_endian);

		values[i] = (int64_t)((((word >> from.type.shift) & mask) ^ sign) - sign);
	}
}

void scan_integers(const struct scan_column *column, size_t count, int64_t *values)
{
	unsigned int bytes = column->type.storage_bits / 8;

	if (bytes == 2)
		extract(column, 2, count, values);
	else if (bytes == 4)
		extract(column, 4, count, values);
	else
		extract(column, bytes, count, values);
}

void scan_reals(const struct scan_column *column, size_t count, double offset, double scale,
		double *out, size_t stride)
{
	enum {
		PIECE = 256
	};
	struct scan_column rest = *column;
	bool beyond_int64 = !rest.type.is_signed && rest.type.bits == 64;
	int64_t values[PIECE];

	for (size_t done = 0; done < count; done += PIECE) {
		size_t piece = count - done < PIECE ? count - done : PIECE;

		rest.first = column->first + done * rest.step;
		scan_integers(&rest, piece, values);
		for (size_t i = 0; i < piece; i++) {
			double code =
				beyond_int64 ? (double)(uint64_t)values[i] : (double)values[i];

			out[(done + i) * stride] = (code + offset) * scale;
		}
	}
}

size_t scan_padded_size(size_t unpadded, size_t largest)
{
	return (unpadded + largest - 1) / largest * largest;
}

struct buffer_plan scan_plan_buffers(double rate, size_t unpadded, size_t largest)
{
	size_t padded = scan_padded_size(unpadded, largest);
	size_t most = BLOCK_BYTES / padded;
	double wanted = rate > 0 ? rate * BLOCK_SECONDS : BLOCK_SCANS_WITHOUT_RATE;
	struct buffer_plan plan = { .request = (size_t)fmax(1, fmin(wanted, (double)most)) };

	/* libiio reads request * unpadded bytes, and the kernel hands out only whole scans. */
	while (plan.request * unpadded % padded)
		plan.request++;
	plan.block_bytes = plan.request * unpadded;

	size_t scans = plan.block_bytes / padded;
	size_t kernel_room = most * 4 / plan.request;
	size_t queue_room = QUEUE_BYTES / plan.block_bytes;

	plan.block_seconds = rate > 0 ? (double)scans / rate : BLOCK_SECONDS;
	plan.kernel_blocks = kernel_room < KERNEL_BLOCKS ? kernel_room : KERNEL_BLOCKS;
	plan.queue_blocks = queue_room < QUEUE_BLOCKS ? queue_room : QUEUE_BLOCKS;
	return plan;
}
