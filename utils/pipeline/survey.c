// SPDX-License-Identifier: MIT
#include "pipeline/survey.h"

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

struct liveliness {
	double largest_jump, jump_energy;
};

struct surveyor {
	struct source *source;
	struct frames block;
	double *windows; /* one after another */
	size_t capacity, filled;
	uint64_t frames_read, windows_read;
	struct liveliness liveliest[MAX_CHANNELS];
};

static struct liveliness measure(const double *samples, size_t count)
{
	struct liveliness found = { 0 };

	for (size_t i = 1; i < count; i++) {
		double jump = fabs(samples[i] - samples[i - 1]);

		found.largest_jump = jump > found.largest_jump ? jump : found.largest_jump;
		found.jump_energy += jump * jump;
	}
	return found;
}

static bool is_better(const struct unfold_calibration *fit, const struct unfold_calibration *best)
{
	if (best->fit == UNFOLD_FIT_FOUND)
		return fit->fit == UNFOLD_FIT_FOUND && fit->folds > best->folds &&
		       fit->step_error <= best->step_error;
	return fit->fit != UNFOLD_FIT_NO_FOLDS;
}

static int fit_window(struct surveyor *surveyor, unsigned int channel,
		      struct unfold_calibration *best)
{
	const double *window = surveyor->windows + channel * surveyor->capacity;
	struct liveliness *most = &surveyor->liveliest[channel];
	struct liveliness now = measure(window, surveyor->filled);
	bool much_wider = now.largest_jump > 2 * most->largest_jump;
	struct unfold_calibration fit = { .size = sizeof(fit) };

	if (surveyor->windows_read >= ALWAYS_FITTED_WINDOWS &&
	    now.largest_jump <= LIVELIER * most->largest_jump &&
	    now.jump_energy <= LIVELIER * most->jump_energy)
		return 0;
	most->largest_jump = fmax(most->largest_jump, now.largest_jump);
	most->jump_energy = fmax(most->jump_energy, now.jump_energy);

	int error = unfold_calibrate(window, surveyor->filled, &fit);

	if (error)
		return fail("%s: cannot fit lambda: %s", surveyor->source->name, strerror(-error));

	/* What was found in a far smaller signal, such as idle noise, says nothing about this one. */
	if (surveyor->windows_read == 0 || much_wider || is_better(&fit, best))
		*best = fit;
	return 0;
}

/* Returns 1 if more may follow, 0 at the end, or -1. */
static int fill_windows(struct surveyor *surveyor)
{
	struct source *source = surveyor->source;
	struct frames *block = &surveyor->block;

	for (; surveyor->filled < surveyor->capacity; surveyor->filled += block->count) {
		size_t room = surveyor->capacity - surveyor->filled;

		block->capacity = room < BLOCK_FRAMES ? room : BLOCK_FRAMES;
		if (source_read(source, block))
			return -1;
		if (block->count == 0)
			return surveyor->frames_read ? 0 : refuse_empty(source);
		for (unsigned int channel = 0; channel < source->channel_count; channel++) {
			double *to =
				surveyor->windows + channel * surveyor->capacity + surveyor->filled;

			samples_to_doubles(to, block->samples, source->format, channel,
					   source->channel_count, block->count);
			for (size_t i = 0; i < block->count; i++) {
				if (!isfinite(to[i]))
					return refuse_sample(source, channel,
							     surveyor->frames_read + i, to[i]);
			}
		}
		surveyor->frames_read += block->count;
		progress_show(source->name, surveyor->frames_read, source->length);
	}
	return 1;
}

static int fit_all(struct surveyor *surveyor, enum survey_extent extent,
		   struct unfold_calibration *fits)
{
	for (;; surveyor->windows_read++) {
		int more = fill_windows(surveyor);
		bool all_found = true;

		for (unsigned int i = 0; more >= 0 && i < surveyor->source->channel_count; i++) {
			double *window = surveyor->windows + i * surveyor->capacity;

			if (fit_window(surveyor, i, &fits[i]))
				return -1;
			all_found &=
				fits[i].fit == UNFOLD_FIT_FOUND && fits[i].folds >= ENOUGH_FOLDS;
			if (more)
				memmove(window, window + surveyor->filled - OVERLAP,
					OVERLAP * sizeof(double));
		}
		if (more <= 0)
			return more;
		if (extent == SURVEY_START || (extent == SURVEY_UNTIL_FOUND && all_found))
			return 0;
		surveyor->filled = OVERLAP;
	}
}

int survey(struct source *source, enum survey_extent extent, struct unfold_calibration *fits)
{
	double capacity =
		fmin(UNFOLD_CALIBRATE_SAMPLES, (double)MOST_WINDOW_SAMPLES / source->channel_count);

	if (extent == SURVEY_START && source->rate != 0)
		capacity = fmin(capacity, fmax(START_SECONDS * source->rate, BLOCK_FRAMES));

	struct surveyor surveyor = { .source = source, .capacity = (size_t)capacity };

	surveyor.windows = allocate(surveyor.capacity * source->channel_count, sizeof(double));
	frames_allocate(&surveyor.block, source, BLOCK_FRAMES, false);

	int error = fit_all(&surveyor, extent, fits);

	progress_clear();
	frames_free(&surveyor.block);
	free(surveyor.windows);
	return error;
}
