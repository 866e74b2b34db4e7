// SPDX-License-Identifier: GPL-2.0
/*
 * The folding front end: sampling an ADC by single conversions, at a trigger.
 *
 * A tick is missed if it comes during the last one's conversions, and those can be counted as they
 * come. But a late timer skips ticks and tells nobody. So if the trigger states its rate, the clock
 * numbers the samples instead.
 */
#include <linux/device.h>
#include <linux/gfp.h>
#include <linux/iio/trigger.h>
#include <linux/iio/trigger_consumer.h>
#include <linux/interrupt.h>
#include <linux/string.h>
#include <linux/timekeeping.h>

#include "frontend-values.h"
#include "frontend.h"

/* How much slower than stated an ADC's own oscillator may be: 10% for the ADS1115. */
#define FRONTEND_SLOWEST_PERCENT 90

static s64 frontend_period_ns(s64 rate_nanohertz)
{
	return rate_nanohertz > 0 ? div64_s64(FRONTEND_NANO * NSEC_PER_SEC, rate_nanohertz) : 0;
}

static struct device_attribute *frontend_find_rate_attribute(struct iio_trigger *trigger)
{
	const struct attribute_group *const *group;
	struct attribute *const *attr;

	for (group = trigger->dev.groups; group && *group; group++)
		for (attr = (*group)->attrs; attr && *attr; attr++)
			if (!strcmp((*attr)->name, "sampling_frequency"))
				return container_of(*attr, struct device_attribute, attr);

	return NULL;
}

/* A trigger tells its rate through sysfs alone. Returns 0 if it has none, or a negative errno. */
static s64 frontend_trigger_period_ns(struct iio_trigger *trigger)
{
	struct device_attribute *attr = frontend_find_rate_attribute(trigger);
	int hertz = 0, microhertz = 0;
	ssize_t ret;
	char *page;

	if (!attr || !attr->show)
		return 0;

	page = (char *)get_zeroed_page(GFP_KERNEL);
	if (!page)
		return -ENOMEM;

	ret = attr->show(&trigger->dev, attr, page);
	if (ret >= 0)
		ret = iio_str_to_fixpoint(page, FRONTEND_MICRO / 10, &hertz, &microhertz);
	free_page((unsigned long)page);

	return ret ?: frontend_period_ns(hertz * FRONTEND_NANO + microhertz * 1000LL);
}

/* An ADC that runs by its own clock repeats a result that is read again too soon. */
static s64 frontend_conversion_ns(struct frontend_state *st)
{
	s64 longest_ns = 0, rate_nanohertz;
	int type, val, val2 = 0;
	unsigned int i;

	for_each_set_bit(i, &st->enabled, st->input_count) {
		type = iio_read_channel_attribute(&st->inputs[i], &val, &val2,
						  IIO_CHAN_INFO_SAMP_FREQ);
		if (!frontend_to_nano(type, val, val2, &rate_nanohertz))
			longest_ns = max(longest_ns, frontend_period_ns(rate_nanohertz));
	}

	return div_s64(longest_ns, FRONTEND_SLOWEST_PERCENT) * 100;
}

bool frontend_sampler_is_possible(const struct frontend_state *st)
{
	const struct iio_channel *input;

	for (input = st->inputs; input->indio_dev; input++)
		if (!iio_channel_has_info(input->channel, IIO_CHAN_INFO_RAW))
			return false;

	return true;
}

/* Refuses a trigger that is too fast for the ADC. */
int frontend_sampler_prepare(struct frontend_state *st, struct iio_trigger *trigger)
{
	struct frontend_sampler *sampler = &st->sampler;
	s64 period_ns = frontend_trigger_period_ns(trigger);

	if (period_ns < 0)
		return period_ns;

	sampler->grid = (struct frontend_grid){ .period_ns = period_ns };
	sampler->converted_ns = 0;
	atomic_set(&sampler->ticks, 0);

	/* The ADC's own trigger comes with each result. */
	sampler->conversion_ns =
		trigger->dev.parent == st->adc->dev.parent ? 0 : frontend_conversion_ns(st);
	if (!period_ns || period_ns >= sampler->conversion_ns)
		return 0;

	dev_err_ratelimited(st->indio_dev->dev.parent,
			    "%s would repeat samples: its limit is %d%% of the ADC's rate\n",
			    trigger->name, FRONTEND_SLOWEST_PERCENT);

	return -EINVAL;
}

/* A trigger that must be armed again cannot be answered in an interrupt handler. */
static bool frontend_answers_at_once(struct iio_trigger *trigger)
{
	return !trigger->ops || !trigger->ops->reenable;
}

/* A trigger drops its ticks until it has been answered, so this does not wait for the thread. */
irqreturn_t frontend_sampler_tick(int irq, void *data)
{
	struct iio_poll_func *poll = data;
	struct frontend_state *st = iio_priv(poll->indio_dev);
	struct iio_trigger *trigger = poll->indio_dev->trig;

	if (!frontend_answers_at_once(trigger))
		return IRQ_WAKE_THREAD;

	iio_trigger_notify_done(trigger);

	return atomic_inc_return(&st->sampler.ticks) == 1 ? IRQ_WAKE_THREAD : IRQ_HANDLED;
}

static void frontend_miss(struct frontend_state *st, atomic64_t *cause, u64 ticks)
{
	atomic64_add(ticks, cause);
	frontend_lose(st, ticks);
}

static void frontend_sample(struct frontend_state *st)
{
	struct frontend_sampler *sampler = &st->sampler;
	u32 scan[FRONTEND_MAX_CHANNELS + 1];
	unsigned int i, count = 0;
	s64 now_ns;
	int code;

	for_each_set_bit(i, &st->enabled, st->input_count) {
		if (iio_read_channel_raw(&st->inputs[i], &code) < 0) {
			frontend_miss(st, &sampler->lost_bus, 1);
			return;
		}
		scan[count++] = code;
	}

	now_ns = ktime_get_boottime_ns();
	if (now_ns - sampler->converted_ns < sampler->conversion_ns) {
		frontend_miss(st, &sampler->lost_trigger, 1);
		return;
	}

	sampler->converted_ns = now_ns;
	frontend_push(st, scan);
}

irqreturn_t frontend_sampler_thread(int irq, void *data)
{
	struct iio_poll_func *poll = data;
	struct frontend_state *st = iio_priv(poll->indio_dev);
	struct frontend_sampler *sampler = &st->sampler;
	bool timed = sampler->grid.period_ns;
	u64 advance = timed ? frontend_grid_advance(&sampler->grid, ktime_get_boottime_ns()) : 1;
	int ticks;

	if (READ_ONCE(sampler->paused)) {
		frontend_miss(st, &sampler->lost_trigger, advance);
	} else if (advance) {
		frontend_miss(st, &sampler->lost_trigger, advance - 1);
		frontend_sample(st);
	}

	/* A nested trigger calls only the thread. */
	ticks = atomic_xchg(&sampler->ticks, 0);
	if (!ticks)
		iio_trigger_notify_done(poll->indio_dev->trig);
	else if (!timed)
		frontend_miss(st, &sampler->lost_trigger, ticks - 1);

	return IRQ_HANDLED;
}

/* The trigger may go on while the ADC's bus is suspended. */
void frontend_sampler_pause(struct frontend_state *st)
{
	WRITE_ONCE(st->sampler.paused, true);
	synchronize_irq(st->indio_dev->pollfunc->irq);
}

void frontend_sampler_resume(struct frontend_state *st)
{
	WRITE_ONCE(st->sampler.paused, false);
}
