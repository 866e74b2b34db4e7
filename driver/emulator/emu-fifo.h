/* SPDX-License-Identifier: GPL-2.0 */
/* The bookkeeping of the chip's FIFO. */
#ifndef MODADC_EMU_FIFO_H
#define MODADC_EMU_FIFO_H

#include <linux/types.h>

/*
 * The FIFO always holds consecutive conversions, so their numbers describe it fully. A sample is
 * computed only when it is read, which keeps that work out of the timer.
 */
struct emu_fifo {
	u64 head; /* the number of the oldest frame */
	u64 counter; /* conversions so far */
	u32 level;
	u32 depth;
	bool overrun;
};

void emu_fifo_convert_until(struct emu_fifo *fifo, u64 counter);
u64 emu_fifo_counter_when_full(const struct emu_fifo *fifo);
void emu_fifo_lose(struct emu_fifo *fifo, u64 conversions);
void emu_fifo_pop(struct emu_fifo *fifo, u32 frames);

#endif
