// SPDX-License-Identifier: GPL-2.0
/*
 * Modulo ADC driver: buffered capture.
 *
 * The watermark interrupt drains the chip's FIFO in bursts. Frames leave the chip only when the IIO
 * buffer has room for them, so a slow reader has both queues to draw on, and what it still loses
 * is one long gap rather than many short ones. A poll stands in for the interrupt while the buffer
 * is full, after a bus error or a very long drain, and when the interrupt line is dead or stuck.
 */
#include <linux/bitops.h>
#include <linux/iio/buffer.h>
#include <linux/iio/buffer_impl.h>
#include <linux/iio/kfifo_buf.h>
#include <linux/interrupt.h>
#include <linux/jiffies.h>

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

enum modadc_drain_result {
	MODADC_DRAIN_EARLY, /* the FIFO was below its watermark from the start */
	MODADC_DRAIN_DONE,
	MODADC_DRAIN_STALLED, /* by a full buffer, a bus error or time, after some progress */
	MODADC_DRAIN_STUCK, /* by a full buffer or a bus error, with no progress */
};

static void modadc_push_frames(struct iio_dev *indio_dev, const struct modadc_burst *burst,
			       s64 now_ns)
{
	struct modadc_state *st = iio_priv(indio_dev);
	struct modadc_capture *cap = &st->capture;
	const u8 *frame = cap->reply + sizeof(struct modadc_burst_header);
	unsigned int counter_word = DIV_ROUND_UP(cap->frame_bytes, sizeof(u32));
	bool with_counter = test_bit(MODADC_SCAN_COUNTER, indio_dev->active_scan_mask);
	u64 number = modadc_ledger_enter(&cap->ledger, burst);
	u32 scan[MODADC_MAX_SCAN_BYTES / sizeof(u32)] __aligned(sizeof(s64)) = {};
	struct modadc_stamps stamps;
	unsigned int i;

	if (!burst->frames)
		return;

	/* Timestamps only rise, unless the clock itself has been set back. */
	if (now_ns < cap->last_burst_ns)
		cap->last_timestamp_ns = S64_MIN;
	cap->last_burst_ns = now_ns;

	stamps = modadc_burst_stamps(burst, st->rate_hz, now_ns, cap->last_timestamp_ns);
	for (i = 0; i < burst->frames; i++, number++, frame += cap->frame_bytes) {
		memcpy(scan, frame, cap->frame_bytes);
		if (with_counter)
			scan[counter_word] = number;
		cap->last_timestamp_ns = stamps.first_ns + i * stamps.step_ns;
		if (iio_push_to_buffers_with_timestamp(indio_dev, scan, cap->last_timestamp_ns))
			modadc_ledger_lose(&cap->ledger, &cap->ledger.lost_buffer, number,
					   number + 1);
	}
}

/* One SPI message. With @frames at 0 it only brings the ledger up to date. */
static int modadc_read_burst(struct iio_dev *indio_dev, unsigned int frames,
			     struct modadc_burst *burst)
{
	struct modadc_state *st = iio_priv(indio_dev);
	struct modadc_capture *cap = &st->capture;
	struct spi_transfer transfers[] = {
		{ .tx_buf = &cap->command, .len = sizeof(cap->command) },
		{ .rx_buf = cap->reply, .len = modadc_burst_bytes(frames, cap->frame_bytes) },
	};
	s64 now_ns = iio_get_time_ns(indio_dev);
	int ret;

	cap->command.opcode = MODADC_CMD_BURST;
	cap->command.frames = cpu_to_be16(frames);

	ret = spi_sync_transfer(st->spi, transfers, ARRAY_SIZE(transfers));
	if (!ret)
		ret = modadc_burst_parse(cap->reply, frames, cap->frame_bytes, burst);
	if (ret) {
		cap->ledger.in_failed_bursts += frames;
		atomic64_inc(&cap->bus_errors);
		dev_err_ratelimited(&st->spi->dev, "FIFO burst failed: %pe\n", ERR_PTR(ret));
		return ret;
	}

	modadc_push_frames(indio_dev, burst, now_ns);

	return 0;
}

/* When only a consumer in the kernel captures, the kfifo is idle and sets no limit. */
static unsigned int modadc_buffer_room(struct iio_dev *indio_dev)
{
	struct iio_buffer *buffer = indio_dev->buffer;

	if (list_empty(&buffer->buffer_list))
		return UINT_MAX;

	return buffer->length -
	       min_t(size_t, buffer->access->data_available(buffer), buffer->length);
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
	unsigned int waiting = cap->watermark;
	struct modadc_burst burst;
	bool progress = false;

	while (READ_ONCE(cap->running)) {
		unsigned int room = modadc_buffer_room(indio_dev);

		if (!room)
			cap->ledger.reader_is_slow = true;
		if (modadc_read_burst(indio_dev, min3(waiting, room, cap->max_burst), &burst) ||
		    !room)
			return progress ? MODADC_DRAIN_STALLED : MODADC_DRAIN_STUCK;

		waiting = burst.level - burst.frames;
		if (burst.overrun ? waiting : waiting >= cap->watermark) {
			if (time_after(jiffies, deadline))
				return MODADC_DRAIN_STALLED;
			progress = true;
			continue;
		}

		if (burst.overrun)
			break;

		cap->ledger.reader_is_slow = false;
		return progress || burst.level >= cap->watermark ? MODADC_DRAIN_DONE :
								   MODADC_DRAIN_EARLY;
	}

	return MODADC_DRAIN_DONE;
}

static void modadc_set_irq(struct modadc_state *st, bool enable)
{
	if (enable == st->capture.irq_enabled)
		return;

	st->capture.irq_enabled = enable;
	if (enable)
		enable_irq(st->spi->irq);
	else
		disable_irq_nosync(st->spi->irq);
}

/* Decides whether the interrupt or the poll will drain the FIFO next. */
static void modadc_rearm(struct modadc_state *st, enum modadc_drain_result result)
{
	struct modadc_capture *cap = &st->capture;
	unsigned int fill_ms = cap->watermark * MSEC_PER_SEC / st->rate_hz;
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
		dev_warn(&st->spi->dev, "the interrupt is stuck; polling until the capture ends\n");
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
		dev_warn(&st->spi->dev, "an interrupt did not arrive; polling until one does\n");
	cap->polling = true;
}

static void modadc_poll(struct work_struct *work)
{
	struct modadc_state *st = container_of(work, struct modadc_state, capture.poll.work);
	struct modadc_capture *cap = &st->capture;
	enum modadc_drain_result result;

	mutex_lock(&cap->lock);
	if (READ_ONCE(cap->running)) {
		result = modadc_drain(spi_get_drvdata(st->spi));
		modadc_note_poll(st, result);
		modadc_rearm(st, result);
	}
	mutex_unlock(&cap->lock);
}

static int modadc_start_chip(struct modadc_state *st, unsigned int frame)
{
	const struct reg_sequence steps[] = {
		{ MODADC_REG_CONTROL, 0 },
		{ MODADC_REG_RATE, st->rate_hz },
		{ MODADC_REG_FRAME, frame },
		{ MODADC_REG_WATERMARK, st->capture.watermark },
		{ MODADC_REG_CONTROL, MODADC_CONTROL_RUN },
	};
	unsigned int i;
	int ret = 0;

	for (i = 0; !ret && i < ARRAY_SIZE(steps); i++)
		ret = modadc_write_checked(st, steps[i].reg, steps[i].def);
	if (ret)
		dev_err(&st->spi->dev, "cannot start the capture: %pe\n", ERR_PTR(ret));

	return ret;
}

static void modadc_capture_clear(struct modadc_capture *cap)
{
	modadc_ledger_clear(&cap->ledger);
	atomic64_set(&cap->bus_errors, 0);
	atomic64_set(&cap->missed_interrupts, 0);
	atomic64_set(&cap->spurious_interrupts, 0);
	cap->last_timestamp_ns = S64_MIN;
	cap->spurious_in_a_row = 0;
	cap->polling = false;
}

static int modadc_postenable(struct iio_dev *indio_dev)
{
	struct modadc_state *st = iio_priv(indio_dev);
	struct modadc_capture *cap = &st->capture;
	unsigned int frame = *indio_dev->active_scan_mask & MODADC_FRAME_MASK;
	unsigned int limit =
		min3(st->caps.fifo_depth / 2, cap->max_burst, modadc_buffer_room(indio_dev) / 2);
	int ret;

	mutex_lock(&cap->lock);
	modadc_capture_clear(cap);
	cap->frame_bytes = hweight32(frame) * sizeof(__be16);
	WRITE_ONCE(cap->watermark,
		   modadc_pick_watermark(st->rate_hz, limit, cap->reader_watermark));

	ret = modadc_start_chip(st, frame);
	if (!ret) {
		WRITE_ONCE(cap->running, true);
		modadc_rearm(st, MODADC_DRAIN_DONE);
	}
	mutex_unlock(&cap->lock);

	return ret;
}

static int modadc_predisable(struct iio_dev *indio_dev)
{
	struct modadc_state *st = iio_priv(indio_dev);
	struct modadc_capture *cap = &st->capture;
	int ret;

	/* Outside the lock, because a drain may keep it for a second. */
	WRITE_ONCE(cap->running, false);

	mutex_lock(&cap->lock);
	modadc_set_irq(st, false);
	mutex_unlock(&cap->lock);
	synchronize_irq(st->spi->irq);
	cancel_delayed_work_sync(&cap->poll);

	/* The capture has ended either way, and the next one stops the chip first. */
	ret = regmap_write(st->regmap, MODADC_REG_CONTROL, 0);
	if (ret)
		dev_warn(&st->spi->dev, "cannot stop the chip: %pe\n", ERR_PTR(ret));

	return 0;
}

static const struct iio_buffer_setup_ops modadc_buffer_ops = {
	.postenable = modadc_postenable,
	.predisable = modadc_predisable,
};

int modadc_capture_set_watermark(struct iio_dev *indio_dev, unsigned int watermark)
{
	struct modadc_state *st = iio_priv(indio_dev);

	st->capture.reader_watermark = watermark;

	return 0;
}

static ssize_t fifo_watermark_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	struct modadc_state *st = iio_priv(dev_to_iio_dev(dev));

	return sysfs_emit(buf, "%u\n", READ_ONCE(st->capture.watermark));
}

static IIO_DEVICE_ATTR_RO(fifo_watermark, 0);
static MODADC_COUNTER_ATTR(lost_samples, struct modadc_state, capture.ledger.gaps.lost);
static MODADC_COUNTER_ATTR(gap_count, struct modadc_state, capture.ledger.gaps.count);
static MODADC_COUNTER_ATTR(last_gap_start, struct modadc_state, capture.ledger.gaps.last_start);
static MODADC_COUNTER_ATTR(last_gap_length, struct modadc_state, capture.ledger.gaps.last_length);
static MODADC_COUNTER_ATTR(lost_samples_fifo, struct modadc_state, capture.ledger.lost_fifo);
static MODADC_COUNTER_ATTR(lost_samples_buffer, struct modadc_state, capture.ledger.lost_buffer);
static MODADC_COUNTER_ATTR(lost_samples_bus, struct modadc_state, capture.ledger.lost_bus);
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
	struct device *dev = &st->spi->dev;
	int ret;

	cap->max_burst = modadc_max_burst(st->spi);
	if (!cap->max_burst)
		return dev_err_probe(dev, -EINVAL,
				     "the SPI controller's transfers are too short\n");

	cap->reply = devm_kmalloc(dev, modadc_burst_bytes(cap->max_burst, MODADC_MAX_FRAME_BYTES),
				  GFP_KERNEL);
	if (!cap->reply)
		return -ENOMEM;

	mutex_init(&cap->lock);
	INIT_DELAYED_WORK(&cap->poll, modadc_poll);
	spi_set_drvdata(st->spi, indio_dev);

	ret = devm_request_threaded_irq(dev, st->spi->irq, NULL, modadc_irq_thread,
					IRQF_ONESHOT | IRQF_NO_AUTOEN, indio_dev->name, indio_dev);
	if (ret)
		return dev_err_probe(dev, ret, "cannot request the interrupt\n");

	return devm_iio_kfifo_buffer_setup(dev, indio_dev, &modadc_buffer_ops);
}
