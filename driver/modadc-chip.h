/* SPDX-License-Identifier: GPL-2.0 */
/* Modulo ADC driver: the chip's registers, with no knowledge of IIO. */
#ifndef MODADC_CHIP_H
#define MODADC_CHIP_H

#include <linux/regmap.h>
#include <linux/spi/spi.h>

#include "modadc-regs.h"

/* What the chip says of itself. */
struct modadc_caps {
	unsigned int channels;
	unsigned int max_bits;
	unsigned int fold_bits;
	unsigned int fifo_depth;
	unsigned int max_rate_hz;
	unsigned int min_lambda_uv;
	unsigned int max_lambda_uv;
	unsigned int lambda_code; /* at 16 bits */
};

/* The chip may be reset at any time, so the settings live here and are written at each use. */
struct modadc_chip {
	struct spi_device *spi;
	struct regmap *regmap;
	struct modadc_caps caps;
	unsigned int lambda_uv[MODADC_MAX_CHANNELS]; /* 0 for a channel that is not described */
	unsigned int bits;
	unsigned int rate_hz;
};

int modadc_chip_init(struct modadc_chip *chip, struct spi_device *spi);
int modadc_chip_convert(struct modadc_chip *chip, unsigned int channel, int *code);
int modadc_chip_start(struct modadc_chip *chip, unsigned int frame, unsigned int watermark);
void modadc_chip_stop(struct modadc_chip *chip);
bool modadc_chip_has_stopped(struct modadc_chip *chip);

#endif
