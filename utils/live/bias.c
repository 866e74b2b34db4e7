// SPDX-License-Identifier: MIT
#include "live/bias.h"

#include <math.h>
#include <stdio.h>

#include "cli/message.h"
#include "live/device.h"

/* In lambdas. Hysteresis, noise and a comparator's offset keep a sample within this. */
#define FOLDED_RANGE 1.25

/* Overshoot and a lambda that is too small go both ways, and outliers are rarer than this. */
#define LOPSIDED_SHARE 0.02

/* Enough for a signal to have shown both ends of the range, which give the centre. */
#define EVIDENCE 1024

struct bias_watch bias_watch_make(const struct unfold_iio *source, unsigned int channel,
				  double lambda)
{
	const struct unfold_iio_channel *about = unfold_iio_channel(source, channel);
	struct bias_watch watch = {
		.active = about->centre_is_assumed,
		.lambda = lambda,
		.assumed = about->centre,
		.per_sample = *about->unit ? 1 : volts_per_code(source, channel),
		.low = INFINITY,
		.high = -INFINITY,
	};

	snprintf(watch.subject, sizeof(watch.subject), "%s of %s", about->id,
		 unfold_iio_device(source)->name);
	return watch;
}

static bool complain(struct bias_watch *watch)
{
	double low = watch->assumed + watch->low * watch->per_sample;
	double high = watch->assumed + watch->high * watch->per_sample;
	bool has_folded = watch->high - watch->low > 1.5 * watch->lambda;
	char estimate[32] = "";

	if (has_folded)
		snprintf(estimate, sizeof(estimate), ", about %.3g,", (low + high) / 2);
	warning("%s has a bias that is left in the output: it reads %.3g to %.3g, and %.3g was taken for zero. Give the middle of the folded range%s as --centre, or as unfold,bias-microvolt in the device tree",
		watch->subject, low, high, watch->assumed, estimate);
	watch->active = false;
	return true;
}

static bool is_lopsided(const struct bias_watch *watch)
{
	return fabs((double)watch->excess) > LOPSIDED_SHARE * (double)watch->count;
}

bool bias_watch_feed(struct bias_watch *watch, const double *samples, size_t count, size_t stride)
{
	double limit = watch->lambda > 0 ? FOLDED_RANGE * watch->lambda : INFINITY;

	if (!watch->active)
		return false;
	for (size_t i = 0; i < count; i++) {
		double sample = samples[i * stride];

		watch->low = sample < watch->low ? sample : watch->low;
		watch->high = sample > watch->high ? sample : watch->high;
		watch->excess += (sample > limit) - (sample < -limit);
	}
	watch->count += count;
	return watch->count >= EVIDENCE && is_lopsided(watch) && complain(watch);
}

bool bias_watch_finish(struct bias_watch *watch)
{
	/* A centred circuit that reaches one threshold folds to the other. */
	bool one_sided = (watch->low >= 0 && watch->high > watch->lambda) ||
			 (watch->high <= 0 && watch->low < -watch->lambda);

	return watch->active && (one_sided || is_lopsided(watch)) && complain(watch);
}
