/* SPDX-License-Identifier: GPL-2.0 */
/* Reading one sample out of another IIO device's scan. */
#ifndef MODADC_SCAN_H
#define MODADC_SCAN_H

#include <linux/bitops.h>
#include <linux/iio/iio.h>

#include "modadc-compat.h"

static inline bool modadc_scan_type_is_supported(const MODADC_SCAN_TYPE *type)
{
	return (type->storagebits == 8 || type->storagebits == 16 || type->storagebits == 32) &&
	       type->realbits && type->realbits + type->shift <= type->storagebits &&
	       type->repeat <= 1;
}

/* Returns the code in native byte order, without its shift, and sign-extended if it is signed. */
static inline u32 modadc_scan_decode(const MODADC_SCAN_TYPE *type, const u8 *stored)
{
	bool big_endian = type->endianness == IIO_BE ||
			  (type->endianness == IIO_CPU && IS_ENABLED(CONFIG_CPU_BIG_ENDIAN));
	u32 word;

	if (type->storagebits == 8)
		word = *stored;
	else if (type->storagebits == 16)
		word = big_endian ? get_unaligned_be16(stored) : get_unaligned_le16(stored);
	else
		word = big_endian ? get_unaligned_be32(stored) : get_unaligned_le32(stored);

	word = (word >> type->shift) & GENMASK(type->realbits - 1, 0);

	return type->MODADC_SCAN_FORMAT == 's' ? sign_extend32(word, type->realbits - 1) : word;
}

#endif
