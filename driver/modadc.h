/* SPDX-License-Identifier: GPL-2.0 */
/* Modulo ADC driver: the state that its files share. */
#ifndef MODADC_H
#define MODADC_H

#include <linux/iio/iio.h>
#include <linux/mutex.h>
#include <linux/regmap.h>
#include <linux/spi/spi.h>
#include <linux/workqueue.h>

#include "modadc-burst.h"
#include "modadc-regs.h"

/*
 * The scan indices below these are the bits of the FRAME register, so a frame is the start of a
 * scan. Storage sizes ascend, which leaves no padding at the end: libiio 0.x would miss it.
 */
#define MODADC_SCAN_COUNTER MODADC_FRAME_WORDS
#define MODADC_SCAN_TIMESTAMP (MODADC_SCAN_COUNTER + 1)

/* What the chip says of itself. */
struct modadc_caps {
	unsigned int channels;
	unsigned int max_bits;
	unsigned int fold_bits;
	unsigned int fifo_depth;
	unsigned int max_rate_hz;
	unsigned int min_lambda_uv;
	unsigned int max_lambda_uv;
	unsigned int lambda_code; /* at 16 bits */
};

struct modadc_capture {
	/* Serialises the interrupt thread and the poll, and protects the fields below. */
	struct mutex lock;
	struct delayed_work poll;
	bool running;
	bool irq_enabled;
	bool polling; /* an interrupt was overdue, and none has come since */
	unsigned int spurious_in_a_row;
	unsigned long backoff_jiffies;

	unsigned int reader_watermark;
	unsigned int watermark;
	unsigned int max_burst;
	unsigned int frame_bytes;
	s64 last_burst_ns;
	s64 last_timestamp_ns;

	struct modadc_ledger ledger;
	atomic64_t bus_errors;
	atomic64_t missed_interrupts;
	atomic64_t spurious_interrupts;

	void *reply;
	struct modadc_burst_command command __aligned(IIO_DMA_MINALIGN);
};

struct modadc_state {
	struct spi_device *spi;
	struct regmap *regmap;
	struct modadc_caps caps;
	struct iio_chan_spec channels[MODADC_SCAN_TIMESTAMP + 1];
	unsigned int lambda_uv[MODADC_MAX_CHANNELS]; /* 0 for a channel that is not described */
	unsigned int measured_lambda_uv[MODADC_MAX_CHANNELS];
	unsigned int bits;
	unsigned int rate_hz;
	int rate_range[3];
	struct modadc_capture capture;
};

extern const struct attribute_group modadc_capture_attributes;

int modadc_write_checked(struct modadc_state *st, unsigned int reg, unsigned int value);
int modadc_capture_setup(struct iio_dev *indio_dev);
int modadc_capture_set_watermark(struct iio_dev *indio_dev, unsigned int watermark);

#endif
