/* SPDX-License-Identifier: GPL-2.0 */
/* The arithmetic of a capture, free of hardware so that KUnit can test it. */
#ifndef MODADC_BURST_H
#define MODADC_BURST_H

#include <linux/types.h>

#include "modadc-gaps.h"

/* A checked burst header. */
struct modadc_burst {
	u32 frames; /* valid frames in the burst */
	u32 level; /* frames in the FIFO before the burst */
	u32 head; /* the number of the first frame */
	u32 counter; /* conversions so far */
	bool overrun;
};

/* Which samples of a capture were lost, and why. Sample numbers are widened to 64 bits. */
struct modadc_ledger {
	struct modadc_gaps gaps;
	atomic64_t lost_fifo;
	atomic64_t lost_buffer;
	atomic64_t lost_bus;
	atomic64_t lost_reset;

	u64 origin; /* the sample that the chip numbers 0 */
	u64 next; /* the sample that follows the last one received */
	u64 ahead_start; /* an overrun behind the FIFO's content, already counted */
	u64 ahead_end;
	u64 in_failed_bursts; /* frames asked for since the last good burst */
	bool reader_is_slow;
};

struct modadc_stamps {
	s64 first_ns;
	s64 step_ns;
};

int modadc_burst_parse(const void *reply, unsigned int asked, unsigned int frame_bytes,
		       struct modadc_burst *burst);
unsigned int modadc_pick_watermark(unsigned int rate_hz, unsigned int limit, unsigned int wanted);
struct modadc_stamps modadc_burst_stamps(const struct modadc_burst *burst, unsigned int rate_hz,
					 s64 now_ns, s64 previous_ns);

void modadc_ledger_clear(struct modadc_ledger *ledger);
u64 modadc_ledger_enter(struct modadc_ledger *ledger, const struct modadc_burst *burst);
void modadc_ledger_restart(struct modadc_ledger *ledger, u64 origin);

#endif
