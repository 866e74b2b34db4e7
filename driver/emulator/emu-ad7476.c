// SPDX-License-Identifier: GPL-2.0
/* Modulo ADC emulator: an AD7476 behind a folding circuit, for the mainline ad7476 driver. */
#include "../modadc-compat.h"
#include "emu.h"

#define EMU_AD7476_VREF_UV 3300000
#define EMU_AD7476_LAMBDA_UV 1000000
#define EMU_AD7476_CODES 4096

/* The mainline driver expects three leading zeros, twelve bits and one trailing zero. */
#define EMU_AD7476_SHIFT 1

/* The part has no registers: each fall of chip select is a conversion. */
static int emu_ad7476_exchange(struct emu_part *part, const u8 *mosi, u8 *miso, size_t bytes)
{
	s64 nanovolts = emu_signal_fold(&part->signal, 0, EMU_AD7476_LAMBDA_UV);
	u16 code = emu_quantise(nanovolts, EMU_AD7476_VREF_UV, EMU_AD7476_CODES, 0,
				EMU_AD7476_CODES - 1);

	emu_signal_next(&part->signal);
	if (bytes >= sizeof(code))
		put_unaligned_be16(code << EMU_AD7476_SHIFT, miso);

	return 0;
}

struct emu_part *emu_ad7476_create(struct device *dev, struct dentry *parent)
{
	struct emu_part *part;
	int ret;

	part = devm_kzalloc(dev, sizeof(*part), GFP_KERNEL);
	if (!part)
		return ERR_PTR(-ENOMEM);

	part->exchange = emu_ad7476_exchange;
	ret = emu_part_init(part, dev, parent, "ad7476");
	if (ret)
		return ERR_PTR(ret);

	part->signal.set.bias_microvolt = EMU_AD7476_VREF_UV / 2;

	return part;
}
