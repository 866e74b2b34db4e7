// SPDX-License-Identifier: GPL-2.0
/* Modulo ADC emulator: the software I2C controller, with the ADS1115 on it. */
#include <linux/i2c.h>
#include <linux/module.h>
#include <linux/property.h>

#include "../modadc-compat.h"
#include "emu.h"

/* The ADDR pin is grounded. */
#define EMU_ADS1115_ADDRESS 0x48

struct emu_i2c {
	struct i2c_adapter adapter;
	struct emu_part *ads1115;
	u32 hz;
};

static int emu_i2c_transfer(struct i2c_adapter *adapter, struct i2c_msg *messages, int count)
{
	struct emu_i2c *bus = container_of(adapter, struct emu_i2c, adapter);
	struct emu_part *part = bus->ads1115;
	int i, ret = 0;

	/* Above this the part needs a high-speed controller code, which is not sent. */
	if (bus->hz > I2C_MAX_FAST_MODE_FREQ) {
		dev_err_ratelimited(part->dev, "%s needs a clock of at most %u Hz, not %u\n",
				    part->name, I2C_MAX_FAST_MODE_FREQ, bus->hz);
		return -EIO;
	}

	mutex_lock(&part->lock);
	for (i = 0; !ret && i < count; i++) {
		if (messages[i].addr != EMU_ADS1115_ADDRESS)
			ret = -ENXIO;
		else if (messages[i].flags & I2C_M_RD)
			emu_ads1115_read(part, messages[i].buf, messages[i].len);
		else
			emu_ads1115_write(part, messages[i].buf, messages[i].len);
	}
	mutex_unlock(&part->lock);

	return ret ?: count;
}

static u32 emu_i2c_functionality(struct i2c_adapter *adapter)
{
	return I2C_FUNC_I2C | I2C_FUNC_SMBUS_EMUL;
}

static const struct i2c_algorithm emu_i2c_algorithm = {
	.MODADC_I2C_XFER = emu_i2c_transfer,
	.functionality = emu_i2c_functionality,
};

int emu_i2c_register(struct device *dev, struct fwnode_handle *node, struct emu_part *ads1115)
{
	struct emu_i2c *bus;

	bus = devm_kzalloc(dev, sizeof(*bus), GFP_KERNEL);
	if (!bus)
		return -ENOMEM;

	bus->ads1115 = ads1115;
	bus->hz = I2C_MAX_STANDARD_MODE_FREQ;
	fwnode_property_read_u32(node, "clock-frequency", &bus->hz);

	bus->adapter.owner = THIS_MODULE;
	bus->adapter.algo = &emu_i2c_algorithm;
	bus->adapter.dev.parent = dev;
	device_set_node(&bus->adapter.dev, node);
	strscpy(bus->adapter.name, "modadc-emu", sizeof(bus->adapter.name));

	return devm_i2c_add_adapter(dev, &bus->adapter);
}
