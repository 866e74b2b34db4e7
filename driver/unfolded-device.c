// SPDX-License-Identifier: GPL-2.0
/* The recovered IIO device: its channels and attributes, which the daemon answers for. */
#include <linux/math64.h>
#include <linux/units.h>

#include "unfolded.h"

static void unfolded_split(struct unfolded *unf, const u64 *number, u32 unit, int *val, int *val2)
{
	u32 fraction;

	mutex_lock(&unf->lock);
	*val = div_u64_rem(*number, unit, &fraction);
	mutex_unlock(&unf->lock);
	*val2 = fraction;
}

static int unfolded_read_raw(struct iio_dev *indio_dev, const struct iio_chan_spec *chan, int *val,
			     int *val2, long mask)
{
	struct unfolded *unf = iio_priv(indio_dev);
	s64 sample;
	int ret;

	switch (mask) {
	case IIO_CHAN_INFO_RAW:
		ret = unfolded_ask_in_turn(unf, MODADC_FEED_EVENT_READ_RAW, chan->channel, &sample);
		if (ret)
			return ret;
		if (sample < S32_MIN || sample > S32_MAX)
			return -ERANGE;
		*val = sample;
		return IIO_VAL_INT;
	case IIO_CHAN_INFO_SCALE:
		unfolded_split(unf, &unf->config.scale_nano[chan->channel], NANO, val, val2);
		return IIO_VAL_INT_PLUS_NANO;
	case IIO_CHAN_INFO_SAMP_FREQ:
		/* Clients read this as they connect; without a daemon the last rate will do. */
		unfolded_ask_in_turn(unf, MODADC_FEED_EVENT_REFRESH, 0, NULL);
		unfolded_split(unf, &unf->config.rate_microhertz, MICRO, val, val2);
		return *val2 ? IIO_VAL_INT_PLUS_MICRO : IIO_VAL_INT;
	default:
		return -EINVAL;
	}
}

static int unfolded_write_raw(struct iio_dev *indio_dev, const struct iio_chan_spec *chan, int val,
			      int val2, long mask)
{
	if (mask != IIO_CHAN_INFO_SAMP_FREQ || val < 0 || val2 < 0 || (!val && !val2))
		return -EINVAL;

	return unfolded_ask_in_turn(iio_priv(indio_dev), MODADC_FEED_EVENT_SET_RATE,
				    (u64)val * MICRO + val2, NULL);
}

static ssize_t unfolded_lambda_read(struct iio_dev *indio_dev, uintptr_t private,
				    const struct iio_chan_spec *chan, char *buf)
{
	struct unfolded *unf = iio_priv(indio_dev);

	return sysfs_emit(buf, "%u\n", READ_ONCE(unf->config.lambda_microvolt[chan->channel]));
}

static const struct iio_chan_spec_ext_info unfolded_ext_info[] = {
	{ .name = "lambda_microvolt", .read = unfolded_lambda_read },
	{},
};

static ssize_t daemon_attached_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct unfolded *unf = iio_priv(dev_to_iio_dev(dev));

	return sysfs_emit(buf, "%d\n", READ_ONCE(unf->attached));
}

static IIO_DEVICE_ATTR_RO(daemon_attached, 0);
static MODADC_COUNTER_ATTR(lost_samples, struct unfolded, gaps.lost);
static MODADC_COUNTER_ATTR(gap_count, struct unfolded, gaps.count);
static MODADC_COUNTER_ATTR(last_gap_start, struct unfolded, gaps.last_start);
static MODADC_COUNTER_ATTR(last_gap_length, struct unfolded, gaps.last_length);

static struct attribute *unfolded_attrs[] = {
	&iio_dev_attr_daemon_attached.dev_attr.attr, &iio_dev_attr_lost_samples.dev_attr.attr,
	&iio_dev_attr_gap_count.dev_attr.attr,	     &iio_dev_attr_last_gap_start.dev_attr.attr,
	&iio_dev_attr_last_gap_length.dev_attr.attr, NULL,
};

static const struct attribute_group unfolded_attributes = {
	.attrs = unfolded_attrs,
};

static const struct iio_info unfolded_info = {
	.attrs = &unfolded_attributes,
	.read_raw = unfolded_read_raw,
	.write_raw = unfolded_write_raw,
};

static void unfolded_build_channels(struct unfolded *unf)
{
	unsigned int voltages = unf->config.channels;
	struct iio_chan_spec *trailer = &unf->channels[voltages];
	unsigned int i;

	for (i = 0; i < voltages; i++)
		unf->channels[i] = (struct iio_chan_spec){
			.type = IIO_VOLTAGE,
			.indexed = 1,
			.channel = i,
			.scan_index = i,
			.scan_type = { .MODADC_SCAN_FORMAT = 's' },
			.info_mask_separate = BIT(IIO_CHAN_INFO_RAW) | BIT(IIO_CHAN_INFO_SCALE),
			.info_mask_shared_by_all = BIT(IIO_CHAN_INFO_SAMP_FREQ),
			.ext_info = unfolded_ext_info,
		};

	trailer[UNFOLDED_COUNTER] = modadc_counter_channel(voltages + UNFOLDED_COUNTER);
	trailer[UNFOLDED_STATUS] = modadc_counter_channel(voltages + UNFOLDED_STATUS);
	trailer[UNFOLDED_STATUS].channel = 1;
	/* Not a label, because libiio 0.x can find a channel only by this name. */
	trailer[UNFOLDED_STATUS].extend_name = "status";

	unf->indio_dev->channels = unf->channels;
	unf->indio_dev->num_channels = voltages + UNFOLDED_TRAILER_WORDS;

	for (i = 0; i < unf->indio_dev->num_channels; i++) {
		unf->channels[i].scan_type.realbits = unfolded_element_bytes(unf) * BITS_PER_BYTE;
		unf->channels[i].scan_type.storagebits = unf->channels[i].scan_type.realbits;
	}
}

/* The device starts out attached, so that a client who is quick finds a daemon. */
struct unfolded *unfolded_create(struct device *parent, const struct modadc_feed_config *config)
{
	struct iio_dev *indio_dev;
	struct unfolded *unf;
	int ret;

	indio_dev = iio_device_alloc(parent, sizeof(*unf));
	if (!indio_dev)
		return ERR_PTR(-ENOMEM);

	unf = iio_priv(indio_dev);
	unf->indio_dev = indio_dev;
	unf->config = *config;
	unf->attached = true;
	mutex_init(&unf->request_lock);
	mutex_init(&unf->read_lock);
	mutex_init(&unf->write_lock);
	mutex_init(&unf->lock);
	init_waitqueue_head(&unf->changed);
	unfolded_build_channels(unf);

	indio_dev->name = unf->config.name;
	indio_dev->info = &unfolded_info;
	indio_dev->modes = INDIO_DIRECT_MODE | INDIO_BUFFER_SOFTWARE;

	ret = unfolded_stream_setup(unf);
	if (!ret)
		ret = iio_device_register(indio_dev);
	if (ret) {
		iio_device_free(indio_dev);
		return ERR_PTR(ret);
	}

	return unf;
}

/*
 * No daemon is attached. It may wait for a reader's page fault in the IIO core. A reader that still
 * has the device open keeps the structure alive, but not the ring.
 */
void unfolded_destroy(struct unfolded *unf)
{
	mutex_lock(&unf->lock);
	unf->removing = true;
	mutex_unlock(&unf->lock);

	cancel_delayed_work_sync(&unf->watch);
	iio_device_unregister(unf->indio_dev);
	unfolded_stream_cleanup(unf);
	iio_device_free(unf->indio_dev);
}
