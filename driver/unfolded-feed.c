// SPDX-License-Identifier: GPL-2.0
/* The recovered IIO device: the character device through which a daemon feeds it. */
#include <linux/ctype.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/string.h>
#include <linux/uaccess.h>
#include <linux/units.h>

#include "unfolded.h"

/* The errno values from here up are the kernel's own, and must not reach a client. */
#define FEED_ERRNO_LIMIT ERESTARTSYS

static struct miscdevice feed_device;

/* Protects the list, and the attaching of a file. Taken before any device's locks. */
static DEFINE_MUTEX(feed_devices_lock);
static LIST_HEAD(feed_devices);

static struct unfolded *feed_attached_device(struct file *file)
{
	/* Pairs with the store in feed_attach(). */
	return smp_load_acquire(&file->private_data);
}

static bool feed_name_is_valid(const char *name, size_t size)
{
	if (strnlen(name, size) == size || !str_has_prefix(name, MODADC_FEED_NAME))
		return false;

	for (; *name; name++)
		if (!isascii(*name) || (!isalnum(*name) && *name != '-' && *name != '_'))
			return false;

	return true;
}

static int feed_get_config(struct modadc_feed_config *config, const void __user *from)
{
	unsigned int i;

	if (copy_from_user(config, from, sizeof(*config)))
		return -EFAULT;

	if (config->version != MODADC_FEED_VERSION)
		return -EPROTONOSUPPORT;

	if (!config->channels || config->channels > MODADC_FEED_MAX_CHANNELS ||
	    !feed_name_is_valid(config->name, sizeof(config->name)) ||
	    config->rate_microhertz > (u64)INT_MAX * MICRO ||
	    memchr_inv(config->reserved, 0, sizeof(config->reserved)))
		return -EINVAL;

	for (i = 0; i < config->channels; i++)
		if (config->scale_nano[i] > (u64)INT_MAX * NANO)
			return -EINVAL;

	return 0;
}

static int feed_update(struct unfolded *unf, const struct modadc_feed_config *config)
{
	struct modadc_feed_config *own = &unf->config;

	if (config->channels != own->channels || strcmp(config->name, own->name))
		return -EINVAL;

	own->rate_microhertz = config->rate_microhertz;
	memcpy(own->scale_nano, config->scale_nano, sizeof(own->scale_nano));
	memcpy(own->lambda_microvolt, config->lambda_microvolt, sizeof(own->lambda_microvolt));

	return 0;
}

/* Returns -EINVAL if the device has another number of channels. */
static int feed_take_over(struct unfolded *unf, const struct modadc_feed_config *config)
{
	int ret;

	mutex_lock(&unf->lock);
	ret = unf->attached ? -EBUSY : feed_update(unf, config);
	if (!ret)
		WRITE_ONCE(unf->attached, true);
	mutex_unlock(&unf->lock);

	return ret;
}

static struct unfolded *feed_find_or_create(const struct modadc_feed_config *config)
{
	struct unfolded *unf, *next;
	unsigned int others = 0;
	int ret;

	list_for_each_entry_safe(unf, next, &feed_devices, node) {
		if (strcmp(unf->config.name, config->name)) {
			others++;
			continue;
		}

		ret = feed_take_over(unf, config);
		if (ret != -EINVAL)
			return ret ? ERR_PTR(ret) : unf;

		list_del(&unf->node);
		unfolded_destroy(unf);
	}

	if (others >= MODADC_FEED_MAX_DEVICES)
		return ERR_PTR(-ENOSPC);

	unf = unfolded_create(feed_device.this_device, config);
	if (!IS_ERR(unf))
		list_add(&unf->node, &feed_devices);

	return unf;
}

static int feed_attach(struct file *file, const void __user *from)
{
	struct modadc_feed_config config;
	struct unfolded *unf;
	int ret;

	ret = feed_get_config(&config, from);
	if (ret)
		return ret;

	mutex_lock(&feed_devices_lock);
	unf = file->private_data ? ERR_PTR(-EISCONN) : feed_find_or_create(&config);
	if (!IS_ERR(unf)) {
		/* Another thread may use the file as soon as it sees the pointer. */
		smp_store_release(&file->private_data, unf);
	}
	mutex_unlock(&feed_devices_lock);

	return PTR_ERR_OR_ZERO(unf);
}

static int feed_ioctl_update(struct unfolded *unf, const void __user *from)
{
	struct modadc_feed_config config;

	return feed_get_config(&config, from) ?: feed_update(unf, &config);
}

static int feed_ioctl_reply(struct unfolded *unf, const void __user *from)
{
	struct unfolded_request *request = &unf->request;
	struct modadc_feed_reply reply;

	if (copy_from_user(&reply, from, sizeof(reply)))
		return -EFAULT;

	if (reply.error >= FEED_ERRNO_LIMIT)
		return -EINVAL;

	if (!request->open || reply.serial != request->event.serial)
		return -ESTALE;

	request->error = -(int)reply.error;
	request->value = reply.value;
	WRITE_ONCE(request->open, false);
	wake_up(&unf->changed);

	if (request->event.type != MODADC_FEED_EVENT_START || reply.error)
		return 0;

	return unfolded_stream_begin(unf);
}

static int feed_ioctl_abort(struct unfolded *unf, const u32 __user *from)
{
	u32 error;

	if (get_user(error, from))
		return -EFAULT;

	if (!error || error >= FEED_ERRNO_LIMIT)
		return -EINVAL;

	/* A reader would take these two to mean "try again", for ever. */
	unfolded_stream_end(unf, error == EAGAIN || error == EINTR ? -EIO : -(int)error);

	return 0;
}

static long feed_ioctl(struct file *file, unsigned int command, unsigned long argument)
{
	struct unfolded *unf = feed_attached_device(file);
	void __user *from = (void __user *)argument;
	int ret;

	if (command == MODADC_FEED_ATTACH)
		return feed_attach(file, from);

	if (!unf)
		return -ENOTCONN;

	mutex_lock(&unf->lock);
	switch (command) {
	case MODADC_FEED_UPDATE:
		ret = feed_ioctl_update(unf, from);
		break;
	case MODADC_FEED_REPLY:
		ret = feed_ioctl_reply(unf, from);
		break;
	case MODADC_FEED_ABORT:
		ret = feed_ioctl_abort(unf, from);
		break;
	default:
		ret = -ENOTTY;
	}
	mutex_unlock(&unf->lock);

	return ret;
}

/* A STOP goes first, since any request that waits with it is about what follows. */
static ssize_t feed_try_read(struct unfolded *unf, char __user *buf)
{
	static const struct modadc_feed_event stop = { .type = MODADC_FEED_EVENT_STOP };
	bool *unread = unf->stop_unread ? &unf->stop_unread : &unf->request.unread;

	if (!*unread)
		return 0;

	if (copy_to_user(buf, unf->stop_unread ? &stop : &unf->request.event, sizeof(stop)))
		return -EFAULT;
	*unread = false;

	return sizeof(stop);
}

static __poll_t feed_readiness(struct unfolded *unf)
{
	__poll_t ready = 0;

	mutex_lock(&unf->lock);
	if (unf->stop_unread || unf->request.unread)
		ready |= EPOLLIN | EPOLLRDNORM;
	/* Outside a stream a write does not block either: it fails. */
	if (!unf->streaming || unfolded_stream_room(unf))
		ready |= EPOLLOUT | EPOLLWRNORM;
	mutex_unlock(&unf->lock);

	return ready;
}

static int feed_wait(struct file *file, struct unfolded *unf, __poll_t events)
{
	DEFINE_WAIT_FUNC(wait, woken_wake_function);
	int ret = 0;

	if (file->f_flags & O_NONBLOCK)
		return -EAGAIN;

	add_wait_queue(&unf->changed, &wait);
	while (!ret && !(feed_readiness(unf) & events)) {
		if (signal_pending(current))
			ret = -ERESTARTSYS;
		else
			wait_woken(&wait, TASK_INTERRUPTIBLE, MAX_SCHEDULE_TIMEOUT);
	}
	remove_wait_queue(&unf->changed, &wait);

	return ret;
}

static ssize_t feed_read(struct file *file, char __user *buf, size_t count, loff_t *pos)
{
	struct unfolded *unf = feed_attached_device(file);
	ssize_t ret;

	if (!unf)
		return -ENOTCONN;

	if (count < sizeof(struct modadc_feed_event))
		return -EINVAL;

	do {
		mutex_lock(&unf->lock);
		ret = feed_try_read(unf, buf);
		mutex_unlock(&unf->lock);
		if (!ret)
			ret = feed_wait(file, unf, EPOLLIN);
	} while (!ret);

	return ret;
}

static ssize_t feed_write(struct file *file, const char __user *buf, size_t count, loff_t *pos)
{
	struct unfolded *unf = feed_attached_device(file);
	ssize_t ret;

	if (!unf)
		return -ENOTCONN;

	if (count % unfolded_frame_bytes(unf))
		return -EINVAL;

	if (!count)
		return 0;

	do {
		mutex_lock(&unf->lock);
		ret = unfolded_stream_write(unf, buf, count / unfolded_frame_bytes(unf));
		mutex_unlock(&unf->lock);
		if (!ret)
			ret = feed_wait(file, unf, EPOLLOUT);
	} while (!ret);

	return ret;
}

static __poll_t feed_poll(struct file *file, struct poll_table_struct *wait)
{
	struct unfolded *unf = feed_attached_device(file);

	if (!unf)
		return EPOLLERR;

	poll_wait(file, &unf->changed, wait);

	return feed_readiness(unf);
}

static int feed_open(struct inode *inode, struct file *file)
{
	file->private_data = NULL;

	return stream_open(inode, file);
}

static int feed_release(struct inode *inode, struct file *file)
{
	struct unfolded *unf = file->private_data;

	if (!unf)
		return 0;

	/* Once it is detached, the next ATTACH may destroy the device. */
	mutex_lock(&feed_devices_lock);
	mutex_lock(&unf->lock);
	unfolded_stream_end(unf, -ENOTCONN);
	WRITE_ONCE(unf->attached, false);
	WRITE_ONCE(unf->request.open, false);
	unf->request.unread = false;
	unf->stop_unread = false;
	wake_up(&unf->changed);
	mutex_unlock(&unf->lock);
	mutex_unlock(&feed_devices_lock);

	return 0;
}

static const struct file_operations feed_fops = {
	.owner = THIS_MODULE,
	.open = feed_open,
	.release = feed_release,
	.read = feed_read,
	.write = feed_write,
	.poll = feed_poll,
	.unlocked_ioctl = feed_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

static struct miscdevice feed_device = {
	.minor = MISC_DYNAMIC_MINOR,
	.name = "modadc-feed",
	.fops = &feed_fops,
};

static int __init feed_init(void)
{
	return misc_register(&feed_device);
}
module_init(feed_init);

static void __exit feed_exit(void)
{
	struct unfolded *unf, *next;

	list_for_each_entry_safe(unf, next, &feed_devices, node)
		unfolded_destroy(unf);
	misc_deregister(&feed_device);
}
module_exit(feed_exit);

MODULE_AUTHOR("The Unfold developers");
MODULE_DESCRIPTION("IIO device for samples that a daemon has recovered from a modulo ADC");
MODULE_LICENSE("GPL");
