// SPDX-License-Identifier: MIT
#include "pipeline/fitting.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/message.h"

/* Of all channels together. */
#define MOST_WINDOW_SAMPLES (1 << 20)
#define BLOCK_FRAMES 1024
#define START_SECONDS 10
#define ENOUGH_FOLDS 100

/*
 * A fit takes far longer than reading. So after the first windows, one is fitted only if it jumps
 * this much further or harder than any that was.
 */
#define ALWAYS_FITTED_WINDOWS 4
#define LIVELIER 1.25

/* A window starts with the end of the one before, so that no fold hides between them. */
#define OVERLAP 256
#define LEAST_WINDOW 2048

struct liveliness {
	double largest_jump, jump_energy;
	double spread; /* slow folds have no large jump */
};

struct fitter {
	struct source *source;
	struct frames block;
	double *windows; /* one after another */
	size_t capacity, filled;
	uint64_t frames_read, windows_read;
	bool keep_missing;
	struct liveliness *liveliest; /* of each channel */
};

static struct liveliness measure(const double *samples, size_t count)
{
	struct liveliness found = { 0 };
	double low = INFINITY, high = -INFINITY;

	for (size_t i = 1; i < count; i++) {
		double jump = fabs(samples[i] - samples[i - 1]);

		if (isnan(jump))
			continue;
		low = samples[i] < low ? samples[i] : low;
		high = samples[i] > high ? samples[i] : high;
		found.largest_jump = jump > found.largest_jump ? jump : found.largest_jump;
		found.jump_energy += jump * jump;
	}
	found.spread = fmax(high - low, 0);
	return found;
}

static bool is_better(const struct unfold_calibration *fit, const struct unfold_calibration *best)
{
	if (best->fit == UNFOLD_FIT_FOUND)
		return fit->fit == UNFOLD_FIT_FOUND && fit->folds > best->folds &&
		       fit->step_error <= best->step_error;
	return fit->fit != UNFOLD_FIT_NO_FOLDS;
}

static int fit_window(struct fitter *fitter, unsigned int channel, struct unfold_calibration *best)
{
	const double *window = fitter->windows + channel * fitter->capacity;
	struct liveliness *most = &fitter->liveliest[channel];
	struct liveliness now = measure(window, fitter->filled);
	bool much_wider = now.spread > 2 * most->spread;
	struct unfold_calibration fit = {
		.size = sizeof(fit),
		.missing = fitter->keep_missing ? UNFOLD_MISSING_KEEP : UNFOLD_MISSING_REFUSE,
	};

	if (fitter->windows_read >= ALWAYS_FITTED_WINDOWS &&
	    now.largest_jump <= LIVELIER * most->largest_jump &&
	    now.jump_energy <= LIVELIER * most->jump_energy &&
	    now.spread <= LIVELIER * most->spread)
		return 0;
	most->spread = fmax(most->spread, now.spread);
	most->largest_jump = fmax(most->largest_jump, now.largest_jump);
	most->jump_energy = fmax(most->jump_energy, now.jump_energy);

	int error = unfold_calibrate(window, fitter->filled, &fit);

	if (error)
		return fail("%s: cannot fit lambda: %s", fitter->source->name, strerror(-error));

	/* What was found in a far smaller signal, such as idle noise, says nothing about this one. */
	if (fitter->windows_read == 0 || much_wider || is_better(&fit, best))
		*best = fit;
	return 0;
}

/* Returns 1 if more may follow, 0 at the end, or -1. */
static int fill_windows(struct fitter *fitter)
{
	struct source *source = fitter->source;
	struct frames *block = &fitter->block;

	for (; fitter->filled < fitter->capacity; fitter->filled += block->count) {
		size_t room = fitter->capacity - fitter->filled;

		block->capacity = room < BLOCK_FRAMES ? room : BLOCK_FRAMES;
		if (source_read(source, block))
			return -1;
		if (block->count == 0)
			return fitter->frames_read ? 0 : refuse_empty(source);
		for (unsigned int channel = 0; channel < source->channel_count; channel++) {
			double *to = fitter->windows + channel * fitter->capacity + fitter->filled;

			samples_to_doubles(to, block->samples, source->format, channel,
					   source->channel_count, block->count);
			for (size_t i = 0; i < block->count; i++) {
				if (isnan(to[i]) ? !fitter->keep_missing : isinf(to[i]))
					return refuse_sample(source, channel,
							     fitter->frames_read + i, to[i]);
			}
		}
		fitter->frames_read += block->count;
		progress_show(source->name, fitter->frames_read, source->length);
	}
	return 1;
}

static int fit_all(struct fitter *fitter, enum fit_extent extent, struct unfold_calibration *fits)
{
	for (;; fitter->windows_read++) {
		int more = fill_windows(fitter);
		bool all_found = true;

		for (unsigned int i = 0; more >= 0 && i < fitter->source->channel_count; i++) {
			double *window = fitter->windows + i * fitter->capacity;

			if (fit_window(fitter, i, &fits[i]))
				return -1;
			all_found &=
				fits[i].fit == UNFOLD_FIT_FOUND && fits[i].folds >= ENOUGH_FOLDS;
			if (more)
				memmove(window, window + fitter->filled - OVERLAP,
					OVERLAP * sizeof(double));
		}
		if (more <= 0)
			return more;
		if (extent == FIT_START || (extent == FIT_UNTIL_FOUND && all_found))
			return 0;
		fitter->filled = OVERLAP;
	}
}

int fit_source(struct source *source, enum fit_extent extent, bool keep_missing,
	       struct unfold_calibration *fits)
{
	double capacity =
		fmin(UNFOLD_CALIBRATE_SAMPLES,
		     fmax((double)MOST_WINDOW_SAMPLES / source->channel_count, LEAST_WINDOW));

	if (extent == FIT_START && source->rate != 0)
		capacity = fmin(capacity, fmax(START_SECONDS * source->rate, BLOCK_FRAMES));

	struct fitter fitter = { .source = source,
				 .capacity = (size_t)capacity,
				 .keep_missing = keep_missing };

	fitter.liveliest = allocate(source->channel_count, sizeof(*fitter.liveliest));
	fitter.windows = allocate(fitter.capacity * source->channel_count, sizeof(double));
	frames_allocate(&fitter.block, source, BLOCK_FRAMES, false);

	int error = fit_all(&fitter, extent, fits);

	progress_clear();
	frames_free(&fitter.block);
	free(fitter.windows);
	free(fitter.liveliest);
	return error;
}
