// SPDX-License-Identifier: GPL-2.0
/* The recovered IIO device: the character device through which a daemon feeds it. */
#include <linux/ctype.h>
#include <linux/miscdevice.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/rcupdate.h>
#include <linux/string.h>
#include <linux/uaccess.h>
#include <linux/units.h>

#include "unfolded.h"

/* The errno values from here up are the kernel's own, and must not reach a client. */
#define FEED_ERRNO_LIMIT ERESTARTSYS

static struct miscdevice feed_device;

/*
 * Protects the list, in which devices stand in the order that their daemons left, and the attaching
 * of a file. Taken before any device's locks.
 */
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
	    config->flags & ~(u64)MODADC_FEED_FLAG_16_BIT ||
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

	if (config->channels != own->channels || config->flags != own->flags ||
	    strcmp(config->name, own->name))
		return -EINVAL;

	own->rate_microhertz = config->rate_microhertz;
	memcpy(own->scale_nano, config->scale_nano, sizeof(own->scale_nano));
	memcpy(own->lambda_microvolt, config->lambda_microvolt, sizeof(own->lambda_microvolt));

	return 0;
}

/* Returns -EINVAL if the device has other flags or another number of channels. */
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

/*
 * Returns the device or an error. If another device must go first, it returns NULL and takes that
 * one off the list: one of the same name and another shape, or the longest out of use.
 */
static struct unfolded *feed_find_or_create(const struct modadc_feed_config *config,
					    struct unfolded **obsolete)
{
	struct unfolded *unf, *unused = NULL;
	unsigned int count = 0;
	int ret;

	list_for_each_entry(unf, &feed_devices, node) {
		if (!strcmp(unf->config.name, config->name)) {
			ret = feed_take_over(unf, config);
			if (ret != -EINVAL)
				return ret ? ERR_PTR(ret) : unf;

			unused = unf;
			count = MODADC_FEED_MAX_DEVICES;
			break;
		}

		if (!unused && !unf->attached && !unfolded_is_open(unf))
			unused = unf;
		count++;
	}

	if (count < MODADC_FEED_MAX_DEVICES) {
		unf = unfolded_create(feed_device.this_device, config);
		if (!IS_ERR(unf))
			list_add_tail(&unf->node, &feed_devices);
		return unf;
	}

	if (!unused)
		return ERR_PTR(-ENOSPC);

	list_del(&unused->node);
	*obsolete = unused;

	return NULL;
}

static int feed_attach(struct file *file, const void __user *from)
{
	struct modadc_feed_config config;
	struct unfolded *unf, *obsolete;
	int ret;

	ret = feed_get_config(&config, from);
	if (ret)
		return ret;

	do {
		obsolete = NULL;
		mutex_lock(&feed_devices_lock);
		unf = file->private_data ? ERR_PTR(-EISCONN) :
					   feed_find_or_create(&config, &obsolete);
		if (!IS_ERR_OR_NULL(unf)) {
			/* Another thread may use the file as soon as it sees the pointer. */
			smp_store_release(&file->private_data, unf);
		}
		mutex_unlock(&feed_devices_lock);

		/* Outside the lock, because that device's reader can hold this up. */
		if (obsolete)
			unfolded_destroy(obsolete);
	} while (!unf);

	return PTR_ERR_OR_ZERO(unf);
}

static int feed_ioctl_update(struct unfolded *unf, const void __user *from)
{
	struct modadc_feed_config config;
	int ret;

	ret = feed_get_config(&config, from);
	if (ret)
		return ret;

	mutex_lock(&unf->lock);
	ret = feed_update(unf, &config);
	mutex_unlock(&unf->lock);

	return ret;
}

static int feed_reply(struct unfolded *unf, const struct modadc_feed_reply *reply)
{
	struct unfolded_request *request = &unf->request;

	if (!request->open || reply->serial != request->event.serial)
		return -ESTALE;

	request->error = -(int)reply->error;
	request->value = reply->value;
	WRITE_ONCE(request->open, false);
	wake_up(&unf->changed);

	if (request->event.type != MODADC_FEED_EVENT_START || reply->error)
		return 0;

	return unfolded_stream_begin(unf);
}

static int feed_ioctl_reply(struct unfolded *unf, const void __user *from)
{
	struct modadc_feed_reply reply;
	int ret;

	if (copy_from_user(&reply, from, sizeof(reply)))
		return -EFAULT;

	if (reply.error >= FEED_ERRNO_LIMIT)
		return -EINVAL;

	mutex_lock(&unf->lock);
	ret = feed_reply(unf, &reply);
	mutex_unlock(&unf->lock);

	return ret;
}

static int feed_ioctl_abort(struct unfolded *unf, const u32 __user *from)
{
	u32 error;

	if (get_user(error, from))
		return -EFAULT;

	if (!error || error >= FEED_ERRNO_LIMIT)
		return -EINVAL;

	mutex_lock(&unf->lock);
	unfolded_stream_end(unf, -(int)error);
	mutex_unlock(&unf->lock);

	return 0;
}

static long feed_ioctl(struct file *file, unsigned int command, unsigned long argument)
{
	struct unfolded *unf = feed_attached_device(file);
	void __user *from = (void __user *)argument;

	if (command == MODADC_FEED_ATTACH)
		return feed_attach(file, from);

	if (!unf)
		return -ENOTCONN;

	switch (command) {
	case MODADC_FEED_UPDATE:
		return feed_ioctl_update(unf, from);
	case MODADC_FEED_REPLY:
		return feed_ioctl_reply(unf, from);
	case MODADC_FEED_ABORT:
		return feed_ioctl_abort(unf, from);
	default:
		return -ENOTTY;
	}
}

/* A STOP goes first, since any request that waits with it is about what follows. */
static ssize_t feed_try_read(struct unfolded *unf, char __user *buf)
{
	struct modadc_feed_event event = { .type = MODADC_FEED_EVENT_STOP };
	bool *unread = &unf->stop_unread;
	bool found;

	mutex_lock(&unf->lock);
	if (!*unread) {
		unread = &unf->request.unread;
		event = unf->request.event;
	}
	found = *unread;
	*unread = false;
	mutex_unlock(&unf->lock);
	if (!found)
		return 0;

	if (!copy_to_user(buf, &event, sizeof(event)))
		return sizeof(event);

	/* The event stays for the next read, unless it has been overtaken. */
	mutex_lock(&unf->lock);
	if (event.type == MODADC_FEED_EVENT_STOP)
		*unread |= !unf->streaming;
	else
		*unread |= unf->request.open && unf->request.event.serial == event.serial;
	mutex_unlock(&unf->lock);

	return -EFAULT;
}

static __poll_t feed_readiness(struct unfolded *unf)
{
	__poll_t ready = 0;

	mutex_lock(&unf->lock);
	if (unf->stop_unread || unf->request.unread)
		ready |= EPOLLIN | EPOLLRDNORM;
	/* Outside a stream a write does not block either: it fails. */
	if (!unf->streaming || unfolded_ring_room(unf))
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
		ret = feed_try_read(unf, buf);
		if (!ret)
			ret = feed_wait(file, unf, EPOLLIN);
	} while (!ret);

	return ret;
}

static ssize_t feed_write(struct file *file, const char __user *buf, size_t count, loff_t *pos)
{
	struct unfolded *unf = feed_attached_device(file);
	unsigned int generation;
	ssize_t ret;

	if (!unf)
		return -ENOTCONN;

	if (count % unfolded_frame_bytes(unf))
		return -EINVAL;

	if (!count)
		return 0;

	generation = READ_ONCE(unf->generation);
	do {
		ret = unfolded_ring_write(unf, generation, buf, count / unfolded_frame_bytes(unf));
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
	list_move_tail(&unf->node, &feed_devices);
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

	/* A reader may have been preempted in the IIO core, on its way into the buffer's code. */
	synchronize_rcu_tasks();
}
module_exit(feed_exit);

MODULE_AUTHOR("The Unfold developers");
MODULE_DESCRIPTION("IIO device for samples that a daemon has recovered from a modulo ADC");
MODULE_LICENSE("GPL");
