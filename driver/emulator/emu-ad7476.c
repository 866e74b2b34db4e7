// SPDX-License-Identifier: GPL-2.0
/* Modulo ADC emulator: an AD7476, A grade at 3.3 V, behind a folding circuit. */
#include <linux/spi/spi.h>

#include "../modadc-compat.h"
#include "emu.h"

#define EMU_AD7476_CODES 4096

struct emu_ad7476 {
	struct emu_part part;
	bool powered_down;
};

/*
 * A bit is valid 40 ns after the falling edge that sends it. Modes 0 and 3 read it at the next
 * rising edge, which leaves it only half a period.
 */
static const struct emu_spi_limits emu_ad7476_limits = {
	.modes = GENMASK(SPI_MODE_3, SPI_MODE_0),
	.min_hz = 10000,
	.max_hz = { 12500000, 20000000, 20000000, 12500000 },
};

/*
 * The fall of chip select samples the input and sends the first of four zeros. Each falling clock
 * edge sends the next bit. Only in mode 3 does such an edge come before the host reads its first
 * bit, so only there does the code arrive one place to the left.
 */
static int emu_ad7476_exchange(struct emu_part *part, const struct emu_frame *frame)
{
	struct emu_ad7476 *adc = container_of(part, struct emu_ad7476, part);
	bool valid = !adc->powered_down;
	u8 bytes[sizeof(u16)];
	u16 word;

	/* Chip select that rises between the second and the tenth clock powers the part down. */
	if (frame->bytes)
		adc->powered_down = frame->bytes == 1;

	word = emu_quantise(emu_part_convert(part, 0, ktime_get()), EMU_SUPPLY_UV, EMU_AD7476_CODES,
			    0, EMU_AD7476_CODES - 1);
	if (!valid)
		word = 0;

	put_unaligned_be16(word << (frame->mode == SPI_MODE_3), bytes);
	memcpy(frame->miso, bytes, min(frame->bytes, sizeof(bytes)));

	return 0;
}

struct emu_part *emu_ad7476_create(struct device *dev, struct dentry *parent)
{
	struct emu_ad7476 *adc;
	int ret;

	adc = devm_kzalloc(dev, sizeof(*adc), GFP_KERNEL);
	if (!adc)
		return ERR_PTR(-ENOMEM);

	adc->part.exchange = emu_ad7476_exchange;
	adc->part.limits = &emu_ad7476_limits;
	ret = emu_part_init_adc(&adc->part, dev, parent, "ad7476", 1);

	return ret ? ERR_PTR(ret) : &adc->part;
}
