/* SPDX-License-Identifier: MIT */
/*
 * A generator's tone at a round frequency repeats after a few samples, and so do its aliases. But
 * its clock is not the converter's, so its phasor creeps along a circle, and only the true reading
 * has that circle's centre at zero.
 */
#ifndef UNFOLD_TONE_H
#define UNFOLD_TONE_H

#include "auto/path.h"

/* In the order of their strength. */
enum tone {
	TONE_NONE,
	TONE_REPEATS, /* more samples may show a circle */
	TONE_RIVALLED, /* a tone explains them, and the reading is not that tone */
	TONE_CONFIRMED,
	TONE_CORRECTED
};

/* Takes at most LONG_SURVEY samples, and leaves the count of the first as it is. */
enum tone tone_test(const struct path *path, ptrdiff_t start, ptrdiff_t end);

#endif
