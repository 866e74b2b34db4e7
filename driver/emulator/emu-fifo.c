// SPDX-License-Identifier: GPL-2.0
/* Modulo ADC emulator: the FIFO's rules from the datasheet. */
#include <linux/minmax.h>

#include "emu-fifo.h"

/* An overrun ends when the FIFO is empty. */
static void emu_fifo_resume_if_empty(struct emu_fifo *fifo)
{
	if (fifo->level)
		return;

	fifo->overrun = false;
	fifo->head = fifo->counter;
}

/* How far the converter can go without a loss. */
u64 emu_fifo_counter_when_full(const struct emu_fifo *fifo)
{
	return fifo->counter + (fifo->overrun ? 0 : fifo->depth - fifo->level);
}

void emu_fifo_lose(struct emu_fifo *fifo, u64 conversions)
{
	if (!conversions)
		return;

	fifo->counter += conversions;
	fifo->overrun = true;
	emu_fifo_resume_if_empty(fifo);
}

void emu_fifo_convert_until(struct emu_fifo *fifo, u64 counter)
{
	u64 stored_until = min(counter, emu_fifo_counter_when_full(fifo));

	if (counter <= fifo->counter)
		return;

	fifo->level += stored_until - fifo->counter;
	fifo->counter = stored_until;
	emu_fifo_lose(fifo, counter - stored_until);
}

void emu_fifo_pop(struct emu_fifo *fifo, u32 frames)
{
	fifo->head += frames;
	fifo->level -= frames;
	emu_fifo_resume_if_empty(fifo);
}
