/* SPDX-License-Identifier: GPL-2.0 */
/* The chip's SPI protocol and register map. docs/datasheet.md is the specification. */
#ifndef MODADC_REGS_H
#define MODADC_REGS_H

#include <linux/bits.h>
#include <linux/crc32.h>
#include <linux/types.h>

#define MODADC_MAX_CHANNELS 4
#define MODADC_MIN_BITS 8
#define MODADC_MAX_BITS 16
#define MODADC_MIN_FIFO_LOG2 4
#define MODADC_MAX_FIFO_LOG2 20
#define MODADC_MAX_SCLK_HZ 50000000U
#define MODADC_RESET_US 1000
#define MODADC_CONVERT_US 100

#define MODADC_CMD_READ BIT(7)
#define MODADC_CMD_BURST BIT(6)
#define MODADC_CMD_ADDRESS GENMASK(5, 0)

#define MODADC_REG_ID 0x00
#define MODADC_ID 0x4d414443 /* "MADC" */

#define MODADC_REG_REVISION 0x01
#define MODADC_REVISION_MAJOR GENMASK(15, 8)

#define MODADC_REG_CAPS 0x02
#define MODADC_CAPS_CHANNELS GENMASK(2, 0)
#define MODADC_CAPS_BITS GENMASK(12, 8)
#define MODADC_CAPS_FOLD_BITS GENMASK(20, 16)
#define MODADC_CAPS_FIFO_LOG2 GENMASK(28, 24)

#define MODADC_REG_RATE_MAX 0x03
#define MODADC_REG_LAMBDA_MIN 0x04
#define MODADC_REG_LAMBDA_MAX 0x05
#define MODADC_REG_LAMBDA_CODE 0x06

#define MODADC_REG_CONTROL 0x08
#define MODADC_CONTROL_RUN BIT(0)
#define MODADC_CONTROL_CONVERT BIT(1)
#define MODADC_CONTROL_RESET BIT(2)

#define MODADC_REG_STATUS 0x09
#define MODADC_STATUS_RUNNING BIT(0)
#define MODADC_STATUS_WATERMARK BIT(1)
#define MODADC_STATUS_OVERRUN BIT(2)

#define MODADC_REG_BITS 0x0a
#define MODADC_REG_RATE 0x0b

#define MODADC_REG_FRAME 0x0c
#define MODADC_FRAME_WORDS (2 * MODADC_MAX_CHANNELS)
#define MODADC_FRAME_MASK GENMASK(MODADC_FRAME_WORDS - 1, 0)
#define MODADC_FRAME_FOLDS_BIT(channel) (MODADC_MAX_CHANNELS + (channel))

#define MODADC_REG_WATERMARK 0x0d
#define MODADC_REG_LEVEL 0x0e
#define MODADC_REG_COUNTER 0x0f
#define MODADC_REG_LAMBDA(channel) (0x10 + (channel))

#define MODADC_REG_DATA(channel) (0x14 + (channel))
#define MODADC_DATA_CODE GENMASK(15, 0)
#define MODADC_DATA_FOLDS GENMASK(31, 16)

#define MODADC_REG_LAST MODADC_REG_DATA(MODADC_MAX_CHANNELS - 1)

struct modadc_burst_command {
	u8 opcode;
	u8 turnaround;
	__be16 frames;
};

/* The reply to a burst is this header, as many frames as were asked for, and a CRC. */
struct modadc_burst_header {
	__be16 status;
	__be16 frames;
	__be32 level;
	__be32 head;
	__be32 counter;
};

static inline size_t modadc_burst_bytes(unsigned int frames, unsigned int frame_bytes)
{
	return sizeof(struct modadc_burst_header) + frames * frame_bytes + sizeof(__be32);
}

/* CRC-32 as in Ethernet and zlib. */
static inline u32 modadc_crc(const void *data, size_t bytes)
{
	return ~crc32_le(~0, data, bytes);
}

#endif
