/* SPDX-License-Identifier: MIT */
/*
 * A wrong ratio tilts the residuals along the vernier. On a loud, fast signal they wrap many times,
 * so the tilt has to be sought rather than followed.
 */
#ifndef UNFOLD_PAIR_TILT_H
#define UNFOLD_PAIR_TILT_H

#include "pair/vernier.h"

/*
 * value is the unfolded vernier. A residual is in gaps, or NaN. Returns the one ratio, within doubt
 * of the present one, that fits far better than that does; or NaN.
 */
double tilt_find(const struct vernier *vernier, double ratio, double doubt, const double *value,
		 const double *residual, size_t count);

#endif
