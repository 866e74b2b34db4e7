// SPDX-License-Identifier: GPL-2.0
/* Modulo ADC driver: probing, channels and direct access. */
#include <linux/bitfield.h>
#include <linux/delay.h>
#include <linux/iio/iio.h>
#include <linux/math64.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/property.h>
#include <linux/regmap.h>
#include <linux/regulator/consumer.h>
#include <linux/spi/spi.h>
#include <linux/units.h>

#include "modadc-compat.h"
#include "modadc.h"

#define MODADC_DEFAULT_RATE_HZ 48000U
#define MODADC_LAMBDA_PROPERTY "unfold,lambda-microvolt"
#define MODADC_MEASURED_PROPERTY "unfold,measured-lambda-microvolt"
#define MODADC_BITS_PROPERTY "assigned-resolution-bits"

static unsigned int modadc_lambda_raw(const struct modadc_state *st)
{
	return st->caps.lambda_code >> (MODADC_MAX_BITS - st->bits);
}

/* Only bursts carry a checksum, and a setting that went astray would spoil every sample. */
int modadc_write_checked(struct modadc_state *st, unsigned int reg, unsigned int value)
{
	unsigned int found;
	int ret;

	ret = regmap_write(st->regmap, reg, value);
	if (ret)
		return ret;

	ret = regmap_read(st->regmap, reg, &found);
	if (ret)
		return ret;

	return found == value ? 0 : -EIO;
}

static int modadc_convert(struct modadc_state *st, unsigned int channel, int *code)
{
	unsigned int data;
	int ret;

	ret = regmap_write(st->regmap, MODADC_REG_CONTROL, MODADC_CONTROL_CONVERT);
	if (ret)
		return ret;

	fsleep(MODADC_CONVERT_US);

	ret = regmap_read(st->regmap, MODADC_REG_DATA(channel), &data);
	if (ret)
		return ret;

	*code = sign_extend32(FIELD_GET(MODADC_DATA_CODE, data), st->bits - 1);

	return IIO_VAL_INT;
}

static int modadc_read_raw(struct iio_dev *indio_dev, const struct iio_chan_spec *chan, int *val,
			   int *val2, long mask)
{
	struct modadc_state *st = iio_priv(indio_dev);
	int ret;

	switch (mask) {
	case IIO_CHAN_INFO_RAW:
		if (!iio_device_claim_direct(indio_dev))
			return -EBUSY;
		ret = modadc_convert(st, chan->channel, val);
		iio_device_release_direct(indio_dev);
		return ret;
	case IIO_CHAN_INFO_SCALE:
		*val = st->lambda_uv[chan->channel];
		*val2 = modadc_lambda_raw(st) * 1000;
		return IIO_VAL_FRACTIONAL;
	case IIO_CHAN_INFO_SAMP_FREQ:
		*val = READ_ONCE(st->rate_hz);
		return IIO_VAL_INT;
	default:
		return -EINVAL;
	}
}

static int modadc_read_avail(struct iio_dev *indio_dev, const struct iio_chan_spec *chan,
			     const int **vals, int *type, int *length, long mask)
{
	struct modadc_state *st = iio_priv(indio_dev);

	if (mask != IIO_CHAN_INFO_SAMP_FREQ)
		return -EINVAL;

	*vals = st->rate_range;
	*type = IIO_VAL_INT;

	return IIO_AVAIL_RANGE;
}

/* The rate reaches the chip when a capture starts. */
static int modadc_write_raw(struct iio_dev *indio_dev, const struct iio_chan_spec *chan, int val,
			    int val2, long mask)
{
	struct modadc_state *st = iio_priv(indio_dev);

	if (mask != IIO_CHAN_INFO_SAMP_FREQ || val < 1 || val > st->caps.max_rate_hz || val2)
		return -EINVAL;

	if (!iio_device_claim_direct(indio_dev))
		return -EBUSY;
	WRITE_ONCE(st->rate_hz, val);
	iio_device_release_direct(indio_dev);

	return 0;
}

static int modadc_read_label(struct iio_dev *indio_dev, const struct iio_chan_spec *chan,
			     char *label)
{
	switch (chan->scan_index) {
	case MODADC_SCAN_TIMESTAMP:
		return sysfs_emit(label, "timestamp\n");
	case MODADC_SCAN_COUNTER:
		return sysfs_emit(label, "sample_counter\n");
	default:
		return sysfs_emit(label, "voltage%lu_%s\n", chan->address,
				  chan->type == IIO_COUNT ? "folds" : "folded");
	}
}

static int modadc_reg_access(struct iio_dev *indio_dev, unsigned int reg, unsigned int writeval,
			     unsigned int *readval)
{
	struct modadc_state *st = iio_priv(indio_dev);

	if (readval)
		return regmap_read(st->regmap, reg, readval);

	return regmap_write(st->regmap, reg, writeval);
}

static const struct iio_info modadc_info = {
	.attrs = &modadc_capture_attributes,
	.read_raw = modadc_read_raw,
	.read_avail = modadc_read_avail,
	.write_raw = modadc_write_raw,
	.read_label = modadc_read_label,
	.debugfs_reg_access = modadc_reg_access,
	.hwfifo_set_watermark = modadc_capture_set_watermark,
};

static ssize_t modadc_lambda_microvolt_read(struct iio_dev *indio_dev, uintptr_t private,
					    const struct iio_chan_spec *chan, char *buf)
{
	struct modadc_state *st = iio_priv(indio_dev);

	return sysfs_emit(buf, "%u\n", st->measured_lambda_uv[chan->channel]);
}

static ssize_t modadc_lambda_raw_read(struct iio_dev *indio_dev, uintptr_t private,
				      const struct iio_chan_spec *chan, char *buf)
{
	struct modadc_state *st = iio_priv(indio_dev);
	u64 microcodes = mul_u64_u32_div((u64)modadc_lambda_raw(st) * MICRO,
					 st->measured_lambda_uv[chan->channel],
					 st->lambda_uv[chan->channel]);
	int vals[2];

	vals[0] = div_s64_rem(microcodes, MICRO, &vals[1]);

	return iio_format_value(buf, vals[1] ? IIO_VAL_INT_PLUS_MICRO : IIO_VAL_INT, 2, vals);
}

static const struct iio_chan_spec_ext_info modadc_ext_info[] = {
	{ .name = "lambda_microvolt", .read = modadc_lambda_microvolt_read },
	{ .name = "lambda_raw", .read = modadc_lambda_raw_read },
	{},
};

static struct iio_chan_spec modadc_word_channel(enum iio_chan_type type, unsigned int input,
						unsigned int bits)
{
	return (struct iio_chan_spec){
		.type = type,
		.indexed = 1,
		.channel = input,
		.address = input,
		.scan_index = input,
		.scan_type = { .sign = 's',
			       .realbits = bits,
			       .storagebits = 16,
			       .endianness = IIO_BE },
	};
}

static void modadc_build_channels(struct iio_dev *indio_dev)
{
	struct modadc_state *st = iio_priv(indio_dev);
	struct iio_chan_spec *chan = st->channels;
	unsigned int i;

	for (i = 0; i < MODADC_MAX_CHANNELS; i++) {
		if (!st->lambda_uv[i])
			continue;
		*chan = modadc_word_channel(IIO_VOLTAGE, i, st->bits);
		chan->info_mask_separate = BIT(IIO_CHAN_INFO_RAW) | BIT(IIO_CHAN_INFO_SCALE);
		chan->info_mask_shared_by_all = BIT(IIO_CHAN_INFO_SAMP_FREQ);
		chan->info_mask_shared_by_all_available = BIT(IIO_CHAN_INFO_SAMP_FREQ);
		chan->ext_info = modadc_ext_info;
		chan++;
	}

	for (i = 0; i < MODADC_MAX_CHANNELS; i++) {
		if (!st->lambda_uv[i] || !st->caps.fold_bits)
			continue;
		*chan = modadc_word_channel(IIO_COUNT, i, st->caps.fold_bits);
		chan->channel = i + 1;
		chan->scan_index = MODADC_FRAME_FOLDS_BIT(i);
		chan++;
	}

	*chan++ = modadc_counter_channel(MODADC_SCAN_COUNTER);
	*chan++ = (struct iio_chan_spec)IIO_CHAN_SOFT_TIMESTAMP(MODADC_SCAN_TIMESTAMP);

	indio_dev->channels = st->channels;
	indio_dev->num_channels = chan - st->channels;
}

static int modadc_identify(struct modadc_state *st)
{
	struct device *dev = &st->spi->dev;
	unsigned int id, revision;
	int ret;

	ret = regmap_write(st->regmap, MODADC_REG_CONTROL, MODADC_CONTROL_RESET);
	if (ret)
		return dev_err_probe(dev, ret, "cannot reset the chip\n");

	fsleep(MODADC_RESET_US);

	ret = regmap_read(st->regmap, MODADC_REG_ID, &id);
	if (!ret)
		ret = regmap_read(st->regmap, MODADC_REG_REVISION, &revision);
	if (ret)
		return dev_err_probe(dev, ret, "cannot read the chip's identity\n");

	if (id != MODADC_ID)
		return dev_err_probe(dev, -ENODEV, "wrong chip identity 0x%08x, expected 0x%08x\n",
				     id, MODADC_ID);

	if (FIELD_GET(MODADC_REVISION_MAJOR, revision) != 1)
		return dev_err_probe(dev, -ENODEV, "unsupported chip revision 0x%04x\n", revision);

	return 0;
}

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

static int modadc_read_caps(struct modadc_state *st)
{
	struct device *dev = &st->spi->dev;
	struct modadc_caps *caps = &st->caps;
	u32 regs[MODADC_REG_LAMBDA_CODE + 1];
	int ret;

	ret = regmap_bulk_read(st->regmap, MODADC_REG_ID, regs, ARRAY_SIZE(regs));
	if (ret)
		return dev_err_probe(dev, ret, "cannot read the chip's capabilities\n");

	caps->channels = FIELD_GET(MODADC_CAPS_CHANNELS, regs[MODADC_REG_CAPS]);
	caps->max_bits = FIELD_GET(MODADC_CAPS_BITS, regs[MODADC_REG_CAPS]);
	caps->fold_bits = FIELD_GET(MODADC_CAPS_FOLD_BITS, regs[MODADC_REG_CAPS]);
	caps->fifo_depth = BIT(FIELD_GET(MODADC_CAPS_FIFO_LOG2, regs[MODADC_REG_CAPS]));
	caps->max_rate_hz = regs[MODADC_REG_RATE_MAX];
	caps->min_lambda_uv = regs[MODADC_REG_LAMBDA_MIN];
	caps->max_lambda_uv = regs[MODADC_REG_LAMBDA_MAX];
	caps->lambda_code = regs[MODADC_REG_LAMBDA_CODE];

	if (!modadc_caps_are_valid(caps))
		return dev_err_probe(dev, -ENODEV,
				     "registers CAPS to LAMBDA_CODE are impossible\n");

	st->rate_hz = min(MODADC_DEFAULT_RATE_HZ, caps->max_rate_hz);
	st->rate_range[0] = 1;
	st->rate_range[1] = 1;
	st->rate_range[2] = caps->max_rate_hz;

	return 0;
}

static int modadc_read_property(struct device *dev, struct fwnode_handle *node, const char *name,
				u32 min, u32 max, u32 *value)
{
	if (fwnode_property_count_u32(node, name) != 1 ||
	    fwnode_property_read_u32(node, name, value))
		return dev_err_probe(dev, -EINVAL, "%pfwP: %s is missing or is not one number\n",
				     node, name);

	if (*value < min || *value > max)
		return dev_err_probe(dev, -EINVAL, "%pfwP: %s is %u, outside %u to %u\n", node,
				     name, *value, min, max);

	return 0;
}

static int modadc_parse_channel(struct modadc_state *st, struct fwnode_handle *node)
{
	struct device *dev = &st->spi->dev;
	u32 reg, lambda_uv;
	int ret;

	ret = modadc_read_property(dev, node, "reg", 0, st->caps.channels - 1, &reg);
	if (ret)
		return ret;

	if (st->lambda_uv[reg])
		return dev_err_probe(dev, -EINVAL, "%pfwP: reg %u is used twice\n", node, reg);

	ret = modadc_read_property(dev, node, MODADC_LAMBDA_PROPERTY, st->caps.min_lambda_uv,
				   st->caps.max_lambda_uv, &lambda_uv);
	if (ret)
		return ret;

	st->lambda_uv[reg] = lambda_uv;
	st->measured_lambda_uv[reg] = lambda_uv;
	if (!fwnode_property_present(node, MODADC_MEASURED_PROPERTY))
		return 0;

	return modadc_read_property(dev, node, MODADC_MEASURED_PROPERTY, lambda_uv - lambda_uv / 2,
				    lambda_uv + lambda_uv / 2, &st->measured_lambda_uv[reg]);
}

static int modadc_parse_properties(struct modadc_state *st)
{
	struct device *dev = &st->spi->dev;
	struct fwnode_handle *node;
	int ret;

	if (st->spi->irq <= 0)
		return dev_err_probe(dev, -EINVAL, "the interrupts property is missing or wrong\n");

	if (!device_get_child_node_count(dev))
		return dev_err_probe(dev, -EINVAL,
				     "no channel node with " MODADC_LAMBDA_PROPERTY "\n");

	device_for_each_child_node(dev, node) {
		ret = modadc_parse_channel(st, node);
		if (ret) {
			fwnode_handle_put(node);
			return ret;
		}
	}

	st->bits = st->caps.max_bits;
	if (!device_property_present(dev, MODADC_BITS_PROPERTY))
		return 0;

	return modadc_read_property(dev, dev_fwnode(dev), MODADC_BITS_PROPERTY, MODADC_MIN_BITS,
				    st->caps.max_bits, &st->bits);
}

static int modadc_configure(struct modadc_state *st)
{
	unsigned int i;
	int ret;

	ret = modadc_write_checked(st, MODADC_REG_BITS, st->bits);
	for (i = 0; !ret && i < MODADC_MAX_CHANNELS; i++)
		if (st->lambda_uv[i])
			ret = modadc_write_checked(st, MODADC_REG_LAMBDA(i), st->lambda_uv[i]);
	if (ret)
		return dev_err_probe(&st->spi->dev, ret, "cannot configure the chip\n");

	return 0;
}

static const struct regmap_config modadc_regmap_config = {
	.reg_bits = 8,
	.pad_bits = 8,
	.val_bits = 32,
	.read_flag_mask = MODADC_CMD_READ,
	.max_register = MODADC_REG_LAST,
	.use_single_read = true,
	.use_single_write = true,
};

static int modadc_init_chip(struct modadc_state *st)
{
	struct device *dev = &st->spi->dev;
	int ret;

	ret = devm_regulator_get_enable_optional(dev, "vdd");
	if (ret && ret != -ENODEV)
		return dev_err_probe(dev, ret, "cannot enable vdd-supply\n");

	st->regmap = devm_regmap_init_spi(st->spi, &modadc_regmap_config);
	if (IS_ERR(st->regmap))
		return dev_err_probe(dev, PTR_ERR(st->regmap), "cannot set up the register map\n");

	ret = modadc_identify(st);
	if (ret)
		return ret;

	ret = modadc_read_caps(st);
	if (ret)
		return ret;

	ret = modadc_parse_properties(st);
	if (ret)
		return ret;

	return modadc_configure(st);
}

static int modadc_probe(struct spi_device *spi)
{
	struct iio_dev *indio_dev;
	struct modadc_state *st;
	int ret;

	indio_dev = devm_iio_device_alloc(&spi->dev, sizeof(*st));
	if (!indio_dev)
		return -ENOMEM;

	st = iio_priv(indio_dev);
	st->spi = spi;

	ret = modadc_init_chip(st);
	if (ret)
		return ret;

	indio_dev->name = "modadc";
	indio_dev->info = &modadc_info;
	indio_dev->modes = INDIO_DIRECT_MODE;
	modadc_build_channels(indio_dev);

	ret = modadc_capture_setup(indio_dev);
	if (ret)
		return ret;

	return devm_iio_device_register(&spi->dev, indio_dev);
}

static const struct of_device_id modadc_of_match[] = {
	{ .compatible = "unfold,modadc" },
	{},
};
MODULE_DEVICE_TABLE(of, modadc_of_match);

static const struct spi_device_id modadc_spi_ids[] = {
	{ .name = "modadc" },
	{},
};
MODULE_DEVICE_TABLE(spi, modadc_spi_ids);

static struct spi_driver modadc_driver = {
	.driver.name = "modadc",
	.driver.of_match_table = modadc_of_match,
	.probe = modadc_probe,
	.id_table = modadc_spi_ids,
};
module_spi_driver(modadc_driver);

MODULE_AUTHOR("The Unfold developers");
MODULE_DESCRIPTION("Modulo ADC driver");
MODULE_LICENSE("GPL");
