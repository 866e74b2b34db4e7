// SPDX-License-Identifier: GPL-2.0
/*
 * The folding front end: passing on the scans of an ADC that has a buffer.
 *
 * The tap is one more buffer on the ADC. The callback buffer would do, but its channels are fixed,
 * and distribution kernels leave it out.
 */
#include <linux/bitmap.h>

#include "frontend.h"
#include "modadc-scan.h"

#define FRONTEND_TAP_MODES (INDIO_BUFFER_SOFTWARE | INDIO_BUFFER_TRIGGERED)

static struct frontend_state *buffer_to_frontend(struct iio_buffer *buffer)
{
	return container_of(buffer, struct frontend_state, tap.buffer);
}

static int frontend_forward_scan(struct iio_buffer *buffer, const void *data)
{
	struct frontend_state *st = buffer_to_frontend(buffer);
	const struct frontend_slot *slots = st->tap.slots;
	u32 scan[FRONTEND_MAX_CHANNELS + 1];
	unsigned int i;

	for (i = 0; i < hweight_long(st->enabled); i++)
		scan[i] = modadc_scan_decode(slots[i].type, data + slots[i].offset);
	frontend_push(st, scan);

	return 0;
}

/*
 * The IIO core gives a scan to no further buffer once one is full, and restarts the ADC when one
 * is enabled. The tap could count neither loss. So while it is on it allows no mode, which makes
 * the core refuse a second buffer before it has disturbed anything.
 */
static const struct iio_buffer_access_funcs frontend_tap_exclusive = {
	.store_to = frontend_forward_scan,
};

/* Runs under the ADC's lock. */
static int frontend_tap_enable(struct iio_buffer *buffer, struct iio_dev *adc)
{
	if (!list_is_singular(&buffer->buffer_list))
		return -EBUSY;

	buffer->access = &frontend_tap_exclusive;

	return 0;
}

static const struct iio_buffer_access_funcs frontend_tap_access = {
	.store_to = frontend_forward_scan,
	.enable = frontend_tap_enable,
	.modes = FRONTEND_TAP_MODES,
};

static const MODADC_SCAN_TYPE *frontend_scan_type(struct frontend_state *st, unsigned int input)
{
	return iio_get_current_scan_type(st->adc, st->inputs[input].channel);
}

/* A scan holds its channels in the order of their indices, each aligned to its size. */
static unsigned int frontend_scan_offset(struct frontend_state *st, unsigned int input)
{
	unsigned int offset = 0;
	unsigned int index, i, bytes;

	for_each_set_bit(index, st->tap.buffer.scan_mask, st->tap.scan_indices) {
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
	const MODADC_SCAN_TYPE *type = frontend_scan_type(st, input);

	return !IS_ERR(type) && modadc_scan_type_is_supported(type) &&
	       type->realbits <= st->channels[input].scan_type.realbits &&
	       type->MODADC_SCAN_FORMAT == st->channels[input].scan_type.MODADC_SCAN_FORMAT;
}

int frontend_tap_attach(struct frontend_state *st)
{
	unsigned long tapped =
		st->enabled ?: BIT(0); /* the counter alone still needs conversions */
	const struct iio_buffer_setup_ops *adc_ops = st->adc->setup_ops;
	struct device *dev = st->indio_dev->dev.parent;
	struct iio_buffer *buffer = &st->tap.buffer;
	struct frontend_slot *slot = st->tap.slots;
	unsigned int i;
	int ret;

	bitmap_zero(buffer->scan_mask, st->tap.scan_indices);
	for_each_set_bit(i, &tapped, st->input_count) {
		if (!frontend_scan_type_holds(st, i))
			return -EINVAL;
		__set_bit(st->inputs[i].channel->scan_index, buffer->scan_mask);
	}

	/* The core checks this only for the channels that are enabled through sysfs. */
	if (adc_ops && adc_ops->validate_scan_mask &&
	    !adc_ops->validate_scan_mask(st->adc, buffer->scan_mask)) {
		dev_err_ratelimited(dev, "%s cannot capture these channels together\n",
				    dev_name(&st->adc->dev));
		return -EINVAL;
	}

	for_each_set_bit(i, &st->enabled, st->input_count) {
		slot->type = frontend_scan_type(st, i);
		slot++->offset = frontend_scan_offset(st, i);
	}

	buffer->access = &frontend_tap_access;
	buffer->watermark = st->indio_dev->buffer->watermark;

	ret = iio_update_buffers(st->adc, buffer, NULL);
	if (ret)
		dev_err_ratelimited(dev, "cannot start %s (%pe); does it have a trigger?\n",
				    dev_name(&st->adc->dev), ERR_PTR(ret));

	return ret;
}

int frontend_tap_detach(struct frontend_state *st)
{
	return iio_update_buffers(st->adc, NULL, &st->tap.buffer);
}

static bool frontend_scan_is_known(struct frontend_state *st)
{
	unsigned int i;

	if (!(st->adc->modes & FRONTEND_TAP_MODES))
		return false;

	for (i = 0; i < st->input_count; i++) {
		const MODADC_SCAN_TYPE *type = frontend_scan_type(st, i);

		if (st->inputs[i].channel->scan_index < 0 || IS_ERR(type) ||
		    !modadc_scan_type_is_supported(type))
			return false;
	}

	return true;
}

/* If the ADC can capture every channel in a known form, gives each the ADC's sign and bits. */
int frontend_tap_init(struct device *dev, struct frontend_state *st)
{
	struct frontend_tap *tap = &st->tap;
	int i, last_index = 0;

	if (!frontend_scan_is_known(st))
		return 0;

	for (i = 0; i < st->input_count; i++) {
		st->channels[i].scan_type.MODADC_SCAN_FORMAT =
			frontend_scan_type(st, i)->MODADC_SCAN_FORMAT;
		st->channels[i].scan_type.realbits = frontend_scan_type(st, i)->realbits;
	}

	for (i = 0; i < st->adc->num_channels; i++)
		last_index = max(last_index, st->adc->channels[i].scan_index);
	tap->scan_indices = last_index + 1;

	iio_buffer_init(&tap->buffer);
	tap->buffer.scan_mask = devm_bitmap_zalloc(dev, tap->scan_indices, GFP_KERNEL);

	return tap->buffer.scan_mask ? 0 : -ENOMEM;
}
