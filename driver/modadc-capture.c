// SPDX-License-Identifier: GPL-2.0
/*
 * Modulo ADC driver: buffered capture.
 *
 * The watermark interrupt drains the chip's FIFO in bursts. The next burst waits until the IIO
 * buffer has taken all of the last, so a slow reader has both queues to draw on, and what it still
 * loses is one long gap rather than many short ones. A poll stands in for the interrupt while the
 * buffer is full, after a bus error, a reset or a very long drain, and when the interrupt line is
 * dead or stuck.
 */
#include <linux/bitops.h>
#include <linux/delay.h>
#include <linux/iio/buffer.h>
#include <linux/iio/kfifo_buf.h>
#include <linux/interrupt.h>
#include <linux/jiffies.h>
#include <linux/math64.h>
#include <linux/pm.h>

#include "modadc-compat.h"
#include "modadc.h"

#define MODADC_MAX_BURST_FRAMES 1024U
#define MODADC_MAX_FRAME_BYTES (MODADC_FRAME_WORDS * sizeof(__be16))
/* A frame, the counter with its padding, and the timestamp. */
#define MODADC_MAX_SCAN_BYTES (MODADC_MAX_FRAME_BYTES + 2 * sizeof(s64))
#define MODADC_MAX_SPURIOUS 16
#define MODADC_MAX_BACKOFF_MS 20
#define MODADC_MAX_POLL_MS 100
#define MODADC_MAX_DRAIN_MS 1000
#define MODADC_IRQ_GRACE_MS 10
#define MODADC_READER_WAKE_US 250

enum modadc_drain_result {
	MODADC_DRAIN_EARLY, /* the FIFO was below its watermark from the start */
	MODADC_DRAIN_DONE,
	MODADC_DRAIN_STALLED, /* by a full buffer, a bus error or time, after some progress */
	MODADC_DRAIN_STUCK, /* by a full buffer or a bus error, with no progress */
};

/* Returns the number of scans that the buffer took. */
static unsigned int modadc_push_backlog(struct iio_dev *indio_dev)
{
	struct modadc_state *st = iio_priv(indio_dev);
	struct modadc_capture *cap = &st->capture;
	struct modadc_backlog *backlog = &cap->backlog;
	unsigned int counter_word = DIV_ROUND_UP(cap->frame_bytes, sizeof(u32));
	bool with_counter = test_bit(MODADC_SCAN_COUNTER, indio_dev->active_scan_mask);
	u32 scan[MODADC_MAX_SCAN_BYTES / sizeof(u32)] __aligned(sizeof(s64)) = {};
	unsigned int pushed;

	for (pushed = 0; backlog->frames; pushed++, backlog->frames--) {
		memcpy(scan, backlog->frame, cap->frame_bytes);
		if (with_counter)
			scan[counter_word] = backlog->number;
		if (iio_push_to_buffers_with_ts(indio_dev, scan, sizeof(scan),
						backlog->stamps.first_ns))
			break;

		cap->last_timestamp_ns = backlog->stamps.first_ns;
		backlog->stamps.first_ns += backlog->stamps.step_ns;
		backlog->frame += cap->frame_bytes;
		backlog->number++;
	}

	return pushed;
}

static void modadc_accept_burst(struct modadc_state *st, const struct modadc_burst *burst,
				s64 now_ns)
{
	struct modadc_capture *cap = &st->capture;
	u64 number = modadc_ledger_enter(&cap->ledger, burst);

	cap->known_number = number + (u32)(burst->counter - burst->head);
	cap->known_time = ktime_get_boottime();
	if (!burst->frames)
		return;

	/* Timestamps only rise, unless the clock itself has been set back. */
	if (now_ns < cap->last_burst_ns)
		cap->last_timestamp_ns = S64_MIN;
	cap->last_burst_ns = now_ns;

	cap->backlog = (struct modadc_backlog){
		.frame = cap->reply + sizeof(struct modadc_burst_header),
		.frames = burst->frames,
		.number = number,
		.stamps = modadc_burst_stamps(burst, st->chip.rate_hz, now_ns,
					      cap->last_timestamp_ns),
	};
}

/* One SPI message. With @frames at 0 it only brings the ledger up to date. */
static int modadc_read_burst(struct iio_dev *indio_dev, unsigned int frames,
			     struct modadc_burst *burst)
{
	struct modadc_state *st = iio_priv(indio_dev);
	struct modadc_capture *cap = &st->capture;
	void *reply = frames ? cap->reply : cap->empty_reply;
	struct spi_transfer transfers[] = {
		{ .tx_buf = &cap->command, .len = sizeof(cap->command) },
		{ .rx_buf = reply, .len = modadc_burst_bytes(frames, cap->frame_bytes) },
	};
	s64 now_ns = iio_get_time_ns(indio_dev);
	int ret;

	cap->command.opcode = MODADC_CMD_BURST;
	cap->command.frames = cpu_to_be16(frames);

	ret = spi_sync_transfer(st->chip.spi, transfers, ARRAY_SIZE(transfers));
	if (!ret) {
		ret = modadc_burst_parse(reply, frames, cap->frame_bytes, burst);
		/* After a reset the frames have another size, so the checksum is not found. */
		cap->chip_stopped = ret && modadc_chip_has_stopped(&st->chip);
	}

	if (cap->chip_stopped) {
		atomic64_inc(&cap->chip_resets);
		dev_warn_ratelimited(&st->chip.spi->dev, "the chip was reset; starting it again\n");
	} else if (ret) {
		cap->ledger.in_failed_bursts += frames;
		atomic64_inc(&cap->bus_errors);
		dev_err_ratelimited(&st->chip.spi->dev, "FIFO burst failed: %pe\n", ERR_PTR(ret));
	} else {
		modadc_accept_burst(st, burst, now_ns);
	}

	return ret;
}

/* The chip's counter has gone with the reset, so the clock gives the length of the gap. */
static int modadc_restart_chip(struct modadc_state *st)
{
	struct modadc_capture *cap = &st->capture;
	int ret = modadc_chip_start(&st->chip, cap->frame, cap->watermark);
	ktime_t now = ktime_get_boottime();
	u64 origin =
		cap->known_number + mul_u64_u32_div(ktime_to_ns(ktime_sub(now, cap->known_time)),
						    st->chip.rate_hz, NSEC_PER_SEC);

	/* For a chip that stays down, the gap grows with time and not with each attempt. */
	if (!ret || origin > cap->ledger.next)
		modadc_ledger_restart(&cap->ledger, origin);
	if (ret)
		return ret;

	cap->known_number = cap->ledger.origin;
	cap->known_time = now;
	cap->chip_stopped = false;

	return 0;
}

/*
 * Goes on until the interrupt line is inactive, so an edge-triggered input works too. A chip that
 * outruns the bus never gets there, and the deadline then lets others have the lock and the CPU.
 */
static enum modadc_drain_result modadc_drain(struct iio_dev *indio_dev)
{
	struct modadc_state *st = iio_priv(indio_dev);
	struct modadc_capture *cap = &st->capture;
	unsigned long deadline = jiffies + msecs_to_jiffies(MODADC_MAX_DRAIN_MS);
	bool progress = modadc_push_backlog(indio_dev);
	unsigned int waiting = cap->watermark;
	struct modadc_burst burst;

	if (cap->chip_stopped && modadc_restart_chip(st))
		return MODADC_DRAIN_STUCK;

	while (READ_ONCE(cap->running)) {
		if (time_after(jiffies, deadline))
			return MODADC_DRAIN_STALLED;

		if (cap->backlog.frames) {
			/* A prompt reader with a small buffer must not wait for the next tick. */
			fsleep(MODADC_READER_WAKE_US);
			if (modadc_push_backlog(indio_dev)) {
				progress = true;
				continue;
			}

			cap->ledger.reader_is_slow = true;
			modadc_read_burst(indio_dev, 0, &burst);
			break;
		}

		if (modadc_read_burst(indio_dev, min(waiting, cap->max_burst), &burst))
			break;

		modadc_push_backlog(indio_dev);
		waiting = burst.level - burst.frames;
		if (!cap->backlog.frames && (burst.overrun ? !waiting : waiting < cap->watermark)) {
			if (burst.overrun)
				return MODADC_DRAIN_DONE;

			cap->ledger.reader_is_slow = false;
			return progress || burst.level >= cap->watermark ? MODADC_DRAIN_DONE :
									   MODADC_DRAIN_EARLY;
		}
		progress = true;
	}

	return progress ? MODADC_DRAIN_STALLED : MODADC_DRAIN_STUCK;
}

static void modadc_set_irq(struct modadc_state *st, bool enable)
{
	if (enable == st->capture.irq_enabled)
		return;

	st->capture.irq_enabled = enable;
	if (enable)
		enable_irq(st->chip.spi->irq);
	else
		disable_irq_nosync(st->chip.spi->irq);
}

/* Decides whether the interrupt or the poll will drain the FIFO next. */
static void modadc_rearm(struct modadc_state *st, enum modadc_drain_result result)
{
	struct modadc_capture *cap = &st->capture;
	unsigned int fill_ms = cap->watermark * MSEC_PER_SEC / st->chip.rate_hz;
	bool blocked = result == MODADC_DRAIN_STALLED || result == MODADC_DRAIN_STUCK;
	bool irq_stuck = cap->spurious_in_a_row >= MODADC_MAX_SPURIOUS;
	unsigned int poll_ms =
		irq_stuck || cap->polling ? fill_ms : 2 * fill_ms + MODADC_IRQ_GRACE_MS;
	unsigned long poll_jiffies = msecs_to_jiffies(clamp_val(poll_ms, 1, MODADC_MAX_POLL_MS));

	if (result == MODADC_DRAIN_STUCK)
		cap->backoff_jiffies =
			min(2 * cap->backoff_jiffies, msecs_to_jiffies(MODADC_MAX_BACKOFF_MS));
	else
		cap->backoff_jiffies = 1;

	modadc_set_irq(st, !blocked && !irq_stuck);
	mod_delayed_work(system_highpri_wq, &cap->poll,
			 blocked ? cap->backoff_jiffies : poll_jiffies);
}

static void modadc_note_interrupt(struct modadc_state *st, enum modadc_drain_result result)
{
	struct modadc_capture *cap = &st->capture;

	cap->polling = false;
	if (result != MODADC_DRAIN_EARLY) {
		cap->spurious_in_a_row = 0;
		return;
	}

	atomic64_inc(&cap->spurious_interrupts);
	if (++cap->spurious_in_a_row == MODADC_MAX_SPURIOUS)
		dev_warn(&st->chip.spi->dev,
			 "the interrupt is stuck; polling until the capture ends\n");
}

static irqreturn_t modadc_irq_thread(int irq, void *data)
{
	struct iio_dev *indio_dev = data;
	struct modadc_state *st = iio_priv(indio_dev);
	struct modadc_capture *cap = &st->capture;
	enum modadc_drain_result result;

	mutex_lock(&cap->lock);
	if (READ_ONCE(cap->running)) {
		result = modadc_drain(indio_dev);
		modadc_note_interrupt(st, result);
		modadc_rearm(st, result);
	}
	mutex_unlock(&cap->lock);

	return IRQ_HANDLED;
}

/* One poll may beat a healthy interrupt to the FIFO, so only the next one counts as a miss. */
static void modadc_note_poll(struct modadc_state *st, enum modadc_drain_result result)
{
	struct modadc_capture *cap = &st->capture;

	if (!cap->irq_enabled || result == MODADC_DRAIN_STUCK || result == MODADC_DRAIN_EARLY)
		return;

	if (cap->polling && atomic64_inc_return(&cap->missed_interrupts) == 1)
		dev_warn(&st->chip.spi->dev,
			 "an interrupt did not arrive; polling until one does\n");
	cap->polling = true;
}

static void modadc_poll(struct work_struct *work)
{
	struct modadc_state *st = container_of(work, struct modadc_state, capture.poll.work);
	struct modadc_capture *cap = &st->capture;
	enum modadc_drain_result result;

	mutex_lock(&cap->lock);
	if (READ_ONCE(cap->running)) {
		result = modadc_drain(spi_get_drvdata(st->chip.spi));
		modadc_note_poll(st, result);
		modadc_rearm(st, result);
	}
	mutex_unlock(&cap->lock);
}

static void modadc_capture_clear(struct modadc_capture *cap)
{
	modadc_ledger_clear(&cap->ledger);
	atomic64_set(&cap->chip_resets, 0);
	atomic64_set(&cap->bus_errors, 0);
	atomic64_set(&cap->missed_interrupts, 0);
	atomic64_set(&cap->spurious_interrupts, 0);
	cap->last_timestamp_ns = S64_MIN;
	cap->spurious_in_a_row = 0;
	cap->polling = false;
	cap->chip_stopped = false;
	cap->backlog.frames = 0;
	cap->known_number = 0;
}

static unsigned int modadc_max_watermark(const struct modadc_state *st)
{
	return min(st->chip.caps.fifo_depth / 2, st->capture.max_burst);
}

static int modadc_postenable(struct iio_dev *indio_dev)
{
	struct modadc_state *st = iio_priv(indio_dev);
	struct modadc_capture *cap = &st->capture;
	int ret;

	mutex_lock(&cap->lock);
	modadc_capture_clear(cap);
	cap->frame = *indio_dev->active_scan_mask & MODADC_FRAME_MASK;
	cap->frame_bytes = hweight32(cap->frame) * sizeof(__be16);
	WRITE_ONCE(cap->watermark, modadc_pick_watermark(st->chip.rate_hz, modadc_max_watermark(st),
							 cap->reader_watermark));

	ret = modadc_chip_start(&st->chip, cap->frame, cap->watermark);
	if (!ret) {
		cap->known_time = ktime_get_boottime();
		WRITE_ONCE(cap->running, true);
		modadc_rearm(st, MODADC_DRAIN_DONE);
	}
	mutex_unlock(&cap->lock);

	return ret;
}

static void modadc_halt(struct modadc_state *st)
{
	struct modadc_capture *cap = &st->capture;

	/* Outside the lock, because a drain may keep it for a second. */
	WRITE_ONCE(cap->running, false);

	mutex_lock(&cap->lock);
	modadc_set_irq(st, false);
	mutex_unlock(&cap->lock);
	synchronize_irq(st->chip.spi->irq);
	cancel_delayed_work_sync(&cap->poll);
	modadc_chip_stop(&st->chip);
}

static int modadc_predisable(struct iio_dev *indio_dev)
{
	modadc_halt(iio_priv(indio_dev));

	return 0;
}

static const struct iio_buffer_setup_ops modadc_buffer_ops = {
	.postenable = modadc_postenable,
	.predisable = modadc_predisable,
};

static int modadc_suspend(struct device *dev)
{
	struct iio_dev *indio_dev = dev_get_drvdata(dev);

	if (iio_buffer_enabled(indio_dev))
		modadc_halt(iio_priv(indio_dev));

	return 0;
}

/* The chip may have lost its power, so the capture goes on as it does after a reset. */
static int modadc_resume(struct device *dev)
{
	struct iio_dev *indio_dev = dev_get_drvdata(dev);
	struct modadc_state *st = iio_priv(indio_dev);
	struct modadc_capture *cap = &st->capture;

	if (!iio_buffer_enabled(indio_dev))
		return 0;

	mutex_lock(&cap->lock);
	cap->chip_stopped = true;
	WRITE_ONCE(cap->running, true);
	modadc_rearm(st, MODADC_DRAIN_STALLED);
	mutex_unlock(&cap->lock);

	return 0;
}

DEFINE_SIMPLE_DEV_PM_OPS(modadc_capture_pm_ops, modadc_suspend, modadc_resume);

int modadc_capture_set_watermark(struct iio_dev *indio_dev, unsigned int watermark)
{
	struct modadc_state *st = iio_priv(indio_dev);

	st->capture.reader_watermark = watermark;

	return 0;
}

static ssize_t hwfifo_watermark_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct modadc_state *st = iio_priv(dev_to_iio_dev(dev));

	return sysfs_emit(buf, "%u\n", READ_ONCE(st->capture.watermark));
}

static ssize_t hwfifo_watermark_min_show(struct device *dev, struct device_attribute *attr,
					 char *buf)
{
	return sysfs_emit(buf, "1\n");
}

static ssize_t hwfifo_watermark_max_show(struct device *dev, struct device_attribute *attr,
					 char *buf)
{
	return sysfs_emit(buf, "%u\n", modadc_max_watermark(iio_priv(dev_to_iio_dev(dev))));
}

static ssize_t hwfifo_enabled_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	return sysfs_emit(buf, "%d\n", iio_buffer_enabled(dev_to_iio_dev(dev)));
}

static IIO_DEVICE_ATTR_RO(hwfifo_enabled, 0);
static IIO_DEVICE_ATTR_RO(hwfifo_watermark, 0);
static IIO_DEVICE_ATTR_RO(hwfifo_watermark_min, 0);
static IIO_DEVICE_ATTR_RO(hwfifo_watermark_max, 0);

static const MODADC_BUFFER_ATTR_TYPE *modadc_buffer_attrs[] = {
	MODADC_BUFFER_ATTR(hwfifo_enabled),
	MODADC_BUFFER_ATTR(hwfifo_watermark),
	MODADC_BUFFER_ATTR(hwfifo_watermark_min),
	MODADC_BUFFER_ATTR(hwfifo_watermark_max),
	NULL,
};

static IIO_DEVICE_ATTR(fifo_watermark, 0444, hwfifo_watermark_show, NULL, 0);
static MODADC_COUNTER_ATTR(lost_samples, struct modadc_state, capture.ledger.gaps.lost);
static MODADC_COUNTER_ATTR(gap_count, struct modadc_state, capture.ledger.gaps.count);
static MODADC_COUNTER_ATTR(last_gap_start, struct modadc_state, capture.ledger.gaps.last_start);
static MODADC_COUNTER_ATTR(last_gap_length, struct modadc_state, capture.ledger.gaps.last_length);
static MODADC_COUNTER_ATTR(lost_samples_fifo, struct modadc_state, capture.ledger.lost_fifo);
static MODADC_COUNTER_ATTR(lost_samples_buffer, struct modadc_state, capture.ledger.lost_buffer);
static MODADC_COUNTER_ATTR(lost_samples_bus, struct modadc_state, capture.ledger.lost_bus);
static MODADC_COUNTER_ATTR(lost_samples_reset, struct modadc_state, capture.ledger.lost_reset);
static MODADC_COUNTER_ATTR(chip_resets, struct modadc_state, capture.chip_resets);
static MODADC_COUNTER_ATTR(bus_errors, struct modadc_state, capture.bus_errors);
static MODADC_COUNTER_ATTR(missed_interrupts, struct modadc_state, capture.missed_interrupts);
static MODADC_COUNTER_ATTR(spurious_interrupts, struct modadc_state, capture.spurious_interrupts);

static struct attribute *modadc_capture_attrs[] = {
	&iio_dev_attr_fifo_watermark.dev_attr.attr,
	&iio_dev_attr_lost_samples.dev_attr.attr,
	&iio_dev_attr_gap_count.dev_attr.attr,
	&iio_dev_attr_last_gap_start.dev_attr.attr,
	&iio_dev_attr_last_gap_length.dev_attr.attr,
	&iio_dev_attr_lost_samples_fifo.dev_attr.attr,
	&iio_dev_attr_lost_samples_buffer.dev_attr.attr,
	&iio_dev_attr_lost_samples_bus.dev_attr.attr,
	&iio_dev_attr_lost_samples_reset.dev_attr.attr,
	&iio_dev_attr_chip_resets.dev_attr.attr,
	&iio_dev_attr_bus_errors.dev_attr.attr,
	&iio_dev_attr_missed_interrupts.dev_attr.attr,
	&iio_dev_attr_spurious_interrupts.dev_attr.attr,
	NULL,
};

const struct attribute_group modadc_capture_attributes = {
	.attrs = modadc_capture_attrs,
};

/* The most frames of the widest kind that the SPI controller takes in one message. */
static unsigned int modadc_max_burst(struct spi_device *spi)
{
	size_t overhead = sizeof(struct modadc_burst_command) + modadc_burst_bytes(0, 0);
	size_t bytes = spi_max_transfer_size(spi);

	if (bytes < overhead)
		return 0;

	return min_t(size_t, (bytes - overhead) / MODADC_MAX_FRAME_BYTES, MODADC_MAX_BURST_FRAMES);
}

int modadc_capture_setup(struct iio_dev *indio_dev)
{
	struct modadc_state *st = iio_priv(indio_dev);
	struct modadc_capture *cap = &st->capture;
	struct device *dev = &st->chip.spi->dev;
	int ret;

	cap->max_burst = modadc_max_burst(st->chip.spi);
	if (!cap->max_burst)
		return dev_err_probe(dev, -EINVAL,
				     "the SPI controller's transfers are too short\n");

	cap->reply = devm_kmalloc(dev, modadc_burst_bytes(cap->max_burst, MODADC_MAX_FRAME_BYTES),
				  GFP_KERNEL);
	if (!cap->reply)
		return -ENOMEM;

	mutex_init(&cap->lock);
	INIT_DELAYED_WORK(&cap->poll, modadc_poll);
	spi_set_drvdata(st->chip.spi, indio_dev);

	ret = devm_request_threaded_irq(dev, st->chip.spi->irq, NULL, modadc_irq_thread,
					IRQF_ONESHOT | IRQF_NO_AUTOEN, indio_dev->name, indio_dev);
	if (ret)
		return dev_err_probe(dev, ret, "cannot request the interrupt\n");

	return devm_iio_kfifo_buffer_setup_ext(dev, indio_dev, &modadc_buffer_ops,
					       modadc_buffer_attrs);
}
