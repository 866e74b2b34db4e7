/* SPDX-License-Identifier: GPL-2.0 */
/* Modulo ADC driver: the state that its files share. */
#ifndef MODADC_H
#define MODADC_H

#include <linux/iio/iio.h>
#include <linux/mutex.h>
#include <linux/workqueue.h>

#include "modadc-burst.h"
#include "modadc-chip.h"

/*
 * The scan indices below these are the bits of the FRAME register, so a frame is the start of a
 * scan. Storage sizes ascend, which leaves no padding at the end: libiio 0.x would miss it.
 */
#define MODADC_SCAN_COUNTER MODADC_FRAME_WORDS
#define MODADC_SCAN_TIMESTAMP (MODADC_SCAN_COUNTER + 1)

/* The frames of the last burst that the IIO buffer has not yet taken. */
struct modadc_backlog {
	const u8 *frame;
	unsigned int frames;
	u64 number;
	struct modadc_stamps stamps;
};

struct modadc_capture {
	/* Serialises the interrupt thread and the poll, and protects the fields below. */
	struct mutex lock;
	struct delayed_work poll;
	bool running;
	bool chip_stopped; /* by a reset or a suspend, in mid-capture */
	bool irq_enabled;
	bool polling; /* an interrupt was overdue, and none has come since */
	unsigned int spurious_in_a_row;
	unsigned long backoff_jiffies;

	unsigned int reader_watermark;
	unsigned int watermark;
	unsigned int max_burst;
	unsigned int frame; /* the FRAME register */
	unsigned int frame_bytes;
	s64 last_burst_ns;
	s64 last_timestamp_ns;

	/* The latest sample whose time is known, on the clock that runs through a suspend. */
	u64 known_number;
	ktime_t known_time;

	struct modadc_backlog backlog;
	struct modadc_ledger ledger;
	atomic64_t chip_resets;
	atomic64_t bus_errors;
	atomic64_t missed_interrupts;
	atomic64_t spurious_interrupts;

	void *reply;
	struct modadc_burst_command command __aligned(IIO_DMA_MINALIGN);
	/* The reply to a burst of no frames, which must spare the backlog. */
	u8 empty_reply[sizeof(struct modadc_burst_header) + sizeof(__be32)];
};

struct modadc_state {
	struct modadc_chip chip;
	struct iio_chan_spec channels[MODADC_SCAN_TIMESTAMP + 1];
	unsigned int measured_lambda_uv[MODADC_MAX_CHANNELS];
	unsigned int partner[MODADC_MAX_CHANNELS]; /* the channel itself, if it has none */
	int rate_range[3];
	struct modadc_capture capture;
};

/* modadc-capture.c */
extern const struct attribute_group modadc_capture_attributes;
extern const struct dev_pm_ops modadc_capture_pm_ops;

int modadc_capture_setup(struct iio_dev *indio_dev);
int modadc_capture_set_watermark(struct iio_dev *indio_dev, unsigned int watermark);

#endif
