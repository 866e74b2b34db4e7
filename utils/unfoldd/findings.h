/* SPDX-License-Identifier: MIT */
/* Logs what recovery finds in a stream, each thing once: a reader need not look at the status. */
#ifndef UNFOLDD_FINDINGS_H
#define UNFOLDD_FINDINGS_H

#include "unfoldd/framer.h"

/* What has been said. Zero is the initial state. */
struct findings {
	struct said {
		uint32_t causes; /* a bit for each */
		enum unfold_partner_state partner_state;
		int32_t level_correction;
	} channels[MODADC_FEED_MAX_CHANNELS];
	bool clipped;
};

/* shown is the recovered device that the framer feeds. */
void findings_log(struct findings *findings, const struct framer *framer,
		  const struct modadc_feed_config *shown);

#endif
