/* SPDX-License-Identifier: MIT */
/* Fits the pairs of channels in a source of any length, in constant memory. */
#ifndef PIPELINE_PAIRING_H
#define PIPELINE_PAIRING_H

#include <unfold-pair.h>

#include "pipeline/findings.h"

/*
 * fits has an entry for each channel. Those that name a partner are fitted with the next channel,
 * and keep the lambdas that they have. It reads until all are found; of a live source, one window.
 */
int pairing_measure(struct source *source, bool keep_missing, struct unfold_pair_calibration *fits);

/* Whether a pair needs a fit. unknown says that no lambda is known. */
bool pairing_needed(const struct findings *findings, bool unknown);

/*
 * Fits those pairs, and drops a partner that is of no use. Returns a source that gives the same
 * frames again and then the rest; closing it leaves the original open.
 */
struct source *pairing_fit(struct source *source, struct findings *findings, bool unknown,
			   bool with_folds);

#endif
