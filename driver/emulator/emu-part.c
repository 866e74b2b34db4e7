// SPDX-License-Identifier: GPL-2.0
/* Modulo ADC emulator: the debugfs controls that every part has. */
#include <linux/debugfs.h>
#include <linux/module.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "emu.h"

#define EMU_MAX_WAVEFORM_BYTES SZ_256M
#define EMU_MAX_LEVEL_UV 10000000
#define EMU_MAX_FLAW_PPM (EMU_PPM / 2)

#define EMU_SIGNAL_KNOB(...) EMU_KNOB(struct emu_signal_settings, __VA_ARGS__)

static const struct emu_knob emu_signal_knobs[] = {
	EMU_SIGNAL_KNOB(waveform_channels, 1, MODADC_MAX_CHANNELS, 1),
	EMU_SIGNAL_KNOB(tone_peak_microvolt, 0, S32_MAX, 1000000),
	EMU_SIGNAL_KNOB(tone_period, 1, S32_MAX, 200),
	EMU_SIGNAL_KNOB(noise_microvolt, 0, EMU_MAX_LEVEL_UV, 0),
	EMU_SIGNAL_KNOB(seed, 0, U32_MAX, 0),
	EMU_SIGNAL_KNOB(bias_microvolt, -EMU_MAX_LEVEL_UV, EMU_MAX_LEVEL_UV, 0),
	EMU_SIGNAL_KNOB(step_error_ppm, -EMU_MAX_FLAW_PPM, EMU_MAX_FLAW_PPM, 0),
	EMU_SIGNAL_KNOB(hysteresis_ppm, 0, EMU_MAX_FLAW_PPM, 0),
	EMU_SIGNAL_KNOB(centre_ppm, -EMU_PPM, EMU_PPM, 0),
	EMU_SIGNAL_KNOB(overshoot_ppm, -EMU_PPM, EMU_PPM, 0),
	EMU_SIGNAL_KNOB(mid_fold_ppm, 0, EMU_PPM, 0),
	EMU_SIGNAL_KNOB(outlier_ppm, 0, EMU_PPM, 0),
	EMU_SIGNAL_KNOB(drop_ppm, 0, EMU_PPM, 0),
};

struct emu_knob_file {
	struct emu_part *part;
	const struct emu_knob *knob;
	s64 *value;
};

/* A waveform on its way in. The one that plays stays until this one is whole. */
struct emu_upload {
	struct emu_part *part;
	void *data;
	size_t bytes;
	size_t capacity;
	bool failed;
};

static int emu_knob_get(void *data, u64 *value)
{
	struct emu_knob_file *file = data;

	mutex_lock(&file->part->lock);
	*value = *file->value;
	mutex_unlock(&file->part->lock);

	return 0;
}

static int emu_knob_set(void *data, u64 value)
{
	struct emu_knob_file *file = data;
	struct emu_part *part = file->part;

	if ((s64)value < file->knob->min || (s64)value > file->knob->max)
		return -ERANGE;

	mutex_lock(&part->lock);
	*file->value = value;
	if (part->refresh)
		part->refresh(part);
	mutex_unlock(&part->lock);

	return 0;
}
DEFINE_DEBUGFS_ATTRIBUTE_SIGNED(emu_knob_fops, emu_knob_get, emu_knob_set, "%lld\n");

/* Gives each knob its initial value in the structure @values, and a file. */
int emu_part_add_knobs(struct emu_part *part, void *values, const struct emu_knob *knobs,
		       size_t count)
{
	struct emu_knob_file *files;
	size_t i;

	files = devm_kcalloc(part->dev, count, sizeof(*files), GFP_KERNEL);
	if (!files)
		return -ENOMEM;

	for (i = 0; i < count; i++) {
		files[i].part = part;
		files[i].knob = &knobs[i];
		files[i].value = values + knobs[i].offset;
		*files[i].value = knobs[i].initial;
		debugfs_create_file_unsafe(knobs[i].name, 0600, part->dir, &files[i],
					   &emu_knob_fops);
	}

	return 0;
}

static int emu_rewind_set(void *data, u64 value)
{
	struct emu_part *part = data;

	mutex_lock(&part->lock);
	emu_signal_rewind(&part->signal);
	mutex_unlock(&part->lock);

	return 0;
}
DEFINE_DEBUGFS_ATTRIBUTE(emu_rewind_fops, NULL, emu_rewind_set, "%llu\n");

static int emu_upload_open(struct inode *inode, struct file *file)
{
	struct emu_upload *upload;

	if (!(file->f_mode & FMODE_WRITE))
		return -EACCES;

	upload = kzalloc(sizeof(*upload), GFP_KERNEL);
	if (!upload)
		return -ENOMEM;

	upload->part = inode->i_private;
	file->private_data = upload;

	return nonseekable_open(inode, file);
}

static int emu_upload_append(struct emu_upload *upload, const char __user *buf, size_t count)
{
	if (count > EMU_MAX_WAVEFORM_BYTES - upload->bytes)
		return -EFBIG;

	if (upload->bytes + count > upload->capacity) {
		size_t capacity = roundup_pow_of_two(upload->bytes + count);
		void *data = kvmalloc(capacity, GFP_KERNEL | __GFP_NOWARN | __GFP_RETRY_MAYFAIL);

		if (!data)
			return -ENOMEM;
		if (upload->data)
			memcpy(data, upload->data, upload->bytes);
		kvfree(upload->data);
		upload->data = data;
		upload->capacity = capacity;
	}

	if (copy_from_user(upload->data + upload->bytes, buf, count))
		return -EFAULT;
	upload->bytes += count;

	return 0;
}

static ssize_t emu_upload_write(struct file *file, const char __user *buf, size_t count,
				loff_t *pos)
{
	struct emu_upload *upload = file->private_data;
	int ret;

	mutex_lock(&upload->part->lock);
	ret = emu_upload_append(upload, buf, count);
	if (ret)
		upload->failed = true;
	mutex_unlock(&upload->part->lock);

	return ret ?: count;
}

/* Swaps the upload's samples for those that were playing. */
static void emu_upload_commit(struct emu_upload *upload)
{
	struct emu_part *part = upload->part;
	struct emu_waveform *waveform = &part->signal.waveform;
	__le32 *samples = upload->data;
	size_t row_bytes;

	mutex_lock(&part->lock);
	row_bytes = (size_t)part->signal.set.waveform_channels * sizeof(*samples);
	if (upload->bytes % row_bytes) {
		dev_err(part->dev, "waveform ignored: %zu bytes are not whole rows of %zu\n",
			upload->bytes, row_bytes);
	} else {
		upload->data = waveform->microvolts;
		waveform->microvolts = samples;
		waveform->columns = part->signal.set.waveform_channels;
		waveform->rows = upload->bytes / row_bytes;
		emu_signal_rewind(&part->signal);
	}
	mutex_unlock(&part->lock);
}

static int emu_upload_release(struct inode *inode, struct file *file)
{
	struct emu_upload *upload = file->private_data;

	/* Unlike the other operations, this one runs even after the part has gone. */
	if (!upload->failed && !debugfs_file_get(file->f_path.dentry)) {
		emu_upload_commit(upload);
		debugfs_file_put(file->f_path.dentry);
	}

	kvfree(upload->data);
	kfree(upload);

	return 0;
}

static const struct file_operations emu_upload_fops = {
	.owner = THIS_MODULE,
	.open = emu_upload_open,
	.write = emu_upload_write,
	.release = emu_upload_release,
};

static void emu_part_free_waveform(void *data)
{
	struct emu_part *part = data;

	kvfree(part->signal.waveform.microvolts);
}

/* The caller removes @parent before @dev releases the part. */
int emu_part_init(struct emu_part *part, struct device *dev, struct dentry *parent,
		  const char *name)
{
	int ret;

	mutex_init(&part->lock);
	part->dev = dev;
	emu_signal_rewind(&part->signal);

	ret = devm_add_action(dev, emu_part_free_waveform, part);
	if (ret)
		return ret;

	part->dir = debugfs_create_dir(name, parent);
	debugfs_create_file("waveform", 0200, part->dir, part, &emu_upload_fops);
	debugfs_create_file_unsafe("rewind", 0200, part->dir, part, &emu_rewind_fops);

	return emu_part_add_knobs(part, &part->signal.set, emu_signal_knobs,
				  ARRAY_SIZE(emu_signal_knobs));
}
