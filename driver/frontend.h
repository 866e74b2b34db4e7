/* SPDX-License-Identifier: GPL-2.0 */
/* The folding front end: the state that its files share. */
#ifndef MODADC_FRONTEND_H
#define MODADC_FRONTEND_H

#include <linux/iio/buffer.h>
#include <linux/iio/buffer_impl.h>
#include <linux/iio/consumer.h>
#include <linux/iio/iio.h>
#include <linux/irqreturn.h>

#include "frontend-grid.h"
#include "modadc-compat.h"
#include "modadc-gaps.h"

#define FRONTEND_MAX_CHANNELS 16

/* Where one enabled channel lies in the ADC's scan. */
struct frontend_slot {
	const MODADC_SCAN_TYPE *type;
	unsigned int offset;
};

struct frontend_tap {
	struct iio_buffer buffer;
	unsigned int scan_indices; /* the ADC's, or 0 if it cannot be tapped */
	struct frontend_slot slots[FRONTEND_MAX_CHANNELS];
};

struct frontend_sampler {
	struct frontend_grid grid; /* its period is 0 if the trigger states no rate */
	atomic_t ticks; /* the one being served, and those that came meanwhile */
	s64 conversion_ns; /* the longest that the ADC may take to have a new result */
	s64 converted_ns;
	bool paused;
	atomic64_t lost_trigger;
	atomic64_t lost_bus;
};

struct frontend_state {
	struct iio_dev *indio_dev;
	struct iio_dev *adc;
	struct iio_channel *inputs;
	unsigned int input_count;
	u32 lambda_uv[FRONTEND_MAX_CHANNELS];
	s32 bias_uv[FRONTEND_MAX_CHANNELS];
	bool biased;
	unsigned int partner[FRONTEND_MAX_CHANNELS]; /* the channel itself, if it has none */
	struct iio_chan_spec channels[FRONTEND_MAX_CHANNELS + 1];

	unsigned long enabled; /* the voltages of this capture */
	u64 counter;
	atomic_t interrupted; /* by a suspend, since the last scan */
	struct modadc_gaps gaps;
	struct frontend_tap tap;
	struct frontend_sampler sampler;
};

static inline void frontend_lose(struct frontend_state *st, u64 scans)
{
	modadc_gaps_add(&st->gaps, st->counter, scans);
	st->counter += scans;
}

/* @scan holds the enabled voltages, and has room for the counter. */
static inline void frontend_push(struct frontend_state *st, u32 *scan)
{
	/* This scan may be from either side of the suspend, and its loss marks the place. */
	bool interrupted = atomic_xchg(&st->interrupted, 0);

	scan[hweight_long(st->enabled)] = st->counter;
	if (interrupted || iio_push_to_buffers(st->indio_dev, scan))
		frontend_lose(st, 1);
	else
		st->counter++;
}

static inline bool frontend_tap_is_possible(const struct frontend_state *st)
{
	return st->tap.scan_indices;
}

/* frontend-tap.c */
int frontend_tap_init(struct device *dev, struct frontend_state *st);
int frontend_tap_attach(struct frontend_state *st);
int frontend_tap_detach(struct frontend_state *st);

/* frontend-sampler.c */
bool frontend_sampler_is_possible(const struct frontend_state *st);
int frontend_sampler_prepare(struct frontend_state *st, struct iio_trigger *trigger);
irqreturn_t frontend_sampler_tick(int irq, void *data);
irqreturn_t frontend_sampler_thread(int irq, void *data);
void frontend_sampler_pause(struct frontend_state *st);
void frontend_sampler_resume(struct frontend_state *st);

#endif
