// SPDX-License-Identifier: GPL-2.0
/* Modulo ADC emulator: the software SPI controller that the parts sit behind. */
#include <linux/debugfs.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/of.h>
#include <linux/platform_device.h>
#include <linux/spi/spi.h>

#include "../modadc-compat.h"
#include "emu.h"

enum emu_chip_select {
	EMU_CS_MODADC,
	EMU_CS_AD7476,
	EMU_CS_COUNT,
};

struct emu_bus {
	struct emu_part *parts[EMU_CS_COUNT];
	u8 *miso;
};

static struct dentry *emu_debugfs_root;

/* Collects the start of what the host sends, and returns the length of the whole message. */
static size_t emu_bus_gather(struct spi_message *message, u8 mosi[EMU_COMMAND_BYTES])
{
	struct spi_transfer *transfer;
	size_t bytes = 0;

	list_for_each_entry(transfer, &message->transfers, transfer_list) {
		if (transfer->tx_buf && bytes < EMU_COMMAND_BYTES)
			memcpy(mosi + bytes, transfer->tx_buf,
			       min_t(size_t, transfer->len, EMU_COMMAND_BYTES - bytes));
		bytes += transfer->len;
	}

	return bytes;
}

static void emu_bus_scatter(struct spi_message *message, const u8 *miso)
{
	struct spi_transfer *transfer;

	list_for_each_entry(transfer, &message->transfers, transfer_list) {
		if (transfer->rx_buf)
			memcpy(transfer->rx_buf, miso + message->actual_length, transfer->len);
		message->actual_length += transfer->len;
	}
}

static int emu_bus_exchange(struct emu_bus *bus, struct spi_message *message)
{
	struct emu_part *part = bus->parts[spi_get_chipselect(message->spi, 0)];
	u8 mosi[EMU_COMMAND_BYTES] = {};
	size_t bytes = emu_bus_gather(message, mosi);
	int ret;

	if (bytes > EMU_MAX_MESSAGE_BYTES)
		return -EMSGSIZE;

	memset(bus->miso, 0, bytes);
	mutex_lock(&part->lock);
	ret = part->exchange(part, mosi, bus->miso, bytes);
	mutex_unlock(&part->lock);
	if (!ret)
		emu_bus_scatter(message, bus->miso);

	return ret;
}

static int emu_bus_transfer(struct spi_controller *controller, struct spi_message *message)
{
	message->status = emu_bus_exchange(spi_controller_get_devdata(controller), message);
	spi_finalize_current_message(controller);

	return 0;
}

static size_t emu_bus_max_message_size(struct spi_device *spi)
{
	return EMU_MAX_MESSAGE_BYTES;
}

static int emu_bus_create_parts(struct emu_bus *bus, struct device *dev, struct dentry *dir)
{
	struct emu_irq *irq = emu_irq_create(dev);

	if (IS_ERR(irq))
		return PTR_ERR(irq);

	bus->parts[EMU_CS_MODADC] = emu_chip_create(dev, dir, irq);
	if (IS_ERR(bus->parts[EMU_CS_MODADC]))
		return PTR_ERR(bus->parts[EMU_CS_MODADC]);

	bus->parts[EMU_CS_AD7476] = emu_ad7476_create(dev, dir);

	return PTR_ERR_OR_ZERO(bus->parts[EMU_CS_AD7476]);
}

static void emu_bus_remove_debugfs(void *dir)
{
	debugfs_remove_recursive(dir);
}

/* The removal of the files is registered last, so that they go before what they point to. */
static int emu_bus_populate(struct emu_bus *bus, struct device *dev)
{
	struct dentry *dir = debugfs_create_dir(dev_name(dev), emu_debugfs_root);
	int ret;

	ret = emu_bus_create_parts(bus, dev, dir);
	if (ret) {
		debugfs_remove_recursive(dir);
		return ret;
	}

	return devm_add_action_or_reset(dev, emu_bus_remove_debugfs, dir);
}

static void emu_bus_put_node(void *node)
{
	of_node_put(node);
}

static int emu_bus_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev;
	struct spi_controller *controller;
	struct device_node *node;
	struct emu_bus *bus;
	int ret;

	node = of_get_child_by_name(dev->of_node, "spi");
	if (!node)
		return dev_err_probe(dev, -EINVAL, "the spi node is missing\n");

	ret = devm_add_action_or_reset(dev, emu_bus_put_node, node);
	if (ret)
		return ret;

	controller = devm_spi_alloc_host(dev, sizeof(*bus));
	if (!controller)
		return -ENOMEM;

	bus = spi_controller_get_devdata(controller);
	bus->miso = devm_kmalloc(dev, EMU_MAX_MESSAGE_BYTES, GFP_KERNEL);
	if (!bus->miso)
		return -ENOMEM;

	ret = emu_bus_populate(bus, dev);
	if (ret)
		return ret;

	device_set_node(&controller->dev, of_fwnode_handle(node));
	controller->num_chipselect = EMU_CS_COUNT;
	controller->mode_bits = SPI_CPOL | SPI_CPHA;
	controller->bits_per_word_mask = SPI_BPW_MASK(8);
	controller->max_message_size = emu_bus_max_message_size;
	controller->transfer_one_message = emu_bus_transfer;

	return devm_spi_register_controller(dev, controller);
}

static const struct of_device_id emu_bus_of_match[] = {
	{ .compatible = "unfold,modadc-emulator" },
	{},
};
MODULE_DEVICE_TABLE(of, emu_bus_of_match);

static struct platform_driver emu_bus_driver = {
	.driver.name = "modadc-emu",
	.driver.of_match_table = emu_bus_of_match,
	.probe = emu_bus_probe,
};

static int __init emu_init(void)
{
	int ret;

	emu_debugfs_root = debugfs_create_dir("modadc-emu", NULL);
	ret = platform_driver_register(&emu_bus_driver);
	if (ret)
		debugfs_remove_recursive(emu_debugfs_root);

	return ret;
}
module_init(emu_init);

static void __exit emu_exit(void)
{
	platform_driver_unregister(&emu_bus_driver);
	debugfs_remove_recursive(emu_debugfs_root);
}
module_exit(emu_exit);

MODULE_AUTHOR("The Unfold developers");
MODULE_DESCRIPTION("Modulo ADC emulator behind a software SPI controller");
MODULE_LICENSE("GPL");
