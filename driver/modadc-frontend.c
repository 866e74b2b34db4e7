// SPDX-License-Identifier: GPL-2.0
/*
 * A folding circuit in front of an ordinary IIO ADC.
 *
 * The device passes on the ADC's samples, scale and offset, and adds what recovery needs and the
 * ADC's driver cannot know: the folding threshold, and a sample counter that shows gaps.
 */
#include <linux/bitmap.h>
#include <linux/iio/buffer.h>
#include <linux/iio/buffer_impl.h>
#include <linux/iio/consumer.h>
#include <linux/iio/iio.h>
#include <linux/iio/kfifo_buf.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/property.h>

#include "modadc-compat.h"
#include "modadc-gaps.h"
#include "modadc-scan.h"

#define FRONTEND_MAX_CHANNELS 16
#define FRONTEND_LAMBDA_PROPERTY "unfold,lambda-microvolt"

/* Where one enabled channel lies in the ADC's scan. */
struct frontend_slot {
	const struct iio_scan_type *type;
	unsigned int offset;
};

struct frontend_state {
	struct iio_dev *indio_dev;
	struct iio_dev *adc;
	struct iio_channel *inputs;
	unsigned int input_count;
	u32 lambda_uv[FRONTEND_MAX_CHANNELS];
	struct iio_chan_spec channels[FRONTEND_MAX_CHANNELS + 1];

	/*
	 * Receives the ADC's scans. The callback buffer would do, but its channels are fixed, and
	 * distribution kernels leave it out.
	 */
	struct iio_buffer tap;
	unsigned int adc_scan_indices;
	struct frontend_slot slots[FRONTEND_MAX_CHANNELS];
	unsigned int slot_count;
	u64 counter;
	struct modadc_gaps gaps;
};

static int frontend_forward_scan(struct iio_buffer *tap, const void *data)
{
	struct frontend_state *st = container_of(tap, struct frontend_state, tap);
	u32 scan[FRONTEND_MAX_CHANNELS + 1];
	unsigned int i;

	for (i = 0; i < st->slot_count; i++)
		scan[i] = modadc_scan_decode(st->slots[i].type, data + st->slots[i].offset);
	scan[i] = st->counter;

	if (iio_push_to_buffers(st->indio_dev, scan))
		modadc_gaps_add(&st->gaps, st->counter, 1);
	st->counter++;

	return 0;
}

static const struct iio_buffer_access_funcs frontend_tap_access = {
	.store_to = frontend_forward_scan,
	.modes = INDIO_BUFFER_SOFTWARE | INDIO_BUFFER_TRIGGERED,
};

static const struct iio_scan_type *frontend_scan_type(struct frontend_state *st, unsigned int input)
{
	return iio_get_current_scan_type(st->adc, st->inputs[input].channel);
}

/* A scan holds its channels in the order of their indices, each aligned to its size. */
static unsigned int frontend_scan_offset(struct frontend_state *st, unsigned int input)
{
	unsigned int offset = 0;
	unsigned int index, i, bytes;

	for_each_set_bit(index, st->tap.scan_mask, st->adc_scan_indices) {
		for (i = 0; st->inputs[i].channel->scan_index != index; i++)
			continue;

		bytes = frontend_scan_type(st, i)->storagebits / BITS_PER_BYTE;
		offset = ALIGN(offset, bytes);
		if (index == st->inputs[input].channel->scan_index)
			break;
		offset += bytes;
	}

	return offset;
}

/* An ADC with several scan types may have changed to another since the probe. */
static bool frontend_scan_type_holds(struct frontend_state *st, unsigned int input)
{
	const struct iio_scan_type *type = frontend_scan_type(st, input);

	return !IS_ERR(type) && modadc_scan_type_is_supported(type) &&
	       type->realbits <= st->channels[input].scan_type.realbits &&
	       type->sign == st->channels[input].scan_type.sign;
}

static int frontend_postenable(struct iio_dev *indio_dev)
{
	struct frontend_state *st = iio_priv(indio_dev);
	unsigned long enabled = *indio_dev->active_scan_mask & GENMASK(st->input_count - 1, 0);
	unsigned long tapped = enabled ?: BIT(0); /* the counter alone still needs conversions */
	unsigned int i;
	int ret;

	bitmap_zero(st->tap.scan_mask, st->adc_scan_indices);
	for_each_set_bit(i, &tapped, st->input_count) {
		if (!frontend_scan_type_holds(st, i))
			return -EINVAL;
		__set_bit(st->inputs[i].channel->scan_index, st->tap.scan_mask);
	}

	st->slot_count = 0;
	for_each_set_bit(i, &enabled, st->input_count) {
		st->slots[st->slot_count].type = frontend_scan_type(st, i);
		st->slots[st->slot_count++].offset = frontend_scan_offset(st, i);
	}

	st->counter = 0;
	modadc_gaps_clear(&st->gaps);
	st->tap.watermark = indio_dev->buffer->watermark;

	ret = iio_update_buffers(st->adc, &st->tap, NULL);
	if (ret)
		dev_err(indio_dev->dev.parent, "cannot start %s (%pe); does it have a trigger?\n",
			dev_name(&st->adc->dev), ERR_PTR(ret));

	return ret;
}

static int frontend_predisable(struct iio_dev *indio_dev)
{
	struct frontend_state *st = iio_priv(indio_dev);

	return iio_update_buffers(st->adc, NULL, &st->tap);
}

static const struct iio_buffer_setup_ops frontend_buffer_ops = {
	.postenable = frontend_postenable,
	.predisable = frontend_predisable,
};

static int frontend_read_raw(struct iio_dev *indio_dev, const struct iio_chan_spec *chan, int *val,
			     int *val2, long mask)
{
	struct frontend_state *st = iio_priv(indio_dev);

	return iio_read_channel_attribute(&st->inputs[chan->channel], val, val2, mask);
}

static int frontend_write_raw(struct iio_dev *indio_dev, const struct iio_chan_spec *chan, int val,
			      int val2, long mask)
{
	struct frontend_state *st = iio_priv(indio_dev);

	if (mask != IIO_CHAN_INFO_SAMP_FREQ)
		return -EINVAL;

	return iio_write_channel_attribute(&st->inputs[chan->channel], val, val2, mask);
}

static ssize_t frontend_lambda_read(struct iio_dev *indio_dev, uintptr_t private,
				    const struct iio_chan_spec *chan, char *buf)
{
	struct frontend_state *st = iio_priv(indio_dev);

	return sysfs_emit(buf, "%u\n", st->lambda_uv[chan->channel]);
}

static const struct iio_chan_spec_ext_info frontend_ext_info[] = {
	{ .name = "lambda_microvolt", .read = frontend_lambda_read },
	{},
};

static ssize_t source_device_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct frontend_state *st = iio_priv(dev_to_iio_dev(dev));

	return sysfs_emit(buf, "%s\n", dev_name(&st->adc->dev));
}

static IIO_DEVICE_ATTR_RO(source_device, 0);
static MODADC_COUNTER_ATTR(lost_samples, struct frontend_state, gaps.lost);
static MODADC_COUNTER_ATTR(gap_count, struct frontend_state, gaps.count);
static MODADC_COUNTER_ATTR(last_gap_start, struct frontend_state, gaps.last_start);
static MODADC_COUNTER_ATTR(last_gap_length, struct frontend_state, gaps.last_length);

static struct attribute *frontend_attrs[] = {
	&iio_dev_attr_source_device.dev_attr.attr,   &iio_dev_attr_lost_samples.dev_attr.attr,
	&iio_dev_attr_gap_count.dev_attr.attr,	     &iio_dev_attr_last_gap_start.dev_attr.attr,
	&iio_dev_attr_last_gap_length.dev_attr.attr, NULL,
};

static const struct attribute_group frontend_attributes = {
	.attrs = frontend_attrs,
};

static const struct iio_info frontend_info = {
	.attrs = &frontend_attributes,
	.read_raw = frontend_read_raw,
	.write_raw = frontend_write_raw,
};

static int frontend_get_inputs(struct device *dev, struct frontend_state *st)
{
	const struct iio_channel *input;

	st->inputs = devm_iio_channel_get_all(dev);
	if (IS_ERR(st->inputs))
		return dev_err_probe(dev, PTR_ERR(st->inputs), "cannot get the io-channels\n");

	st->adc = st->inputs[0].indio_dev;
	for (input = st->inputs; input->indio_dev; input++)
		if (input->indio_dev != st->adc || input->channel->type != IIO_VOLTAGE)
			return dev_err_probe(dev, -EINVAL,
					     "io-channels must be voltages of one ADC\n");

	st->input_count = input - st->inputs;
	if (st->input_count > FRONTEND_MAX_CHANNELS)
		return dev_err_probe(dev, -EINVAL, "more than %d io-channels\n",
				     FRONTEND_MAX_CHANNELS);

	/* The tap must come off before the ADC's driver goes. */
	if (!st->adc->dev.parent ||
	    !device_link_add(dev, st->adc->dev.parent, DL_FLAG_AUTOPROBE_CONSUMER))
		return dev_err_probe(dev, -EINVAL, "cannot link to the ADC of io-channels\n");

	return 0;
}

static int frontend_read_lambdas(struct device *dev, struct frontend_state *st)
{
	unsigned int i;

	if (device_property_count_u32(dev, FRONTEND_LAMBDA_PROPERTY) != st->input_count ||
	    device_property_read_u32_array(dev, FRONTEND_LAMBDA_PROPERTY, st->lambda_uv,
					   st->input_count))
		return dev_err_probe(dev, -EINVAL,
				     "%s needs one number for each of the %u io-channels\n",
				     FRONTEND_LAMBDA_PROPERTY, st->input_count);

	for (i = 0; i < st->input_count; i++)
		if (!st->lambda_uv[i] || st->lambda_uv[i] > INT_MAX)
			return dev_err_probe(dev, -EINVAL, "%s is %u, outside 1 to %d\n",
					     FRONTEND_LAMBDA_PROPERTY, st->lambda_uv[i], INT_MAX);

	return 0;
}

/* The bit for @info if the ADC's channel has it, shared or not. */
static unsigned long frontend_info_bit(const struct iio_channel *input,
				       enum iio_chan_info_enum info)
{
	return iio_channel_has_info(input->channel, info) ? BIT(info) : 0;
}

static void frontend_describe_input(struct frontend_state *st, unsigned int i)
{
	const struct iio_channel *input = &st->inputs[i];

	st->channels[i] = (struct iio_chan_spec){
		.type = IIO_VOLTAGE,
		.indexed = 1,
		.channel = i,
		.scan_index = i,
		.info_mask_separate = frontend_info_bit(input, IIO_CHAN_INFO_RAW) |
				      frontend_info_bit(input, IIO_CHAN_INFO_SCALE) |
				      frontend_info_bit(input, IIO_CHAN_INFO_OFFSET),
		.info_mask_shared_by_all = frontend_info_bit(input, IIO_CHAN_INFO_SAMP_FREQ),
		.ext_info = frontend_ext_info,
	};
}

/* Gives each channel a scan type, unless the ADC cannot capture all of them in a known form. */
static bool frontend_describe_scan(struct frontend_state *st)
{
	unsigned int i;

	if (!(st->adc->modes & frontend_tap_access.modes))
		return false;

	for (i = 0; i < st->input_count; i++) {
		const struct iio_scan_type *type = frontend_scan_type(st, i);

		if (st->inputs[i].channel->scan_index < 0 || IS_ERR(type) ||
		    !modadc_scan_type_is_supported(type))
			return false;

		st->channels[i].scan_type.sign = type->sign;
		st->channels[i].scan_type.realbits = type->realbits;
		st->channels[i].scan_type.storagebits = 32;
	}

	return true;
}

static int frontend_setup_buffer(struct device *dev, struct frontend_state *st)
{
	int i, last_index = 0;

	for (i = 0; i < st->adc->num_channels; i++)
		last_index = max(last_index, st->adc->channels[i].scan_index);
	st->adc_scan_indices = last_index + 1;

	iio_buffer_init(&st->tap);
	st->tap.access = &frontend_tap_access;
	st->tap.scan_mask = devm_bitmap_zalloc(dev, st->adc_scan_indices, GFP_KERNEL);
	if (!st->tap.scan_mask)
		return -ENOMEM;

	st->channels[st->indio_dev->num_channels++] = modadc_counter_channel(st->input_count);

	return devm_iio_kfifo_buffer_setup(dev, st->indio_dev, &frontend_buffer_ops);
}

static int frontend_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev;
	struct frontend_state *st;
	struct iio_dev *indio_dev;
	unsigned int i;
	int ret;

	indio_dev = devm_iio_device_alloc(dev, sizeof(*st));
	if (!indio_dev)
		return -ENOMEM;

	st = iio_priv(indio_dev);
	st->indio_dev = indio_dev;

	ret = frontend_get_inputs(dev, st);
	if (!ret)
		ret = frontend_read_lambdas(dev, st);
	if (ret)
		return ret;

	for (i = 0; i < st->input_count; i++)
		frontend_describe_input(st, i);

	indio_dev->name = "modadc-frontend";
	indio_dev->info = &frontend_info;
	indio_dev->modes = INDIO_DIRECT_MODE;
	indio_dev->channels = st->channels;
	indio_dev->num_channels = st->input_count;

	if (frontend_describe_scan(st))
		ret = frontend_setup_buffer(dev, st);
	else
		dev_info(dev, "the ADC has no buffer that can be passed on: raw reads only\n");
	if (ret)
		return ret;

	return devm_iio_device_register(dev, indio_dev);
}

static const struct of_device_id frontend_of_match[] = {
	{ .compatible = "unfold,modadc-frontend" },
	{},
};
MODULE_DEVICE_TABLE(of, frontend_of_match);

static struct platform_driver frontend_driver = {
	.driver.name = "modadc-frontend",
	.driver.of_match_table = frontend_of_match,
	.probe = frontend_probe,
};
module_platform_driver(frontend_driver);

MODULE_AUTHOR("The Unfold developers");
MODULE_DESCRIPTION("Folding front end for an IIO ADC");
MODULE_LICENSE("GPL");
