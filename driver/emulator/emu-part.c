// SPDX-License-Identifier: GPL-2.0
/* Modulo ADC emulator: what every part has, and its controls in debugfs. */
#include <linux/debugfs.h>
#include <linux/math64.h>
#include <linux/module.h>
#include <linux/sizes.h>
#include <linux/slab.h>
#include <linux/uaccess.h>

#include "emu.h"

#define EMU_MAX_WAVEFORM_BYTES SZ_256M
#define EMU_MAX_LEVEL_UV 10000000
#define EMU_MAX_FLAW_PPM (EMU_PPM / 2)
#define EMU_MAX_SETTLING_PPM (1000LL * EMU_PPM)
#define EMU_CIRCUIT_LAMBDA_UV 1000000

#define EMU_SIGNAL_KNOB(...) EMU_KNOB(struct emu_signal_settings, __VA_ARGS__)

static const struct emu_knob emu_signal_knobs[] = {
	EMU_SIGNAL_KNOB(waveform_channels, 1, EMU_INPUTS, 1),
	EMU_SIGNAL_KNOB(tone_peak_microvolt, 0, S32_MAX, 1000000),
	EMU_SIGNAL_KNOB(tone_period, 1, S32_MAX, 200),
	EMU_SIGNAL_KNOB(noise_microvolt, 0, EMU_MAX_LEVEL_UV, 0),
	EMU_SIGNAL_KNOB(seed, 0, U32_MAX, 0),
	EMU_SIGNAL_KNOB(bias_microvolt, -EMU_MAX_LEVEL_UV, EMU_MAX_LEVEL_UV, 0),
	EMU_SIGNAL_KNOB(step_error_ppm, -EMU_MAX_FLAW_PPM, EMU_MAX_FLAW_PPM, 0),
	EMU_SIGNAL_KNOB(hysteresis_ppm, 0, EMU_MAX_FLAW_PPM, 0),
	EMU_SIGNAL_KNOB(centre_ppm, -EMU_PPM, EMU_PPM, 0),
	EMU_SIGNAL_KNOB(overshoot_ppm, -EMU_PPM, EMU_PPM, 0),
	EMU_SIGNAL_KNOB(settling_ppm, 0, EMU_MAX_SETTLING_PPM, 0),
	EMU_SIGNAL_KNOB(ringing_ppm, 0, EMU_PPM - EMU_PPM / 20, 0),
	EMU_SIGNAL_KNOB(chatter_ppm, 0, EMU_MAX_FLAW_PPM, 0),
	EMU_SIGNAL_KNOB(mid_fold_ppm, 0, EMU_PPM, 0),
	EMU_SIGNAL_KNOB(outlier_ppm, 0, EMU_PPM, 0),
	EMU_SIGNAL_KNOB(drop_ppm, 0, EMU_PPM, 0),
};

#define EMU_INPUT_KNOB(...) EMU_KNOB(struct emu_input_settings, __VA_ARGS__)

static const struct emu_knob emu_input_knobs[] = {
	EMU_INPUT_KNOB(source, 0, EMU_INPUTS - 1, 0),
	EMU_INPUT_KNOB(gain_ppm, -EMU_PPM, EMU_MAX_FLAW_PPM, 0),
	EMU_INPUT_KNOB(offset_microvolt, -EMU_MAX_LEVEL_UV, EMU_MAX_LEVEL_UV, 0),
	EMU_INPUT_KNOB(skew_ppm, 0, EMU_PPM, 0),
};

static const char *const emu_input_prefixes[EMU_INPUTS] = { "input0_", "input1_", "input2_",
							    "input3_" };

static const struct emu_knob emu_lambda_knob = { "lambda_microvolt", 0, 0, EMU_MAX_LEVEL_UV,
						 EMU_CIRCUIT_LAMBDA_UV };
static const struct emu_knob emu_rate_knob = EMU_KNOB(struct emu_part, signal_rate, 0, EMU_PPM, 0);

struct emu_knob_file {
	struct emu_part *part;
	const struct emu_knob *knob;
	s64 *value;
};

/* A waveform on its way in. The one that plays stays until this one is whole. */
struct emu_upload {
	struct emu_part *part;
	/* Protects the rest. A page fault under the part's lock would stop its bus. */
	struct mutex lock;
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
		       size_t count, const char *prefix)
{
	struct emu_knob_file *files;
	char name[32];
	size_t i;

	files = devm_kcalloc(part->dev, count, sizeof(*files), GFP_KERNEL);
	if (!files)
		return -ENOMEM;

	for (i = 0; i < count; i++) {
		files[i].part = part;
		files[i].knob = &knobs[i];
		files[i].value = values + knobs[i].offset;
		*files[i].value = knobs[i].initial;
		snprintf(name, sizeof(name), "%s%s", prefix, knobs[i].name);
		debugfs_create_file_unsafe(name, 0600, part->dir, &files[i], &emu_knob_fops);
	}

	return 0;
}

static void emu_part_rewind(struct emu_part *part)
{
	emu_signal_rewind(&part->signal);
	part->rewound = ktime_get();
	part->converted = 0;
}

/*
 * Returns the level at an ordinary ADC's pin. Unless the signal keeps to the clock, it moves on
 * when an input is converted again, so that a scan of any inputs sees one row of it.
 */
s64 emu_part_convert(struct emu_part *part, unsigned int input, ktime_t when)
{
	struct emu_signal *signal = &part->signal;

	if (part->signal_rate) {
		s64 elapsed_ns = max_t(s64, ktime_to_ns(ktime_sub(when, part->rewound)), 0);

		signal->position = mul_u64_u32_div(elapsed_ns, part->signal_rate, NSEC_PER_SEC);
	} else if (part->converted & BIT(input)) {
		emu_signal_next(signal);
		part->converted = 0;
	}
	part->converted |= BIT(input);

	return emu_signal_fold(signal, input, part->lambda_uv[input]);
}

static int emu_rewind_set(void *data, u64 value)
{
	struct emu_part *part = data;

	mutex_lock(&part->lock);
	emu_part_rewind(part);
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

	mutex_init(&upload->lock);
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

	mutex_lock(&upload->lock);
	ret = emu_upload_append(upload, buf, count);
	if (ret)
		upload->failed = true;
	mutex_unlock(&upload->lock);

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
		emu_part_rewind(part);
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
		  const char *name, unsigned int inputs)
{
	struct emu_input_settings *wiring = part->signal.set.inputs;
	unsigned int i;
	int ret;

	mutex_init(&part->lock);
	part->dev = dev;
	part->name = name;
	emu_part_rewind(part);

	ret = devm_add_action(dev, emu_part_free_waveform, part);
	if (ret)
		return ret;

	part->dir = debugfs_create_dir(name, parent);
	debugfs_create_file("waveform", 0200, part->dir, part, &emu_upload_fops);
	debugfs_create_file_unsafe("rewind", 0200, part->dir, part, &emu_rewind_fops);

	for (i = 0; i < inputs; i++) {
		ret = emu_part_add_knobs(part, &wiring[i], emu_input_knobs,
					 ARRAY_SIZE(emu_input_knobs), emu_input_prefixes[i]);
		if (ret)
			return ret;
		wiring[i].source = i;
	}

	return emu_part_add_knobs(part, &part->signal.set, emu_signal_knobs,
				  ARRAY_SIZE(emu_signal_knobs), "");
}

/* For an ordinary ADC, whose inputs have folding circuits that centre on half the supply. */
int emu_part_init_adc(struct emu_part *part, struct device *dev, struct dentry *parent,
		      const char *name, unsigned int inputs)
{
	unsigned int i;
	int ret;

	ret = emu_part_init(part, dev, parent, name, inputs);
	for (i = 0; !ret && i < inputs; i++)
		ret = emu_part_add_knobs(part, &part->lambda_uv[i], &emu_lambda_knob, 1,
					 emu_input_prefixes[i]);
	if (ret)
		return ret;

	part->signal.set.bias_microvolt = EMU_SUPPLY_UV / 2;

	return emu_part_add_knobs(part, part, &emu_rate_knob, 1, "");
}
