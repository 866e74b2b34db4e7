// SPDX-License-Identifier: GPL-2.0
/* Modulo ADC driver: probing, channels and direct access. */
#include <linux/iio/iio.h>
#include <linux/math64.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/property.h>
#include <linux/regmap.h>
#include <linux/spi/spi.h>
#include <linux/units.h>

#include "modadc-compat.h"
#include "modadc.h"

#define MODADC_LAMBDA_PROPERTY "unfold,lambda-microvolt"
#define MODADC_MEASURED_PROPERTY "unfold,measured-lambda-microvolt"
#define MODADC_PARTNER_PROPERTY "unfold,shares-input-with"
#define MODADC_BITS_PROPERTY "assigned-resolution-bits"

static unsigned int modadc_lambda_raw(const struct modadc_state *st)
{
	return st->chip.caps.lambda_code >> (MODADC_MAX_BITS - st->chip.bits);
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
		ret = modadc_chip_convert(&st->chip, chan->channel, val);
		iio_device_release_direct(indio_dev);
		return ret ?: IIO_VAL_INT;
	case IIO_CHAN_INFO_SCALE:
		*val = st->chip.lambda_uv[chan->channel];
		*val2 = modadc_lambda_raw(st) * 1000;
		return IIO_VAL_FRACTIONAL;
	case IIO_CHAN_INFO_SAMP_FREQ:
		*val = READ_ONCE(st->chip.rate_hz);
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

	if (mask != IIO_CHAN_INFO_SAMP_FREQ || val < 1 || val > st->chip.caps.max_rate_hz || val2)
		return -EINVAL;

	if (!iio_device_claim_direct(indio_dev))
		return -EBUSY;
	WRITE_ONCE(st->chip.rate_hz, val);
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
		return regmap_read(st->chip.regmap, reg, readval);

	return regmap_write(st->chip.regmap, reg, writeval);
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
					 st->chip.lambda_uv[chan->channel]);
	int vals[2];

	vals[0] = div_s64_rem(microcodes, MICRO, &vals[1]);

	return iio_format_value(buf, vals[1] ? IIO_VAL_INT_PLUS_MICRO : IIO_VAL_INT, 2, vals);
}

static ssize_t modadc_partner_read(struct iio_dev *indio_dev, uintptr_t private,
				   const struct iio_chan_spec *chan, char *buf)
{
	struct modadc_state *st = iio_priv(indio_dev);

	return sysfs_emit(buf, "%u\n", st->partner[chan->channel]);
}

/* A channel without a partner starts at the second entry. */
static const struct iio_chan_spec_ext_info modadc_ext_info[] = {
	{ .name = "shares_input_with", .read = modadc_partner_read },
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
		.scan_type = { .MODADC_SCAN_FORMAT = 's',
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
		if (!st->chip.lambda_uv[i])
			continue;
		*chan = modadc_word_channel(IIO_VOLTAGE, i, st->chip.bits);
		chan->info_mask_separate = BIT(IIO_CHAN_INFO_RAW) | BIT(IIO_CHAN_INFO_SCALE);
		chan->info_mask_shared_by_all = BIT(IIO_CHAN_INFO_SAMP_FREQ);
		chan->info_mask_shared_by_all_available = BIT(IIO_CHAN_INFO_SAMP_FREQ);
		chan->ext_info = &modadc_ext_info[st->partner[i] == i];
		chan++;
	}

	for (i = 0; i < MODADC_MAX_CHANNELS; i++) {
		if (!st->chip.lambda_uv[i] || !st->chip.caps.fold_bits)
			continue;
		*chan = modadc_word_channel(IIO_COUNT, i, st->chip.caps.fold_bits);
		chan->channel = i + 1;
		chan->scan_index = MODADC_FRAME_FOLDS_BIT(i);
		chan++;
	}

	*chan++ = modadc_counter_channel(MODADC_SCAN_COUNTER);
	*chan++ = (struct iio_chan_spec)IIO_CHAN_SOFT_TIMESTAMP(MODADC_SCAN_TIMESTAMP);

	indio_dev->channels = st->channels;
	indio_dev->num_channels = chan - st->channels;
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

/* Either channel of a pair may name the other, or both may. */
static int modadc_parse_partner(struct modadc_state *st, struct fwnode_handle *node, u32 reg)
{
	struct device *dev = &st->chip.spi->dev;
	u32 partner;
	int ret;

	if (!fwnode_property_present(node, MODADC_PARTNER_PROPERTY))
		return 0;

	ret = modadc_read_property(dev, node, MODADC_PARTNER_PROPERTY, 0,
				   st->chip.caps.channels - 1, &partner);
	if (ret)
		return ret;

	if (partner == reg)
		return dev_err_probe(dev, -EINVAL, "%pfwP: %s names the channel itself\n", node,
				     MODADC_PARTNER_PROPERTY);

	if (st->partner[reg] != partner &&
	    (st->partner[reg] != reg || st->partner[partner] != partner))
		return dev_err_probe(dev, -EINVAL, "%pfwP: %s puts a channel in two pairs\n", node,
				     MODADC_PARTNER_PROPERTY);

	st->partner[reg] = partner;
	st->partner[partner] = reg;

	return 0;
}

static int modadc_check_pairs(struct modadc_state *st)
{
	struct device *dev = &st->chip.spi->dev;
	unsigned int i;

	for (i = 0; i < MODADC_MAX_CHANNELS; i++) {
		if (st->partner[i] == i)
			continue;

		if (!st->chip.lambda_uv[i])
			return dev_err_probe(dev, -EINVAL,
					     "%s names channel %u, which has no node\n",
					     MODADC_PARTNER_PROPERTY, i);

		if (st->measured_lambda_uv[i] == st->measured_lambda_uv[st->partner[i]])
			return dev_err_probe(dev, -EINVAL,
					     "paired channels %u and %u have one threshold\n", i,
					     st->partner[i]);
	}

	return 0;
}

static int modadc_parse_channel(struct modadc_state *st, struct fwnode_handle *node)
{
	struct device *dev = &st->chip.spi->dev;
	u32 reg, lambda_uv;
	int ret;

	ret = modadc_read_property(dev, node, "reg", 0, st->chip.caps.channels - 1, &reg);
	if (ret)
		return ret;

	if (st->chip.lambda_uv[reg])
		return dev_err_probe(dev, -EINVAL, "%pfwP: reg %u is used twice\n", node, reg);

	ret = modadc_read_property(dev, node, MODADC_LAMBDA_PROPERTY, st->chip.caps.min_lambda_uv,
				   st->chip.caps.max_lambda_uv, &lambda_uv);
	if (ret)
		return ret;

	ret = modadc_parse_partner(st, node, reg);
	if (ret)
		return ret;

	st->chip.lambda_uv[reg] = lambda_uv;
	st->measured_lambda_uv[reg] = lambda_uv;
	if (!fwnode_property_present(node, MODADC_MEASURED_PROPERTY))
		return 0;

	return modadc_read_property(dev, node, MODADC_MEASURED_PROPERTY, lambda_uv - lambda_uv / 2,
				    lambda_uv + lambda_uv / 2, &st->measured_lambda_uv[reg]);
}

static int modadc_parse_properties(struct modadc_state *st)
{
	struct device *dev = &st->chip.spi->dev;
	struct fwnode_handle *node;
	unsigned int i;
	int ret;

	if (st->chip.spi->irq <= 0)
		return dev_err_probe(dev, -EINVAL, "the interrupts property is missing or wrong\n");

	if (!device_get_child_node_count(dev))
		return dev_err_probe(dev, -EINVAL,
				     "no channel node with " MODADC_LAMBDA_PROPERTY "\n");

	for (i = 0; i < MODADC_MAX_CHANNELS; i++)
		st->partner[i] = i;

	device_for_each_child_node(dev, node) {
		ret = modadc_parse_channel(st, node);
		if (ret) {
			fwnode_handle_put(node);
			return ret;
		}
	}

	ret = modadc_check_pairs(st);
	if (ret)
		return ret;

	if (!device_property_present(dev, MODADC_BITS_PROPERTY))
		return 0;

	return modadc_read_property(dev, dev_fwnode(dev), MODADC_BITS_PROPERTY, MODADC_MIN_BITS,
				    st->chip.caps.max_bits, &st->chip.bits);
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

	ret = modadc_chip_init(&st->chip, spi);
	if (ret)
		return ret;

	ret = modadc_parse_properties(st);
	if (ret)
		return ret;

	st->rate_range[0] = 1;
	st->rate_range[1] = 1;
	st->rate_range[2] = st->chip.caps.max_rate_hz;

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
	.driver.pm = pm_sleep_ptr(&modadc_capture_pm_ops),
	.probe = modadc_probe,
	.id_table = modadc_spi_ids,
};
module_spi_driver(modadc_driver);

MODULE_AUTHOR("The Unfold developers");
MODULE_DESCRIPTION("Modulo ADC driver");
MODULE_LICENSE("GPL");
