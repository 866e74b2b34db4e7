// SPDX-License-Identifier: MIT
#include "pipeline/fitting.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/message.h"
#include "pipeline/windows.h"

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
	double spread; /* slow folds have no large jump */
};

struct fitter {
	struct windows windows;
	uint64_t windows_read;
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
	const double *window = windows_channel(&fitter->windows, channel);
	struct liveliness *most = &fitter->liveliest[channel];
	struct liveliness now = measure(window, fitter->windows.filled);
	bool much_wider = now.spread > 2 * most->spread;
	struct unfold_calibration fit = {
		.size = sizeof(fit),
		.missing =
			fitter->windows.keep_missing ? UNFOLD_MISSING_KEEP : UNFOLD_MISSING_REFUSE,
	};

	if (fitter->windows_read >= ALWAYS_FITTED_WINDOWS &&
	    now.largest_jump <= LIVELIER * most->largest_jump &&
	    now.jump_energy <= LIVELIER * most->jump_energy &&
	    now.spread <= LIVELIER * most->spread)
		return 0;
	most->spread = fmax(most->spread, now.spread);
	most->largest_jump = fmax(most->largest_jump, now.largest_jump);
	most->jump_energy = fmax(most->jump_energy, now.jump_energy);

	int error = unfold_calibrate(window, fitter->windows.filled, &fit);

	if (error)
		return fail("%s: cannot fit lambda: %s", fitter->windows.source->name,
			    strerror(-error));

	/* What was found in a far smaller signal, such as idle noise, says nothing about this one. */
	if (fitter->windows_read == 0 || much_wider || is_better(&fit, best))
		*best = fit;
	return 0;
}

static int fit_all(struct fitter *fitter, enum fit_extent extent, struct unfold_calibration *fits)
{
	for (;; fitter->windows_read++) {
		int more = windows_fill(&fitter->windows);
		bool all_found = true;

		for (unsigned int i = 0; more >= 0 && i < fitter->windows.source->channel_count;
		     i++) {
			double *window = windows_channel(&fitter->windows, i);

			if (fit_window(fitter, i, &fits[i]))
				return -1;
			all_found &=
				fits[i].fit == UNFOLD_FIT_FOUND && fits[i].folds >= ENOUGH_FOLDS;
			if (more)
				memmove(window, window + fitter->windows.filled - OVERLAP,
					OVERLAP * sizeof(double));
		}
		if (more <= 0)
			return more;
		if (extent == FIT_START || (extent == FIT_UNTIL_FOUND && all_found))
			return 0;
		fitter->windows.filled = OVERLAP;
	}
}

int fit_source(struct source *source, enum fit_extent extent, bool keep_missing,
	       struct unfold_calibration *fits)
{
	struct fitter fitter = { .liveliest = allocate(source->channel_count,
						       sizeof(*fitter.liveliest)) };

	windows_open(&fitter.windows, source, keep_missing, extent == FIT_START);

	int error = fit_all(&fitter, extent, fits);

	windows_close(&fitter.windows);
	free(fitter.liveliest);
	return error;
}
