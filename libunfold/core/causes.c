// SPDX-License-Identifier: MIT
/* What to tell a user about each cause of doubt. The words suit the command and a program alike. */
#include <unfold.h>

static const struct unfold_advice advice[] = {
	[UNFOLD_CAUSE_UNKNOWN] = {
		"unknown",
		"the result does not fit the method's model of the signal",
		"check lambda, and the oversampling factor if you gave one",
	},
	[UNFOLD_CAUSE_BREAK] = {
		"break",
		"the signal jumps, as it does where a logger pauses or a gate switches",
		"record without pauses, or cut the record at them",
	},
	[UNFOLD_CAUSE_NOISE] = {
		"noise",
		"the noise is too large a part of lambda",
		"filter the input, sample faster or raise lambda",
	},
	[UNFOLD_CAUSE_TOO_FAST] = {
		"too-fast",
		"the signal is too fast or too loud to follow",
		"sample faster, lower the gain, give its band, or use two thresholds",
	},
	[UNFOLD_CAUSE_PATTERN] = {
		"pattern",
		"the signal repeats every few samples, so several readings fit it equally well",
		"move the frequency off a simple fraction of the sample rate, or give the peak",
	},
	[UNFOLD_CAUSE_STILL_FOLDED] = {
		"still-folded",
		"the samples look folded, but no fold of this size was found",
		"check lambda, or have it calibrated",
	},
	[UNFOLD_CAUSE_PEAK] = {
		"peak",
		"the result went beyond the promised peak, and was forced back",
		"raise the peak if the input can be that large",
	},
	[UNFOLD_CAUSE_GAP] = {
		"gap",
		"samples were lost, and the level may have moved meanwhile",
		"lower the sample rate, or use a larger buffer",
	},
	[UNFOLD_CAUSE_MISSING] = {
		"missing",
		"the signal could not be followed across missing samples",
		"check the level after each hole",
	},
	[UNFOLD_CAUSE_PARTNER] = {
		"partner",
		"the two channels of the pair disagree",
		"check that both see the same input, and calibrate them",
	},
	[UNFOLD_CAUSE_SATURATED] = {
		"saturated",
		"the output's format cannot hold the value",
		"use a wider or a floating-point format",
	},
	[UNFOLD_CAUSE_SLOW_FOLDS] = {
		"slow-folds",
		"the circuit folds again before it has settled",
		"lower the signal's frequency or gain, or raise lambda",
	},
	[UNFOLD_CAUSE_EFFORT] = {
		"effort",
		"the signal was hard for so long that a part was left folded, to bound the time",
		"use the thorough effort",
	},
};

_Static_assert(sizeof(advice) / sizeof(advice[0]) <= UNFOLD_CAUSE_SLOTS, "no slot for a cause");

const struct unfold_advice *unfold_cause_advice(enum unfold_cause cause)
{
	return cause != UNFOLD_CAUSE_NONE && (size_t)cause < sizeof(advice) / sizeof(advice[0]) ?
		       &advice[cause] :
		       NULL;
}
