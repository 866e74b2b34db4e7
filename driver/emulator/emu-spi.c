// SPDX-License-Identifier: GPL-2.0
/*
 * Modulo ADC emulator: the software SPI controller.
 *
 * A part plays what its datasheet says of any mode, clock and chip select. Where the datasheet
 * promises nothing, a real part would give wrong data in silence; here the message fails, and the
 * log names the limit.
 */
#include <linux/delay.h>
#include <linux/module.h>
#include <linux/pm.h>
#include <linux/spi/spi.h>
#include <linux/units.h>

#include "../modadc-compat.h"
#include "emu.h"

#define EMU_SPI_MAX_HZ (125 * HZ_PER_MHZ)

struct emu_spi {
	struct emu_part *parts[EMU_CS_COUNT];
	u8 *mosi;
	u8 *miso;
};

static unsigned int abort_suspend_ms;
module_param(abort_suspend_ms, uint, 0644);
MODULE_PARM_DESC(abort_suspend_ms, "Wait so long at a suspend, and then make it fail");

static int emu_spi_check(struct emu_part *part, const struct emu_frame *frame, u32 hz)
{
	const struct emu_spi_limits *limits = part->limits;

	if (!(limits->modes & BIT(frame->mode))) {
		dev_err_ratelimited(part->dev, "%s does not work in SPI mode %u\n", part->name,
				    frame->mode);
		return -EIO;
	}

	if (hz < limits->min_hz || hz > limits->max_hz[frame->mode]) {
		dev_err_ratelimited(part->dev, "%s needs a clock of %u to %u Hz, not %u\n",
				    part->name, limits->min_hz, limits->max_hz[frame->mode], hz);
		return -EIO;
	}

	return 0;
}

/* Plays one assertion of chip select, which lasts from transfer @first to @last. */
static int emu_spi_play(struct emu_spi *bus, struct emu_part *part, struct spi_message *message,
			struct spi_transfer *first, struct spi_transfer *last)
{
	struct spi_transfer *transfer, *end = list_next_entry(last, transfer_list);
	struct emu_frame frame = { .mosi = bus->mosi,
				   .miso = bus->miso,
				   .mode = message->spi->mode & SPI_MODE_X_MASK };
	const u8 *miso = bus->miso;
	int ret;

	for (transfer = first; transfer != end;
	     transfer = list_next_entry(transfer, transfer_list)) {
		ret = emu_spi_check(part, &frame, transfer->speed_hz);
		if (ret)
			return ret;

		if (transfer->tx_buf)
			memcpy(bus->mosi + frame.bytes, transfer->tx_buf, transfer->len);
		else
			memset(bus->mosi + frame.bytes, 0, transfer->len);
		frame.bytes += transfer->len;
	}

	memset(bus->miso, 0, frame.bytes);
	ret = part->exchange(part, &frame);
	if (ret)
		return ret;

	for (transfer = first; transfer != end;
	     transfer = list_next_entry(transfer, transfer_list)) {
		if (transfer->rx_buf)
			memcpy(transfer->rx_buf, miso, transfer->len);
		miso += transfer->len;
	}
	message->actual_length += frame.bytes;

	return 0;
}

static int emu_spi_exchange(struct emu_spi *bus, struct emu_part *part, struct spi_message *message)
{
	struct spi_transfer *transfer, *first = NULL;
	int ret;

	if (message->frame_length > EMU_MAX_MESSAGE_BYTES)
		return -EMSGSIZE;

	if (part->bus.spi_fail) {
		part->bus.spi_fail--;
		return -EIO;
	}

	list_for_each_entry(transfer, &message->transfers, transfer_list) {
		first = first ?: transfer;
		if (!transfer->cs_change && !part->bus.cs_drops &&
		    !list_is_last(&transfer->transfer_list, &message->transfers))
			continue;

		ret = emu_spi_play(bus, part, message, first, transfer);
		if (ret)
			return ret;
		first = NULL;
	}

	return 0;
}

static int emu_spi_transfer(struct spi_controller *controller, struct spi_message *message)
{
	struct emu_spi *bus = spi_controller_get_devdata(controller);
	struct emu_part *part = bus->parts[spi_get_chipselect(message->spi, 0)];

	mutex_lock(&part->lock);
	message->status = emu_spi_exchange(bus, part, message);
	mutex_unlock(&part->lock);
	spi_finalize_current_message(controller);

	return 0;
}

static size_t emu_spi_max_message_size(struct spi_device *spi)
{
	return EMU_MAX_MESSAGE_BYTES;
}

/*
 * The virtual devices of a test machine may not survive a suspend. They are older than this
 * controller and so come after it, whereas the emulated parts and their consumers come before.
 */
static int emu_spi_suspend(struct device *dev)
{
	if (!abort_suspend_ms)
		return 0;

	msleep(abort_suspend_ms);

	return -ECANCELED;
}

static DEFINE_SIMPLE_DEV_PM_OPS(emu_spi_pm_ops, emu_spi_suspend, NULL);

static const struct device_type emu_spi_type = {
	.pm = pm_sleep_ptr(&emu_spi_pm_ops),
};

#define EMU_SPI_KNOB(...) EMU_KNOB(struct emu_spi_settings, __VA_ARGS__)

static const struct emu_knob emu_spi_knobs[] = {
	EMU_SPI_KNOB(spi_fail, 0, S64_MAX, 0),
	EMU_SPI_KNOB(cs_drops, 0, 1, 0),
};

int emu_spi_add_knobs(struct emu_part *part)
{
	return emu_part_add_knobs(part, &part->bus, emu_spi_knobs, ARRAY_SIZE(emu_spi_knobs), "");
}

int emu_spi_register(struct device *dev, struct fwnode_handle *node,
		     struct emu_part *const parts[EMU_CS_COUNT])
{
	struct spi_controller *controller;
	struct emu_spi *bus;

	controller = devm_spi_alloc_host(dev, sizeof(*bus));
	if (!controller)
		return -ENOMEM;

	bus = spi_controller_get_devdata(controller);
	memcpy(bus->parts, parts, sizeof(bus->parts));
	bus->mosi = devm_kmalloc(dev, EMU_MAX_MESSAGE_BYTES, GFP_KERNEL);
	bus->miso = devm_kmalloc(dev, EMU_MAX_MESSAGE_BYTES, GFP_KERNEL);
	if (!bus->mosi || !bus->miso)
		return -ENOMEM;

	device_set_node(&controller->dev, node);
	controller->dev.type = &emu_spi_type;
	controller->num_chipselect = EMU_CS_COUNT;
	controller->mode_bits = SPI_CPOL | SPI_CPHA;
	controller->bits_per_word_mask = SPI_BPW_MASK(8);
	controller->max_speed_hz = EMU_SPI_MAX_HZ;
	controller->max_message_size = emu_spi_max_message_size;
	controller->transfer_one_message = emu_spi_transfer;

	return devm_spi_register_controller(dev, controller);
}
