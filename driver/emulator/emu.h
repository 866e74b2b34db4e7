/* SPDX-License-Identifier: GPL-2.0 */
/* Modulo ADC emulator: what the bus and the parts on it share. */
#ifndef MODADC_EMU_H
#define MODADC_EMU_H

#include <linux/device.h>
#include <linux/mutex.h>

#include "emu-signal.h"

#define EMU_MAX_MESSAGE_BYTES 32768
#define EMU_COMMAND_BYTES 6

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

/* A device on the emulated bus. */
struct emu_part {
	/* Protects the signal, every knob, and the state of the structure that embeds this one. */
	struct mutex lock;
	struct device *dev;
	struct dentry *dir;
	struct emu_signal signal;

	/*
	 * Plays one assertion of chip select. @mosi holds its first EMU_COMMAND_BYTES, and @miso
	 * has all @bytes and starts as zeros.
	 */
	int (*exchange)(struct emu_part *part, const u8 *mosi, u8 *miso, size_t bytes);
	/* Optional: a knob has changed. */
	void (*refresh)(struct emu_part *part);
};

int emu_part_init(struct emu_part *part, struct device *dev, struct dentry *parent,
		  const char *name);
int emu_part_add_knobs(struct emu_part *part, void *values, const struct emu_knob *knobs,
		       size_t count);

struct emu_part *emu_chip_create(struct device *dev, struct dentry *parent, struct emu_irq *irq);
struct emu_part *emu_ad7476_create(struct device *dev, struct dentry *parent);

struct emu_irq *emu_irq_create(struct device *dev);
void emu_irq_set_line(struct emu_irq *irq, bool active);
atomic_t *emu_irq_count(struct emu_irq *irq);

#endif
