// SPDX-License-Identifier: GPL-2.0
/*
 * A folding circuit in front of an ordinary IIO ADC.
 *
 * The device passes on the ADC's samples, scale and offset, and adds what recovery needs and the
 * ADC's driver cannot know: the folding threshold, the bias, which channels share an input, and a
 * sample counter that shows gaps. The samples come from the ADC's buffer (frontend-tap.c) or from
 * single conversions at a trigger (frontend-sampler.c).
 */
#include <linux/iio/iio.h>
#include <linux/iio/kfifo_buf.h>
#include <linux/iio/triggered_buffer.h>
#include <linux/math64.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/pm.h>
#include <linux/property.h>
#include <linux/units.h>

#include "frontend-values.h"
#include "frontend.h"

#define FRONTEND_LAMBDA_PROPERTY "unfold,lambda-microvolt"
#define FRONTEND_BIAS_PROPERTY "unfold,bias-microvolt"
#define FRONTEND_PAIRS_PROPERTY "unfold,shared-inputs"

static bool frontend_is_sampling(struct iio_dev *indio_dev)
{
	return iio_device_get_current_mode(indio_dev) == INDIO_BUFFER_TRIGGERED;
}

static int frontend_preenable(struct iio_dev *indio_dev)
{
	struct frontend_state *st = iio_priv(indio_dev);

	if (iio_buffer_enabled(st->adc)) {
		dev_err_ratelimited(indio_dev->dev.parent, "%s is already capturing\n",
				    dev_name(&st->adc->dev));
		return -EBUSY;
	}

	st->enabled = *indio_dev->active_scan_mask & GENMASK(st->input_count - 1, 0);
	st->counter = 0;
	modadc_gaps_clear(&st->gaps);
	atomic_set(&st->interrupted, 0);
	atomic64_set(&st->sampler.lost_trigger, 0);
	atomic64_set(&st->sampler.lost_bus, 0);

	if (frontend_is_sampling(indio_dev))
		return frontend_sampler_prepare(st, indio_dev->trig);

	if (!indio_dev->pollfunc)
		return 0;

	/* The ADC's own buffer will do for one channel, but it hides the ticks that it misses. */
	if (st->adc->trig && frontend_tap_is_possible(st) && hweight_long(st->enabled) <= 1)
		return frontend_sampler_prepare(st, st->adc->trig);

	dev_err_ratelimited(indio_dev->dev.parent, "%s needs a trigger\n",
			    dev_name(&indio_dev->dev));

	return -EINVAL;
}

static int frontend_postenable(struct iio_dev *indio_dev)
{
	return frontend_is_sampling(indio_dev) ? 0 : frontend_tap_attach(iio_priv(indio_dev));
}

static int frontend_predisable(struct iio_dev *indio_dev)
{
	return frontend_is_sampling(indio_dev) ? 0 : frontend_tap_detach(iio_priv(indio_dev));
}

static const struct iio_buffer_setup_ops frontend_buffer_ops = {
	.preenable = frontend_preenable,
	.postenable = frontend_postenable,
	.predisable = frontend_predisable,
};

/* Gives @info of @input in billionths, or leaves @nano alone if the ADC does not have it. */
static int frontend_read_nano(struct iio_channel *input, enum iio_chan_info_enum info, s64 *nano)
{
	int type, val, val2 = 0;

	if (!iio_channel_has_info(input->channel, info))
		return 0;

	type = iio_read_channel_attribute(input, &val, &val2, info);

	return type < 0 ? type : frontend_to_nano(type, val, val2, nano);
}

/* The scale can change at any time, and with it the bias in codes. */
static int frontend_read_offset(struct frontend_state *st, unsigned int i, int *val, int *val2)
{
	s64 scale_nano = 0, offset_nano = 0;
	int ret;

	ret = frontend_read_nano(&st->inputs[i], IIO_CHAN_INFO_SCALE, &scale_nano);
	if (ret)
		return ret;

	ret = frontend_read_nano(&st->inputs[i], IIO_CHAN_INFO_OFFSET, &offset_nano);
	if (ret)
		return ret;

	return frontend_biased_offset(offset_nano, scale_nano, st->bias_uv[i], val, val2);
}

static int frontend_read_raw(struct iio_dev *indio_dev, const struct iio_chan_spec *chan, int *val,
			     int *val2, long mask)
{
	struct frontend_state *st = iio_priv(indio_dev);

	if (mask == IIO_CHAN_INFO_OFFSET && st->biased)
		return frontend_read_offset(st, chan->channel, val, val2);

	return iio_read_channel_attribute(&st->inputs[chan->channel], val, val2, mask);
}

static int frontend_read_avail(struct iio_dev *indio_dev, const struct iio_chan_spec *chan,
			       const int **vals, int *type, int *length, long mask)
{
	struct frontend_state *st = iio_priv(indio_dev);

	return iio_read_avail_channel_attribute(&st->inputs[chan->channel], vals, type, length,
						mask);
}

/* Some ADCs keep a rate for each channel. */
static int frontend_set_rate(struct frontend_state *st, int val, int val2)
{
	struct iio_channel *input;
	int ret = 0;

	for (input = st->inputs; !ret && input->indio_dev; input++)
		if (iio_channel_has_info(input->channel, IIO_CHAN_INFO_SAMP_FREQ))
			ret = iio_write_channel_attribute(input, val, val2,
							  IIO_CHAN_INFO_SAMP_FREQ);

	return ret;
}

static int frontend_write_raw(struct iio_dev *indio_dev, const struct iio_chan_spec *chan, int val,
			      int val2, long mask)
{
	struct frontend_state *st = iio_priv(indio_dev);
	int ret;

	if (mask != IIO_CHAN_INFO_SAMP_FREQ)
		return -EINVAL;

	if (!indio_dev->pollfunc)
		return frontend_set_rate(st, val, val2);

	/* The trigger was checked against this rate when the capture started. */
	if (!iio_device_claim_direct(indio_dev))
		return -EBUSY;
	ret = frontend_set_rate(st, val, val2);
	iio_device_release_direct(indio_dev);

	return ret;
}

static ssize_t frontend_lambda_read(struct iio_dev *indio_dev, uintptr_t private,
				    const struct iio_chan_spec *chan, char *buf)
{
	struct frontend_state *st = iio_priv(indio_dev);

	return sysfs_emit(buf, "%u\n", st->lambda_uv[chan->channel]);
}

static ssize_t frontend_bias_read(struct iio_dev *indio_dev, uintptr_t private,
				  const struct iio_chan_spec *chan, char *buf)
{
	struct frontend_state *st = iio_priv(indio_dev);

	return sysfs_emit(buf, "%d\n", st->bias_uv[chan->channel]);
}

static ssize_t frontend_partner_read(struct iio_dev *indio_dev, uintptr_t private,
				     const struct iio_chan_spec *chan, char *buf)
{
	struct frontend_state *st = iio_priv(indio_dev);

	return sysfs_emit(buf, "%u\n", st->partner[chan->channel]);
}

/* A channel without a partner starts at the second entry of these. */
static const struct iio_chan_spec_ext_info frontend_ext_info[] = {
	{ .name = "shares_input_with", .read = frontend_partner_read },
	{ .name = "lambda_microvolt", .read = frontend_lambda_read },
	{},
};

static const struct iio_chan_spec_ext_info frontend_biased_ext_info[] = {
	{ .name = "shares_input_with", .read = frontend_partner_read },
	{ .name = "lambda_microvolt", .read = frontend_lambda_read },
	{ .name = "bias_microvolt", .read = frontend_bias_read },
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
static MODADC_COUNTER_ATTR(lost_samples_trigger, struct frontend_state, sampler.lost_trigger);
static MODADC_COUNTER_ATTR(lost_samples_bus, struct frontend_state, sampler.lost_bus);

static struct attribute *frontend_attrs[] = {
	&iio_dev_attr_source_device.dev_attr.attr,
	&iio_dev_attr_lost_samples.dev_attr.attr,
	&iio_dev_attr_gap_count.dev_attr.attr,
	&iio_dev_attr_last_gap_start.dev_attr.attr,
	&iio_dev_attr_last_gap_length.dev_attr.attr,
	&iio_dev_attr_lost_samples_trigger.dev_attr.attr,
	&iio_dev_attr_lost_samples_bus.dev_attr.attr,
	NULL,
};

static const struct attribute_group frontend_attributes = {
	.attrs = frontend_attrs,
};

static const struct iio_info frontend_info = {
	.attrs = &frontend_attributes,
	.read_raw = frontend_read_raw,
	.read_avail = frontend_read_avail,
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

static int frontend_read_numbers(struct device *dev, struct frontend_state *st, const char *name,
				 u32 *values)
{
	if (device_property_count_u32(dev, name) != st->input_count ||
	    device_property_read_u32_array(dev, name, values, st->input_count))
		return dev_err_probe(dev, -EINVAL,
				     "%s needs one number for each of the %u io-channels\n", name,
				     st->input_count);

	return 0;
}

static int frontend_read_pairs(struct device *dev, struct frontend_state *st)
{
	const char *name = FRONTEND_PAIRS_PROPERTY;
	int i, count = device_property_count_u32(dev, name);
	u32 cells[FRONTEND_MAX_CHANNELS];

	for (i = 0; i < st->input_count; i++)
		st->partner[i] = i;

	if (!device_property_present(dev, name))
		return 0;

	if (count <= 0 || count % 2 || count > st->input_count ||
	    device_property_read_u32_array(dev, name, cells, count))
		return dev_err_probe(dev, -EINVAL, "%s needs pairs of positions in io-channels\n",
				     name);

	for (i = 0; i < count; i += 2) {
		u32 first = cells[i], second = cells[i + 1];

		if (first >= second || second >= st->input_count)
			return dev_err_probe(dev, -EINVAL,
					     "%s: <%u %u> must rise and be below %u\n", name, first,
					     second, st->input_count);

		if (st->partner[first] != first || st->partner[second] != second)
			return dev_err_probe(dev, -EINVAL, "%s puts a channel in two pairs\n",
					     name);

		st->partner[first] = second;
		st->partner[second] = first;
	}

	return 0;
}

static int frontend_read_lambdas(struct device *dev, struct frontend_state *st)
{
	unsigned int i;
	int ret;

	ret = frontend_read_numbers(dev, st, FRONTEND_LAMBDA_PROPERTY, st->lambda_uv);
	if (ret)
		return ret;

	for (i = 0; i < st->input_count; i++) {
		/* The second of a pair need not fold. */
		bool second = st->partner[i] < i;

		if ((!st->lambda_uv[i] && !second) || st->lambda_uv[i] > INT_MAX)
			return dev_err_probe(dev, -EINVAL, "%s is %u, outside 1 to %d\n",
					     FRONTEND_LAMBDA_PROPERTY, st->lambda_uv[i], INT_MAX);

		if (second && st->lambda_uv[i] == st->lambda_uv[st->partner[i]])
			return dev_err_probe(dev, -EINVAL,
					     "paired channels %u and %u have one threshold\n",
					     st->partner[i], i);
	}

	return 0;
}

static int frontend_read_biases(struct device *dev, struct frontend_state *st)
{
	const struct iio_channel *input;

	st->biased = device_property_present(dev, FRONTEND_BIAS_PROPERTY);
	if (!st->biased)
		return 0;

	for (input = st->inputs; input->indio_dev; input++)
		if (!iio_channel_has_info(input->channel, IIO_CHAN_INFO_SCALE))
			return dev_err_probe(dev, -EINVAL, "%s needs an ADC with a scale\n",
					     FRONTEND_BIAS_PROPERTY);

	return frontend_read_numbers(dev, st, FRONTEND_BIAS_PROPERTY, (u32 *)st->bias_uv);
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
	struct iio_chan_spec *chan = &st->channels[i];

	*chan = (struct iio_chan_spec){
		.type = IIO_VOLTAGE,
		.indexed = 1,
		.channel = i,
		.scan_index = i,
		.info_mask_separate = frontend_info_bit(input, IIO_CHAN_INFO_RAW) |
				      frontend_info_bit(input, IIO_CHAN_INFO_SCALE) |
				      frontend_info_bit(input, IIO_CHAN_INFO_OFFSET),
		.info_mask_shared_by_all = frontend_info_bit(input, IIO_CHAN_INFO_SAMP_FREQ),
		.ext_info = st->biased ? frontend_biased_ext_info : frontend_ext_info,
	};

	if (st->partner[i] == i)
		chan->ext_info++;
	if (st->biased)
		chan->info_mask_separate |= BIT(IIO_CHAN_INFO_OFFSET);
	if (iio_channel_has_available(input->channel, IIO_CHAN_INFO_SAMP_FREQ))
		chan->info_mask_shared_by_all_available = BIT(IIO_CHAN_INFO_SAMP_FREQ);

	/* A single conversion is an int, and an ADC without a buffer says no more of it. */
	chan->scan_type.MODADC_SCAN_FORMAT = 's';
	chan->scan_type.realbits = 32;
	chan->scan_type.storagebits = 32;
}

/*
 * An ADC whose buffer takes only some sets of channels is a multiplexer that its driver reads at a
 * trigger. The front end can do that as well, for any set, and see what it misses.
 */
static int frontend_setup_buffer(struct device *dev, struct frontend_state *st)
{
	const struct iio_buffer_setup_ops *adc_ops = st->adc->setup_ops;
	bool multiplexed = st->adc->modes & INDIO_BUFFER_TRIGGERED && adc_ops &&
			   adc_ops->validate_scan_mask == iio_validate_scan_mask_onehot;
	struct iio_dev *indio_dev = st->indio_dev;
	bool sampled;
	int ret;

	ret = frontend_tap_init(dev, st);
	if (ret)
		return ret;

	sampled =
		frontend_sampler_is_possible(st) && (multiplexed || !frontend_tap_is_possible(st));
	if (!sampled && !frontend_tap_is_possible(st)) {
		dev_info(dev, "the ADC's samples come in no form that can be passed on\n");
		return 0;
	}

	st->channels[indio_dev->num_channels++] = modadc_counter_channel(st->input_count);
	if (!sampled)
		return devm_iio_kfifo_buffer_setup(dev, indio_dev, &frontend_buffer_ops);

	indio_dev->modes |= INDIO_BUFFER_SOFTWARE;

	return devm_iio_triggered_buffer_setup(dev, indio_dev, frontend_sampler_tick,
					       frontend_sampler_thread, &frontend_buffer_ops);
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
	platform_set_drvdata(pdev, st);

	ret = frontend_get_inputs(dev, st);
	if (!ret)
		ret = frontend_read_pairs(dev, st);
	if (!ret)
		ret = frontend_read_lambdas(dev, st);
	if (!ret)
		ret = frontend_read_biases(dev, st);
	if (ret)
		return ret;

	for (i = 0; i < st->input_count; i++)
		frontend_describe_input(st, i);

	indio_dev->name = "modadc-frontend";
	indio_dev->info = &frontend_info;
	indio_dev->modes = INDIO_DIRECT_MODE;
	indio_dev->channels = st->channels;
	indio_dev->num_channels = st->input_count;

	ret = frontend_setup_buffer(dev, st);
	if (ret)
		return ret;

	return devm_iio_device_register(dev, indio_dev);
}

/* The device link puts these before the ADC's suspend and after its resume. */
static int frontend_suspend(struct device *dev)
{
	struct frontend_state *st = dev_get_drvdata(dev);

	if (frontend_is_sampling(st->indio_dev))
		frontend_sampler_pause(st);
	atomic_set(&st->interrupted, 1);

	return 0;
}

static int frontend_resume(struct device *dev)
{
	frontend_sampler_resume(dev_get_drvdata(dev));

	return 0;
}

static DEFINE_SIMPLE_DEV_PM_OPS(frontend_pm_ops, frontend_suspend, frontend_resume);

static const struct of_device_id frontend_of_match[] = {
	{ .compatible = "unfold,modadc-frontend" },
	{},
};
MODULE_DEVICE_TABLE(of, frontend_of_match);

static struct platform_driver frontend_driver = {
	.driver.name = "modadc-frontend",
	.driver.of_match_table = frontend_of_match,
	.driver.pm = pm_sleep_ptr(&frontend_pm_ops),
	.probe = frontend_probe,
};
module_platform_driver(frontend_driver);

MODULE_AUTHOR("The Unfold developers");
MODULE_DESCRIPTION("Folding front end for an IIO ADC");
MODULE_IMPORT_NS("IIO_CONSUMER");
MODULE_LICENSE("GPL");
