// SPDX-License-Identifier: GPL-2.0
/*
 * Modulo ADC emulator: an MCP3008 or MCP3208 at 3.3 V. CH0 to CH3 are behind folding circuits, and
 * the other inputs are grounded.
 */
#include <linux/spi/spi.h>

#include "emu.h"

/* Clocks after the start bit: SGL/DIFF, three of address, one to end the sampling, a null bit. */
#define EMU_MCP_COMMAND_BITS 4
#define EMU_MCP_SINGLE_ENDED BIT(3)
#define EMU_MCP_ADDRESS GENMASK(2, 0)
#define EMU_MCP_FIRST_DATA_CLOCK 7

struct emu_mcp {
	struct emu_part part;
	struct emu_spi_limits limits;
	unsigned int bits;
};

static bool emu_mcp_din(const struct emu_frame *frame, size_t clock)
{
	return frame->mosi[clock / BITS_PER_BYTE] & 0x80 >> clock % BITS_PER_BYTE;
}

static s64 emu_mcp_pin_nv(struct emu_part *part, unsigned int pin)
{
	return pin < EMU_INPUTS ? emu_part_convert(part, pin, ktime_get()) : 0;
}

static unsigned int emu_mcp_convert(struct emu_mcp *mcp, unsigned int command)
{
	unsigned int pin = command & EMU_MCP_ADDRESS;
	s64 nanovolts = emu_mcp_pin_nv(&mcp->part, pin);

	if (!(command & EMU_MCP_SINGLE_ENDED))
		nanovolts -= emu_mcp_pin_nv(&mcp->part, pin ^ 1);

	return emu_quantise(nanovolts, EMU_SUPPLY_UV, BIT(mcp->bits), 0, BIT(mcp->bits) - 1);
}

/* The first 1 after the fall of chip select starts a command, and its rise ends whatever runs. */
static int emu_mcp_exchange(struct emu_part *part, const struct emu_frame *frame)
{
	struct emu_mcp *mcp = container_of(part, struct emu_mcp, part);
	size_t clocks = frame->bytes * BITS_PER_BYTE;
	unsigned int code, command = 0;
	size_t start = 0, clock;
	int i, last = mcp->bits - 1;

	while (start < clocks && !emu_mcp_din(frame, start))
		start++;
	if (start + EMU_MCP_COMMAND_BITS >= clocks)
		return 0;

	for (i = 1; i <= EMU_MCP_COMMAND_BITS; i++)
		command = command << 1 | emu_mcp_din(frame, start + i);
	code = emu_mcp_convert(mcp, command);

	/* The code comes from its highest bit down, and then back up again. */
	clock = start + EMU_MCP_FIRST_DATA_CLOCK;
	for (i = -last; i <= last && clock < clocks; i++, clock++)
		if (code & BIT(abs(i)))
			frame->miso[clock / BITS_PER_BYTE] |= 0x80 >> clock % BITS_PER_BYTE;

	return 0;
}

static struct emu_part *emu_mcp_create(struct device *dev, struct dentry *parent, const char *name,
				       unsigned int bits, u32 max_hz)
{
	struct emu_mcp *mcp;
	int ret;

	mcp = devm_kzalloc(dev, sizeof(*mcp), GFP_KERNEL);
	if (!mcp)
		return ERR_PTR(-ENOMEM);

	mcp->bits = bits;
	/* Below 10 kHz the sample leaks away before it has been converted. */
	mcp->limits = (struct emu_spi_limits){
		.modes = BIT(SPI_MODE_0) | BIT(SPI_MODE_3),
		.min_hz = 10000,
		.max_hz = { [SPI_MODE_0] = max_hz, [SPI_MODE_3] = max_hz },
	};
	mcp->part.limits = &mcp->limits;
	mcp->part.exchange = emu_mcp_exchange;
	ret = emu_part_init_adc(&mcp->part, dev, parent, name, EMU_INPUTS);

	return ret ? ERR_PTR(ret) : &mcp->part;
}

/* The datasheets give the fastest clock at 2.7 V and at 5 V; only the first is sure at 3.3 V. */
struct emu_part *emu_mcp3008_create(struct device *dev, struct dentry *parent)
{
	return emu_mcp_create(dev, parent, "mcp3008", 10, 1350000);
}

struct emu_part *emu_mcp3208_create(struct device *dev, struct dentry *parent)
{
	return emu_mcp_create(dev, parent, "mcp3208", 12, 1000000);
}
