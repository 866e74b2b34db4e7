// SPDX-License-Identifier: GPL-2.0
/* Applies a device-tree overlay from debugfs, so that one boot can try many descriptions. */
#include <linux/debugfs.h>
#include <linux/module.h>
#include <linux/of.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/string.h>

#include "../modadc-compat.h"

static DEFINE_MUTEX(emu_overlay_lock);
static struct dentry *emu_overlay_file;
static int emu_overlay_id;

static int emu_overlay_replace(const void *fdt, size_t bytes)
{
	int ret = 0;

	mutex_lock(&emu_overlay_lock);
	if (emu_overlay_id)
		ret = of_overlay_remove(&emu_overlay_id);
	if (!ret && fdt)
		ret = of_overlay_fdt_apply(fdt, bytes, &emu_overlay_id, NULL);
	mutex_unlock(&emu_overlay_lock);

	return ret;
}

static int emu_overlay_open(struct inode *inode, struct file *file)
{
	return emu_overlay_replace(NULL, 0);
}

static ssize_t emu_overlay_write(struct file *file, const char __user *buf, size_t count,
				 loff_t *pos)
{
	void *fdt;
	int ret;

	if (count > SZ_64K)
		return -EFBIG;

	fdt = memdup_user(buf, count);
	if (IS_ERR(fdt))
		return PTR_ERR(fdt);

	ret = emu_overlay_replace(fdt, count);
	kfree(fdt);

	return ret ?: count;
}

static const struct file_operations emu_overlay_fops = {
	.owner = THIS_MODULE,
	.open = emu_overlay_open,
	.write = emu_overlay_write,
};

static int __init emu_overlay_init(void)
{
	emu_overlay_file =
		debugfs_create_file("modadc-emu-overlay", 0200, NULL, NULL, &emu_overlay_fops);

	return PTR_ERR_OR_ZERO(emu_overlay_file);
}
module_init(emu_overlay_init);

static void __exit emu_overlay_exit(void)
{
	debugfs_remove(emu_overlay_file);
	emu_overlay_replace(NULL, 0);
}
module_exit(emu_overlay_exit);

MODULE_AUTHOR("The Unfold developers");
MODULE_DESCRIPTION("Device-tree overlay loader for the modulo ADC emulator");
MODULE_LICENSE("GPL");
