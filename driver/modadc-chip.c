// SPDX-License-Identifier: GPL-2.0
/* Modulo ADC driver: identifying the chip, setting it up, and single conversions. */
#include <linux/bitfield.h>
#include <linux/delay.h>
#include <linux/regulator/consumer.h>
#include <linux/string.h>

#include "modadc-chip.h"

#define MODADC_DEFAULT_RATE_HZ 48000U

/* BITS, RATE, FRAME, WATERMARK and the thresholds */
#define MODADC_MAX_SETTINGS (4 + MODADC_MAX_CHANNELS)

struct modadc_settings {
	unsigned int regs[MODADC_MAX_SETTINGS];
	unsigned int values[MODADC_MAX_SETTINGS];
	unsigned int count;
};

static const struct regmap_config modadc_regmap_config = {
	.reg_bits = 8,
	.pad_bits = 8,
	.val_bits = 32,
	.read_flag_mask = MODADC_CMD_READ,
	.max_register = MODADC_REG_LAST,
	.use_single_read = true,
	.use_single_write = true,
};

static bool modadc_caps_are_valid(const struct modadc_caps *caps)
{
	return caps->channels >= 1 && caps->channels <= MODADC_MAX_CHANNELS &&
	       caps->max_bits >= MODADC_MIN_BITS && caps->max_bits <= MODADC_MAX_BITS &&
	       caps->fold_bits <= 16 && caps->fifo_depth >= BIT(MODADC_MIN_FIFO_LOG2) &&
	       caps->fifo_depth <= BIT(MODADC_MAX_FIFO_LOG2) && caps->max_rate_hz >= 1 &&
	       caps->max_rate_hz <= NSEC_PER_SEC && caps->min_lambda_uv >= 1 &&
	       caps->max_lambda_uv <= INT_MAX && caps->lambda_code >= 256 &&
	       caps->lambda_code <= 32768 && caps->lambda_code % 256 == 0;
}

static int modadc_chip_identify(struct modadc_chip *chip, struct modadc_caps *caps)
{
	struct device *dev = &chip->spi->dev;
	u32 regs[MODADC_REG_LAMBDA_CODE + 1];
	int ret;

	ret = regmap_bulk_read(chip->regmap, MODADC_REG_ID, regs, ARRAY_SIZE(regs));
	if (ret)
		return ret;

	if (regs[MODADC_REG_ID] != MODADC_ID) {
		dev_err_ratelimited(dev, "wrong chip identity 0x%08x, expected 0x%08x\n",
				    regs[MODADC_REG_ID], MODADC_ID);
		return -ENODEV;
	}

	if (FIELD_GET(MODADC_REVISION_MAJOR, regs[MODADC_REG_REVISION]) != 1) {
		dev_err_ratelimited(dev, "unsupported chip revision 0x%04x\n",
				    regs[MODADC_REG_REVISION]);
		return -ENODEV;
	}

	*caps = (struct modadc_caps){
		.channels = FIELD_GET(MODADC_CAPS_CHANNELS, regs[MODADC_REG_CAPS]),
		.max_bits = FIELD_GET(MODADC_CAPS_BITS, regs[MODADC_REG_CAPS]),
		.fold_bits = FIELD_GET(MODADC_CAPS_FOLD_BITS, regs[MODADC_REG_CAPS]),
		.fifo_depth = BIT(FIELD_GET(MODADC_CAPS_FIFO_LOG2, regs[MODADC_REG_CAPS])),
		.max_rate_hz = regs[MODADC_REG_RATE_MAX],
		.min_lambda_uv = regs[MODADC_REG_LAMBDA_MIN],
		.max_lambda_uv = regs[MODADC_REG_LAMBDA_MAX],
		.lambda_code = regs[MODADC_REG_LAMBDA_CODE],
	};

	return 0;
}

/* A reloaded FPGA may be another chip, whose codes no longer have the scale that sysfs shows. */
static int modadc_chip_recognise(struct modadc_chip *chip)
{
	struct modadc_caps caps;
	unsigned int id;
	int ret;

	ret = regmap_read(chip->regmap, MODADC_REG_ID, &id);
	if (ret)
		return ret;

	/* It may be coming out of a reset. */
	if (id != MODADC_ID)
		fsleep(MODADC_RESET_US);

	ret = modadc_chip_identify(chip, &caps);
	if (ret)
		return ret;

	if (memcmp(&caps, &chip->caps, sizeof(caps))) {
		dev_err_ratelimited(&chip->spi->dev,
				    "capabilities have changed; bind the driver again\n");
		return -ENODEV;
	}

	return 0;
}

static void modadc_settings_add(struct modadc_settings *settings, unsigned int reg,
				unsigned int value)
{
	settings->regs[settings->count] = reg;
	settings->values[settings->count++] = value;
}

static struct modadc_settings modadc_chip_settings(const struct modadc_chip *chip,
						   unsigned int frame, unsigned int watermark)
{
	struct modadc_settings settings = {};
	unsigned int i;

	modadc_settings_add(&settings, MODADC_REG_WATERMARK, watermark);
	modadc_settings_add(&settings, MODADC_REG_BITS, chip->bits);
	modadc_settings_add(&settings, MODADC_REG_RATE, chip->rate_hz);
	modadc_settings_add(&settings, MODADC_REG_FRAME, frame);
	for (i = 0; i < MODADC_MAX_CHANNELS; i++)
		if (chip->lambda_uv[i])
			modadc_settings_add(&settings, MODADC_REG_LAMBDA(i), chip->lambda_uv[i]);

	return settings;
}

/* Stops the chip, writes every setting, and then @control. */
static int modadc_chip_command(struct modadc_chip *chip, const struct modadc_settings *settings,
			       unsigned int control)
{
	unsigned int i;
	int ret;

	ret = modadc_chip_recognise(chip);
	if (ret)
		return ret;

	ret = regmap_write(chip->regmap, MODADC_REG_CONTROL, 0);
	for (i = 0; !ret && i < settings->count; i++)
		ret = regmap_write(chip->regmap, settings->regs[i], settings->values[i]);
	if (ret)
		return ret;

	return regmap_write(chip->regmap, MODADC_REG_CONTROL, control);
}

/*
 * Only bursts carry a checksum, and a setting that went astray would spoil every sample. Reading
 * them back after the command also shows a reset that came in between.
 */
static int modadc_chip_verify(struct modadc_chip *chip, const struct modadc_settings *settings)
{
	unsigned int i, found;
	int ret;

	for (i = 0; i < settings->count; i++) {
		ret = regmap_read(chip->regmap, settings->regs[i], &found);
		if (ret)
			return ret;
		if (found != settings->values[i])
			return -EIO;
	}

	return 0;
}

int modadc_chip_convert(struct modadc_chip *chip, unsigned int channel, int *code)
{
	/* No reset leaves this watermark, even if it leaves all else as it was. */
	struct modadc_settings settings = modadc_chip_settings(chip, 0, chip->caps.fifo_depth);
	unsigned int data;
	int ret;

	ret = modadc_chip_command(chip, &settings, MODADC_CONTROL_CONVERT);
	if (ret)
		return ret;

	fsleep(MODADC_CONVERT_US);

	ret = regmap_read(chip->regmap, MODADC_REG_DATA(channel), &data);
	if (ret)
		return ret;

	*code = sign_extend32(FIELD_GET(MODADC_DATA_CODE, data), chip->bits - 1);

	return modadc_chip_verify(chip, &settings);
}

int modadc_chip_start(struct modadc_chip *chip, unsigned int frame, unsigned int watermark)
{
	struct modadc_settings settings = modadc_chip_settings(chip, frame, watermark);
	int ret;

	ret = modadc_chip_command(chip, &settings, MODADC_CONTROL_RUN);
	if (!ret)
		ret = modadc_chip_verify(chip, &settings);
	if (!ret && modadc_chip_has_stopped(chip))
		ret = -EIO;
	if (ret)
		dev_err_ratelimited(&chip->spi->dev, "cannot start the capture: %pe\n",
				    ERR_PTR(ret));

	return ret;
}

/* A failure harms nobody, since the next start stops the chip first. */
void modadc_chip_stop(struct modadc_chip *chip)
{
	int ret = regmap_write(chip->regmap, MODADC_REG_CONTROL, 0);

	if (ret)
		dev_warn(&chip->spi->dev, "cannot stop the chip: %pe\n", ERR_PTR(ret));
}

/* False if the bus fails, which says nothing of the chip. */
bool modadc_chip_has_stopped(struct modadc_chip *chip)
{
	return !regmap_test_bits(chip->regmap, MODADC_REG_STATUS, MODADC_STATUS_RUNNING);
}

static int modadc_chip_connect(struct modadc_chip *chip)
{
	struct spi_device *spi = chip->spi;
	struct device *dev = &spi->dev;
	int ret;

	/* Without spi-max-frequency, the clock would be the controller's fastest. */
	spi->max_speed_hz = min_not_zero(spi->max_speed_hz, MODADC_MAX_SCLK_HZ);
	ret = spi_setup(spi);
	if (ret)
		return dev_err_probe(dev, ret, "cannot set the SPI clock\n");

	ret = devm_regulator_get_enable_optional(dev, "vdd");
	if (ret && ret != -ENODEV)
		return dev_err_probe(dev, ret, "cannot enable vdd-supply\n");

	fsleep(MODADC_RESET_US);

	chip->regmap = devm_regmap_init_spi(spi, &modadc_regmap_config);
	if (IS_ERR(chip->regmap))
		return dev_err_probe(dev, PTR_ERR(chip->regmap),
				     "cannot set up the register map\n");

	return 0;
}

/* Powers and resets the chip, learns its capabilities, and picks the default bits and rate. */
int modadc_chip_init(struct modadc_chip *chip, struct spi_device *spi)
{
	struct device *dev = &spi->dev;
	int ret;

	chip->spi = spi;
	ret = modadc_chip_connect(chip);
	if (ret)
		return ret;

	ret = regmap_write(chip->regmap, MODADC_REG_CONTROL, MODADC_CONTROL_RESET);
	if (ret)
		return dev_err_probe(dev, ret, "cannot reset the chip\n");

	fsleep(MODADC_RESET_US);

	ret = modadc_chip_identify(chip, &chip->caps);
	if (ret)
		return dev_err_probe(dev, ret, "cannot identify the chip\n");

	if (!modadc_caps_are_valid(&chip->caps))
		return dev_err_probe(dev, -ENODEV,
				     "registers CAPS to LAMBDA_CODE are impossible\n");

	chip->bits = chip->caps.max_bits;
	chip->rate_hz = min(MODADC_DEFAULT_RATE_HZ, chip->caps.max_rate_hz);

	return 0;
}
