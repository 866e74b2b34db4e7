/* SPDX-License-Identifier: GPL-2.0 */
/* Modulo ADC emulator: what the bus and the parts on it share. */
#ifndef MODADC_EMU_H
#define MODADC_EMU_H

#include <linux/device.h>
#include <linux/ktime.h>
#include <linux/mutex.h>

#include "emu-signal.h"

#define EMU_MAX_MESSAGE_BYTES 32768
#define EMU_SUPPLY_UV 3300000

enum emu_chip_select {
	EMU_CS_MODADC,
	EMU_CS_AD7476,
	EMU_CS_MCP3008,
	EMU_CS_MCP3208,
	EMU_CS_COUNT,
};

struct dentry;
struct emu_irq;

/* A number in debugfs that is backed by an s64. */
struct emu_knob {
	const char *name;
	size_t offset;
	s64 min;
	s64 max;
	s64 initial;
};

#define EMU_KNOB(type, member, lowest, highest, first)                              \
	{                                                                           \
		__stringify(member), offsetof(type, member), lowest, highest, first \
	}

/* One assertion of chip select. @miso starts as zeros. */
struct emu_frame {
	const u8 *mosi;
	u8 *miso;
	size_t bytes;
	unsigned int mode;
};

struct emu_spi_limits {
	unsigned int modes; /* bit n for mode n */
	u32 min_hz;
	u32 max_hz[4]; /* in each mode */
};

struct emu_spi_settings {
	s64 spi_fail;
	s64 cs_drops;
};

/* A device on an emulated bus. */
struct emu_part {
	/* Protects the signal, every knob, and the state of the structure that embeds this one. */
	struct mutex lock;
	struct device *dev;
	const char *name;
	struct dentry *dir;
	struct emu_signal signal;

	/* Of an ordinary ADC */
	s64 lambda_uv[EMU_INPUTS];
	s64 signal_rate;
	ktime_t rewound;
	unsigned int converted; /* the inputs that have been converted at this sample */

	/* Of a part on SPI */
	const struct emu_spi_limits *limits;
	struct emu_spi_settings bus;
	int (*exchange)(struct emu_part *part, const struct emu_frame *frame);

	/* Optional: a knob has changed. */
	void (*refresh)(struct emu_part *part);
};

int emu_part_init(struct emu_part *part, struct device *dev, struct dentry *parent,
		  const char *name, unsigned int inputs);
int emu_part_init_adc(struct emu_part *part, struct device *dev, struct dentry *parent,
		      const char *name, unsigned int inputs);
int emu_part_add_knobs(struct emu_part *part, void *values, const struct emu_knob *knobs,
		       size_t count, const char *prefix);
s64 emu_part_convert(struct emu_part *part, unsigned int input, ktime_t when);

struct emu_part *emu_chip_create(struct device *dev, struct dentry *parent, struct emu_irq *irq);
struct emu_part *emu_ad7476_create(struct device *dev, struct dentry *parent);
struct emu_part *emu_mcp3008_create(struct device *dev, struct dentry *parent);
struct emu_part *emu_mcp3208_create(struct device *dev, struct dentry *parent);
struct emu_part *emu_ads1115_create(struct device *dev, struct dentry *parent);
void emu_ads1115_write(struct emu_part *part, const u8 *data, size_t bytes);
void emu_ads1115_read(struct emu_part *part, u8 *data, size_t bytes);

int emu_spi_add_knobs(struct emu_part *part);
int emu_spi_register(struct device *dev, struct fwnode_handle *node,
		     struct emu_part *const parts[EMU_CS_COUNT]);
int emu_i2c_register(struct device *dev, struct fwnode_handle *node, struct emu_part *ads1115);

struct emu_irq *emu_irq_create(struct device *dev);
void emu_irq_set_line(struct emu_irq *irq, bool active);
atomic_t *emu_irq_count(struct emu_irq *irq);

#endif
