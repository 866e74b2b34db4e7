// SPDX-License-Identifier: GPL-2.0
/* Modulo ADC emulator: the device that holds the buses and the parts on them. */
#include <linux/debugfs.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/property.h>

#include "emu.h"

struct emu_board {
	struct emu_part *spi_parts[EMU_CS_COUNT];
	struct emu_part *ads1115;
};

static struct dentry *emu_debugfs_root;

static int emu_board_create_parts(struct emu_board *board, struct device *dev, struct dentry *dir)
{
	struct emu_irq *irq = emu_irq_create(dev);
	struct emu_part **parts = board->spi_parts;
	int i, ret;

	if (IS_ERR(irq))
		return PTR_ERR(irq);

	parts[EMU_CS_MODADC] = emu_chip_create(dev, dir, irq);
	parts[EMU_CS_AD7476] = emu_ad7476_create(dev, dir);
	parts[EMU_CS_MCP3008] = emu_mcp3008_create(dev, dir);
	parts[EMU_CS_MCP3208] = emu_mcp3208_create(dev, dir);
	for (i = 0; i < EMU_CS_COUNT; i++) {
		ret = PTR_ERR_OR_ZERO(parts[i]) ?: emu_spi_add_knobs(parts[i]);
		if (ret)
			return ret;
	}

	board->ads1115 = emu_ads1115_create(dev, dir);

	return PTR_ERR_OR_ZERO(board->ads1115);
}

static void emu_board_remove_debugfs(void *dir)
{
	debugfs_remove_recursive(dir);
}

/* The removal of the files is registered last, so that they go before what they point to. */
static int emu_board_populate(struct emu_board *board, struct device *dev)
{
	struct dentry *dir = debugfs_create_dir(dev_name(dev), emu_debugfs_root);
	int ret;

	ret = emu_board_create_parts(board, dev, dir);
	if (ret) {
		debugfs_remove_recursive(dir);
		return ret;
	}

	return devm_add_action_or_reset(dev, emu_board_remove_debugfs, dir);
}

static void emu_board_put_node(void *node)
{
	fwnode_handle_put(node);
}

/* Returns NULL if there is none. */
static struct fwnode_handle *emu_board_get_node(struct device *dev, const char *name)
{
	struct fwnode_handle *node = device_get_named_child_node(dev, name);
	int ret = devm_add_action_or_reset(dev, emu_board_put_node, node);

	return ret ? ERR_PTR(ret) : node;
}

static int emu_board_probe(struct platform_device *pdev)
{
	struct device *dev = &pdev->dev;
	struct fwnode_handle *spi, *i2c;
	struct emu_board board;
	int ret;

	spi = emu_board_get_node(dev, "spi");
	if (IS_ERR(spi))
		return PTR_ERR(spi);
	if (!spi)
		return dev_err_probe(dev, -EINVAL, "the spi node is missing\n");

	i2c = emu_board_get_node(dev, "i2c");
	if (IS_ERR(i2c))
		return PTR_ERR(i2c);

	ret = emu_board_populate(&board, dev);
	if (ret)
		return ret;

	ret = emu_spi_register(dev, spi, board.spi_parts);
	if (ret || !i2c)
		return ret;

	return emu_i2c_register(dev, i2c, board.ads1115);
}

static const struct of_device_id emu_board_of_match[] = {
	{ .compatible = "unfold,modadc-emulator" },
	{},
};
MODULE_DEVICE_TABLE(of, emu_board_of_match);

static struct platform_driver emu_board_driver = {
	.driver.name = "modadc-emu",
	.driver.of_match_table = emu_board_of_match,
	.probe = emu_board_probe,
};

static int __init emu_init(void)
{
	int ret;

	emu_debugfs_root = debugfs_create_dir("modadc-emu", NULL);
	ret = platform_driver_register(&emu_board_driver);
	if (ret)
		debugfs_remove_recursive(emu_debugfs_root);

	return ret;
}
module_init(emu_init);

static void __exit emu_exit(void)
{
	platform_driver_unregister(&emu_board_driver);
	debugfs_remove_recursive(emu_debugfs_root);
}
module_exit(emu_exit);

MODULE_AUTHOR("The Unfold developers");
MODULE_DESCRIPTION("Modulo ADC emulator behind software SPI and I2C controllers");
MODULE_LICENSE("GPL");
